"""Fitting `stack`: rounds of hiding links, and then the trees."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from dirlp_gpu.backends.contract import Engine, Want
from dirlp_gpu.backends.learned import HIGHEST_LOG_ODDS, ListTerms, curve_places
from dirlp_gpu.errors import InputError
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import distinct
from dirlp_gpu.graph.graph import MAX_NODES, Graph
from dirlp_gpu.methods.method import OnGraph
from dirlp_gpu.methods.stack import calibration, rounds, trees
from dirlp_gpu.methods.stack.evidence.kinds import evidence_of, features_in
from dirlp_gpu.methods.stack.examples import Examples, examples, joined
from dirlp_gpu.methods.stack.groundwork import Groundwork
from dirlp_gpu.methods.stack.listing import widened
from dirlp_gpu.methods.stack.model import Model, Tree, as_curve
from dirlp_gpu.methods.stack.pairs import for_sources
from dirlp_gpu.methods.stack.terms import Prepared, engines_for_part, move_to_backend, set_up
from dirlp_gpu.numerics import maths
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import counted, log, track
from dirlp_gpu.support.parallel import meanwhile, threaded

FEWEST_LINKS = 100
_FEWEST_EXAMPLES = 10
_ENOUGH_NEWCOMERS = 100
_PROBED_PAIRS, _FEW_MISSED, _FEW_FOR_EACH_LINK = 250_000, 5, 0.0005
_EARLY_FROM_LINKS = 100_000
_SAMPLED_WORK = 60_000_000  # paths: some 200,000 pairs

Preparing = Callable[[], tuple[Engine, Prepared]]


def _formula_for(graph: Graph) -> Option:
    return Option("method", "alg2" if graph.items is None else "dpat")


def too_small(graph: Graph, links: int) -> InputError | None:
    if links >= FEWEST_LINKS:
        return None
    return InputError(
        f"{graph.name}: stack needs {FEWEST_LINKS} links to learn from, and has {links}; use ", _formula_for(graph)
    )


def _draw(fitted: OnGraph, number: int, threads: int) -> Examples | None:
    graph, groundwork = fitted.graph, Groundwork.of(fitted)
    round = rounds.round_of(graph, fitted.seed, number)

    def draw_on(engine: Engine) -> Examples:
        return examples(engine, partial(groundwork.for_round, engine, number), round, [fitted.seed, number])

    if not len(round.split.sources):
        return None
    return set_up(engines_for_part(fitted.engines, round.split.train, threads), draw_on)[1]


def _drawn(fitted: OnGraph, room: int) -> Iterator[Examples | None]:
    """There is `room` for so many rounds side by side. A single round shows its own progress."""
    resources, count = fitted.engines.resources, rounds.count_for(fitted.graph)
    is_large, count = count == 1, count + rounds.count_for_new_nodes(fitted.graph)
    if count == 1:
        yield _draw(fitted, 0, resources.threads)
        return
    abreast = 1 if is_large else min(count, room)
    with track("Fitting stack: drawing examples", count) as advance:
        for sample in threaded(partial(_draw, fitted, threads=resources.threads // abreast), range(count), abreast):
            yield sample
            advance(1)


def _sample_of(fitted: OnGraph, room: int) -> Examples:
    graph, samples = fitted.graph, [sample for sample in _drawn(fitted, room) if sample]
    if graph.activity and sum(sample.found.sum() for sample in samples) < _FEWEST_EXAMPLES:
        raise InputError(
            f"{graph.name}: stack cannot learn what comes next from "
            f"{counted(len(distinct(graph.activity.times)), 'distinct time')}, since too few later links join "
            "known nodes; give finer times, or leave out ",
            Option("time_column"),
        )
    sample = joined(samples)
    if min(sample.found.sum(), (~sample.found).sum()) < _FEWEST_EXAMPLES:
        raise InputError(
            f"{graph.name}: stack cannot learn from this graph, since nearly all pairs are links; use ",
            _formula_for(graph),
        )
    return sample


def _sample_while_preparing(fitted: OnGraph, prepare: Preparing) -> tuple[Examples, Preparing]:
    """The examples, and what waits for the whole graph to be prepared for ranking.

    Fitting has steps on one thread of the host, which leave a GPU or the other cores idle. So given room, preparing
    runs beside them. A large graph takes over the survey of its one round, and so starts when the trees do.
    """
    graph, room = fitted.graph, move_to_backend(fitted.engines)
    if room > 1 and graph.link_count >= _EARLY_FROM_LINKS and not rounds.hides_little(graph):
        prepared = meanwhile(prepare)
        return _sample_of(fitted, room), prepared
    return _sample_of(fitted, room), meanwhile(prepare) if room > 1 else prepare


def _log_odds_on(
    engine: Engine, prepared: Prepared, model: Model, listing: ListTerms, sources: np.ndarray
) -> np.ndarray:
    """Of all pairs on these sources' lists, but for those of a new node: its links are all missing, not a tenth."""
    odds = model._replace(curve=(curve_places() - HIGHEST_LOG_ODDS).tolist())
    scorer = prepared.describer.scorer(listing, odds.forest(prepared.slots))
    listed = for_sources(engine, prepared, lambda some: scorer.select(some, Want(MAX_NODES)), sources.astype(np.uint32))
    if engine.graph.has_attributes:
        listed = listed.on_host()
        listed = listed.take(np.minimum(engine.graph.degree[listed.sources], engine.graph.degree[listed.targets]) > 0)
    return maths.log(device.download(listed.scores)) + HIGHEST_LOG_ODDS


