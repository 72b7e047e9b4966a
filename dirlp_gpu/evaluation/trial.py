"""One trial: score the held-out links, then have the backend count the candidates against those scores."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.choose import open_engine
from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.backends.selection import count_against
from dirlp_gpu.evaluation.measures import Ranking
from dirlp_gpu.evaluation.splits import Split, random_split
from dirlp_gpu.graph import Graph
from dirlp_gpu.methods.scoring import Scoring, make_scorer, score_pairs
from dirlp_gpu.ranking.batches import run_batches, source_work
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
        engine = open_engine(split.train, self.resources._replace(threads=threads), split.train.two_hop_paths)
        outcomes: Outcomes = {}
        for scoring in self.scoring.passes():
            for horizon in self.horizons:
                if scoring.method.uses_horizon or horizon == self.horizons[0]:
                    rankings = rankings_of(engine, split, scoring._replace(horizon=horizon))
                    found = [Outcome(ranking.measures(), ranking.curves()) for ranking in rankings]
                outcomes |= {(method.name, horizon): each for method, each in zip(scoring.methods, found, strict=True)}
        return outcomes


def rankings_of(engine: Engine, split: Split, scoring: Scoring) -> list[Ranking]:
    """For the methods of one pass."""
    scorer = make_scorer(engine, scoring)
    held_out = score_pairs(engine, scorer, scoring, split.sources, split.targets)
    thresholds = [np.unique(scores[scores > 0]) for scores in held_out]
    if scoring.method.terms == "degrees":
        counts = [_count_degree_products(split.train, thresholds[0])]
    else:
        counter, work = scorer.counter(thresholds), source_work(split.train, scoring.method, scoring.horizon)
        sources = np.flatnonzero(work).astype(np.uint32)
        counts = [np.zeros(2 * len(values) + 1, np.int64) for values in thresholds]
        for batch in run_batches(lambda run: counter(sources[run]), work[sources], engine):
            counts = [total + more for total, more in zip(counts, batch, strict=True)]
    return [Ranking.from_counts(scores, each, split.candidates) for scores, each in zip(held_out, counts, strict=True)]


def _count_degree_products(graph: Graph, thresholds: np.ndarray) -> np.ndarray:
    """All pairs from the two degree histograms, which have O(√m) entries each; less the links and the pairs (i, i)."""
    out_degree, in_degree = graph.out_degree.astype(float), graph.in_degree.astype(float)
    (outs, out_counts), (ins, in_counts) = (np.unique(each, return_counts=True) for each in (out_degree, in_degree))
    return (
        count_against(thresholds, np.outer(outs, ins).ravel(), np.outer(out_counts, in_counts).ravel())
        - count_against(thresholds, out_degree[graph.out.owners()] * in_degree[graph.out.nodes])
        - count_against(thresholds, out_degree * in_degree)
    )
