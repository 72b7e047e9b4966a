"""One trial: score the held-out links, then have the backend count the candidates against those scores."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.backends.selection import count_against
from dirlp_gpu.evaluation.beyond import sampled_non_links
from dirlp_gpu.evaluation.listed import Listed
from dirlp_gpu.evaluation.measures import CHANCES, METRICS, OF_LISTS, Ranking, among_negatives, cut_offs, reliability
from dirlp_gpu.evaluation.negatives import Negatives
from dirlp_gpu.evaluation.per_source import per_source_measures
from dirlp_gpu.evaluation.splits import Splits
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.holdout import Split, with_times
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.scoring import Scoring
from dirlp_gpu.methods.table import TRENDING


class Outcome(NamedTuple):
    measures: dict[str, float]
    curves: np.ndarray
    held_out: int
    chance: float  # the share of all candidates that are held-out links
    reliability: np.ndarray | None  # of a method that gives probabilities


Outcomes = dict[tuple[str, int], Outcome]  # by method and horizon


@dataclass
class Trials:
    """The trials of one network. A predictor that is `graded` is taken as it is, with no new fit."""

    splits: Splits
    negatives: Negatives | None
    scoring: Scoring
    horizons: list[int]
    metrics: list[str]
    resources: Resources
    graded: Fitted | None = None

    def __call__(self, trial: int, threads: int) -> Outcomes:
        split = self.splits.of(trial)
        engines = Engines(split.train, self.resources._replace(threads=threads))
        outcomes: Outcomes = {}
        for scoring in self.scoring.passes():
            for horizon in self.horizons:
                if scoring.method.uses_horizon or horizon == self.horizons[0]:
                    found = self._outcomes(
                        self._fitted(engines, scoring._replace(horizon=horizon), split), split, trial
                    )
                outcomes |= {(method.name, horizon): each for method, each in zip(scoring.methods, found, strict=True)}
        return outcomes

    def _fitted(self, engines: Engines, scoring: Scoring, split: Split) -> Fitted:
        """After links were hidden at random, only `trending` gets the times: `stack` is to find missing links then."""
        if self.graded and scoring.methods == self.graded.methods:
            return self.graded
        if scoring.method is TRENDING and not split.train.activity:
            engines = Engines(with_times(self.splits.graph, split).train, engines.resources)
        return Fitted(engines, scoring)

    def _outcomes(self, fitted: Fitted, split: Split, trial: int) -> list[Outcome]:
        """For each method of one pass. One backend does it all, so that ties are exact."""
        asked = self.splits.sources_of(split)
        candidates = int(split.train.candidates[asked].sum())
        engine, _ = fitted.prepared(split.train.two_hop_paths)
        scores = fitted.score(split.sources, split.targets, engine)
        looked_at = Listed(fitted, engine, asked, len(split.sources) if {*METRICS} & {*self.metrics} else None)
        listed = scores * looked_at.holds(split.sources, split.targets)
        gives_chances = fitted.method.gives_chances
        thresholds = [np.union1d(each[each > 0], CHANCES if gives_chances else []) for each in scores]
        counts = looked_at.count(thresholds)
        others = None if self.negatives is None else _scores_of(self.negatives, fitted, engine)
        outcomes = []
        for row, method in enumerate(fitted.scoring.methods):
            ranking = Ranking.from_counts(listed[row], thresholds[row], counts[row], candidates)
            measures = ranking.measures()
            if others is None and method.has_shortlist and {"auroc", "aupr"} & {*self.metrics}:
                known = counts[row] + count_against(thresholds[row], scores[row][listed[row] == 0])
                sample, weights = sampled_non_links(looked_at, split, [self.scoring.seed, trial])
                ranking = Ranking.with_sample(scores[row], thresholds[row], known, candidates, sample, weights)
                measures = ranking.measures() | {"tpr": measures["tpr"]}
            if others is not None and self.negatives:
                ranking = Ranking.of_scores(scores[row], others[row])
                measures = ranking.measures() | {"tpr": measures["tpr"]}
                measures |= among_negatives(self.metrics, scores[row], others[row], self.negatives.owners)
            alone = Fitted(fitted.engines, fitted.scoring._replace(methods=[method])) if len(scores) > 1 else fitted
            for k in cut_offs(self.metrics, *OF_LISTS):
                measures |= per_source_measures(alone, engine, split, scores[row], k)
            measures |= {f"coverage@{k}": _coverage(alone, asked, k) for k in cut_offs(self.metrics, "coverage")}
            bands = reliability(listed[row], thresholds[row], counts[row]) if gives_chances else None
            chance = len(split.sources) / candidates
            outcomes.append(Outcome(measures, ranking.curves(), len(split.sources), chance, bands))
        return outcomes


def _scores_of(negatives: Negatives, fitted: Fitted, engine: Engine) -> np.ndarray:
    is_known = np.minimum(negatives.sources, negatives.targets) >= 0
    scores = np.zeros((len(fitted.methods), len(is_known)))
    scores[:, is_known] = fitted.score(negatives.sources[is_known], negatives.targets[is_known], engine)
    return scores


def _coverage(fitted: Fitted, sources: np.ndarray, k: int) -> float:
    """Of the lists as `predict` gives them."""
    is_listed = np.zeros(fitted.graph.node_count, bool)
    for pairs in fitted.predictions(Query(None, k, 0.0, sources)):
        is_listed[device.download(pairs.targets)] = True
    return float(is_listed[fitted.graph.is_target].mean())
