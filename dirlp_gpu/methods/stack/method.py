"""`stack` as a method."""

import math
from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from dirlp_gpu.backends import costs
from dirlp_gpu.backends.contract import Engine, Footprint, Scorer, Selector, WholeQueries
from dirlp_gpu.backends.selection import count_against
from dirlp_gpu.errors import InputError
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.activity import Activity
from dirlp_gpu.graph.adjacency import pair_keys, rows_of_keys
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.parts import PARTS
from dirlp_gpu.methods.method import Method, OnGraph, Term
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.reasons import Reasoner
from dirlp_gpu.methods.stack import fitting, model, rounds
from dirlp_gpu.methods.stack.evidence.kinds import attributes_in
from dirlp_gpu.methods.stack.evidence.record import MISSING, Feature
from dirlp_gpu.methods.stack.evidence.times import MEMORIES
from dirlp_gpu.methods.stack.groundwork import Groundwork
from dirlp_gpu.methods.stack.listing import work_of
from dirlp_gpu.methods.stack.pairs import features_of
from dirlp_gpu.methods.stack.scorer import StackScorer
from dirlp_gpu.methods.stack.terms import footprint_of, set_up
from dirlp_gpu.ranking.search import Search, Workload

_REASONS = 6


class StackSearch(Search):
    def __init__(self, workload: Workload, query: Query) -> None:
        plain, self._query = workload.search(query.sources, query.filter), query
        super().__init__(plain.sources, plain.work, plain.filter, plain.total)

    def selector(self, scorer: Scorer) -> Selector:
        return cast(StackScorer, scorer).selector_for(self._query)


def _dated(feature: Feature, activity: Activity | None) -> str:
    if feature.attribute or not activity:  # the name of an attribute may hold braces
        return feature.words
    return feature.words.format(**{name: activity.time_at(age) for name, age in MEMORIES.items()})


def _effect(credit: float) -> str:
    return f"{'raises' if credit > 0 else 'lowers'} the odds {math.exp(abs(credit)):.2f} times"


