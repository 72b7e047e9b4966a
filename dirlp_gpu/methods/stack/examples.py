"""What the trees learn from: links hidden from the graph, among a sample of all other pairs."""

from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Engine, Pairs
from dirlp_gpu.backends.learned import POPULAR
from dirlp_gpu.graph import Graph, among, distinct, pair_ends, pair_keys
from dirlp_gpu.holdout import Split
from dirlp_gpu.methods.stack.terms import prepare, work_of
from dirlp_gpu.ranking.batches import run_batches

_NEGATIVES_PER_POSITIVE = 4
_OUTSIDERS_PER_POSITIVE = 1
_LEVELS = 6


class Examples(NamedTuple):
    keys: np.ndarray
    features: np.ndarray
    found: np.ndarray  # whether the pair is a hidden link
    offsets: np.ndarray  # how much the sampling has raised its log-odds of that


def examples(engine: Engine, split: Split, share: float, seed: list[int]) -> Examples:
    """One round, on an engine of the training graph. Only a `share` of the sources are looked at."""
    graph, rng, prepared = split.train, np.random.default_rng([*seed, 2]), prepare(engine)
    sources, work = np.flatnonzero(rng.random(graph.node_count) < share).astype(np.uint32), work_of(graph)
    hidden = pair_keys(split.sources, split.targets)[among(split.sources, sources)]
    batches = run_batches(
        lambda run: prepared.describer.shortlist(prepared.listing, sources[run]), work[sources], engine
    )
    listed = Pairs.joined(list(batches))
    keys = pair_keys(listed.sources, listed.targets)
    order = np.argsort(keys)  # backends list a source's pairs in different orders
    keys, found = keys[order], among(keys[order], hidden)
    chances = _chances(listed.scores[order].astype(np.int64), found)
    kept = found | (rng.random(len(keys)) < chances)

    outsiders, their_chances = _outsiders(graph, sources, hidden, rng)
    unlisted = ~among(outsiders, keys)
    keys, chances = np.r_[keys[kept], outsiders[unlisted]], np.r_[chances[kept], their_chances[unlisted]]
    order = np.argsort(keys)
    keys, ends = keys[order], pair_ends(keys[order])
    each = work[ends[0]] // np.bincount(ends[0], minlength=1)[ends[0]] + 1
    rows = [
        prepared.matrix(*pair_ends(keys[:0])),
        *run_batches(lambda run: prepared.matrix(ends[0][run], ends[1][run]), each, engine),
    ]
    return Examples(keys, np.concatenate(rows), among(keys, hidden), -np.log(chances[order]))


def _chances(codes: np.ndarray, found: np.ndarray) -> np.ndarray:
    """How likely each shortlisted pair is to be drawn as a negative: the more, the more it looks like a hidden link.

    Pairs fall into strata by their part of the shortlist, and by the power of four of their rank in it.
    """
    parts, ranks = codes >> 32, codes & 0xFFFFFFFF
    stratum = _LEVELS * parts
    for part in range(POPULAR):
        if (members := np.flatnonzero(parts == part)).size:
            bars = np.sort(ranks[members])[(len(members) * (1 - 0.25 ** np.arange(1, _LEVELS))).astype(int)]
            stratum[members] += np.searchsorted(bars, ranks[members])
    share = (np.bincount(stratum, found) + 1) / (np.bincount(stratum) + 1)
    return np.minimum(_NEGATIVES_PER_POSITIVE * share, 1)[stratum]


def _outsiders(
    graph: Graph, sources: np.ndarray, hidden: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The hidden links and random non-links, with each one's chance of being drawn. Busy ends are drawn more often."""
    if not len(sources):
        return hidden, np.zeros(0)
    draws = _OUTSIDERS_PER_POSITIVE * len(hidden) + 10
    weights = np.sqrt(graph.out_degree[sources] + 1), np.sqrt(graph.in_degree + 1)
    of_source, of_target = (each / each.sum() for each in weights)
    count = rng.poisson(draws)
    ends = rng.choice(sources, count, p=of_source), rng.choice(graph.node_count, count, p=of_target).astype(np.uint32)
    keys = distinct(np.r_[hidden, pair_keys(*ends)[(ends[0] != ends[1]) & ~graph.has_links(*ends)]])
    i, j = pair_ends(keys)
    return keys, -np.expm1(-draws * of_source[np.searchsorted(sources, i)] * of_target[j])
