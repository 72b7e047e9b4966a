"""From a method to its scorer, and scoring pairs in any order."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Engine, Scorer
from dirlp_gpu.backends.terms import terms_of
from dirlp_gpu.errors import whole_number
from dirlp_gpu.methods.table import Method, find_method, find_methods
from dirlp_gpu.notices import track
from dirlp_gpu.ranking.batches import each_batch, source_work

if TYPE_CHECKING:
    from dirlp_gpu.methods.stack.model import Model


class Scoring(NamedTuple):
    """How pairs are scored. Only `stack` uses the seed."""

    methods: list[Method]
    horizon: int
    seed: int

    @classmethod
    def checked(cls, methods: str | Iterable[str], horizon: int, seed: int) -> "Scoring":
        return cls(find_methods(methods), whole_number("--horizon", horizon), whole_number("--seed", seed, least=0))

    @classmethod
    def of_one(cls, method: str, horizon: int, seed: int) -> "Scoring":
        return cls.checked([find_method(method).name], horizon, seed)

    @property
    def method(self) -> Method:
        return self.methods[0]

    def passes(self) -> list["Scoring"]:
        """The methods, grouped by the terms they share."""
        kinds = dict.fromkeys(method.terms for method in self.methods)
        return [self._replace(methods=[each for each in self.methods if each.terms == kind]) for kind in kinds]


def make_scorer(engine: Engine, scoring: Scoring, model: "Model | None" = None) -> Scorer:
    """For one pass. `stack` is fitted on the engine's graph, unless its `model` is given."""
    if scoring.method.terms == "model":
        from dirlp_gpu.methods.stack.model import fit
        from dirlp_gpu.methods.stack.scorer import StackScorer

        return StackScorer(engine, model or fit(engine.graph, engine.resources, scoring.seed))
    terms = terms_of(engine.graph, scoring.method, scoring.horizon)
    return engine.scorer(terms, [method.formula for method in scoring.methods])


def score_pairs(
    engine: Engine, scorer: Scorer, scoring: Scoring, sources: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """A row for each method, in the order of the pairs, each of which joins two different nodes."""
    graph = engine.graph
    order = np.argsort(sources, kind="stable")
    sources, targets = sources[order].astype(np.uint32), targets[order].astype(np.uint32)
    work = 8 * (1 + np.minimum(graph.degree[sources], graph.degree[targets]))
    if scoring.method.terms == "model" or (scoring.method.uses_horizon and scoring.horizon > 2):
        firsts = np.flatnonzero(np.diff(sources, prepend=np.int64(-1)))
        work[firsts] += source_work(graph, scoring.method, scoring.horizon)[sources[firsts]]
    scores = np.empty((len(scoring.methods), len(sources)))

    def run(batch: slice) -> None:
        scores[:, order[batch]] = scorer.score(sources[batch], targets[batch])

    with track("Scoring pairs", float(work.sum())) as advance:
        each_batch(run, work, engine, advance)
    return scores
