"""The candidates beyond a method's shortlist. They have scores too, but are too many, so a sample stands for them."""

import numpy as np

from dirlp_gpu.evaluation.listed import Listed
from dirlp_gpu.graph.adjacency import among, pair_ends, pair_keys
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.holdout import Split

_PAIRS, _SOURCES = 250_000, 10_000  # that are drawn


def sampled_non_links(listed: Listed, split: Split, seed: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The scores of candidates that are neither listed nor held out, and in proportion how many each stands for."""
    graph = split.train
    keys, weights = _drawn(graph, listed.sources, np.random.default_rng([*seed, 8]))
    sources, targets = pair_ends(keys)
    is_other = graph.may_join(sources, targets) & ~graph.has_links(sources, targets) & ~among(keys, graph.dislikes)
    is_other &= ~among(keys, pair_keys(split.sources, split.targets))
    is_other[is_other] = ~listed.holds(sources[is_other], targets[is_other])
    return listed.fitted.score(sources[is_other], targets[is_other], listed.engine)[0], weights[is_other]


def _drawn(graph: Graph, asked: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """All pairs, if they are few. Otherwise busy ends are drawn more often, since the high scores are theirs."""
    users, items = asked[graph.is_source[asked]], np.flatnonzero(graph.is_target).astype(np.uint32)
    if len(users) * len(items) <= _PAIRS:
        keys = pair_keys(np.repeat(users, len(items)), np.tile(items, len(users)))
        return keys, np.ones(len(keys))
    sources, of_sources = _evenly(users, graph.out_degree[users], _SOURCES, rng)
    targets, of_targets = _evenly(items, graph.in_degree[items], _PAIRS, rng)
    order, each = rng.permutation(_PAIRS), _PAIRS // _SOURCES
    return pair_keys(np.repeat(sources, each), targets[order]), np.repeat(of_sources, each) * of_targets[order]


def _evenly(nodes: np.ndarray, degrees: np.ndarray, count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """So many nodes, half by their degree and half regardless; and the inverse of each one's chance."""
    sizes = degrees.astype(np.int64) * len(nodes) + max(int(degrees.sum()), 1)
    ends = np.cumsum(sizes)
    places = np.searchsorted(ends, (np.arange(count) + rng.random()) * (ends[-1] / count))
    places = np.minimum(places, len(nodes) - 1)
    return nodes[places], 1 / sizes[places]
