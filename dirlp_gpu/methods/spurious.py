"""Which links should not be there. Trees learn to tell the graph's links from planted ones, by the features of `stack`.

Features that can see a link say little of it. So the links are hidden a fold at a time, and each is judged as a pair of
the remaining graph. A planted link that is hidden too is just another pair, so it need not be added to the graph first.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.backends.contract import Engine, Pairs
from dirlp_gpu.backends.learned import curve_places
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.backends.selection import ranked
from dirlp_gpu.errors import InputError
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import pair_ends, pair_keys
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.holdout import split_off
from dirlp_gpu.methods.stack import trees
from dirlp_gpu.methods.stack.examples import Examples, joined
from dirlp_gpu.methods.stack.fitting import FEWEST_LINKS
from dirlp_gpu.methods.stack.model import Model, as_curve
from dirlp_gpu.methods.stack.pairs import features_of, scores_of
from dirlp_gpu.methods.stack.terms import Prepared, engines_for_part, move_to_backend, prepare, set_up
from dirlp_gpu.methods.stack.ties import of_both_directions
from dirlp_gpu.numerics import maths
from dirlp_gpu.support.notices import track
from dirlp_gpu.support.parallel import threaded

FOLDS, ONE_IN = 10, 20  # one link in so many is taken to be planted
_EXAMPLES, _CHECKED = 20_000, 2_000  # links to learn from, and as many planted; planted ones to check by, in each fold
_FEWEST_PLANTED = 20

Result = TypeVar("Result")
Judge = Callable[[Engine, Prepared, np.ndarray, np.random.Generator], Result]  # is given the keys of a fold's links


class Doubts(NamedTuple):
    """`found` is the share of planted links that would be among as many most doubtful ones."""

    links: Pairs  # the most doubtful first
    found: float

    def in_words(self) -> str:
        return (
            f"of 100 planted links, about {100 * self.found:.0f} would be among the 100 most doubtful; chance gives "
            f"{100 / ONE_IN:.0f}. A doubtful link is unusual for this graph, and not proven false"
        )


def _planted(graph: Graph, count: int, rng: np.random.Generator) -> np.ndarray:
    """The keys of about so many non-links. Half have their ends drawn by degree, and half uniformly."""
    links, linked = rng.integers(graph.link_count, size=(2, count // 2)), graph.degree > 0
    sides = linked & graph.is_source, linked & graph.is_target
    uniform = [rng.choice(np.flatnonzero(side), count - count // 2) for side in sides]
    sources, targets = np.r_[graph.out.ends_of(links[0])[0], uniform[0]], np.r_[graph.out.nodes[links[1]], uniform[1]]
    keys = pair_keys(sources, targets)[(sources != targets) & ~graph.has_links(sources, targets)]
    return graph.with_reverses(keys[:: 1 + graph.is_undirected])


def _folds_of(graph: Graph, seed: list[int]) -> np.ndarray:
    """For each link. Its reverse is in another fold, since a link that has lost its reverse would look doubtful.

    On an undirected graph no link lacks its reverse, so there a tie is hidden whole.
    """
    fold_of, sources = np.random.default_rng(seed).permutation(graph.link_count) % FOLDS, graph.out.owners()
    if graph.is_undirected:
        return np.where(sources < graph.out.nodes, fold_of, fold_of[graph.reverses_of(np.arange(graph.link_count))])
    upward = np.flatnonzero(sources < graph.out.nodes)
    reverses = graph.out.places_of(graph.out.nodes[upward], sources[upward])
    clashing = upward[(reverses >= 0) & (fold_of[upward] == fold_of[reverses])]
    fold_of[clashing] = (fold_of[clashing] + 1) % FOLDS
    return fold_of


def _by_fold(engines: Engines, judge: Judge[Result], folds: int, seed: list[int], title: str) -> list[Result]:
    """For the first so many of FOLDS."""
    graph, resources = engines.graph, engines.resources
    room, fold_of = move_to_backend(engines), _folds_of(graph, seed)
    abreast, results = 1 if graph.link_count > 10**6 else min(folds, room), []

    def in_fold(fold: int) -> Result:
        train, *hidden = split_off(graph, np.flatnonzero(fold_of == fold))
        of_fold = engines_for_part(engines, train, resources.threads // abreast)

        def judge_on(engine: Engine) -> Result:
            return judge(engine, prepare(engine), pair_keys(*hidden), np.random.default_rng([*seed, fold]))

        return set_up(of_fold, judge_on)[1]

    with track(title, folds) as advance:
        for result in threaded(in_fold, range(folds), abreast):
            results.append(result)
            advance(1)
    return results


def _examples(
    graph: Graph, engine: Engine, prepared: Prepared, links: np.ndarray, rng: np.random.Generator
) -> Examples:
    links = links[:: len(links) // _EXAMPLES + 1]
    keys = np.r_[links, _planted(graph, max(len(links), _EXAMPLES // 100), rng)]
    is_planted, features = (
        np.arange(len(keys)) >= len(links),
        features_of(engine, prepared, engine.topology.here(keys)),
    )
    offsets = np.full(len(keys), maths.log((ONE_IN - 1) * max(len(keys) - len(links), 1) / len(links)))
    return Examples(
        keys, features, is_planted, offsets, is_planted, np.ones(len(keys), np.float32), np.zeros(0), np.zeros(0)
    )


def _scores(
    graph: Graph, model: Model, engine: Engine, prepared: Prepared, links: np.ndarray, rng: np.random.Generator
) -> tuple[Pairs, np.ndarray]:
    """Of the fold's links, and of new planted ones."""
    scorer = prepared.describer.scorer(prepared.listing, model.forest(prepared.slots))
    keys = np.r_[links, _planted(graph, _CHECKED, rng)]
    scores = device.download(scores_of(engine, prepared, scorer, engine.topology.here(keys)))
    if graph.is_undirected:
        for part in (slice(len(links)), slice(len(links), None)):
            scores[part] = of_both_directions(keys[part], scores[part])
    return Pairs(*pair_ends(links), scores[: len(links)]), scores[len(links) :]


