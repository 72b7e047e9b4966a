"""Holding links out. The training graph is a graph of its own: nothing of the held-out links is in it."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from dirlp_gpu.graph.activity import Activity
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Labels


class Split(NamedTuple):
    """The held-out links are sorted by source and then target."""

    train: Graph
    sources: np.ndarray
    targets: np.ndarray

    @property
    def candidates(self) -> int:
        return self.train.node_count * (self.train.node_count - 1) - self.train.link_count


def split_off(graph: Graph, links: np.ndarray) -> Split:
    """`links` are ascending positions in `graph.out`."""
    return Split(graph.without(links), *graph.out.ends_of(links))


def random_split(graph: Graph, count: int, seed: list[int]) -> Split:
    return split_off(graph, np.sort(np.random.default_rng(seed).choice(graph.link_count, count, replace=False)))


def time_split(graph: Graph, past: float, until: float) -> Split:
    """Both are shares of the links, in order of their first times. The nodes are those with a link in the past."""
    activity = cast(Activity, graph.activity)
    born = activity.times[activity.first_rows()]
    in_order = np.r_[np.sort(born), np.inf]
    cut, end = (in_order[min(int(share * len(born) + 1e-9), len(born))] for share in (past, until))
    ends, is_old = np.array([graph.out.owners(), graph.out.nodes]), born < cut
    is_known = np.zeros(graph.node_count, bool)
    is_known[ends[:, is_old]] = True
    numbers, rows = (np.cumsum(is_known) - 1).astype(np.uint32), np.searchsorted(activity.times, cut)
    train = replace(
        Graph.from_pairs(numbers[ends[0, is_old]], numbers[ends[1, is_old]], Labels.numbered(int(is_known.sum()))),
        name=graph.name,
        activity=Activity((np.cumsum(is_old) - 1)[activity.links[:rows]], activity.times[:rows], activity.dated),
    )
    return Split(train, *numbers[ends[:, ~is_old & (born < end) & is_known[ends].all(axis=0)]])
