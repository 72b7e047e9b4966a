"""Each node's nearest neighbours in a view, with their cosines.

They are exact up to a budget of comparisons. Beyond it, each node is compared with a bounded number of likely ones.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dirlp_gpu.backends.sparse import best_of_product
from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.graph.weighted import Weighted
from dirlp_gpu.methods.stack.likeness.views import View, centred, tf_idf
from dirlp_gpu.support.blas import one_blas_thread
from dirlp_gpu.support.parallel import mapped, pieces_of

NORM = 4000.0  # of a vector in whole numbers, so that float32 holds each dot product exactly
_FREE_PATHS, _PATHS_PER_NODE = 1_000_000_000, 2000
_TREES, _SMALLEST_LEAF, _FREE_PAIRS = 8, 512, 400_000_000
_CELLS_AT_ONCE = 2**20
_LEAST_COSINE = 1e-6


class Likeness(NamedTuple):
    """On the host. `rows` are those of `tf_idf`, or int16 vectors of length NORM."""

    rows: Weighted | np.ndarray
    nearest: Weighted


def likeness_in(view: View, most: int, items: np.ndarray | None, like: np.ndarray) -> Likeness:
    """On a two-sided graph, neighbours are of one side. Tokens are compared in the memory of `like`."""
    rows = as_directions(centred(view.columns)) if view.is_dense else tf_idf(view.columns)
    if isinstance(rows, Weighted):
        return Likeness(rows, _by_tokens(rows, most, items, like))
    sides = [rows.any(axis=1)] if items is None else [rows.any(axis=1) & side for side in (~items, items)]
    keys = np.zeros((len(rows), most), np.int64)
    with one_blas_thread():
        for nodes in map(np.flatnonzero, sides):
            _fill_by_vectors(rows, nodes, keys)
    is_kept = keys >> 32 > 0
    lists = sp.csr_array(
        (keys[is_kept] >> 32, keys[is_kept] & 0xFFFFFFFF, np.r_[0, is_kept.sum(axis=1).cumsum()]), (len(rows),) * 2
    )
    lists.sort_indices()
    return Likeness(
        rows, Weighted(Adjacency.of(lists), np.maximum(lists.data / NORM**2, _LEAST_COSINE).astype(np.float32))
    )


def as_directions(rows: np.ndarray) -> np.ndarray:
    """Of float32 rows on the host."""
    lengths = np.sqrt((rows * rows).sum(axis=1, keepdims=True))
    return np.rint(rows * (NORM / np.maximum(lengths, 1e-20))).astype(np.int16)


def _by_tokens(rows: Weighted, most: int, items: np.ndarray | None, like: np.ndarray) -> Weighted:
    """A token that many nodes have leads to a sample of them. All tokens favour the same nodes in their samples, so
    that a node still gets the sum over those that it shares.
    """
    (start, tokens), size = rows.lists, len(rows.lists.start) - 1
    tokens = tokens if items is None else 2 * tokens + items[rows.lists.owners()]
    shape, order = (size, int(tokens.max(initial=0)) + 1), np.random.default_rng(0).permutation(size)
    having = sp.csr_array((rows.weights, tokens, start), shape)[order].tocsc()
    uses, budget = np.diff(having.indptr).astype(np.int64), max(_FREE_PATHS, _PATHS_PER_NODE * size)
    longest = int(uses.max())
    while (uses * np.minimum(uses, longest)).sum() > budget and longest > 2:
        longest = longest * 7 // 8
    is_kept = np.arange(having.nnz) - np.repeat(having.indptr[:-1], uses) < longest
    sampled = Adjacency(np.r_[0, np.minimum(uses, longest).cumsum()], order[having.indices[is_kept]].astype(np.uint32))
    operands = Weighted(Adjacency(start, tokens), rows.weights), Weighted(sampled, having.data[is_kept])
    first, second = (each.beside(like) for each in operands)
    return best_of_product(first, second, most, Adjacency.loops(size, like)).beside(start)


def _fill_by_vectors(vectors: np.ndarray, nodes: np.ndarray, keys: np.ndarray) -> None:
    """A key is a dot product above its node. Nodes are compared within the leaves of random projection trees."""
    is_exact = len(nodes) ** 2 <= _FREE_PAIRS
    largest = len(nodes) if is_exact else max(_FREE_PAIRS // _TREES // len(nodes), _SMALLEST_LEAF)
    for tree in range(1 if is_exact else _TREES):
        leaves, rng = [nodes], np.random.default_rng(tree)
        while len(leaves[0]) > largest:
            cuts = [(leaf, rng.choice(leaf, 2, replace=False)) for leaf in leaves]
            leaves = [half for halves in mapped(lambda cut: _halves(vectors, *cut), cuts) for half in halves]
        tasks = [
            (leaf, rows)
            for leaf in filter(len, leaves)
            for rows in pieces_of(len(leaf), _CELLS_AT_ONCE // len(leaf) + 1)
        ]
        mapped(partial(_merge, vectors, vectors[nodes].astype(np.float32) if is_exact else None, keys), tasks)


def _halves(vectors: np.ndarray, nodes: np.ndarray, poles: np.ndarray) -> list[np.ndarray]:
    """By which of two nodes each is nearer to. The larger half is first."""
    ends = vectors[poles].astype(np.float32).T
    dots = np.concatenate([vectors[nodes[rows]].astype(np.float32) @ ends for rows in pieces_of(len(nodes), 4096)])
    return np.array_split(nodes[np.argsort(dots[:, 0] - dots[:, 1].astype(np.float64), kind="stable")], 2)


def _merge(vectors: np.ndarray, known: np.ndarray | None, keys: np.ndarray, task: tuple[np.ndarray, slice]) -> None:
    """Give some rows of a leaf its nodes as neighbours, where those beat the ones that they have.

    `known` has the vectors of a leaf that many tasks share.
    """
    leaf, rows = task
    of_leaf, most = vectors[leaf].astype(np.float32) if known is None else known, keys.shape[1]
    found = (of_leaf[rows] @ of_leaf.T).astype(np.int64) << 32 | leaf
    found[np.arange(len(found)), np.arange(rows.start, rows.stop)] = 0
    if len(leaf) > most:
        found = np.partition(found, -most, axis=1)[:, -most:]
    both = np.sort(np.hstack([keys[leaf[rows]], found]), axis=1)
    both[:, 1:][both[:, 1:] == both[:, :-1]] = 0
    keys[leaf[rows]] = np.sort(both, axis=1)[:, -most:]
