"""A graph, made ready for the kernels of `stack`."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Describer, Engine, Footprint
from dirlp_gpu.backends.learned import ListTerms, PairTerms
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.stack.features import DIFFUSION_STEPS, Feature, features_for
from dirlp_gpu.methods.stack.listing import listing_of
from dirlp_gpu.methods.stack.survey import profiles, vectors
from dirlp_gpu.methods.stack.survey.habits import habits
from dirlp_gpu.methods.stack.survey.recency import Recency
from dirlp_gpu.methods.stack.values import Profile, columns_of, compiled
from dirlp_gpu.support.notices import Advance, track
from dirlp_gpu.support.parallel import for_each

_SHARE_OF_HABITS = 0.6  # of the time of a survey


class Prepared(NamedTuple):
    """`slots` has the slot of each feature. `drive` and `draw` are how readily each node makes and gets links."""

    describer: Describer
    listing: ListTerms
    features: tuple[Feature, ...]
    slots: np.ndarray
    drive: np.ndarray
    draw: np.ndarray

    def matrix(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return self.describer.slots(sources, targets, self.slots)


def survey(engine: Engine, terms: PairTerms, noise: vectors.Noise = vectors.uniform_noise) -> Profile:
    """What takes passes over the whole graph: most of the time of preparing it."""
    with track("Preparing stack", 1) as advance:
        return _survey(engine, terms, noise, advance)


def _survey(engine: Engine, terms: PairTerms, noise: vectors.Noise, advance: Advance) -> Profile:
    profile = habits(engine, terms, lambda share: advance(_SHARE_OF_HABITS * share))
    pieces: list[Callable[[], Profile]] = [
        partial(vectors.diffused, engine, terms.both, noise),
        partial(vectors.low_rank, engine, noise),
        partial(profiles.of_standings, engine),
    ]
    abreast, share = 1 if engine.resources.memory else engine.resources.threads, (1 - _SHARE_OF_HABITS) / len(pieces)
    for_each(lambda piece: profile.update(piece()), pieces, abreast, lambda piece: advance(share))
    return profile


def prepare(engine: Engine, surveyed: Callable[[PairTerms], Profile] | None = None) -> Prepared:
    """`surveyed` gives the survey, unless it is to be a new one of this graph."""
    graph, terms = engine.graph, PairTerms.of(engine.graph)
    profile = surveyed(terms) if surveyed else survey(engine, terms)
    profile, listing, features = (
        profile | profiles.of_degrees(graph, terms.both),
        listing_of(graph),
        features_for(graph),
    )
    if graph.activity:
        recency = Recency(graph, graph.activity)
        terms, listing, profile = recency.pair_terms(terms), recency.listing(listing), profile | recency.profile
    program = compiled([feature.value for feature in features], profile, graph.node_count)
    terms = terms._replace(columns=program.columns, vectors=program.vectors, program=program.steps, looks_around=True)
    drive, draw = profile.get("drive", profile["out_or_1"]), profile.get("draw", profile["in_or_1"])
    return Prepared(engine.describer(terms), listing, features, program.slots, drive, draw)


def footprint_of(graph: Graph) -> Footprint:
    """The arrays of `PairTerms` and `ListTerms`, the lists of `out`, and two matrices for `Engine.spread`."""
    columns = columns_of(feature.value for feature in features_for(graph))
    rank, probes = vectors.rank_for(graph), vectors.probes_for(graph, graph.link_count)
    table = 4 * len(columns) + 2 * (2 * rank + len(DIFFUSION_STEPS) * probes)
    list_starts, for_walks, for_lists, numbering = 3 * 8, 5 * 4, 3 * 4, 2 * 4
    per_node = table + list_starts + for_walks + for_lists + numbering + 2 * 4 * max(rank, probes)
    lists, sides, reverse = 4 * 4, 2, 4 * (4 if graph.activity else 1)
    return Footprint(per_node, lists + sides + reverse, besides=2**18)  # the trees, and the program
