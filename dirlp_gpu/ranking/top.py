"""Finding a high threshold before the work is done, so that the kernels can skip most of it."""

import numpy as np

from dirlp_gpu.backends.contract import Engine, Pairs, Scorer, Want
from dirlp_gpu.backends.terms import path_terms
from dirlp_gpu.methods.table import ALG2
from dirlp_gpu.notices import track
from dirlp_gpu.ranking.ranker import Query, promising_first, select

_SAMPLE_EVERY = 16
_HUB_DEGREE = 64
_ROUGH_FROM = 150  # two-hop paths for each link; and its square for each pair wanted


def select_top(engine: Engine, query: Query, sources: np.ndarray, work: np.ndarray) -> Pairs:
    """The overall top under a path method, with a floor that is as high as can be from the start."""
    graph, want, method = engine.graph, query.want, query.scoring.method
    terms = path_terms(graph, method, query.scoring.horizon)
    # Where weighing the links between hubs would take most of the time, a first pass with rough weights shows how
    # few of them matter. Its scores are never too high, so its floor holds.
    rough = method.formula == ALG2 and _ROUGH_FROM * (graph.link_count + _ROUGH_FROM * want.top) < graph.two_hop_paths
    scorer = engine.scorer(terms._replace(hub_degree=_HUB_DEGREE) if rough else terms, [method.formula])

    def above(floor: float) -> Pairs:
        with track("Ranking", float(work[sources].sum())) as advance:
            return next(select(engine, scorer, sources, work, want._replace(floor=floor), advance))

    # The guess changes no result. If `top` candidates reach it, they are the best; if not, start without it.
    guess = _guess_floor(engine, scorer, sources, work, want)
    best = above(guess)
    if len(best.scores) < want.top and guess > want.floor:
        best = above(want.floor)
    if not rough:
        return best
    floor = float(best.scores.min()) if len(best.scores) == want.top else want.floor
    scorer.settle(floor)
    return above(floor)


def _guess_floor(engine: Engine, scorer: Scorer, sources: np.ndarray, work: np.ndarray, want: Want) -> float:
    """From a sample of the sources, erring on the low side."""
    sample = np.sort(promising_first(engine.graph, sources)[_SAMPLE_EVERY // 2 :: _SAMPLE_EVERY])
    share = want.top / _SAMPLE_EVERY
    count = int(1.1 * share + 3 * share**0.5) + 8
    # No source may supply much of the sample's best, or one hub in it would set the guess too high.
    (best,) = select(engine, scorer, sample, work, want._replace(top=count, quota=max(count // 8, 1)))
    return float(best.scores.min()) if len(best.scores) == count else want.floor
