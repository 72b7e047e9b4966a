"""Which columns of attributes have nothing to do with the links. Trees would learn their noise, so they get none.

A column is kept if it makes some nodes more or less alike than chance does: both ends of a link, two targets of one
source, two sources of one target, or nodes with about as many links.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from dirlp_gpu.graph.adjacency import Adjacency, distinct, pair_ends, pair_keys
from dirlp_gpu.graph.attributes import NUMBERS, VECTORS, Attribute
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.stack.likeness.views import centred, numbers_of, tf_idf

_SAMPLED = 10_000  # pairs of each kind, and nodes
_SURE = 4  # standard errors: each of many columns has five tries, and one of noise that passes costs a few percent


def unrelated(graph: Graph, columns: Sequence[Attribute]) -> list[str]:
    """The names of those columns."""
    rng = np.random.default_rng(0)
    links = graph.out.ends_of(rng.integers(graph.link_count, size=_SAMPLED))
    pairs = [links, _siblings(graph.out, rng), _siblings(graph.into, rng)]
    pairs = [
        pair_ends(distinct(pair_keys(np.minimum(*each), np.maximum(*each))[np.not_equal(*each)])) for each in pairs
    ]
    if graph.items is not None:
        pairs[0] = pair_ends(distinct(pair_keys(*links)))
    sides = [graph.degree > 0] * 2 if graph.items is None else [graph.out_degree > 0, graph.in_degree > 0]
    sampled = [rng.permutation(np.flatnonzero(side))[:_SAMPLED] for side in sides]
    nodes = distinct(np.concatenate([*sampled, *(end for each in pairs for end in each)]).astype(np.int64))

    def is_related(column: Attribute) -> bool:
        rows = _rows_of(column.at(nodes))
        means = [
            _total(rows, np.bincount(nodes.searchsorted(each), minlength=len(nodes))) / len(each) for each in sampled
        ]
        of_pairs = (
            _products(rows[nodes.searchsorted(ends[0])], rows[nodes.searchsorted(ends[1])], means[first], means[second])
            for ends, (first, second) in zip(pairs, ((0, 1), (1, 1), (0, 0)), strict=True)
        )
        of_degrees = (
            _along_degrees(rows[nodes.searchsorted(each)], degree[each])
            for each, degree in zip(sampled, (graph.out_degree, graph.in_degree), strict=True)
        )
        return any(map(_is_beyond_chance, of_pairs)) or any(map(_is_beyond_chance, of_degrees))

    return [column.name for column in columns if not is_related(column)]


def _siblings(lists: Adjacency, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of nodes from one list."""
    owners, nodes = lists.ends_of(rng.integers(len(lists.nodes), size=_SAMPLED))
    return nodes, lists.nodes[rng.integers(lists.start[owners], lists.start[owners + 1])]


def _rows_of(column: Attribute) -> Any:
    """A sparse or a dense row for each node. A number counts by its rank, by how extreme it is, and by being there."""
    if column.kind == VECTORS:
        return centred([column])
    if column.kind == NUMBERS:
        ranks = np.zeros(len(column.values))
        ranks[column.is_filled] = _ranks(numbers_of(column)[column.is_filled])
        return np.c_[ranks, np.abs(ranks), column.is_filled / 2]
    (start, tokens), weights = tf_idf([column])
    return sp.csr_array((weights, tokens, start), (len(start) - 1, int(tokens.max(initial=0)) + 1))


def _ranks(values: np.ndarray) -> np.ndarray:
    """From -1 to 1, around a mean of 0."""
    ascending = np.sort(values)
    return (ascending.searchsorted(values) + ascending.searchsorted(values, "right")) / max(len(values), 1) - 1


def _total(rows: Any, weights: np.ndarray) -> np.ndarray:
    return (rows * weights[:, None]).sum(axis=0)


def _products(first: Any, second: Any, first_mean: np.ndarray, second_mean: np.ndarray) -> np.ndarray:
    """Row by row, the dot products of both less their means."""
    shifts = (first * second_mean).sum(axis=1) + (second * first_mean).sum(axis=1)
    return (first * second).sum(axis=1) - shifts + (first_mean * second_mean).sum()


def _along_degrees(rows: Any, degrees: np.ndarray) -> np.ndarray:
    """Half of the nodes give the direction in which degrees rise, and the other half test it."""
    half = len(degrees) // 2
    along = (rows[half:] * _total(rows[:half], _ranks(degrees[:half]))).sum(axis=1)
    return _ranks(degrees[half:]) * (along - along.mean())


def _is_beyond_chance(terms: np.ndarray) -> bool:
    """By chance they would have a mean of 0."""
    return bool(abs(terms.sum()) > _SURE * np.sqrt((terms * terms).sum()) + 1e-3)