class Stack(Method):
    uses = tuple(part.word for part in PARTS if part.word)
    uses_seed = gives_chances = has_shortlist = takes_whole_queries = True
    revision = model.REVISION

    def why_not(self, graph: Graph, links: int) -> InputError | None:
        return fitting.too_small(graph, links)

    def cost(self, links: int, paths: float) -> costs.Cost:
        return costs.of_stack(links)

    def footprint(self, graph: Graph) -> Footprint:
        return footprint_of(graph)

    def gains_by_order(self, fitted: OnGraph, paths: float) -> bool:
        """Preparing walks from every source, however few are asked for."""
        return True

    def learn(self, fitted: OnGraph) -> str:
        return fitting.fit(fitted).text()

    def can_use(self, learnt: str) -> bool:
        return model.OLDEST_AS_STORED <= model.revision_of(learnt) <= self.revision

    def migrated(self, learnt: str, graph: Graph) -> str | None:
        if model.revision_of(learnt) == 4 and graph.items is None:  # that knew nothing of two sides
            return model.from_revision_4(learnt)
        return learnt if self.can_use(learnt) else None

    def carried_over(self, learnt: str, graph: Graph) -> str:
        """The survey that the trees saw cannot be made again, so there is no use in hiding links for the next one."""
        return model.Model.parsed(learnt)._replace(updated=True).text() if rounds.hides_little(graph) else learnt

    def scorer(self, engine: Engine, fitted: OnGraph) -> Scorer:
        trees = model.Model.parsed(cast(str, fitted.learn()))
        return StackScorer(engine, fitted, Groundwork.of(fitted).for_ranking(engine), trees)

    def work(self, graph: Graph, horizon: int) -> np.ndarray:
        return work_of(graph.copies.home, graph.copies.home.here(graph.items))

    def pairs_need_a_walk(self, horizon: int) -> bool:
        return True

    def search(self, workload: Workload, query: Query, horizon: int) -> Search:
        return StackSearch(workload, query)

    def whole_selector(self, scorer: Scorer, query: Query) -> WholeQueries:
        return cast(WholeQueries, cast(StackScorer, scorer).selector_for(query))

    def averages_directions(self, scorer: Scorer) -> bool:
        return cast(StackScorer, scorer).ties is not None

    def count(
        self, fitted: OnGraph, engine: Engine, scorer: Scorer, thresholds: Sequence[np.ndarray], sources: np.ndarray
    ) -> list[np.ndarray]:
        if ties := cast(StackScorer, scorer).ties:
            table = ties.table()
            with device.of(table.keys):
                scores = device.download(table.scores[rows_of_keys(table.keys, ties.here(sources))])
            return [count_against(thresholds[0], scores)]
        return super().count(fitted, engine, scorer, thresholds, sources)

    def reasoner(self, graph: Graph, prepared: Callable[[], tuple[Engine, Scorer]]) -> Reasoner:
        engine, scorer = prepared()
        on_gpu = engine if device.holds(engine.topology.out.start) else None
        return Reasoner(cast(StackScorer, scorer).reasons, engine.numbering, on_gpu)

    def reason_names(self, graph: Graph) -> tuple[str, ...]:
        return (*super().reason_names(graph), *(f"attribute:{name}" for name in attributes_in(graph)))

    def for_query(self, scorer: Scorer, query: Query) -> Scorer:
        return cast(StackScorer, scorer).for_query(query)

    def is_listed(self, scorer: Scorer, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return cast(StackScorer, scorer).is_listed(pair_keys(sources, targets))

    def verdict(self, graph: Graph, score: float) -> str:
        event = "is made while the network grows by a ninth" if graph.activity else "is missing, if one link in ten is"
        chance = "over 99%" if score > 0.99 else f"{score:.{0 if score >= 0.1 else 1 if score >= 0.01 else 4}%}"
        return f"stack gives a chance of {chance} that such a link {event}. The reasons below weigh most."

    def why_few(self, graph: Graph, horizon: int) -> str:
        return "stack has no more candidates on its shortlist; --per-source fills each list as far as there are nodes"

    def explain(self, fitted: OnGraph, engine: Engine, source: int, target: int) -> list[Term]:
        scorer, activity = cast(StackScorer, fitted.scorer(engine)), fitted.graph.activity
        sources, targets = np.array([[source], [target]], np.uint32)
        features, values = scorer.prepared.features, scorer.prepared.matrix(sources, targets)[0].tolist()
        shown = [
            activity.time_at(value) if activity and feature.is_age else value if abs(value) < -MISSING / 2 else None
            for feature, value in zip(features, values, strict=True)
        ]
        credits, terms = scorer.trees.credits(values), []
        for rank, place in enumerate(np.argsort(-np.abs(credits), kind="stable")[:_REASONS], 1):
            meaning = f"{_dated(features[place], activity)}: {_effect(credits[place])}"
            terms.append(Term(f"reason_{rank}", shown[place], meaning))
        for feature, value in zip(features, shown, strict=True):
            if feature.is_age and feature.name.endswith("_idle"):
                terms.append(Term(feature.name.replace("idle", "last_active"), value, feature.words))
        listed = bool(self.is_listed(scorer, sources, targets)[0])
        return [
            *terms,
            Term("shortlisted", listed, "whether the pair is on the usual shortlist; top and targets may look further"),
        ]


def named_features(fitted: OnGraph, keys: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The names of the features, and a row for each of these pair keys, with NaN for an empty cell."""
    engine, prepared = set_up(fitted.engines, Groundwork.of(fitted).for_ranking)
    with device.of(engine.topology.out.start):
        values = device.download(features_of(engine, prepared, engine.topology.here(keys)))
    return [feature.name for feature in prepared.features], np.where(np.abs(values) < -MISSING / 2, values, np.nan)
