"""Holding links out. The training graph is a graph of its own: nothing of the held-out links is in it."""

import math
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from dirlp_gpu.gpu import device
from dirlp_gpu.graph.activity import Activity
from dirlp_gpu.graph.adjacency import Adjacency, among, distinct, pair_keys
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.graph.parts import Cut, parts_of
from dirlp_gpu.graph.topology import Copies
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
    The lists are cut where they lie, so they do not cross from a device.
    """
    activity, lists = cast(Activity, graph.activity), graph.copies.nearest
    activity = _born_together(graph, activity) if graph.is_undirected else activity
    with device.of(lists.out.start):
        born = lists.here(activity.times)[activity._replace(links=lists.here(activity.links)).first_rows()]
        in_order, places = np.sort(born), (int(share * len(born) + 1e-9) for share in (past, until))
        cut, end = (float(in_order[place]) if place < len(born) else math.inf for place in places)
        lost = np.flatnonzero(born >= cut)
        out, is_known = _among_linked(lists.out.without(lost), keeps_nodes)
        left, later = Copies(out), device.download(lost[born[lost] < end])
        lost, is_known = device.download(lost), device.download(is_known)
    ends = np.array(graph.ends_of(later))
    numbers, labels = np.where(is_known, np.cumsum(is_known) - 1, -1), arrow.from_numpy(np.flatnonzero(is_known))
    loss = Cut(lost, None if keeps_nodes else numbers, len(labels), cut)
    train = _with_parts(Graph(left, Labels(labels)), replace(graph, activity=activity), loss)
    ends = numbers[ends[:, is_known[ends].all(axis=0)]].astype(np.uint32)
    return Split(train, *ends[:, ~among(pair_keys(*ends), train.dislikes)])


def _among_linked(out: Adjacency, keeps_nodes: bool) -> tuple[Adjacency, np.ndarray]:
    """The lists without the nodes that have no link, and which nodes are left. Those keep their order."""
    is_left = (out.degrees() > 0) | keeps_nodes
    is_left[out.nodes] = True
    start = np.concatenate([out.start[:-1][is_left], out.start[-1:]])
    return Adjacency(start, (np.cumsum(is_left) - 1).astype(np.uint32)[out.nodes]), is_left
