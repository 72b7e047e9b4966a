"""Adjacency lists with a weight for each entry, in either memory. On the host, SciPy's loops beat sorting."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import Adjacency, distinct, order_of, pair_keys, repeated
from dirlp_gpu.support.parallel import mapped


class Weighted(NamedTuple):
    lists: Adjacency
    weights: np.ndarray

    @classmethod
    def of(cls, matrix: sp.csr_array | sp.csc_array) -> "Weighted":
        return cls(Adjacency.of(matrix), matrix.data)

    @classmethod
    def alike(cls, lists: Adjacency, weight: np.generic) -> "Weighted":
        """With one weight for all entries."""
        return cls(lists, np.zeros(len(lists.nodes), weight.dtype, like=lists.nodes) + weight)

    @classmethod
    def stacked(cls, parts: Sequence["Weighted"]) -> "Weighted":
        """The lists of one part after those of another. Their weights are float32."""
        if not parts:
            return cls(Adjacency(np.zeros(1, np.int64), np.zeros(0, np.uint32)), np.zeros(0, np.float32))
        start = np.cumsum(np.concatenate([parts[0].lists.start[:1], *(part.lists.degrees() for part in parts)]))
        lists = Adjacency(start, np.concatenate([part.lists.nodes for part in parts]))
        return cls(lists, np.concatenate([part.weights for part in parts]))

    def beside(self, other: np.ndarray) -> "Weighted":
        return Weighted(self.lists.moved(lambda each: device.beside(each, other)), device.beside(self.weights, other))

    def transposed(self) -> "Weighted":
        """The transpose has sorted lists, even where the original's are not."""
        lists, weights = self
        if not device.holds(weights):
            return Weighted.of(lists.matrix(weights).tocsc())
        order = order_of(lists.nodes)
        start = np.searchsorted(lists.nodes[order], np.arange(len(lists.start), like=order).astype(np.uint32))
        return Weighted(Adjacency(start, lists.owners()[order]), weights[order])

    def united(self, other: "Weighted", adding: bool) -> "Weighted":
        """Of sorted lists with positive weights. An entry of both gets the sum of its two, or else the larger."""
        if not device.holds(self.weights):
            own, its = (each.lists.matrix(each.weights) for each in (self, other))
            return Weighted.of(own + its if adding else own.maximum(its))
        own, its = (pair_keys(each.lists.owners(), each.lists.nodes) for each in (self, other))
        keys = distinct(np.concatenate([own, its]))
        weights, places = np.zeros(len(keys), self.weights.dtype, like=keys), np.searchsorted(keys, its)
        weights[np.searchsorted(keys, own)] = self.weights
        weights[places] = (np.add if adding else np.maximum)(weights[places], other.weights)
        start = np.searchsorted(keys, np.arange(len(self.lists.start), like=keys) << 32)
        return Weighted(Adjacency(start, keys.astype(np.uint32)), weights)

    def only(self, kept: np.ndarray) -> "Weighted":
        """The entries that are marked."""
        places = np.flatnonzero(kept)
        return Weighted(
            Adjacency(np.searchsorted(places, self.lists.start), self.lists.nodes[places]), self.weights[places]
        )

    def scaled(self, by_row: np.ndarray) -> "Weighted":
        return Weighted(self.lists, self.weights * by_row.astype(np.float32)[self.lists.owners()])

    def strongest(self, most: int) -> "Weighted":
        """At most so many entries of each list: the heaviest, and of equal ones an even sample. Weights are float32."""
        (start, nodes), lengths = self.lists, self.lists.degrees()
        is_long = lengths > most
        if not is_long.any():
            return self
        kept = ~np.zeros(len(nodes), bool, like=start)

        def drop_the_weakest(run: slice) -> None:
            rows = np.flatnonzero(is_long[run]) + run.start
            entries, owners = self.lists.entries(rows), repeated(rows, lengths[rows])
            scrambled = (nodes[entries] + 40503 * owners) * 0x9E3779B1 >> 8 & 2**24 - 1
            lightness = -self.weights[entries].view(np.int32).astype(np.int64)  # the bits rise with a positive float
            order = np.argsort(lightness << 24 | scrambled, kind="stable")
            kept[entries[order[order_of(owners[order])]][entries - start[owners] >= most]] = False

        mapped(drop_the_weakest, [slice(0, len(lengths))] if device.holds(start) else self.lists.runs())
        shorter = np.concatenate([start[:1], np.cumsum(np.minimum(lengths, most))])
        return Weighted(Adjacency(shorter, nodes[kept]), self.weights[kept])
