"""Holding links out. The training graph is a graph of its own: nothing of the held-out links is in it."""

from typing import NamedTuple

import numpy as np

from dirlp_gpu.graph import Graph


class Split(NamedTuple):
    """The held-out links are sorted by source and then target."""

    train: Graph
    sources: np.ndarray
    targets: np.ndarray

    @property
    def candidates(self) -> int:
        return self.train.node_count * (self.train.node_count - 1) - self.train.link_count


def random_split(graph: Graph, count: int, seed: list[int]) -> Split:
    links = np.sort(np.random.default_rng(seed).choice(graph.link_count, count, replace=False))
    sources = np.searchsorted(graph.out.start, links, "right") - 1
    return Split(graph.without(links), sources.astype(np.uint32), graph.out.nodes[links])
