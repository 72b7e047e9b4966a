"""The few paths of up to three links that most support a pair. A path through quiet nodes says more than one through
hubs, so it weighs the product of 1 / degree over its middle nodes.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import NamedTuple

import numpy as np

from dirlp_gpu.graph.adjacency import among, distinct
from dirlp_gpu.graph.graph import Graph

_MOST_READ = 2**22  # entries of the lists of a source's neighbours; its quietest ones are read first


class Route(NamedTuple):
    """From the pair's source to its target. `forward` says of each step whether its link runs that way."""

    nodes: tuple[int, ...]
    forward: tuple[bool, ...]

    def links(self) -> list[tuple[int, int]]:
        return [step if ahead else step[::-1] for step, ahead in zip(pairwise(self.nodes), self.forward, strict=True)]

    def in_words(self, graph: Graph) -> str:
        steps = (
            f" {'→' if ahead else '←'} {graph.labels[node]}"
            for node, ahead in zip(self.nodes[1:], self.forward, strict=True)
        )
        return f"{graph.labels[self.nodes[0]]}{''.join(steps)}"


def routes_of(graph: Graph, source: int, target: int, via: Sequence[int], top: int, any_way: bool) -> list[Route]:
    """One through each node of `via`; the reverse link; and the heaviest others.

    Unless the method counts links `any_way`, paths that run forwards come before the rest.
    """
    around_source, around_target = (np.setdiff1d(_neighbours(graph, end), [source, target]) for end in (source, target))

    def best(firsts: np.ndarray, count: int, only_forward: bool = False) -> Iterator[tuple[int, ...]]:
        return _heaviest(
            graph,
            firsts,
            np.intersect1d(around_target, graph.into.row(target)) if only_forward else around_target,
            count,
            only_forward,
        )

    paths = chain(
        *(islice(chain([(node,)] * bool(node in around_target), best(np.array([node]), 1)), 1) for node in via),
        [()] * bool(source in graph.out.row(target) and not graph.is_undirected),
        () if any_way else best(np.intersect1d(around_source, graph.out.row(source)), top + len(via), True),
        best(around_source, top + len(via)),
    )
    return [_route(graph, (source, *middle, target)) for middle in islice(dict.fromkeys(paths), top)]


def _neighbours(graph: Graph, node: int) -> np.ndarray:
    return distinct(np.r_[graph.out.row(node), graph.into.row(node)])


def _heaviest(
    graph: Graph, firsts: np.ndarray, lasts: np.ndarray, count: int, only_forward: bool
) -> Iterator[tuple[int, ...]]:
    """The middle nodes of paths that start at one of `firsts`, and end at one of the ascending `lasts`."""
    degree, alone = graph.degree, firsts[among(firsts, lasts)]
    firsts = firsts[np.argsort(degree[firsts], kind="stable")]
    firsts = firsts[np.cumsum(degree[firsts]) - degree[firsts] < _MOST_READ]
    middles = [np.c_[alone, np.full(len(alone), -1)]]
    for lists, degrees in [(graph.out, graph.out_degree), (graph.into, graph.in_degree)][: 1 if only_forward else 2]:
        steps = np.c_[np.repeat(firsts, degrees[firsts]), lists.nodes[lists.entries(firsts)]]
        middles.append(steps[among(steps[:, 1], lasts)])
    first, second = np.unique(np.concatenate(middles).astype(np.int64), axis=0).T
    for row in np.argsort(degree[first] * np.where(second < 0, 1, degree[second]), kind="stable")[:count]:
        yield (int(first[row]),) if second[row] < 0 else (int(first[row]), int(second[row]))


def _route(graph: Graph, nodes: tuple[int, ...]) -> Route:
    """A step whose link is returned is shown forwards; but the pair's own link is no support for it."""
    return Route(nodes, tuple(len(nodes) > 2 and head in graph.out.row(tail) for tail, head in pairwise(nodes)))
