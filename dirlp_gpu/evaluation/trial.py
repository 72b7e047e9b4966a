"""One trial: score the held-out links, then have the backend count the candidates against those scores."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.evaluation.measures import Ranking
from dirlp_gpu.graph import Graph
from dirlp_gpu.holdout import Split, random_split
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.scoring import Scoring
from dirlp_gpu.predictor.predictor import Predictor
from dirlp_gpu.resources import Resources


class Outcome(NamedTuple):
    measures: dict[str, float]
    curves: np.ndarray


Outcomes = dict[tuple[str, int], Outcome]  # by method and horizon


@dataclass
class Trials:
    """The trials of one network. `held_out` is the number of links to draw, or the one split to use."""

    graph: Graph
    held_out: int | Split
    scoring: Scoring
    horizons: list[int]
    resources: Resources

    def __call__(self, trial: int, threads: int) -> Outcomes:
        split = self.held_out
        if isinstance(split, int):
            split = random_split(self.graph, split, [self.scoring.seed, trial])
        engines = Engines(split.train, self.resources._replace(threads=threads))
        outcomes: Outcomes = {}
        for scoring in self.scoring.passes():
            for horizon in self.horizons:
                if scoring.method.uses_horizon or horizon == self.horizons[0]:
                    rankings = rankings_of(Predictor(Fitted(engines, scoring._replace(horizon=horizon))), split)
                    found = [Outcome(ranking.measures(), ranking.curves()) for ranking in rankings]
                outcomes |= {(method.name, horizon): each for method, each in zip(scoring.methods, found, strict=True)}
        return outcomes


def rankings_of(predictor: Predictor, split: Split) -> list[Ranking]:
    """For each method of a predictor on the training graph. One backend does it all, so that ties are exact."""
    fitted = predictor.fitted
    engine, _ = fitted.prepared(split.train.two_hop_paths)
    held_out = fitted.score(split.sources, split.targets, engine)
    counts = fitted.count(engine, [np.unique(scores[scores > 0]) for scores in held_out])
    return [Ranking.from_counts(scores, each, split.candidates) for scores, each in zip(held_out, counts, strict=True)]
