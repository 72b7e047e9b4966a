"""What the trees learn from: links hidden from the graph, among a sample of the other shortlisted pairs."""

from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.choose import open_engine
from dirlp_gpu.backends.contract import Pairs
from dirlp_gpu.graph import Graph, among, pair_ends, pair_keys
from dirlp_gpu.holdout import random_split
from dirlp_gpu.methods.stack.features import Features
from dirlp_gpu.methods.stack.shortlist import Shortlist, keys_of, undirected_work
from dirlp_gpu.ranking.batches import run_batches
from dirlp_gpu.resources import Resources

_NEGATIVES_PER_POSITIVE = 4


class Examples(NamedTuple):
    keys: np.ndarray
    features: np.ndarray
    found: np.ndarray  # whether the pair is a hidden link
    offsets: np.ndarray  # how much the sampling has raised its log-odds of that


def examples(graph: Graph, resources: Resources, hidden: int, share: float, seed: list[int]) -> Examples:
    """One round. Only a `share` of the sources are looked at."""
    split, rng = random_split(graph, hidden, seed), np.random.default_rng([*seed, 2])
    work = undirected_work(split.train)
    sources = np.flatnonzero((work > 0) & (rng.random(len(work)) < share)).astype(np.uint32)
    engine = open_engine(split.train, resources, graph.two_hop_paths)
    shortlist, features = Shortlist(engine, sources), Features(engine)

    batches = list(run_batches(lambda run: shortlist.parts(sources[run]), work[sources], engine))
    parts = [Pairs.joined([batch[part] for batch in batches]) for part in range(3)]
    keys = keys_of(parts)
    found = among(keys, pair_keys(split.sources, split.targets))
    chance = _chances(keys, found, parts)
    kept = found | (rng.random(len(keys)) < chance)
    return Examples(keys[kept], features.matrix(*pair_ends(keys[kept])), found[kept], -np.log(chance[kept]))


def _chances(keys: np.ndarray, found: np.ndarray, parts: list[Pairs]) -> np.ndarray:
    """How likely each pair is to be drawn as a negative: the more, the more it looks like a hidden link.

    Pairs fall into strata by the power of four of their rank in each part of the shortlist.
    """
    stratum = np.zeros(len(keys), np.int64)
    for part in parts:
        bars = np.quantile(part.scores, 1 - 0.25 ** np.arange(1, 5)) if len(part.scores) else np.zeros(0)
        level = np.zeros(len(keys), np.int64)
        level[np.searchsorted(keys, pair_keys(*part[:2]))] = 1 + np.digitize(part.scores, bars, right=True)
        stratum = 6 * stratum + level
    share = (np.bincount(stratum, found) + 1) / (np.bincount(stratum) + 1)
    return np.minimum(_NEGATIVES_PER_POSITIVE * share, 1)[stratum]
