"""What the trees learn from: links hidden from the graph, among a sample of all other pairs."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.backends.learned import OFFERED
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import among, distinct, pair_ends, pair_keys, reversed_keys, tally
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.topology import Topology
from dirlp_gpu.methods.stack.pairs import features_of, shortlists
from dirlp_gpu.methods.stack.rounds import HIDDEN, MORE_LISTED, Round
from dirlp_gpu.methods.stack.terms import Prepared
from dirlp_gpu.numerics.maths import exp, log
from dirlp_gpu.support.parallel import meanwhile

_NEGATIVES_PER_POSITIVE = 5
_FEWEST_OUTSIDERS, _DRAWS_FOR_A_NEW_END = 10, 5
_RARELY = 1e-6  # draws of a pair: its chance is then that number
_LEVELS, _SAMPLED_FOR_BARS = 6, 4096


class Examples(NamedTuple):
    keys: np.ndarray  # the same for both directions of a tie
    features: np.ndarray  # in the engine's memory; all else is on the host
    found: np.ndarray  # whether the pair is a hidden link
    offsets: np.ndarray  # how much the sampling has raised its log-odds of that
    listed: np.ndarray  # whether it is on the shortlist
    weights: np.ndarray
    links: np.ndarray  # for each round, how many links its sources had, and how many hidden ones they listed
    newcomers: np.ndarray  # for each round, how many of the hidden links led to a node without any other


def joined(samples: Sequence[Examples]) -> Examples:
    """The features stay on a GPU if all are there."""
    on_host = not all(device.holds(sample.features) for sample in samples)
    samples = [each._replace(features=device.download(each.features)) if on_host else each for each in samples]
    with device.of(samples[0].features):
        return Examples(*map(np.concatenate, zip(*samples, strict=True)))


def examples(engine: Engine, prepare: Callable[[], Prepared], round: Round, seed: list[int]) -> Examples:
    """One round, on the training graph. Only its sources are looked at."""
    split, sources, weight, has_links, is_new = round
    graph, topology, rng = split.train, engine.topology, np.random.default_rng([*seed, 3])
    of_ends: Callable[[], list[_Chances]] = partial(_chances_of_ends, graph, topology, sources)
    of_ends, prepared = meanwhile(of_ends) if engine.abreast > 1 else of_ends, prepare()
    hidden = pair_keys(split.sources, split.targets)[among(split.sources, sources)]
    listed, codes = shortlists(engine, prepared, topology.here(sources))
    is_candidate = ~among(listed, topology.here(graph.dislikes))
    is_candidate = is_candidate if has_links is None else is_candidate & round.teaches(listed)
    listed, codes = listed[is_candidate], codes[is_candidate]
    found = among(listed, topology.here(hidden))
    listed_sources, listed_targets = pair_ends(listed)
    chances = _chances(codes, prepared.drive[listed_sources] * prepared.draw[listed_targets], found)
    is_drawn = topology.here(rng.random(len(listed))) < chances
    kept = np.flatnonzero(found | is_drawn)
    # A missing link passes for a non-link in other rounds, and the calibration expects that. So here, too, a hidden
    # link may be drawn as one. It also raises all chances, for a graph that lacks fewer links. A new node lacks them
    # all either way, so the offsets take that back.
    again = np.flatnonzero(found & is_drawn & (is_new is not None))
    draws = len(hidden) - int(np.count_nonzero(found)) + _FEWEST_OUTSIDERS
    draws *= 1 if is_new is None else _DRAWS_FOR_A_NEW_END
    outsiders, their_chances = _outsiders(graph, topology, sources, hidden, of_ends(), draws, rng)
    unlisted = device.download(~among(topology.here(outsiders), listed)) & round.teaches(outsiders)
    kept = np.concatenate([again, kept])

    listed, chances = device.download(listed[kept]), device.download(chances[kept])
    keys, chances = np.r_[listed, outsiders[unlisted]], np.r_[chances, their_chances[unlisted]]
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    return Examples(
        np.minimum(keys, reversed_keys(keys)) if graph.is_undirected else keys,
        features_of(engine, prepared, topology.here(keys)),
        among(keys, hidden) & (order >= len(again)),
        offsets=-log(chances[order]) + (is_new is not None) * log(np.array(MORE_LISTED / (1 - HIDDEN))),
        listed=order < len(listed),
        weights=np.full(len(keys), weight, np.float32),
        links=np.array([[int(topology.out_degree[topology.here(sources)].sum()), int(np.count_nonzero(found))]])
        * (is_new is None),
        newcomers=np.array([int(np.count_nonzero(topology.degree[topology.here(pair_ends(hidden)[1])] == 0))]),
    )


def _levels(values: np.ndarray) -> np.ndarray:
    """Level l holds what lies in the top 4⁻ˡ, and no higher."""
    sample = np.sort(values[:: len(values) // _SAMPLED_FOR_BARS + 1])
    places = (len(sample) * (1 - 1 / 4 ** np.arange(1, _LEVELS))).astype(np.int64)
    return np.searchsorted(sample[device.beside(places, sample)], values)


def _chances(codes: np.ndarray, readiness: np.ndarray, found: np.ndarray) -> np.ndarray:
    """How likely each shortlisted pair is to be drawn as a negative: the more, the more it looks like a hidden link.

    Pairs fall into strata by their part of the shortlist, their rank in it, and the readiness of their ends.
    """
    parts, ranks = codes >> 32, codes & 0xFFFFFFFF
    stratum = _LEVELS**2 * parts
    for part in range(OFFERED + 1):
        if (members := np.flatnonzero(parts == part)).size:
            stratum[members] += _LEVELS * _levels(ranks[members]) + _levels(readiness[members])
    links, pairs = (tally(each, (OFFERED + 1) * _LEVELS**2) for each in (stratum[found], stratum))
    return np.minimum(_NEGATIVES_PER_POSITIVE * ((links + 1) / (pairs + 1)), 1)[stratum]


class _Chances(NamedTuple):
    """Of each of some nodes, to be drawn. The bits of a running sum follow its order, so these are the host's work."""

    own: np.ndarray
    running: np.ndarray

    @classmethod
    def by(cls, weights: np.ndarray) -> "_Chances":
        running = np.cumsum(own := weights / weights.sum())
        return cls(own, running / running[-1:])

    def drawn(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return np.searchsorted(self.running, rng.random(count), "right")


def _chances_of_ends(graph: Graph, topology: Topology, sources: np.ndarray) -> list[_Chances]:
    """For these sources, and for all targets. Busy ends are drawn more often."""
    with device.of(topology.out.start):
        degrees = topology.out_degree[topology.here(sources)], topology.in_degree
        of_sources, of_targets = (device.download(np.sqrt(degree + 1)) for degree in degrees)
    return [_Chances.by(of_sources), _Chances.by(of_targets * graph.is_target)]


def _outsiders(
    graph: Graph,
    topology: Topology,
    sources: np.ndarray,
    hidden: np.ndarray,
    chances: list[_Chances],
    draws: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The hidden links and random non-links, with each one's chance of being drawn."""
    if not len(sources):
        return hidden, np.zeros(0)
    of_source, of_target = chances
    ends = sources[of_source.drawn(draws, rng)], of_target.drawn(draws, rng).astype(np.uint32)
    is_link = device.download(topology.out.places_of(*map(topology.here, ends)) >= 0)
    drawn = pair_keys(*ends)
    keys = distinct(np.r_[hidden, drawn[(ends[0] != ends[1]) & ~is_link & ~among(drawn, graph.dislikes)]])
    i, j = pair_ends(keys)
    expected = draws * of_source.own[np.searchsorted(sources, i)] * of_target.own[j]
    return keys, np.where(expected < _RARELY, expected, 1 - exp(-expected))
