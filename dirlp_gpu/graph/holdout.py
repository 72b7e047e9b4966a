"""Holding links out. The training graph is a graph of its own: nothing of the held-out links is in it."""

import math
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from dirlp_gpu.gpu import device
from dirlp_gpu.graph.activity import Activity
from dirlp_gpu.graph.adjacency import among, distinct, pair_keys
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.graph.parts import Cut, parts_of
from dirlp_gpu.support import arrow


class Split(NamedTuple):
    """The held-out links are sorted by source and then target."""

    train: Graph
    sources: np.ndarray
    targets: np.ndarray

    @property
    def candidates(self) -> int:
        return int(self.train.candidates.sum())


def split_off(graph: Graph, links: np.ndarray) -> Split:
    """`links` are ascending positions in `graph.out`."""
    if graph.dropped:  # a link may have light rows too, and those must not make it a dislike once it is hidden
        graph = replace(graph, dropped=graph.dropped.take(among(graph.dropped.keys, graph.dislikes)))
    return Split(
        _with_parts(Graph(graph.copies.without(links), graph.labels), graph, Cut(links)), *graph.ends_of(links)
    )


def _with_parts(left: Graph, graph: Graph, cut: Cut) -> Graph:
    return replace(left, name=graph.name, **{part.field: part.cut(graph, cut) for part in parts_of(graph)})


def with_times(graph: Graph, split: Split) -> Split:
    """Of a split of this graph that was made regardless of time: the links that are left keep their times."""
    if not graph.activity or split.train.activity:
        return split
    lost = np.flatnonzero(~split.train.has_links(graph.out.owners(), graph.out.nodes))
    return split._replace(train=replace(split.train, activity=graph.activity.without(lost)))


def split_off_nodes(graph: Graph, is_new: np.ndarray) -> Split:
    """Hide all links of the marked nodes, in and out."""
    return with_times(
        graph, split_off(graph, np.flatnonzero(np.repeat(is_new, graph.out_degree) | is_new[graph.out.nodes]))
    )


def whole_ties(graph: Graph, links: np.ndarray) -> np.ndarray:
    """These positions in `graph.out`, ascending; on an undirected graph, with those of their reverses."""
    return distinct(np.r_[links, graph.reverses_of(links)]) if graph.is_undirected else np.sort(links)


def random_split(graph: Graph, count: int, seed: list[int]) -> Split:
    """Of so many links; on an undirected graph, of half as many ties."""
    rng = np.random.default_rng(seed)
    if not graph.is_undirected:
        return split_off(graph, np.sort(rng.choice(graph.link_count, count, replace=False)))
    lists, ties = graph.copies.nearest, rng.choice(graph.link_count // 2, (count + 1) // 2, replace=False)
    with device.of(lists.out.start):
        links = device.download(np.flatnonzero(lists.out.owners() < lists.out.nodes)[lists.here(ties)])
    return split_off(graph, whole_ties(graph, links))


def new_node_split(graph: Graph, fraction: float, seed: list[int]) -> Split:
    """Of that share of the nodes with links. On two sides those are users, unless only items have attributes."""
    may_be_new = graph.degree > 0
    if graph.items is not None:
        of_items = graph.attributes is not None and not any(
            column.is_filled[~graph.items].any() for column in graph.attributes.columns
        )
        may_be_new &= graph.items == of_items
    nodes, is_new = np.flatnonzero(may_be_new), np.zeros(graph.node_count, bool)
    is_new[np.random.default_rng(seed).choice(nodes, math.ceil(fraction * len(nodes)), replace=False)] = True
    return split_off_nodes(graph, is_new)


def _born_together(graph: Graph, activity: Activity) -> Activity:
    """A tie is as old as the earlier of its two links."""
    first, times = activity.first_rows(), activity.times.copy()
    times[first] = np.minimum(times[first], times[first[graph.reverses_of(np.arange(len(first)))]])
    return Activity.of(activity.links, times, activity.dated, activity.weights)


def time_split(graph: Graph, past: float, until: float, keeps_nodes: bool = False) -> Split:
    """Both are shares of the links, in order of their first times.

    The nodes are those with a link in the past, unless it `keeps_nodes`. Their labels are their numbers in `graph`.
    """
    activity = cast(Activity, graph.activity)
    activity = _born_together(graph, activity) if graph.is_undirected else activity
    born = activity.times[activity.first_rows()]
    in_order = np.r_[np.sort(born), np.inf]
    cut, end = (in_order[min(int(share * len(born) + 1e-9), len(born))] for share in (past, until))
    ends, is_old = np.array([graph.out.owners(), graph.out.nodes]), born < cut
    is_known = np.full(graph.node_count, keeps_nodes)
    is_known[ends[:, is_old]] = True
    numbers, count = np.where(is_known, np.cumsum(is_known) - 1, -1), int(is_known.sum())
    left = Graph.from_pairs(
        numbers[ends[0, is_old]], numbers[ends[1, is_old]], Labels(arrow.from_numpy(np.flatnonzero(is_known)))
    )
    lost = Cut(np.flatnonzero(~is_old), None if keeps_nodes else numbers, count, cut)
    train = _with_parts(left, replace(graph, activity=activity), lost)
    later = numbers[ends[:, ~is_old & (born < end) & is_known[ends].all(axis=0)]].astype(np.uint32)
    return Split(train, *later[:, ~among(pair_keys(*later), train.dislikes)])
