"""The graph: sorted adjacency lists in both directions, and the labels.

Everything downstream trusts what is set here: lists are sorted, with no self-loops and no repeats;
offsets are int64; node numbers are uint32 below 2³¹, in label order.
"""

import hashlib
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from dirlp_gpu.graph.activity import Activity
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.support import arrow

MAX_NODES = 2**31 - 1
_CHUNK = 2**20


class Adjacency(NamedTuple):
    """Compressed rows: the neighbours of v are `nodes[start[v]:start[v + 1]]`."""

    start: np.ndarray
    nodes: np.ndarray

    @classmethod
    def of(cls, matrix: sp.csr_array | sp.csc_array) -> "Adjacency":
        """Takes over the matrix's indices."""
        return cls(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False).view(np.uint32))

    @classmethod
    def from_pairs(cls, sources: np.ndarray, targets: np.ndarray, size: int) -> "Adjacency":
        """Sorted lists of the distinct pairs."""
        keys = pair_keys(sources, targets)
        keys.sort()
        keys = _without_repeats(keys)
        return cls(np.searchsorted(keys, np.arange(size + 1) << 32), keys.astype(np.uint32))

    def degrees(self) -> np.ndarray:
        return np.diff(self.start)

    def row(self, node: int) -> np.ndarray:
        return self.nodes[self.start[node] : self.start[node + 1]]

    def owners(self) -> np.ndarray:
        """For each entry, the node whose list it is in."""
        return np.repeat(np.arange(len(self.start) - 1, dtype=np.uint32), self.degrees())

    def entries(self, rows: np.ndarray) -> np.ndarray:
        """The positions in `nodes` of these rows' lists, one list after another."""
        return spans(self.start[rows], self.start[rows + 1] - self.start[rows])

    def matrix(self, data: np.ndarray | None = None) -> sp.csr_array:
        size = len(self.start) - 1
        start = self.start.astype(np.int32) if len(self.nodes) < 2**31 else self.start
        data = np.ones(len(self.nodes), bool) if data is None else data
        return sp.csr_array((data, self.nodes.view(np.int32), start), shape=(size, size))

    def sum_of(self, values: np.ndarray) -> np.ndarray:
        """For each node, the sum of `values` over its neighbours."""
        return self.matrix(np.ones(len(self.nodes), values.dtype)) @ values

    def without(self, entries: np.ndarray) -> "Adjacency":
        """The lists less the entries at these positions, which are in ascending order."""
        return Adjacency(self.start - np.searchsorted(entries, self.start), np.delete(self.nodes, entries))


