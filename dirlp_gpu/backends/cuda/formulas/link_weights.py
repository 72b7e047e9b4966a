"""A graph's terms on the device, link weights included."""

from functools import cached_property
from typing import Any

import numpy as np

from dirlp_gpu.backends.cpu.runtime.renumber import inner_lists, inner_path_terms, inner_sum_terms
from dirlp_gpu.backends.cuda.runtime import device
from dirlp_gpu.backends.cuda.runtime.launch import Packed, launch, pack, records
from dirlp_gpu.backends.cuda.runtime.resident import Resident
from dirlp_gpu.backends.terms import PathTerms, SumTerms, Terms, Walk
from dirlp_gpu.graph.adjacency import Adjacency

_ROUNDS_BOUNDED = 12  # beyond that many, a source is taken to reach every node


class Prepared:
    """`walk` and `into` are on the host, to lay out batches."""

    def __init__(self, resident: Resident, terms: Packed, walk: Walk, into: Adjacency, horizon: int) -> None:
        self.resident, self.terms, self.walk, self.into, self.horizon = resident, terms, walk, into, horizon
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


def prepare(resident: Resident, terms: Terms) -> Prepared:
    """In the kernels' own node numbers; but `dpat` walks no paths, and keeps the graph's."""
    graph, numbering, threads = resident.graph, resident.numbering, resident.host_threads
    if isinstance(terms, PathTerms):
        return _weighed(resident, inner_path_terms(numbering, terms, threads))
    if isinstance(terms, SumTerms):
        terms = inner_sum_terms(numbering, terms, sort=True, threads=threads)
        into = inner_lists(numbering, graph.into, sort=True, threads=threads)
        return _walking(resident, terms.walk, into, terms.target_term, terms.unit)
    return _walking(resident, Walk(graph.out, graph.out, np.zeros(0, np.int64)), graph.into, terms.in_degree)


def _walking(
    resident: Resident,
    walk: Walk,
    into: Adjacency,
    target_term: np.ndarray,
    unit: float = 1.0,
    horizon: int = 2,
    **rest: Any,
) -> Prepared:
    fields = {
        "first": resident.lists(walk.first),
        "second": resident.lists(walk.second),
        "value": resident.array(walk.value),
    }
    fields |= {"into": resident.lists(into), "with_eta": 0}
    fields |= {"target_term": resident.array(target_term), "rough_term": device.upload(target_term.astype(np.float32))}
    return Prepared(resident, pack("Terms", **fields | rest, unit=unit, rough_unit=unit), walk, into, horizon)


def _weighed(resident: Resident, terms: PathTerms) -> Prepared:
    nodes, links = resident.graph.node_count, resident.graph.link_count
    prepared = _walking(
        resident,
        Walk(terms.out, terms.out, terms.log_g),
        terms.into,
        terms.in_term,
        terms.unit,
        terms.horizon,
        source_term=resident.array(terms.out_term),
        weights=device.empty(max(links, 1), np.float64),  # never null: that would mean sums
        ends=records("End", nodes),
        with_eta=terms.with_eta,
    )
    launch("describe_ends", resident.limits.spread(nodes * 32), prepared.terms, nodes)
    weigh_links(prepared, terms, widest=-1.0)
    return prepared


def weigh_links(prepared: Prepared, terms: PathTerms, widest: float) -> None:
    resident = prepared.resident
    nodes, links = resident.graph.node_count, resident.graph.link_count
    launch("weigh_links", resident.limits.spread(links), prepared.terms, nodes, links, terms.hub_degree, widest)
    launch("look_ahead", resident.limits.spread(nodes * 32), prepared.terms, nodes)
