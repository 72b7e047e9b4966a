"""The predictor of a knowledge graph: `rules`, asked and answering in the user's labels."""

import os
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dirlp_gpu.errors import InputError, whole_number
from dirlp_gpu.graph.adjacency import among, distinct
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Labels, number_nodes, taken
from dirlp_gpu.io.companions.updates import labels_with
from dirlp_gpu.io.doubts import stop_for
from dirlp_gpu.io.files import storage
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.output.destination import check_destination
from dirlp_gpu.io.read import is_path
from dirlp_gpu.methods.method import Term
from dirlp_gpu.methods.query import Query
from dirlp_gpu.predictor import container, saved_facts
from dirlp_gpu.predictor.choices import Choices, advice_on
from dirlp_gpu.predictor.predictor import Predictor
from dirlp_gpu.predictor.request import Request
from dirlp_gpu.predictor.results import scores_frame
from dirlp_gpu.relations.answering import Answers
from dirlp_gpu.relations.completer import METHOD, Completer
from dirlp_gpu.relations.facts import Facts
from dirlp_gpu.relations.features import LISTED
from dirlp_gpu.relations.reading import ROLES, Triples, known_keys, read_triples
from dirlp_gpu.relations.reasons import Why, reasons_for
from dirlp_gpu.support.messages import Option, joined
from dirlp_gpu.support.notices import counted, log

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, Any]  # of labels, or NumPy arrays of numbers, or lists of text