def pair_keys(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """One int64 for each pair of nodes, which sorts by source and then by target."""
    keys = sources.astype(np.int64)
    keys <<= 32
    keys |= targets
    return keys


def pair_ends(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sources and the targets of pair keys."""
    return (keys >> 32).astype(np.uint32), keys.astype(np.uint32)


def distinct(values: np.ndarray) -> np.ndarray:
    """As `np.unique`, which hashes first and takes several times as long."""
    return _without_repeats(np.sort(values))


def _without_repeats(ascending: np.ndarray) -> np.ndarray:
    first = np.ones(len(ascending), bool)
    first[1:] = ascending[1:] != ascending[:-1]
    return ascending[first]


def spans(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The numbers from each start on, as many as its length, one run after another."""
    return np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())


def by_falling(degree: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Those of the ascending nodes whose degree is positive, by falling degree and then by number."""
    degrees = degree[nodes]
    return nodes[np.argsort(-degrees, kind="stable")[: np.count_nonzero(degrees)]]


def by_magnitude(degree: np.ndarray) -> np.ndarray:
    """The positions, by falling power of two of their degree, and otherwise in order."""
    return np.argsort(-np.frexp(degree.astype(np.float32))[1].astype(np.int8), kind="stable")


def among(keys: np.ndarray, ascending: np.ndarray) -> np.ndarray:
    """Which keys occur in a sorted array."""
    if len(ascending) == 0:
        return np.zeros(len(keys), bool)
    return ascending.take(np.searchsorted(ascending, keys), mode="clip") == keys


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A directed network, ready to be scored. Make one with `read_graph`, and look at it with `info`.

    Its attributes are private.
    """

    out: Adjacency
    labels: Labels
    self_loops: int = 0
    duplicates: int = 0
    name: str = "graph"
    activity: Activity | None = None
    time_hint: str | None = None  # a column that was not asked for, but looks like times

    @classmethod
    def from_pairs(cls, sources: np.ndarray, targets: np.ndarray, labels: Labels) -> "Graph":
        """From node numbers in any order. Self-loops and repeats are dropped and counted."""
        proper = sources != targets
        loops = len(proper) - int(np.count_nonzero(proper))
        if loops:
            sources, targets = sources[proper], targets[proper]
        out = Adjacency.from_pairs(sources, targets, len(labels))
        return cls(out, labels, self_loops=loops, duplicates=len(sources) - len(out.nodes))

    def with_times(self, sources: np.ndarray, targets: np.ndarray, times: np.ndarray, dated: bool) -> "Graph":
        """From the rows that made it."""
        proper = sources != targets
        links = np.searchsorted(self.link_keys, pair_keys(sources[proper], targets[proper]))
        return replace(self, activity=Activity.of(links, times[proper], dated))

    def __repr__(self) -> str:
        return f"<Graph {self.name}: {self.node_count:,} nodes, {self.link_count:,} links>"

    def __reduce__(self) -> tuple[Any, ...]:
        """What is cached stays behind."""
        return Graph, tuple(getattr(self, field.name) for field in fields(self))

    @property
    def node_count(self) -> int:
        return len(self.labels)

    @property
    def link_count(self) -> int:
        return len(self.out.nodes)

    @cached_property
    def into(self) -> Adjacency:
        """The lists of in-neighbours. Ranking by a local formula never needs them."""
        return Adjacency.of(self.out.matrix().tocsc())

    @cached_property
    def out_degree(self) -> np.ndarray:
        return self.out.degrees()

    @cached_property
    def in_degree(self) -> np.ndarray:
        if "into" in vars(self):
            return self.into.degrees()
        # In pieces, since a bincount first copies its list to 64 bits.
        degree, chunk = np.zeros(self.node_count, np.int64), max(self.node_count, _CHUNK)
        for start in range(0, self.link_count, chunk):
            degree += np.bincount(self.out.nodes[start : start + chunk], minlength=self.node_count)
        return degree

    @cached_property
    def degree(self) -> np.ndarray:
        return self.out_degree + self.in_degree

    @cached_property
    def by_out_degree(self) -> np.ndarray:
        return by_falling(self.out_degree, np.arange(self.node_count, dtype=np.uint32))

    @cached_property
    def two_hop_paths(self) -> int:
        return int(self.out_degree @ self.in_degree)

    @cached_property
    def link_keys(self) -> np.ndarray:
        return pair_keys(self.out.owners(), self.out.nodes)

    @cached_property
    def mutual_degree(self) -> np.ndarray:
        """For each node, the number of its links that are returned."""
        return np.diff(self.out.matrix().multiply(self.into.matrix()).indptr).astype(np.int64)

    @cached_property
    def place_in_into(self) -> np.ndarray:
        """Where each link of `out` stands in `into`."""
        return self.into.matrix(np.arange(self.link_count)).tocsc().data

    def between(self, source: int, target: int) -> np.ndarray:
        """The nodes v with source → v → target."""
        return np.intersect1d(self.out.row(source), self.into.row(target), assume_unique=True)

    def has_links(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return among(pair_keys(sources, targets), self.link_keys)

    def without(self, links: np.ndarray) -> "Graph":
        """The same nodes, less the links at these ascending positions of `out`, and without times."""
        graph = Graph(self.out.without(links), self.labels, name=self.name)
        vars(graph)["into"] = self.into.without(np.sort(self.place_in_into[links]))
        return graph

    def fingerprint(self) -> str:
        """A hash of the links and labels. Work folders store it, so its definition is fixed."""
        offsets, text = arrow.text_buffers(self.labels.values.cast(arrow.TEXT))
        digest = hashlib.sha256()
        for part in (*self.out, offsets - offsets[0], text[offsets[0] : offsets[-1]]):
            digest.update(part.data)
        return digest.hexdigest()
