"""Fitting `stack`: rounds of hiding links, and then the trees."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from dirlp_gpu.backends.choose import Engines, uses_gpu
from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.backends.learned import PairTerms
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.adjacency import distinct
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.method import OnGraph
from dirlp_gpu.methods.stack import boosting, calibration, rounds, trees
from dirlp_gpu.methods.stack.examples import Examples, examples
from dirlp_gpu.methods.stack.features import features_for
from dirlp_gpu.methods.stack.model import Model
from dirlp_gpu.methods.stack.terms import footprint_of, prepare, survey
from dirlp_gpu.methods.stack.values import Profile
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import counted, log, track
from dirlp_gpu.support.parallel import threaded

FEWEST_LINKS = 100
_FEWEST_EXAMPLES = 10


def too_small(name: str, links: int) -> InputError | None:
    if links >= FEWEST_LINKS:
        return None
    return InputError(
        f"{name}: stack needs {FEWEST_LINKS} links to learn from, and has {links}; use ", Option("method", "alg2")
    )


def _engines_for(fitted: OnGraph, train: Graph, threads: int) -> Engines:
    """A cut in time has other nodes, and so needs an order of its own."""
    numbering = fitted.engines.numbering() if fitted.graph.activity is None else None
    return Engines(train, fitted.engines.resources._replace(threads=threads), numbering)


def shared_survey(fitted: OnGraph) -> Profile:
    """Where `rounds.hides_little`: that of the one round's graph. Fitting leaves it, or else it is made again."""
    if fitted.groundwork is not None:
        return fitted.groundwork
    graph, train = fitted.graph, rounds.round_of(fitted.graph, fitted.seed, 0).split.train
    engines = _engines_for(fitted, train, fitted.engines.resources.threads)
    return engines.set_up(graph.two_hop_paths, footprint_of(graph), lambda on: survey(on, PairTerms.of(train)), True)[1]


def _draw(fitted: OnGraph, number: int, threads: int) -> Examples | None:
    graph, (split, sources, weight) = fitted.graph, rounds.round_of(fitted.graph, fitted.seed, number)

    def draw_on(engine: Engine) -> Examples:
        def surveyed(terms: PairTerms) -> Profile:
            profile = survey(engine, terms)
            fitted.groundwork = profile if rounds.hides_little(graph) else None
            return profile

        return examples(engine, prepare(engine, surveyed), split, sources, weight, [fitted.seed, number])

    if not len(split.sources):
        return None
    return _engines_for(fitted, split.train, threads).set_up(graph.two_hop_paths, footprint_of(graph), draw_on, True)[1]


def _drawn(fitted: OnGraph) -> Iterator[Examples | None]:
    """A single round shows its own progress."""
    graph, resources, count = fitted.graph, fitted.engines.resources, rounds.count_for(fitted.graph)
    if count == 1:
        yield _draw(fitted, 0, resources.threads)
        return
    abreast = 1 if resources.memory or uses_gpu(resources, graph.two_hop_paths) else min(count, resources.threads)
    with track("Fitting stack: drawing examples", count) as advance:
        for sample in threaded(partial(_draw, fitted, threads=resources.threads // abreast), range(count), abreast):
            yield sample
            advance(1)


def sample_of(fitted: OnGraph) -> Examples:
    graph, samples = fitted.graph, [sample for sample in _drawn(fitted) if sample]
    if graph.activity and sum(sample.found.sum() for sample in samples) < _FEWEST_EXAMPLES:
        raise InputError(
            f"{graph.name}: stack cannot learn what comes next from "
            f"{counted(len(distinct(graph.activity.times)), 'distinct time')}, since too few later links join "
            "known nodes; give finer times, or leave out ",
            Option("time_column"),
        )
    return Examples(*map(np.concatenate, zip(*samples, strict=True)))


def fit(fitted: OnGraph) -> Model:
    """With times, the model gives the chance that a link is made while the number of links grows by a ninth.

    Without them, see `calibration`.
    """
    graph, resources, seed = fitted.graph, fitted.engines.resources, fitted.seed
    if problem := too_small(graph.name, graph.link_count):
        raise problem
    if graph.time_hint:
        log.info(
            f"{graph.name}: looking for missing links; for those that come next, give --time-column {graph.time_hint}"
        )
    boosting.library()  # if it is missing, say so before the long work
    sample = sample_of(fitted)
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
    return Model(names, calibration.scale_for(sample, rows, log_odds, rounds.HIDDEN), calibration.BENDS, grown)