class FactPredictor(Predictor):
    """What `fit` and `load` give for facts with relations. Its methods take triples where others take pairs."""

    def __init__(self, completer: Completer, loaded: container.Version | None = None) -> None:
        self.completer, self.facts, self._loaded = completer, completer.facts, loaded

    def __repr__(self) -> str:
        return f"<Predictor {METHOD} on {repr(self.facts)[1:]}"

    def __getattr__(self, name: str) -> Any:
        if name != "fitted":
            raise AttributeError(name)
        raise for_plain_graphs(self.facts)

    def _answer(self, request: Request, output: str) -> "pd.DataFrame":
        if output != "pandas":
            raise InputError(f"{METHOD} runs on the CPU alone; leave out ", Option("output", output))
        return scores_frame(self.predictions(request))

    def complete(self, queries: Any, top: int = 10, reasons: bool = False) -> "pd.DataFrame":
        return scores_frame(self.completions(queries, top, reasons))

    def score(self, pairs: Any) -> "pd.DataFrame":
        """Source, relation, target and `rules`, for the given triples. A known fact scores 1."""
        return scores_frame(self.score_columns(pairs))

    def explain(self, *triple: Any) -> "pd.DataFrame":
        """Of a source, a relation and a target: the score, and the rule behind it with its confidence and its path."""
        import pandas as pd

        return pd.DataFrame(
            self.explanation(*(triple[0] if len(triple) == 1 and isinstance(triple[0], tuple) else triple))
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        check_destination(address := container.address_of(path), [])
        saved_facts.write(address, self.completer, self._loaded)

    def _numbers(self, triples: Triples, what: str) -> np.ndarray:
        """Unknown nodes are counted in a notice. An unknown relation is an error."""
        numbers = triples.numbers_in(self.facts)
        for row in np.flatnonzero(numbers[1] == -1)[:1]:
            name, relations = triples.label_at(1, row), self.facts.relations
            some = ", ".join(str(relations[each]) for each in range(min(len(relations), 5)))
            raise InputError(
                f"{triples.place_of(row)}: the facts have no relation {name!r}, only such as {some}; "
                f"{advice_on(relations, name)}"
            )
        if len(rows := np.flatnonzero((numbers == -1).any(axis=0))):
            label = triples.label_at(int((numbers[:, rows[0]] == -1).argmax()), rows[0])
            finding = (
                f"{triples.place_of(rows[0])}: {label!r} is not among the facts; {advice_on(self.facts.labels, label)}"
            )
            if len(rows) == triples.size:
                raise InputError(finding)
            log.warning(f"{finding}. {what}: {counted(len(rows), 'row')}")
        return numbers

    def _columns(self, found: Answers, reasons: bool) -> Columns:
        """With each answer to an inverse relation turned back into its fact."""
        facts, is_inverse = self.facts, found.relations >= len(self.facts.relations)
        sources, targets = np.where(is_inverse, [found.targets, found.sources], [found.sources, found.targets])
        numbers = sources, found.relations % len(facts.relations), targets
        columns = {
            role: taken(known.column, each) for role, known, each in zip(ROLES, facts.of_roles, numbers, strict=True)
        }
        columns["score"] = found.scores
        if reasons:
            why = list(reasons_for(self.completer.answerer(), found))
            columns |= {name: [each[at] for each in why] for at, name in enumerate(Why._fields)}
            columns["confidence"] = np.array(columns["confidence"], float)
        return columns

    def completions(self, queries: Any, top: int, reasons: bool) -> Columns:
        top, triples = whole_number("top", top), read_triples(self.facts, queries, "queries")
        sources, relations, targets = numbers = self._numbers(triples, "Skipped")
        for row in np.flatnonzero(((sources == -2) == (targets == -2)) | (relations == -2))[:1]:
            fault = "no relation" if relations[row] == -2 else "neither end" if sources[row] == -2 else "both ends"
            raise InputError(
                f"{triples.place_of(row)}: has {fault}; a query is a relation with one end, and the other empty"
            )
        if top > LISTED:
            log.warning(f"{METHOD} lists at most {LISTED} answers for a query")
        rows = np.flatnonzero((numbers != -1).all(axis=0))
        asked = (
            np.maximum(sources, targets)[rows],
            np.where(sources < 0, self.facts.inverse(relations), relations)[rows],
        )
        found = self.completer.best(*asked, top, 0, lambda found: found.scores > 0)
        return {"query": rows[found.queries], **self._columns(found, reasons)}

    def predictions(self, request: Request) -> Columns:
        """Each source is asked for each relation that it has; with `per_target`, each target."""
        if request.job or request.candidates is not None:
            given = (
                joined(", ", map(Option, ("work_dir", "shard", "scheduler"))) if request.job else Option("candidates")
            )
            raise InputError(f"{METHOD} runs in one process on its own shortlists, with no shards; leave out ", given)
        facts, query, index = self.facts, request.query, self.facts.index
        with Choices(_nodes_of(facts)) as choices:
            sources = choices.nodes(request.sources, "source", "sources", needs_one=True)
            targets = choices.filter(request.targets, request.exclude_targets, None).targets
        lists = (
            request.exclude
            if isinstance(request.exclude, list) and all(map(is_path, request.exclude))
            else [request.exclude]
        )
        excluded = [known_keys(facts, read_triples(facts, each, "exclude")) for each in lists if each is not None]
        sources, targets = (targets, sources) if query.per_target else (sources, targets)
        is_asked = (index.relations >= len(facts.relations)) == bool(query.per_target)
        is_asked &= True if sources is None else among(index.owners, sources)
        allows = _filter(facts, query, targets, facts.both_ways(np.concatenate([facts.keys[:0], *excluded])))
        quota = query.per_source or query.per_target or LISTED
        found = self.completer.best(index.owners[is_asked], index.relations[is_asked], quota, query.top or 0, allows)
        return self._columns(found, query.reasons)

    def score_columns(self, given: Any) -> Columns:
        triples = read_triples(self.facts, given, "the triples").whole()
        numbers, scores = self._numbers(triples, "Scored 0"), np.zeros(triples.size)
        is_known = (numbers >= 0).all(axis=0)
        scores[is_known] = self.completer.scores(self.facts.keys_of(*numbers[:, is_known]))
        return {**dict(zip(ROLES, triples.labels, strict=True)), METHOD: scores}

    def explanation(self, *triple: Hashable) -> list[Term]:
        if len(triple) != 3:
            raise InputError(f"{self.facts.name}: has relations, so name a source, a relation and a target")
        keys = self.facts.keys_of(*self._numbers(read_triples(self.facts, [triple], "the triple").whole(), ""))
        found, is_known = self.completer.look_up(keys), bool(among(keys, self.completer.known)[0])
        terms = [
            Term(
                "score",
                float(found.scores.max(initial=is_known)),
                f"{METHOD}: about the chance that this fact is missing",
            ),
            Term("is_fact", is_known, "whether it is known already, and so scores 1"),
            Term(
                "shortlisted",
                len(found.scores) > 0,
                f"whether it is among the {LISTED} answers that are scored above 0",
            ),
        ]
        for why in reasons_for(self.completer.answerer(), found):
            terms += [
                Term("rule", why.reason, "the most confident rule that suggests it"),
                Term("confidence", why.confidence, "the share of that rule's suggestions that are known facts"),
                Term("path", why.path, "the facts that fired the rule"),
            ]
        return terms

    def update(
        self, links: Any = None, *, remove: Any = None, remove_nodes: Any = None, as_listed: bool = False, **others: Any
    ) -> "FactPredictor":
        """A new predictor with the same trees, on the facts less `remove` and with `links`. Both are triples."""
        if given := [name for name, value in others.items() if value is not None]:
            raise InputError(f"{self.facts.name}: takes only facts; leave out ", Option(given[0]))
        facts, completer = self.facts, self.completer
        added = read_triples(facts, [] if links is None else links, "links").whole()
        gone = read_triples(facts, [] if remove is None else remove, "remove")
        if lacking := gone.size - np.count_nonzero(among(removed := known_keys(facts, gone), completer.known)):
            log.warning(f"{gone.name}: could not remove {counted(int(lacking), 'row')} that the facts lack")
        nodes, relations = (
            labels_with(known, {"source": named, "target": []}, is_path(links), added.name)
            for known, named in ((facts.labels, added.labels[::2]), (facts.relations, added.labels[1:2]))
        )
        options = ReadOptions(as_listed=as_listed or facts.origin.options.get("as_listed", False))
        stop_for([*nodes[2], *relations[2]], options)
        numbers = added.numbers_in(replace(facts, labels=nodes[0], relations=relations[0]))
        completer = completer.changed(nodes[:2], relations[:2], numbers, removed)
        completer = completer if remove_nodes is None else _without_nodes(completer, remove_nodes)
        access = facts.origin.access & storage.access_to(os.fspath(links) if is_path(links) else None)
        completer.facts = replace(completer.facts, origin=facts.origin._replace(access=access))
        return FactPredictor(completer, self._loaded)


def for_plain_graphs(facts: Facts) -> InputError:
    return InputError(
        f"{facts.name}: has relations, and this takes a graph without; leave out ", Option("relation_column")
    )


def _nodes_of(facts: Facts) -> Graph:
    """For reading lists of nodes."""
    return Graph.from_pairs(*np.zeros((2, 0), np.int32), facts.labels)  # type: ignore[call-arg]


def _filter(
    facts: Facts, query: Query, targets: np.ndarray | None, excluded: np.ndarray
) -> Callable[[Answers], np.ndarray]:
    def allows(found: Answers) -> np.ndarray:
        is_allowed = (found.scores >= query.min_score) & ~among(facts.keys_of(*found[1:4]), excluded)
        return is_allowed if targets is None else is_allowed & among(found.targets, targets)

    return allows


def _without_nodes(completer: Completer, given: Any) -> Completer:
    facts, numbers = completer.facts, np.full(len(completer.facts.labels), -1)
    with Choices(_nodes_of(facts)) as choices:
        kept = np.setdiff1d(np.arange(len(numbers)), choices.nodes(given, "source", "remove_nodes"))  # type: ignore[arg-type]
    labels: Labels
    labels, (numbers[kept],) = number_nodes([taken(facts.labels.column, kept)])
    same = facts.relations, np.arange(len(facts.relations))
    return completer.changed((labels, numbers), same, np.zeros((3, 0), np.int64), distinct(facts.keys[:0]))