def _share_found(links: np.ndarray, planted: np.ndarray) -> float:
    """If one link in ONE_IN were planted: their share among as many of the highest scores."""
    weights = np.r_[np.full(len(links), (ONE_IN - 1) / len(links)), np.full(len(planted), 1 / len(planted))]
    order = np.argsort(-np.r_[links, planted], kind="stable")
    return float(np.count_nonzero(order[np.cumsum(weights[order]) <= 1] >= len(links)) / len(planted))


def doubts(graph: Graph, top: int, seed: int, resources: Resources) -> Doubts:
    if graph.link_count < FEWEST_LINKS:
        raise InputError(
            f"{graph.name}: has {graph.link_count} links, but it takes {FEWEST_LINKS} to tell what is usual"
        )
    graph = replace(graph, activity=None)
    engines, folds = Engines(graph, resources), min(math.ceil(FOLDS * _EXAMPLES / graph.link_count), FOLDS)
    samples = _by_fold(engines, partial(_examples, graph), folds, [seed, 4], "Drawing examples")
    sample = joined(samples)
    if sample.found.sum() < _FEWEST_PLANTED:
        raise InputError(f"{graph.name}: nearly all pairs are links, so none is unusual; give a sparser graph")
    with track("Growing trees", 1) as advance:
        (grown,) = trees.grow(sample, trees.FOR_HIDDEN, seed, resources.abreast, advance)
    model = Model([], as_curve(-maths.log1p(maths.exp(-curve_places()))), grown)
    parts, planted = zip(
        *_by_fold(engines, partial(_scores, graph, model), FOLDS, [seed, 5], "Judging the links"), strict=True
    )
    links = Pairs.joined(parts)
    return Doubts(ranked(links).take(slice(top)), _share_found(links.scores, np.concatenate(planted)))
