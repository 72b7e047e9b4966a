"""`rules` on one set of facts, with all that has been prepared for it. This is a predictor in numbers."""

import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.adjacency import among, distinct
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.methods.method import Changes
from dirlp_gpu.relations.answering import Answerer, Answers, Learnt
from dirlp_gpu.relations.facts import Facts
from dirlp_gpu.relations.fitting import fit
from dirlp_gpu.relations.mining import mined
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.parallel import limited_to

METHOD = "rules"


class Completer:
    """`validation` has the ascending keys of facts that the trees learn from. They are known, but no path uses them."""

    def __init__(
        self,
        facts: Facts,
        validation: np.ndarray,
        seed: int,
        resources: Resources,
        learnt: Learnt | None = None,
        changes: Changes | None = None,
    ) -> None:
        if resources.backend == "cuda":
            raise InputError(f"{facts.name}: {METHOD} runs on the CPU alone; leave out ", Option("backend", "cuda"))
        self.facts, self.validation, self.seed, self.resources = facts, validation, seed, resources
        self.known, self.changes, self._learnt = distinct(np.r_[facts.keys, validation]), changes or Changes(), learnt
        self._answerer: Answerer | None = None
        self._lock = threading.RLock()

    def learn(self) -> Learnt:
        with self._lock, limited_to(self.resources.threads):
            if not len(self.facts.keys):
                raise InputError(f"{self.facts.name}: has no facts to learn from; add some")
            self._learnt = self._learnt or fit(self.facts, self.validation, self.seed, self.resources)
            return self._learnt

    def answerer(self) -> Answerer:
        with self._lock, limited_to(self.resources.threads):
            self._answerer = self._answerer or Answerer(self.facts, self.learn().rules, self.known, self.resources)
            return self._answerer

    def best(
        self, sources: np.ndarray, relations: np.ndarray, quota: int, top: int, allows: Callable[[Answers], np.ndarray]
    ) -> Answers:
        """The best `quota` of each query's allowed answers; or if `top` is set, only the best so many of all."""

        def overall(found: Answers) -> Answers:
            return found.take(np.argsort(-found.scores, kind="stable")[:top]) if top else found

        def kept(found: Answers) -> Answers:
            found = found.take(allows(found))
            return overall(
                found.take(np.arange(len(found.queries)) - np.searchsorted(found.queries, found.queries) < quota)
            )

        parts, held = [], 0
        for found in self.answerer().answers(self.learn(), sources, relations, kept):
            parts.append(found)
            held += len(found.scores)
            if held > 2 * top > 0:
                parts, held = [overall(Answers.joined(parts))], top
        return overall(Answers.joined(parts))

    def look_up(self, keys: np.ndarray) -> Answers:
        """Of the triples with these ascending keys, those on their queries' shortlists, in the same order."""
        facts = self.facts
        sources, relations, _ = facts.triples_of(distinct(keys // len(facts.labels)) * len(facts.labels))
        found = self.best(sources, relations, len(facts.labels), 0, lambda each: among(facts.keys_of(*each[1:4]), keys))
        return found.take(np.argsort(facts.keys_of(*found[1:4])))

    def scores(self, keys: np.ndarray) -> np.ndarray:
        """A known fact scores 1, and one beyond its query's shortlist 0."""
        found, scores = self.look_up(distinct(keys)), among(keys, self.known).astype(float)
        listed = self.facts.keys_of(*found[1:4])
        is_listed = among(keys, listed)
        scores[is_listed] = found.scores[np.searchsorted(listed, keys[is_listed])]
        return scores

    def filtered_ranks(self, keys: np.ndarray) -> np.ndarray:
        """Of these ascending new facts, from both ends: each among all nodes but the other true answers of its query.

        Ties count half, and all nodes beyond the shortlist tie.
        """
        facts, nodes, asked = self.facts, len(self.facts.labels), self.facts.both_ways(keys)
        true = distinct(np.r_[asked, self.answerer().known])
        sources, relations, targets = facts.triples_of(asked)
        rivals = nodes - np.diff(np.searchsorted(true, [asked - targets, asked - targets + nodes]), axis=0)[0]

        def counted(found: Answers) -> tuple[np.ndarray, np.ndarray]:
            queries, owners = np.unique(found.queries, return_inverse=True)
            own = np.bincount(owners, found.scores * (found.targets == targets[found.queries]))
            is_rival = ~among(facts.keys_of(*found[1:4]), true)
            above, tied = (
                np.bincount(owners, is_rival & each(found.scores, own[owners])) for each in (np.greater, np.equal)
            )
            return queries, 1 + above + np.where(own > 0, tied, rivals[queries] - above) / 2

        ranks = 1 + rivals / 2
        for queries, their_ranks in self.answerer().answers(self.learn(), sources, relations, counted):
            ranks[queries] = their_ranks
        return ranks

    def changed(
        self,
        nodes: tuple[Labels, np.ndarray],
        relations: tuple[Labels, np.ndarray],
        added: np.ndarray,
        removed: np.ndarray,
    ) -> "Completer":
        """With the same trees. Nodes and relations each come with their new labels, and the new number of each old one.

        `added` has a row of new numbers for each role, and `removed` has ascending keys of now. A node whose number
        is -1 goes. The rules stay too, unless the relations change.
        """
        facts, learnt = self.facts, self.learn()

        def renumbered(keys: np.ndarray) -> np.ndarray:
            sources, kinds, targets = facts.triples_of(keys[~among(keys, removed)])
            triples = np.array([nodes[1][sources], relations[1][kinds], nodes[1][targets]])
            return triples[:, (triples >= 0).all(axis=0)]

        kept, held = renumbered(facts.keys), renumbered(self.validation)
        new = Facts.of(nodes[0], relations[0], tuple(np.c_[kept, added]), facts.name, facts.origin)
        new, validation = replace(new, duplicates=facts.duplicates + new.duplicates), np.sort(new.keys_of(*held))
        if relations[0] is not facts.relations:
            learnt = learnt._replace(rules=mined(new, self.seed))
        more = (
            len(new.keys) - kept.shape[1],
            len(facts.keys) - kept.shape[1],
            max(len(new.labels) - len(facts.labels), 0),
        )
        changes = Changes(*map(sum, zip(self.changes, more, strict=True)))
        return Completer(new, validation[~among(validation, new.keys)], self.seed, self.resources, learnt, changes)
