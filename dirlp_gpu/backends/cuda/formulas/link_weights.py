"""A graph's terms on the device, link weights included."""

import weakref
from functools import cached_property
from typing import Any

import numpy as np

from dirlp_gpu.backends.cuda.runtime import device
from dirlp_gpu.backends.cuda.runtime.launch import Packed, launch, pack, records
from dirlp_gpu.backends.cuda.runtime.limits import Limits
from dirlp_gpu.backends.terms import PathTerms, SumTerms, Terms, Walk
from dirlp_gpu.graph.graph import Adjacency, Graph

_ROUNDS_BOUNDED = 12  # beyond that many, a source is taken to reach every node


class Resident:
    """A graph on the device, and the scratch that all its batches use in turn."""

    def __init__(self, graph: Graph, limits: Limits) -> None:
        self.graph, self.limits = graph, limits
        self._copies: dict[int, device.Array] = {}
        self._scratch: device.Array | None = None

    def array(self, values: np.ndarray) -> device.Array:
        """Each host array goes up once, whichever terms refer to it, and stays there as long as it lives."""
        if id(values) not in self._copies:
            self._copies[id(values)] = device.upload(values)
            weakref.finalize(values, _forget, weakref.ref(self), id(values))
        return self._copies[id(values)]

    def lists(self, lists: Adjacency) -> dict[str, device.Array]:
        return {"start": self.array(lists.start), "nodes": self.array(lists.nodes)}

    def take_scratch(self, words: int) -> device.Array:
        """Zeros. If it is not given back, as when a batch fails, the next is made anew."""
        scratch, self._scratch = self._scratch, None
        if scratch is not None and scratch.size >= words:
            return scratch
        del scratch
        return device.zeros(max(words, min(2 * words, self.limits.scratch_words)), np.uint64)

    def give_back(self, scratch: device.Array) -> None:
        self._scratch = scratch

    def prepare(self, terms: Terms) -> "Prepared":
        out = self.graph.out
        if isinstance(terms, PathTerms):
            return self._weigh(terms)
        if isinstance(terms, SumTerms):
            return self.walking(terms.walk, terms.target_term, terms.unit)
        return self.walking(Walk(out, out, np.zeros(0, np.int64)), terms.in_degree)

    def walking(
        self, walk: Walk, target_term: np.ndarray, unit: float = 1.0, horizon: int = 2, **rest: Any
    ) -> "Prepared":
        fields = {"first": self.lists(walk.first), "second": self.lists(walk.second), "value": self.array(walk.value)}
        fields |= {"into": self.lists(self.graph.into), "with_eta": 0}
        fields |= {"target_term": self.array(target_term), "rough_term": device.upload(target_term.astype(np.float32))}
        return Prepared(self, pack("Terms", **fields | rest, unit=unit, rough_unit=unit), walk, horizon)

    def _weigh(self, terms: PathTerms) -> "Prepared":
        nodes, links = self.graph.node_count, self.graph.link_count
        prepared = self.walking(
            Walk(terms.out, terms.out, terms.log_g),
            terms.in_term,
            terms.unit,
            terms.horizon,
            source_term=self.array(terms.out_term),
            weights=device.empty(max(links, 1), np.float64),  # never null: that would mean sums
            ends=records("End", nodes),
            with_eta=terms.with_eta,
        )
        launch("describe_ends", self.limits.spread(nodes * 32), prepared.terms, nodes)
        self.weigh_links(prepared, terms, widest=-1.0)
        return prepared

    def weigh_links(self, prepared: "Prepared", terms: PathTerms, widest: float) -> None:
        nodes, links = self.graph.node_count, self.graph.link_count
        launch("weigh_links", self.limits.spread(links), prepared.terms, nodes, links, terms.hub_degree, widest)
        launch("look_ahead", self.limits.spread(nodes * 32), prepared.terms, nodes)


def _forget(resident: "weakref.ref[Resident]", key: int) -> None:
    if alive := resident():
        del alive._copies[key]


class Prepared:
    """`walk` is on the host, to lay out batches."""

    def __init__(self, resident: Resident, terms: Packed, walk: Walk, horizon: int) -> None:
        self.resident, self.terms, self.walk, self.horizon = resident, terms, walk, horizon
        self.limits, self.nodes = resident.limits, resident.graph.node_count
        self.weighted, self.with_eta = "weights" in terms.fields, bool(terms.fields["with_eta"])

    @cached_property
    def reach(self) -> np.ndarray:
        """For each source, no fewer than the nodes that its paths of two links or more can end at."""
        if self.horizon > _ROUNDS_BOUNDED:
            return np.full(self.nodes, self.nodes)
        onward = self.walk.second.degrees()
        for _ in range(self.horizon - 2):
            onward = np.minimum(self.walk.second.sum_of(1 + onward), self.nodes)
        return np.minimum(self.walk.first.sum_of(onward), self.nodes)
