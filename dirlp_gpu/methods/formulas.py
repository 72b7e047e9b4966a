"""The formulas that follow paths, as methods: sums over shared neighbours, and scores that fall with the distance."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np

from dirlp_gpu.backends import costs
from dirlp_gpu.backends.contract import Engine, Footprint, FormulaScorer, Pairs, RoughScorer, Scorer, Want
from dirlp_gpu.backends.formulas import ALG2, ALG2R, Formula
from dirlp_gpu.backends.reverse_links import scored_by_reverse_link
from dirlp_gpu.backends.terms import PathTerms, path_terms, terms_of
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.method import Method, OnGraph, Term
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.reasons import Reason, Reasoned, Reasoner
from dirlp_gpu.numerics.via.finder import NONE, Via
from dirlp_gpu.ranking import top
from dirlp_gpu.ranking.inbound import cheaper_way
from dirlp_gpu.ranking.reach import Steps, reach
from dirlp_gpu.ranking.search import Search, Workload


@dataclass(frozen=True)
class FormulaMethod(Formula, Method):
    takes_whole_queries = turns_round = True

    def cost(self, links: int, paths: float) -> costs.Cost:
        return costs.of_formulas(links, paths)

    def scorer(self, engine: Engine, fitted: OnGraph) -> FormulaScorer:
        numbers = [cast(Formula, method).number for method in fitted.methods]
        return engine.scorer(terms_of(engine.topology, self, fitted.horizon), numbers)

    def reasoner(self, graph: Graph, prepared: Callable[[], tuple[Engine, Scorer]]) -> Reasoner:
        """Without a path the score would be 0, so paths are the reason."""
        finder = Via(graph.out, graph.out)

        def explain(pairs: Reasoned) -> None:
            finder.of(pairs.sources, pairs.targets, pairs.via)
            pairs.reasons.fill(Reason.shared_neighbours)

        return Reasoner(explain)

    def why_few(self, graph: Graph, horizon: int) -> str:
        if graph.link_count and not graph.two_hop_paths:
            return (
                "no node has both a link in and a link out, as in a file of users and items, so there are no paths to "
                f"follow for {self.name}; try --method stack or dpat"
            )
        longer = ", or a larger --horizon" if self.uses_horizon else ""
        links = horizon if self.uses_horizon else 2
        return f"{self.name} scores only pairs that a path of at most {links} links joins; try --method stack{longer}"


class SumMethod(FormulaMethod):
    """A sum over the shared neighbours, perhaps divided by the degrees of both ends."""

    needs_paths = True

    def footprint(self, graph: Graph) -> Footprint:
        return Footprint(per_node=132, per_link=8)

    def work(self, graph: Graph, horizon: int) -> np.ndarray:
        return graph.copies.home.paths_within(2)

    def search(self, workload: Workload, query: Query, horizon: int) -> Search:
        return cheaper_way(workload.graph, super().search(workload, query, horizon), horizon=2, weighted=False)


class PathMethod(FormulaMethod):
    """A score that falls with the distance over weighted links."""

    uses_horizon = needs_paths = True

    def footprint(self, graph: Graph) -> Footprint:
        return Footprint(per_node=152, per_link=16)

    def work(self, graph: Graph, horizon: int) -> np.ndarray:
        return graph.copies.home.paths_within(horizon)

    def get_ready(self, graph: Graph) -> object:
        return graph.into, graph.degree

    def pairs_need_a_walk(self, horizon: int) -> bool:
        return horizon > 2

    def search(self, workload: Workload, query: Query, horizon: int) -> Search:
        return cheaper_way(workload.graph, super().search(workload, query, horizon), horizon, weighted=True)

    def top(self, fitted: OnGraph, search: Search, want: Want) -> Pairs:
        if not (search.prunes and top.worth_guessing(search.sources, want)):
            return super().top(fitted, search, want)
        may_be_rough = self.number == ALG2 and not fitted.is_prepared
        if may_be_rough and (hub_degree := top.rough_from(fitted.graph, want)):
            engine = fitted.engines.on_cpu(self.gains_by_order(fitted, search.total))
            terms = path_terms(engine.topology, self, fitted.horizon)._replace(hub_degree=hub_degree)
            rough = cast(RoughScorer, engine.scorer(terms, [ALG2]))
            return top.select_top(engine, search.selector(rough), search.sources, search.work, want, rough)
        engine, scorer = fitted.prepared(search.total)
        return top.select_top(engine, search.selector(scorer), search.sources, search.work, want)

    def reasoner(self, graph: Graph, prepared: Callable[[], tuple[Engine, Scorer]]) -> Reasoner:
        """The paths may be longer ones, and `alg2r` may have gone by the reverse link."""
        by_shared_neighbours = super().reasoner(graph, prepared).explain

        def by_paths(pairs: Reasoned) -> None:
            by_shared_neighbours(pairs)
            pairs.reasons[pairs.via[:, 0] == NONE] = Reason.longer_paths

        if self.number != ALG2R:
            return Reasoner(by_paths)
        scorer = cast(FormulaScorer, prepared()[1])
        terms, weights = cast(PathTerms, scorer.terms), scorer.link_weights()

        def by_paths_or_reverse_link(pairs: Reasoned) -> None:
            by_paths(pairs)
            pairs.reasons[scored_by_reverse_link(terms, weights, Pairs(*pairs[:3]))] = Reason.returns_link

        return Reasoner(by_paths_or_reverse_link)

    def explain(self, fitted: OnGraph, engine: Engine, source: int, target: int) -> list[Term]:
        graph, scorer = engine.graph, cast(FormulaScorer, fitted.scorer(engine))
        terms, weights = cast(PathTerms, scorer.terms), scorer.link_weights()
        pi = float(terms.out_term[source] + terms.in_term[target])
        rows = [Term("pi", pi, "popularity of both ends, from 0 (no links) to 1 (the two largest hubs)")]
        if terms.with_eta:
            rows += _attraction(graph, terms, source, target)
        distance, path = _shortest_path(graph, weights, source, target, terms.horizon)
        meaning = (
            f"distance: the shortest path of at most {fitted.horizon} links, where a link between popular "
            "nodes is longer; if inf, there is none and the score is 0"
        )
        rows += [Term("d", distance, meaning), Term("path", [graph.labels[v] for v in path], "that path")]
        if self.number == ALG2R:
            reverse_link = graph.out.start[target] + np.flatnonzero(graph.out.row(target) == source)
            reverse = float(weights[reverse_link].min(initial=math.inf))
            rows.append(Term("reverse_weight", reverse, "length of the link target → source; inf if there is none"))
        return rows


def _attraction(graph: Graph, terms: PathTerms, source: int, target: int) -> list[Term]:
    forward, backward = graph.between(source, target), graph.between(target, source)
    a, b = (math.exp(-terms.log_g[nodes].sum() * terms.unit) for nodes in (forward, backward))
    return [
        Term("reverse_neighbours", [graph.labels[v] for v in backward], "nodes v with target → v → source"),
        Term("a", a, "1 without shared neighbours; each lowers it, one with few links the most"),
        Term("b", b, "the same for the reverse neighbours"),
        Term(
            "eta",
            1 - (a * b + (a + b)) / 3,
            "how strongly those neighbours pull both ends together, from 0 to 1: 1 - (a * b + a + b) / 3",
        ),
    ]


def _shortest_path(
    graph: Graph, weights: np.ndarray, source: int, target: int, horizon: int
) -> tuple[float, list[int]]:
    """The kernels keep distances only, so the path is found again here."""

    def steps_from(nodes: np.ndarray, links_left: int) -> Steps:
        links = graph.out.entries(nodes)
        tails, heads = np.repeat(np.arange(len(nodes)), graph.out_degree[nodes]), graph.out.nodes[links]
        useful = (heads == target) | (links_left > 1)
        return Steps(tails[useful], heads[useful], weights[links[useful]])

    return reach(np.array([source], np.uint32), horizon, steps_from).path(source, target)
