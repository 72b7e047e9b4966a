"""Fitting `stack`: rounds of hiding links, and then the trees."""

import math
from functools import partial

import numpy as np

from dirlp_gpu.backends.choose import Engines, uses_gpu
from dirlp_gpu.backends.contract import Footprint
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.adjacency import distinct
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.holdout import Split, random_split, time_split
from dirlp_gpu.methods.stack import boosting, calibration, trees
from dirlp_gpu.methods.stack.examples import Examples, examples
from dirlp_gpu.methods.stack.features import features_for
from dirlp_gpu.methods.stack.model import Model
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import counted, log, track
from dirlp_gpu.support.parallel import threaded

FEWEST_LINKS = 100
FOOTPRINT = Footprint(per_node=320, per_link=22, besides=2**25)  # small graphs get longer vectors
_HIDDEN = 0.1
_POSITIVES = 15_000  # hidden links to learn from, over all rounds
_FEWEST_EXAMPLES = 10
_EARLIEST_CUT = 0.75  # of the links, in order of time
_WEIGHT_OF_THE_EARLIEST = 0.4  # against the latest cut, since habits drift


def too_small(name: str, links: int) -> InputError | None:
    if links >= FEWEST_LINKS:
        return None
    return InputError(
        f"{name}: stack needs {FEWEST_LINKS} links to learn from, and has {links}; use ", Option("method", "alg2")
    )


def _rounds_for(hidden: int) -> int:
    """Tiny graphs need more rounds, and can afford them."""
    affordable = int(np.clip(250 / math.sqrt(hidden), 12, 32))
    return min(math.ceil(_POSITIVES / hidden), affordable)


def _earlier_cut(graph: Graph, number: int, rounds: int) -> Split:
    """Cuts go back from the latest, each followed by a ninth as many links again."""
    latest = 1 - _HIDDEN
    past = latest - number * min(_HIDDEN, (latest - _EARLIEST_CUT) / max(rounds - 1, 1))
    return time_split(graph, past, past / latest)


def sample_of(graph: Graph, resources: Resources, seed: int) -> Examples:
    hidden = round(_HIDDEN * graph.link_count)
    rounds, in_turn = _rounds_for(hidden), resources.memory or uses_gpu(resources, graph.two_hop_paths)
    abreast = 1 if in_turn else min(rounds, resources.threads)

    def draw(number: int) -> Examples | None:
        split = (
            _earlier_cut(graph, number, rounds) if graph.activity else random_split(graph, hidden, [seed, number, 1])
        )
        if not len(split.sources):
            return None
        engines = Engines(split.train, resources._replace(threads=resources.threads // abreast))
        share = _POSITIVES / (rounds * hidden)
        weight = _WEIGHT_OF_THE_EARLIEST ** (number / max(rounds - 1, 1)) if graph.activity else 1.0
        draw_on = partial(examples, split=split, share=share, weight=weight, seed=[seed, number])
        return engines.set_up(graph.two_hop_paths, FOOTPRINT, draw_on)[1]

    samples = []
    with track("Fitting stack: drawing examples", rounds) as advance:
        for sample in threaded(draw, range(rounds), abreast):
            samples += [sample] if sample else []
            advance(1)
    if graph.activity and sum(sample.found.sum() for sample in samples) < _FEWEST_EXAMPLES:
        raise InputError(
            f"{graph.name}: stack cannot learn what comes next from "
            f"{counted(len(distinct(graph.activity.times)), 'distinct time')}, since too few later links join "
            "known nodes; give finer times, or leave out ",
            Option("time_column"),
        )
    return Examples(*map(np.concatenate, zip(*samples, strict=True)))


def fit(graph: Graph, resources: Resources, seed: int) -> Model:
    """With times, the model gives the chance that a link is made while the number of links grows by a ninth.

    Without them, see `calibration`.
    """
    if problem := too_small(graph.name, graph.link_count):
        raise problem
    if graph.time_hint:
        log.info(
            f"{graph.name}: looking for missing links; for those that come next, give --time-column {graph.time_hint}"
        )
    boosting.library()  # if it is missing, say so before the long work
    sample = sample_of(graph, resources, seed)
    if min(sample.found.sum(), (~sample.found).sum()) < _FEWEST_EXAMPLES:
        raise InputError(
            f"{graph.name}: stack cannot learn from this graph, since nearly all pairs are links; use ",
            Option("method", "alg2"),
        )
    names = [feature.name for feature in features_for(graph)]
    with track("Fitting stack: growing trees", 1) as advance:
        grow = partial(
            trees.grow, sample, seed=seed, threads=1 if resources.memory else resources.threads, advance=advance
        )
        if graph.activity:
            return Model(names, 1.0, 0, grow(np.zeros(0, int), trees.FOR_LATER)[0])
        rows = calibration.rows_to_count(sample)
        grown, log_odds = grow(rows, trees.FOR_HIDDEN)
    return Model(names, calibration.scale_for(sample, rows, log_odds, _HIDDEN), calibration.BENDS, grown)
