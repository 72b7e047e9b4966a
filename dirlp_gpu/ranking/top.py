"""Finding a high threshold before the work is done, so that the kernels can skip most of it."""

import numpy as np

from dirlp_gpu.backends.contract import Engine, FormulaScorer, Pairs, Selector, Want
from dirlp_gpu.backends.terms import PathTerms
from dirlp_gpu.graph import Graph
from dirlp_gpu.notices import track
from dirlp_gpu.ranking.batches import Work
from dirlp_gpu.ranking.ranker import promising_first, select

_GUESS_FROM_SOURCES = 1000
_SAMPLE_EVERY = 16
_HUB_DEGREE = 64
_ROUGH_FROM = 150  # two-hop paths for each link; and its square for each pair wanted


def worth_guessing(sources: np.ndarray, want: Want) -> bool:
    return want.top > 0 and len(sources) >= _GUESS_FROM_SOURCES


def worth_roughing(graph: Graph, want: Want) -> bool:
    """Whether weighing the links between hubs would take most of the time."""
    return _ROUGH_FROM * (graph.link_count + _ROUGH_FROM * want.top) < graph.two_hop_paths


def roughened(terms: PathTerms) -> PathTerms:
    return terms._replace(hub_degree=_HUB_DEGREE)


def select_top(
    engine: Engine, scorer: Selector, sources: np.ndarray, work: Work, want: Want, rough: FormulaScorer | None = None
) -> Pairs:
    """The overall top, with a floor that is as high as can be from the start.

    If `scorer` selects from a `rough` one, a first pass shows how few of the rough links matter. Its scores are never
    too high, so its floor holds.
    """

    def above(floor: float) -> Pairs:
        with track("Ranking", float(work[sources].sum())) as advance:
            return next(select(engine, scorer, sources, work, want._replace(floor=floor), advance))

    # The guess changes no result. If `top` candidates reach it, they are the best; if not, start without it.
    guess = _guess_floor(engine, scorer, sources, work, want)
    best = above(guess)
    if len(best.scores) < want.top and guess > want.floor:
        best = above(want.floor)
    if rough is None:
        return best
    floor = float(best.scores.min()) if len(best.scores) == want.top else want.floor
    rough.settle(floor)
    return above(floor)


def _guess_floor(engine: Engine, scorer: Selector, sources: np.ndarray, work: Work, want: Want) -> float:
    """From a sample of the sources, erring on the low side."""
    sample = np.sort(promising_first(engine.graph, sources)[_SAMPLE_EVERY // 2 :: _SAMPLE_EVERY])
    share = want.top / _SAMPLE_EVERY
    count = int(1.1 * share + 3 * share**0.5) + 8
    # No source may supply much of the sample's best, or one hub in it would set the guess too high.
    (best,) = select(engine, scorer, sample, work, want._replace(top=count, quota=max(count // 8, 1)))
    return float(best.scores.min()) if len(best.scores) == count else want.floor