def _ranked_sample(engine: Engine, prepared: Prepared, model: Model) -> tuple[np.ndarray, int]:
    """For evenly spaced sources of the whole graph: their shortlists' log-odds, and their number of links."""
    work = prepared.work()
    sources = np.flatnonzero(work)[:: int(work.sum()) // _SAMPLED_WORK + 1]
    return _log_odds_on(engine, prepared, model, prepared.listing, sources), int(
        engine.topology.out_degree[sources].sum()
    )


def _looks_far(engine: Engine, prepared: Prepared, model: Model, bar: float) -> bool:
    """Whether longer lists for the busiest sources have enough further pairs above this log-odds to be worth it."""
    usual, longer = prepared.listing, widened(prepared.listing, engine.topology, _PROBED_PAIRS)
    sources = np.flatnonzero(longer.popular > 2 * usual.popular)
    before, after = (
        np.count_nonzero(_log_odds_on(engine, prepared, model, each, sources) > bar) for each in (usual, longer)
    )
    return bool(after - before >= max(_FEW_MISSED, _FEW_FOR_EACH_LINK * engine.topology.link_count))


def _grown(fitted: OnGraph, sample: Examples) -> tuple[list[Tree], calibration.Curve]:
    graph, resources = fitted.graph, fitted.engines.resources
    pace = trees.FOR_LATER if graph.activity else trees.FOR_HIDDEN if graph.items is None else trees.FOR_ITEMS
    with track("Fitting stack: growing trees", 1) as advance:
        grown, judged = trees.grown_and_judged(sample, pace, fitted.seed, resources.abreast, advance)
    return grown, calibration.curve_for(sample, judged, are_missing=graph.activity is None)


def fit(fitted: OnGraph) -> Model:
    if problem := too_small(fitted.graph, fitted.graph.link_count):
        raise problem
    graph, groundwork = fitted.graph, Groundwork.of(fitted)
    if graph.time_hint:
        log.info(
            f"{graph.name}: looking for missing links; for those that come next, give --time-column {graph.time_hint}"
        )
    if groundwork.left_out:
        log.info(f"{graph.name}: stack leaves out {', '.join(groundwork.left_out)}: no relation to the links")
    sample, for_ranking = _sample_while_preparing(fitted, partial(set_up, fitted.engines, groundwork.for_ranking))
    grown, curve = _grown(fitted, sample)
    model = Model(
        [feature.name for feature in features_in(evidence_of(graph, groundwork.left_out))],
        [],
        grown,
        ties=graph.is_undirected,
        minds_items=True,
        knows_newcomers=bool(sample.newcomers.sum() >= _ENOUGH_NEWCOMERS),
        left_out=groundwork.left_out,
    )
    engine, prepared = for_ranking()
    with device.of(engine.topology.out.start):
        log_odds, links = _ranked_sample(engine, prepared, model)
        bar = np.sort(log_odds)[-min(math.ceil(rounds.HIDDEN * links), len(log_odds))] if len(log_odds) else np.inf
        model = model._replace(looks_far=_looks_far(engine, prepared, model, bar))
    listed_for_each_link = sample.links[:, 1].sum() / max(sample.links[:, 0].sum(), 1)
    return model._replace(curve=as_curve(calibration.for_ranking(curve, log_odds, links * listed_for_each_link)))
