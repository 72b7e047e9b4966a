"""A graph with more nodes, and with links added and removed: what reading all its rows anew would give."""

from dataclasses import replace

import numpy as np

from dirlp_gpu.graph.adjacency import among
from dirlp_gpu.graph.building import graph_of, with_sides
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Column, Labels, number_nodes
from dirlp_gpu.graph.parts import Cut, parts_of
from dirlp_gpu.graph.rows import Rows


def with_labels(labels: Labels, columns: dict[str, list[Column]]) -> tuple[Labels, np.ndarray]:
    """Labels for each end, and the new number of each old node. Each end's columns start with its old labels."""
    if labels.first_item is None:
        joined, (numbers, *_) = number_nodes(columns["source"])
        return joined, numbers
    (users, (of_users, *_)), (items, (of_items, *_)) = (number_nodes(columns[end]) for end in ("source", "target"))
    return Labels.of_two_sides(users, items), np.r_[of_users, of_items + len(users)]


def _rows_of(graph: Graph) -> Rows:
    """Its links, as rows that make them again. Without weights of their own, they are never too light."""
    rows = Rows(graph.out.owners(), graph.out.nodes, graph.weights)
    if graph.activity:
        rows = rows.take(graph.activity.links)._replace(weights=graph.activity.weights, times=graph.activity.times)
    return rows if graph.weights is not None else rows._replace(weights=np.full(len(rows.sources), np.inf))


def _rows_left(graph: Graph, removed: np.ndarray) -> Rows:
    """All that it keeps, light ones too, less those with these ascending keys."""
    rows = _rows_of(graph).then(graph.dropped) if graph.dropped else _rows_of(graph)
    return rows.take(~among(rows.keys, removed)) if len(removed) else rows


def changed(graph: Graph, labels: Labels, numbers: np.ndarray, added: Rows, removed: np.ndarray) -> Graph:
    """`numbers` leads from its nodes to those of `labels`, which the `added` rows are in; or to -1.

    The links with the ascending keys `removed`, in its own numbers, go first.
    """
    repeats = len(graph.activity.links) - graph.link_count if graph.activity else 0
    rows = _rows_left(graph, removed).renumbered(numbers).then(added)
    dated = bool(graph.activity and graph.activity.dated)
    least = graph.origin.options.get("min_weight")
    new, _ = graph_of(rows, labels, np.zeros(0, bool), graph.weights is not None, least, dated)
    self_loops, duplicates = graph.self_loops + new.self_loops, graph.duplicates + max(new.duplicates - repeats, 0)
    cut = Cut(np.zeros(0, np.int64), numbers, len(labels))
    carried = {part.field: part.cut(graph, cut) for part in parts_of(graph) if not part.is_of_rows}
    new = replace(new, name=graph.name, origin=graph.origin, self_loops=self_loops, duplicates=duplicates, **carried)
    return with_sides(new)


def with_nodes(graph: Graph, labels: Labels, numbers: np.ndarray) -> Graph:
    """The same links among the nodes of `labels`, less those of a node whose number is -1."""
    nothing = Rows(*np.zeros((2, 0), np.int64), *np.zeros((2, 0)))
    new = changed(graph, labels, numbers, nothing, np.zeros(0, np.int64))
    return replace(new, time_hint=graph.time_hint, weight_hint=graph.weight_hint)
