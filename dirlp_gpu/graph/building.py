"""From rows to a graph: which are dropped, which add up, and whether it has two sides."""

from dataclasses import replace
from typing import cast

import numpy as np

from dirlp_gpu.gpu import device
from dirlp_gpu.graph.activity import Activity
from dirlp_gpu.graph.adjacency import Adjacency, pair_ends
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.graph.rows import Rows, added_up
from dirlp_gpu.graph.sorting import levels_of
from dirlp_gpu.support.parallel import piecewise

_FIRST_LINKS = 1024


def graph_of(
    rows: Rows, labels: Labels, mirrored: np.ndarray, weighted: bool, min_weight: float | None, dated: bool
) -> tuple[Graph, int]:
    """The graph, and how many of the rows were too light for it.

    `mirrored` has one flag for all rows, or one for each. It marks those that also go the other way.
    """
    listed, dropped, too_light = len(rows.sources), None, 0
    if mirrored.any():
        rows = rows.with_mirrored(mirrored)
    if min_weight is not None and rows.weights is not None:
        is_light = (_weights_of_pairs(rows) if weighted else rows.weights) < min_weight
        rows, dropped, too_light = rows.take(~is_light), rows.take(is_light).on_host(), int(is_light[:listed].sum())
    graph = Graph.from_pairs(rows.sources, rows.targets, labels)
    if len(rows.sources) > listed - too_light:
        as_listed = Graph.from_pairs(*rows.take(slice(listed - too_light))[:2], labels)
        graph = replace(graph, self_loops=as_listed.self_loops, duplicates=as_listed.duplicates)
    if weighted or rows.times is not None:
        graph = _with_values(graph, rows if weighted else rows._replace(weights=None), dated)
    graph = with_sides(replace(graph, dropped=dropped))
    if dropped and not weighted and graph.items is None:  # then only the dislikes can matter again
        graph = replace(graph, dropped=dropped.take(cast(np.ndarray, dropped.weights) < 0))
    return graph, too_light


def _weights_of_pairs(rows: Rows) -> np.ndarray:
    """For each row, the total of its pair."""
    pairs = levels_of(rows.keys)
    return added_up(pairs, cast(np.ndarray, rows.weights))[pairs]


def _with_values(graph: Graph, rows: Rows, dated: bool) -> Graph:
    is_loop = piecewise(np.equal, rows.sources, rows.targets)
    rows = rows.take(~is_loop) if is_loop.any() else rows
    links = levels_of(rows.keys)
    weights = None if rows.weights is None else added_up(links, rows.weights).astype(np.float64, copy=False)
    activity = None if rows.times is None else Activity.of(links, rows.times, dated, rows.weights)
    return replace(graph, weights=weights, activity=activity)


def with_sides(graph: Graph, more: Rows | None = None) -> Graph:
    """Two-sided, if its labels are; or if no node is both a source and a target, in its pairs or `more` rows either.

    A node that is neither counts as a user.
    """
    if graph.labels.first_item is not None:
        return replace(graph, items=np.arange(graph.node_count) >= graph.labels.first_item)
    if graph.self_loops or not graph.link_count or _has_a_middle(graph.copies.home.out):
        return graph if graph.items is None else replace(graph, items=None)
    is_user, is_item = graph.out_degree > 0, graph.in_degree > 0
    pairs = graph.pair_attributes and Rows(*pair_ends(graph.pair_attributes.keys))
    for rows in filter(None, (graph.dropped, pairs, more)):
        is_user[rows.sources] = is_item[rows.targets] = True
    return replace(graph, items=None if (is_user & is_item).any() else is_item)


def _has_a_middle(out: Adjacency) -> bool:
    """Whether a sample of the links has one whose target is a source too."""
    with device.of(out.start):
        heads = out.nodes[:: len(out.nodes) // _FIRST_LINKS + 1]
        return bool((out.start[1:][heads] > out.start[heads]).any())
