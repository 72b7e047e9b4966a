"""Reading adjacency lists inside kernels."""

from typing import Any

import numpy as np

from dirlp_gpu.backends.cpu.jit import helper
from dirlp_gpu.graph import Adjacency


@helper
def span(lists: Adjacency, node: Any) -> range:
    """The positions of a node's list. They are unsigned, which spares each access a test for wrap-around."""
    return range(np.uint64(lists.start[node]), np.uint64(lists.start[node + 1]))


@helper
def length(lists: Adjacency, node: Any) -> int:
    return lists.start[node + 1] - lists.start[node]


@helper
def first_at_least(values: np.ndarray, low: Any, high: Any, wanted: Any) -> int:
    """The first position in the ascending values[low:high] that holds `wanted` or more, else `high`."""
    while low < high:
        middle = (low + high) >> 1
        if values[np.uint64(middle)] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def position(lists: Adjacency, node: Any, neighbour: Any) -> int:
    """Where `neighbour` stands in a node's list, or -1."""
    stop = lists.start[node + 1]
    place = first_at_least(lists.nodes, lists.start[node], stop, neighbour)
    return place if place < stop and lists.nodes[place] == neighbour else -1


@helper
def sum_over(lists: Adjacency, node: Any, values: np.ndarray) -> int:
    total = 0
    for place in span(lists, node):
        total += values[lists.nodes[place]]
    return total


@helper
def copy_at(lists: Adjacency, node: Any, values: np.ndarray, marks: np.ndarray) -> None:
    """Mark a node's neighbours with their values."""
    for place in span(lists, node):
        marks[lists.nodes[place]] = values[lists.nodes[place]]


@helper
def fill_at(lists: Adjacency, node: Any, value: Any, marks: np.ndarray) -> None:
    for place in span(lists, node):
        marks[lists.nodes[place]] = value
