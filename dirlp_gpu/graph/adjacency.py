"""Adjacency lists, pairs of nodes as single keys, and the steps on sorted arrays that both need.

Building, transposing and summing work on the host or on a GPU, wherever the arrays lie.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dirlp_gpu.gpu import device
from dirlp_gpu.graph.sorting import KeysOf, by_class, sorted_lists, without_repeats
from dirlp_gpu.support.parallel import PIECE, cores, joined, mapped, piecewise

SORTED_FROM = 2**22  # entries
_REPEATED_AT_ONCE = 2**14  # entries
_POWERS = 34  # of two, that a degree can have
_LINKS_AT_ONCE = 2**26  # on a GPU, so that a step's own arrays take a gigabyte at most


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
        return cls.from_keys(lambda run: pair_keys(sources[run], targets[run]), sources, size)

    @classmethod
    def from_keys(cls, keys_of: KeysOf, pairs: np.ndarray, size: int) -> "Adjacency":
        """The same from pair keys, in the memory of `pairs`, which has an entry for each."""
        if not device.holds(pairs):
            return cls(*sorted_lists(keys_of, len(pairs), size))
        keys = keys_of(slice(0, len(pairs)))
        keys.sort()
        keys = without_repeats(keys)
        nodes = keys.astype(np.uint32)
        keys >>= 32
        return cls(np.searchsorted(keys, np.arange(size + 1, like=keys)), nodes)

    @classmethod
    def loops(cls, size: int, like: np.ndarray) -> "Adjacency":
        """Each node's list holds just itself. They lie in the memory of `like`."""
        start = np.arange(size + 1, like=like)
        return cls(start, start[:-1].astype(np.uint32))

    def moved(self, move: Callable[[np.ndarray], np.ndarray]) -> "Adjacency":
        """`move` is `device.upload` or `device.download`."""
        return Adjacency(move(self.start), move(self.nodes))

    def transposed(self) -> "Adjacency":
        """On one core, SciPy's counting beats sorting."""
        if not device.holds(self.nodes) and (cores() == 1 or len(self.nodes) < SORTED_FROM):
            return Adjacency.of(self.matrix().tocsc())
        size = len(self.start) - 1
        return Adjacency.from_keys(lambda run: pair_keys(self.nodes[run], self.owners(run)), self.nodes, size)

    def degrees(self) -> np.ndarray:
        return piecewise(np.subtract, self.start[1:], self.start[:-1])

    def row(self, node: int) -> np.ndarray:
        return self.nodes[self.start[node] : self.start[node + 1]]

    def owners(self, run: slice = slice(None)) -> np.ndarray:
        """For each entry, or each of a run of them, the node whose list it is in."""
        first, stop, _ = run.indices(len(self.nodes))
        if device.holds(self.nodes):
            return np.searchsorted(self.start[1:], np.arange(first, stop, like=self.start), "right").astype(np.uint32)
        low, high = max(int(self.start.searchsorted(first, "right")) - 1, 0), self.start.searchsorted(stop)
        lengths = np.diff(self.start[low : high + 1].clip(first, stop))
        return repeated(np.arange(low, low + len(lengths), dtype=np.uint32), lengths)

    def entries(self, rows: np.ndarray) -> np.ndarray:
        """The positions in `nodes` of these rows' lists, one list after another."""
        return spans(self.start[rows], self.start[rows + 1] - self.start[rows])

    def places_of(self, rows: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """Where each node stands in the sorted list of its row, or -1. All are bisected at once."""
        low, stop = self.start[rows], self.start[rows + 1]
        if not len(self.nodes) or not len(rows):
            return low - 1
        for bit in reversed(range(int((stop - low).max()).bit_length())):
            ahead = low + 2**bit
            low = np.where((ahead <= stop) & (_clipped(self.nodes, ahead - 1) < nodes), ahead, low)
        return np.where((low < stop) & (_clipped(self.nodes, low) == nodes), low, -1)

    def ends_of(self, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For these positions in `nodes`: whose list each is in, and the node there."""
        return (np.searchsorted(self.start, entries, "right") - 1).astype(np.uint32), self.nodes[entries]

    def matrix(self, data: np.ndarray | None = None) -> sp.csr_array:
        size = len(self.start) - 1
        start = self.start.astype(np.int32) if len(self.nodes) < 2**31 else self.start
        data = np.ones(len(self.nodes), bool) if data is None else data
        return sp.csr_array((data, self.nodes.view(np.int32), start), shape=(size, size))

    def sum_of(self, values: np.ndarray) -> np.ndarray:
        """For each node, the sum of `values` over its neighbours. On a GPU they must be int64."""
        if not device.holds(values):
            return joined(mapped(partial(self._sums_of, values), self.runs()), values.dtype)
        # CuPy has no sparse matrices of integers. A running total may wrap around, but its differences are exact.
        sums = np.zeros(len(self.start) - 1, np.int64, like=values)
        for first in range(0, len(self.nodes), _LINKS_AT_ONCE):
            nodes = self.nodes[first : first + _LINKS_AT_ONCE]
            totals = np.zeros(len(nodes) + 1, np.int64, like=values)
            np.cumsum(values[nodes], out=totals[1:])
            sums += np.diff(totals[np.minimum(np.maximum(self.start - first, 0), len(nodes))])
        return sums

    def runs(self) -> list[slice]:
        """On the host: runs of nodes, each with lists of about one thread's piece."""
        firsts = self.start.searchsorted(np.arange(0, len(self.nodes), PIECE)).tolist()
        return [slice(*run) for run in pairwise(sorted({0, *firsts, len(self.start) - 1}))]

    def _sums_of(self, values: np.ndarray, run: slice) -> np.ndarray:
        start = self.start[run.start : run.stop + 1]
        nodes = self.nodes[start[0] : start[-1]].view(np.int32)
        lists = np.ones(len(nodes), values.dtype), nodes, (start - start[0]).astype(np.int32)
        return sp.csr_array(lists, shape=(len(start) - 1, len(values))) @ values

    def without(self, entries: np.ndarray) -> "Adjacency":
        """The lists less the entries at these positions, which are in ascending order."""
        return Adjacency(self.start - np.searchsorted(entries, self.start), np.delete(self.nodes, entries))


def pair_keys(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """One int64 for each pair of nodes, which sorts by source and then by target."""
    keys = sources.astype(np.int64)
    keys <<= 32
    keys |= targets
    return keys


def reversed_keys(keys: np.ndarray) -> np.ndarray:
    return pair_keys(*pair_ends(keys)[::-1])


def pair_ends(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sources and the targets of pair keys."""
    return (keys >> 32).astype(np.uint32), keys.astype(np.uint32)


def rows_of_keys(ascending: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """The positions of these sources' pair keys, one source after another."""
    first, stop = (np.searchsorted(ascending, sources.astype(np.int64) + more << 32) for more in (0, 1))
    return spans(first, stop - first)


def order_of(nodes: np.ndarray) -> np.ndarray:
    """As a stable `np.argsort`, which takes several times as long as sorting plain numbers."""
    return np.sort(pair_keys(nodes, np.arange(len(nodes), like=nodes))).astype(np.uint32)


def distinct(values: np.ndarray) -> np.ndarray:
    """As `np.unique`, which hashes first and takes several times as long."""
    return without_repeats(np.sort(values))


def spans(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The numbers from each start on, as many as its length, one run after another."""
    shifts = repeated(starts - np.cumsum(lengths) + lengths, lengths)
    return shifts + np.arange(len(shifts), like=shifts)


def repeated(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """As `np.repeat`, in either memory. NumPy's own keeps all other threads waiting, so integers are summed up."""
    ends = np.cumsum(counts)
    if device.holds(values):
        return values[np.searchsorted(ends, np.arange(int(counts.sum()), like=counts), "right")]
    if values.dtype.kind not in "iu" or not len(ends) or ends[-1] < _REPEATED_AT_ONCE:
        return np.repeat(values, counts)
    present, steps = np.flatnonzero(counts > 0), np.zeros(ends[-1], values.dtype)
    steps[(ends - counts)[present]] = np.diff(values[present], prepend=steps[0])  # which may wrap around, and back
    return np.cumsum(steps, dtype=values.dtype)


def tally(values: np.ndarray, size: int) -> np.ndarray:
    """How often each whole number below `size` occurs. They are int64."""
    if not device.holds(values):
        return np.bincount(values, minlength=size)
    return np.diff(np.searchsorted(np.sort(values), np.arange(size + 1, like=values)))


def run_starts(values: np.ndarray) -> np.ndarray:
    """Where each run of equal values starts, and where the last one ends."""
    starts = ~np.zeros(len(values) + 1, bool, like=values)
    starts[1:-1] = values[1:] != values[:-1]
    return np.flatnonzero(starts)


def _clipped(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The values at these places, or the last one beyond them. CuPy's `take` would wrap around."""
    return values[np.minimum(places, len(values) - 1)] if device.holds(values) else values.take(places, mode="clip")


def by_falling(degree: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """The nodes whose degree is positive, by falling degree and then by number. They must come ascending."""
    degrees = degree[nodes]
    return nodes[np.argsort(-degrees, kind="stable")[: int(np.count_nonzero(degrees))]]


def by_magnitude(degree: np.ndarray) -> np.ndarray:
    """The positions, by falling power of two of their degree, and otherwise in order."""
    powers = by_class(lambda piece: np.frexp(degree[piece].astype(np.float32))[1], len(degree), _POWERS)
    return joined(powers[::-1], np.int64)


def among(keys: np.ndarray, ascending: np.ndarray) -> np.ndarray:
    """Which keys occur in a sorted array."""
    if len(ascending) == 0:
        return np.zeros(len(keys), bool, like=keys)
    return _clipped(ascending, np.searchsorted(ascending, keys)) == keys
