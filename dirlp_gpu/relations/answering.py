"""Answering queries in numbers: the shortlist of each, with its scores."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.backends.trees import log_odds
from dirlp_gpu.methods.stack.model import Model, Tree
from dirlp_gpu.numerics.jit.pool import Pool
from dirlp_gpu.numerics.maths import exp
from dirlp_gpu.relations.facts import Facts
from dirlp_gpu.relations.features import FEATURES, VOTE, Described, Scratch, describe
from dirlp_gpu.relations.learning import before_trees
from dirlp_gpu.relations.mining import Rules
from dirlp_gpu.relations.survey import surveyed
from dirlp_gpu.relations.walking import Walk
from dirlp_gpu.support.notices import track
from dirlp_gpu.support.parallel import pieces_of, threaded

Result = TypeVar("Result")

_QUERIES_AT_ONCE = 128
_MISSING = 1 / 9  # facts for each known one


class Learnt(NamedTuple):
    rules: Rules
    features: list[str]
    trees: list[Tree]
    listed: float  # the share of unseen answers that are on their shortlists


class Answers(NamedTuple):
    """Scored triples. A relation may be an inverse, and `causes` are those of `Described`."""

    queries: np.ndarray
    sources: np.ndarray
    relations: np.ndarray
    targets: np.ndarray
    scores: np.ndarray
    causes: np.ndarray
    votes: np.ndarray  # the confidence of the best

    @classmethod
    def joined(cls, parts: list["Answers"]) -> "Answers":
        nothing = cls(*np.zeros((4, 0), np.int64), np.zeros(0), np.zeros((0, 2), np.int64), np.zeros(0))  # type: ignore[call-arg]
        return cls(*map(np.concatenate, zip(nothing, *parts, strict=True)))

    def take(self, which: np.ndarray | slice) -> "Answers":
        return Answers(*(column[which] for column in self))


class Answerer:
    """`known` has the keys of the facts that are never an answer."""

    def __init__(self, facts: Facts, rules: Rules, known: np.ndarray, resources: Resources) -> None:
        self.facts, self.rules, self.known, self._threads = facts, rules, facts.both_ways(known), resources.threads
        with track("Surveying the facts", 1):
            self.survey = surveyed(facts, resources)
        self.scratch = Pool(lambda: (Walk.allocate(len(facts.labels)), Scratch.allocate(facts.index)))
        index, count = facts.index, 2 * len(facts.relations)
        sizes = np.diff(index.start)
        in_company = np.bincount(index.relations, sizes * (sizes > 1), count)
        self._missing_per_answer = _MISSING * (in_company + 0.5) / (self.survey.of_relations[:, 0] + 1)

    def for_batches(
        self, make: Callable[[slice, Described], Result], sources: np.ndarray, relations: np.ndarray, title: str
    ) -> Iterator[Result]:
        """What `make` gives for each run of the queries, in their order. It runs on all threads."""

        def of_batch(queries: slice) -> Result:
            described = Described.allocate(queries.stop - queries.start)
            asked = (np.ascontiguousarray(each[queries], np.int64) for each in (sources, relations))
            with self.scratch.borrow() as (walk, scratch):
                describe(
                    self.facts.index,
                    self.rules,
                    self.survey,
                    self.known,
                    next(asked),
                    next(asked),
                    walk,
                    scratch,
                    described,
                )
            return make(queries, described)

        batches = pieces_of(len(sources), _QUERIES_AT_ONCE)
        with track(title, len(batches)) as advance:
            for result in threaded(of_batch, batches, min(self._threads, len(batches))):
                advance(1)
                yield result

    def answers(
        self, learnt: Learnt, sources: np.ndarray, relations: np.ndarray, keep: Callable[[Answers], Result]
    ) -> Iterator[Result]:
        """What `keep` makes of each batch: all listed answers, query by query, best first and ties by target.

        A score is the answer's share of the softmax, times the chance that its query lacks an answer on the list.
        """
        slots = np.array([FEATURES.index(name) for name in learnt.features], np.int32)
        forest = Model([], [], learnt.trees).forest(slots) if learnt.trees else None

        def scored(queries: slice, described: Described) -> Result:
            owners, places = np.nonzero(described.answers >= 0)
            features, targets = described.features[owners, places], described.answers[owners, places].astype(np.int64)
            odds = exp(before_trees(features) + (log_odds(forest, features) if forest else 0))
            known = features[:, FEATURES.index("source_answers")]
            asked = owners + queries.start
            is_lacking = np.where(known > 0, 1 - exp(-known * self._missing_per_answer[relations[asked]]), 1)
            scores = odds / np.bincount(owners, odds)[owners] * (learnt.listed * is_lacking)
            found = Answers(
                asked,
                sources[asked],
                relations[asked],
                targets,
                scores,
                described.causes[owners, places],
                features[:, VOTE],
            )
            return keep(found.take(np.lexsort((targets, -scores, owners))))

        return self.for_batches(scored, sources, relations, "Answering")
