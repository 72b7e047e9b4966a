"""A graph's terms on the device, link weights included."""

from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.cuda import device
from dirlp_gpu.backends.cuda.launch import Limits, launch
from dirlp_gpu.backends.cuda.program import TEAM
from dirlp_gpu.backends.terms import PathTerms, SumTerms, Terms, Walk
from dirlp_gpu.graph import Adjacency, Graph

Struct = dict[str, Any]


class Prepared(NamedTuple):
    terms: Struct
    first: Adjacency  # on the host, to lay out batches
    horizon: int
    limits: Limits

    @property
    def nodes(self) -> int:
        return len(self.first.start) - 1


class Resident:
    """A graph on the device. Each host array goes up once, whichever terms refer to it."""

    def __init__(self, graph: Graph, limits: Limits) -> None:
        self.graph, self.limits = graph, limits
        self._copies: dict[int, tuple[np.ndarray, device.Array]] = {}

    def array(self, values: np.ndarray) -> device.Array:
        if id(values) not in self._copies:
            self._copies[id(values)] = values, device.upload(values)
        return self._copies[id(values)][1]

    def lists(self, lists: Adjacency) -> Struct:
        return {"start": self.array(lists.start), "nodes": self.array(lists.nodes)}

    def prepare(self, terms: Terms) -> Prepared:
        out = self.graph.out
        if isinstance(terms, PathTerms):
            return self._weigh(terms)
        if isinstance(terms, SumTerms):
            rest = {"mask": self.lists(terms.mask), "target_term": self.array(terms.target_term), "unit": terms.unit}
            return self.walking(terms.walk, **rest)
        return self.walking(Walk(out, out, np.zeros(0, np.int64)), target_term=self.array(terms.in_degree))

    def walking(self, walk: Walk, **rest: Any) -> Prepared:
        terms = {"first": self.lists(walk.first), "second": self.lists(walk.second), "value": self.array(walk.value)}
        terms |= {"into": self.lists(self.graph.into), "mask": self.lists(self.graph.out), "unit": 1.0, "with_eta": 0}
        return Prepared(terms | rest, walk.first, 2, self.limits)

    def _weigh(self, terms: PathTerms) -> Prepared:
        nodes, links = self.graph.node_count, self.graph.link_count
        per_node = ("least_in", "least_out", "excess", "ahead_term", "ahead_eta")
        prepared = self.walking(
            Walk(terms.out, terms.out, terms.log_g),
            source_term=self.array(terms.out_term),
            target_term=self.array(terms.in_term),
            weights=device.empty(max(links, 1), np.float64),  # never null: that would mean sums
            unit=terms.unit,
            with_eta=terms.with_eta,
            **{name: device.empty(nodes, np.float64) for name in per_node},
        )
        launch("describe_ends", self.limits.spread(nodes * 32), prepared.terms, nodes)
        self.weigh_links(prepared, terms, widest=-1.0)
        return prepared._replace(horizon=terms.horizon)

    def weigh_links(self, prepared: Prepared, terms: PathTerms, widest: float) -> None:
        nodes, links = self.graph.node_count, self.graph.link_count
        hub_degree = terms.hub_degree
        launch("weigh_links", self.limits.spread(links * TEAM), prepared.terms, nodes, links, hub_degree, widest)
        launch("look_ahead", self.limits.spread(nodes * 32), prepared.terms, nodes)
