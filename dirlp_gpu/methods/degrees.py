"""The methods of popularity alone: a number of the source times one of the target. `dpat` and `trending`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from dirlp_gpu.backends.contract import Engine, Footprint, FormulaScorer, Scorer
from dirlp_gpu.backends.selection import count_against
from dirlp_gpu.backends.terms import DegreeTerms, Terms, terms_of
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.activity import Activity
from dirlp_gpu.graph.adjacency import by_falling
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.formulas import FormulaMethod
from dirlp_gpu.methods.method import OnGraph
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.reasons import Reason, Reasoned, Reasoner
from dirlp_gpu.numerics import maths
from dirlp_gpu.numerics.via.finder import Via
from dirlp_gpu.ranking.search import Search, Workload
from dirlp_gpu.support.messages import Option

_ROWS_UNDER_A_TOP = 64  # under a running threshold, most sources of dpat end at their first target
_MEMORY = 0.05  # the share of all rows after which a link counts 1/e for trending


@dataclass
class _Listing:
    """The work of a source that reads its own links, and lists this many rows."""

    links: np.ndarray
    rows: int

    def __getitem__(self, sources: np.ndarray) -> np.ndarray:
        return self.links[sources] + self.rows


class DegreeMethod(FormulaMethod):
    """The product of two degrees, which is positive for nearly every pair."""

    def footprint(self, graph: Graph) -> Footprint:
        return Footprint(per_node=112, per_link=8)

    def gains_by_order(self, fitted: OnGraph, paths: float) -> bool:
        return False

    def work(self, graph: Graph, horizon: int) -> np.ndarray:
        return graph.copies.home.out_degree

    def _terms(self, engine: Engine) -> Terms:
        return terms_of(engine.topology, self, horizon=2)

    def scorer(self, engine: Engine, fitted: OnGraph) -> FormulaScorer:
        return engine.scorer(self._terms(engine), [self.number])

    def reasoner(self, graph: Graph, prepared: Callable[[], tuple[Engine, Scorer]]) -> Reasoner:
        return self._reasoner(graph, prepared, Reason.popular)

    def _reasoner(self, graph: Graph, prepared: Callable[[], tuple[Engine, Scorer]], reason: Reason) -> Reasoner:
        terms = cast(DegreeTerms, cast(FormulaScorer, prepared()[1]).terms)
        finder = Via(graph.out, graph.out, ranked=terms.ranked)

        def explain(pairs: Reasoned) -> None:
            finder.of(pairs.sources, pairs.targets, pairs.via)
            pairs.reasons.fill(reason)

        return Reasoner(explain)

    def why_few(self, graph: Graph, horizon: int) -> str:
        return "dpat scores only pairs whose source has a link out and whose target has a link in"

    def search(self, workload: Workload, query: Query, horizon: int) -> Search:
        graph, targets, excluded = workload.graph, query.filter.targets, query.filter.excluded
        sources = super().search(workload, query, horizon).sources
        rows = min(query.want.quota, graph.node_count if targets is None else len(targets))
        if query.top and targets is not None and query.sources is None:
            # A target's best sources are the leading ones, less the few that are struck out.
            struck_out = int(graph.in_degree[targets].max(initial=0)) + len(excluded) + 1
            sources = np.sort(self.leading_sources(graph)[: query.want.top + struck_out])
        return Search(
            sources, _Listing(workload.work, min(rows, _ROWS_UNDER_A_TOP) if query.top else rows), query.filter
        )

    def count(
        self, fitted: OnGraph, engine: Engine, scorer: Scorer, thresholds: Sequence[np.ndarray], sources: np.ndarray
    ) -> list[np.ndarray]:
        """All pairs from the histograms of both ends' numbers; less the links and the pairs (i, i)."""
        out, terms = fitted.graph.out, cast(DegreeTerms, cast(FormulaScorer, scorer).terms)
        of_sources, of_targets = terms.source_term[sources], terms.target_term
        (outs, out_counts), (ins, in_counts) = (
            np.unique(each, return_counts=True) for each in (of_sources, of_targets)
        )
        of_links = np.repeat(of_sources, out.degrees()[sources]) * of_targets[out.nodes[out.entries(sources)]]
        return [
            count_against(thresholds[0], np.outer(outs, ins).ravel(), np.outer(out_counts, in_counts).ravel())
            - count_against(thresholds[0], of_links)
            - count_against(thresholds[0], of_sources * of_targets[sources])
        ]


class Trending(DegreeMethod):
    """The same list for everyone: the targets by their recent links."""

    uses = ("times",)
    turns_round = False

    def why_not(self, graph: Graph, links: int) -> InputError | None:
        if graph.activity:
            return None
        return InputError(f"{graph.name}: trending needs the links' times; name them with ", Option("time_column"))

    def _terms(self, engine: Engine) -> DegreeTerms:
        graph, here = engine.graph, engine.topology.here
        if problem := self.why_not(graph, graph.link_count):
            raise problem
        activity, latest = cast(Activity, graph.activity), np.ones(graph.link_count)
        np.minimum.at(latest, activity.links, activity.ages())
        recent = np.bincount(graph.out.nodes, maths.exp(-latest / _MEMORY), graph.node_count).astype(np.float64)
        ranked = by_falling(recent, np.arange(graph.node_count, dtype=np.uint32))
        return DegreeTerms(engine.topology.out, here(graph.is_source.astype(np.float64)), here(recent), here(ranked))

    def work(self, graph: Graph, horizon: int) -> np.ndarray:
        return (graph.out_degree + 1) * graph.is_source

    def leading_sources(self, graph: Graph) -> np.ndarray:
        return np.flatnonzero(graph.is_source).astype(np.uint32)

    def search_by_target(self, workload: Workload, query: Query, horizon: int) -> Search | None:
        return None

    def reasoner(self, graph: Graph, prepared: Callable[[], tuple[Engine, Scorer]]) -> Reasoner:
        return self._reasoner(graph, prepared, Reason.recent)

    def why_few(self, graph: Graph, horizon: int) -> str:
        return "trending scores only targets that have a link in"
