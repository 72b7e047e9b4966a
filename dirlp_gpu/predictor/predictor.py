"""The Predictor: a method fitted to one graph, to be asked many times."""

import os
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from dirlp_gpu.backends.contract import Pairs
from dirlp_gpu.errors import InputError, whole_number
from dirlp_gpu.graph.adjacency import pair_keys
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.io.attributes.joining import Tables
from dirlp_gpu.io.companions.lists import Found, read_pairs
from dirlp_gpu.io.output.destination import check_destination
from dirlp_gpu.methods.advice import mention_pathless
from dirlp_gpu.methods.fitted import SHOWN_ROUTES, Fitted
from dirlp_gpu.methods.method import Term
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.routes import Route
from dirlp_gpu.methods.scoring import Scoring
from dirlp_gpu.methods.similar import cosines_on, most_similar
from dirlp_gpu.methods.stack.method import named_features
from dirlp_gpu.predictor import container, saved
from dirlp_gpu.predictor.choices import Choices, node_of
from dirlp_gpu.predictor.request import Request, job_of, stays_on_device
from dirlp_gpu.predictor.results import as_device_columns, as_frame, scores_frame
from dirlp_gpu.predictor.updating import updated
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import counted, log
from dirlp_gpu.support.parallel import limited_to

if TYPE_CHECKING:
    import pandas as pd


class Predictor:
    """A graph and a method, with everything that was prepared from them. Get one from `fit` or `load`.

    The first query prepares what it needs, and later ones cost only their own sources. Several threads may query
    one predictor. Its attributes are private.

    >>> from dirlp_gpu import fit
    >>> predictor = fit([("ann", "bo"), ("bo", "cy"), ("bo", "di")], "dcne")
    >>> predictor.predict(sources=["ann"], exclude=[("ann", "cy")])
      source target  score
    0    ann     di    1.0
    """

    def __init__(self, fitted: Fitted, loaded: container.Version | None = None) -> None:
        self.fitted, self._loaded = fitted, loaded

    def __repr__(self) -> str:
        return f"<Predictor {self.fitted.method.name} on {repr(self.fitted.graph)[1:]}"

    def predict(
        self,
        *,
        top: int | None = None,
        per_source: int | None = None,
        per_target: int | None = None,
        all: bool = False,
        sources: Any = None,
        targets: Any = None,
        exclude: Any = None,
        candidates: Any = None,
        exclude_targets: Any = None,
        min_score: float | None = None,
        work_dir: str | os.PathLike[str] | None = None,
        shard: str | tuple[int, int] | None = None,
        client: Any = None,
        reasons: bool = False,
        output: str = "pandas",
    ) -> Any:
        """The likeliest missing links, as a table of source, target and score. See `dirlp_gpu.predict`."""
        query = Query.checked(top, per_source, all, min_score, reasons, per_target)
        request = Request(
            query, sources, targets, exclude, candidates, exclude_targets, job_of(work_dir, shard, client)
        )
        return self._answer(request, output)

    def _answer(self, request: Request, output: str) -> Any:
        fitted = self.fitted
        with limited_to(fitted.resources.threads):
            if stays_on_device(output, request.query, fitted.resources):
                return as_device_columns(fitted.graph, lambda: request.put_to(fitted).pieces())
            answer = request.put_to(fitted)
            return as_frame(fitted.graph.labels, answer.pieces(), answer.reason_names)

    def complete(self, queries: Any, top: int = 10, reasons: bool = False) -> "pd.DataFrame":
        """For facts with relations: the `top` answers to each query, as query, source, relation, target and score.

        A query is a source, a relation and a target, of which one end is empty. `query` is its row, from 0. Known facts
        are left out. `reasons` adds the rule as `reason`, its `confidence`, and the `path` that fired it.

        >>> from dirlp_gpu import fit, read_graph
        >>> facts = [(a, "likes", b) for a, b in ("ab", "ba", "cd", "dc", "ef")]
        >>> fit(read_graph(facts, relation_column=2)).complete([("f", "likes", None)], top=1).target.tolist()
        ['e']
        """
        raise InputError(
            f"{self.fitted.graph.name}: has no relations to complete; name them with ", Option("relation_column")
        )

    def score(self, pairs: Any) -> "pd.DataFrame":
        """Source, target and a column named after the method, for the given pairs. See `dirlp_gpu.score`."""
        found = read_pairs(self.fitted.graph, pairs)
        return scores_frame(found.columns | score_columns([self], found))

    def explain(self, source: Hashable, target: Hashable) -> "pd.DataFrame":
        """One pair's score and what it is made of, as a table of term, value and meaning."""
        import pandas as pd

        return pd.DataFrame(explanation(self, source, target))

    def routes(self, source: Hashable, target: Hashable, top: int = SHOWN_ROUTES) -> "pd.DataFrame":
        """The `top` paths of up to three links that most support a pair, as a table of route, source and target.

        Each row is a link, in its true direction. `route` numbers the paths from 0, the best first.

        >>> from dirlp_gpu import fit
        >>> fit([("ann", "bo"), ("bo", "cy")]).routes("ann", "cy")
           route source target
        0      0    ann     bo
        1      0     bo     cy
        """
        import pandas as pd

        routes, labels = routes_between(self, source, target, whole_number("top", top)), self.fitted.graph.labels
        rows = np.array([(number, *link) for number, route in enumerate(routes) for link in route.links()], np.uint32)
        numbers, sources, targets = rows.reshape(-1, 3).T
        return pd.DataFrame(
            {"route": numbers.astype(int), "source": labels.take([sources]), "target": labels.take([targets])}
        )

    def similar(self, nodes: Any = None, top: int = 10) -> "pd.DataFrame":
        """The `top` nodes most like each of these, or like every node, as a table of source, target and score.

        The score is the cosine of both nodes' neighbours. On a two-sided graph it takes items and gives items.

        >>> from dirlp_gpu import fit
        >>> fit([("ann", "jazz"), ("ann", "soul"), ("bo", "jazz"), ("bo", "soul")]).similar(["jazz"])
          source target  score
        0   jazz   soul    1.0
        """
        return as_frame(self.fitted.graph.labels, [similar_pairs(self, nodes, top)])

    def features(self, pairs: Any) -> "pd.DataFrame":
        """Source, target and a column for each feature of `stack`, for the given pairs in their order.

        They see the whole graph, so a pair that is a link sees itself: to train a model, hold its links out first.
        """
        found = read_pairs(self.fitted.graph, pairs)
        with limited_to(self.fitted.resources.threads):
            return scores_frame(found.columns | _feature_columns(self._stack, found))

    @cached_property
    def _cosines(self) -> Fitted:
        return cosines_on(self.fitted.engines)

    @cached_property
    def _stack(self) -> Fitted:
        """For its features, which need no trees."""
        fitted = self.fitted
        return fitted if fitted.model else Fitted(fitted.engines, Scoring.of_one("stack", 2, fitted.seed))

    def update(
        self,
        links: Any = None,
        *,
        remove: Any = None,
        nodes: Any = None,
        remove_nodes: Any = None,
        attributes: Any = None,
        item_attributes: Any = None,
        pair_attributes: Any = None,
        as_listed: bool = False,
    ) -> "Predictor":
        """A new predictor, on the graph less `remove` and with `links`. This one stays as it is.

        The links are read as the first ones were; `as_listed` takes them as they stand, where they would be refused
        as doubtful. `nodes` adds nodes, or users, that have no link yet. The tables of attributes have the
        first ones' columns; their rows add nodes or pairs, or replace what was known of them.
        `remove_nodes` go last, with their links and attributes.
        A formula then gives what a fresh fit would, and `stack` keeps its trees.

        >>> from dirlp_gpu import fit
        >>> fit([("ann", "bo")], "dcne").update([("bo", "cy")]).predict(top=1)
          source target  score
        0    ann     cy    1.0
        """
        with limited_to(self.fitted.resources.threads):
            tables = Tables(attributes, item_attributes, pair_attributes)
            return Predictor(updated(self.fitted, links, remove, nodes, remove_nodes, tables, as_listed), self._loaded)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the graph, the settings and the model to one file or address, for `load`. Name it like x.dirlp.

        It refuses to write over the file that it was loaded from, if another job has changed that since.
        """
        address, fitted = container.address_of(path), self.fitted
        check_destination(address, [])
        saved.write(address, saved.Saved(fitted.graph, fitted.scoring, fitted.learn(), fitted.changes, self._loaded))


def score_columns(predictors: Sequence[Predictor], pairs: Found) -> dict[str, np.ndarray]:
    """A column for each method of these predictors, which share their graph."""
    graph = predictors[0].fitted.graph
    sources, targets = pairs.sources, pairs.targets
    unknown = ~pairs.known
    looped = (sources == targets) & ~unknown
    if (unknown | looped).any():
        log.warning(
            f"{counted(int((unknown | looped).sum()), 'pair')} scored 0: {unknown.sum():,} with a node that is not "
            f"in the graph, {looped.sum():,} with the same node twice"
        )
    valid, columns = np.flatnonzero(~(unknown | looped)), {}
    mention_pathless(graph, [method for each in predictors for method in each.fitted.methods])
    for predictor in predictors:
        with limited_to(predictor.fitted.resources.threads):
            rows = predictor.fitted.score(sources[valid], targets[valid])
        for method, row in zip(predictor.fitted.scoring.methods, rows, strict=True):
            columns[method.name] = np.zeros(len(unknown))
            columns[method.name][valid] = row
    return columns


def _feature_columns(fitted: Fitted, pairs: Found) -> dict[str, np.ndarray]:
    is_pair = pairs.known & fitted.graph.may_join(pairs.sources, pairs.targets)
    if not is_pair.all():
        lacking = counted(int((~is_pair).sum()), "pair")
        log.warning(f"left {lacking} empty, for a node that is not in the graph or cannot stand at that end")
    names, values = named_features(fitted, pair_keys(pairs.sources[is_pair], pairs.targets[is_pair]))
    columns = np.full((len(names), len(is_pair)), np.nan, np.float32)
    columns[:, is_pair] = values.T
    return dict(zip(names, columns, strict=True))


def similar_pairs(predictor: Predictor, nodes: Any, top: int) -> Pairs:
    graph, top = predictor.fitted.graph, whole_number("top", top)
    with Choices(graph) as choices:
        chosen = choices.nodes(nodes, "target", "nodes", needs_one=True)
    if chosen is None and graph.items is not None:
        chosen = np.flatnonzero(graph.items).astype(np.uint32)
    with limited_to(predictor.fitted.resources.threads):
        return most_similar(predictor._cosines, chosen, top)


def _pair_of(graph: Graph, source: Hashable, target: Hashable) -> tuple[int, int]:
    i, j = node_of(graph, source, "source"), node_of(graph, target, "target")
    if i == j:
        raise InputError(f"the source and the target are both {source!r}; name two different nodes")
    return i, j


def routes_between(predictor: Predictor, source: Hashable, target: Hashable, top: int = SHOWN_ROUTES) -> list[Route]:
    with limited_to(predictor.fitted.resources.threads):
        return predictor.fitted.routes(*_pair_of(predictor.fitted.graph, source, target), top)


def explanation(predictor: Predictor, source: Hashable, target: Hashable) -> list[Term]:
    graph = predictor.fitted.graph
    i, j = _pair_of(graph, source, target)
    mention_pathless(graph, predictor.fitted.methods)
    with limited_to(predictor.fitted.resources.threads):
        return predictor.fitted.explain(i, j)


def in_a_sentence(predictor: Predictor, source: Hashable, target: Hashable, terms: list[Term]) -> str:
    values, fitted = {term.term: term.value for term in terms}, predictor.fitted
    linked = "already links" if values["is_link"] else "does not link"
    if fitted.graph.items is not None:
        return (
            f"{source} {linked} to {target}. It has {counted(values['out_degree'], 'item')}, and {target} has "
            f"{counted(values['in_degree'], 'user')}. {fitted.method.verdict(fitted.graph, values['score'])}"
        )
    return (
        f"{source} {linked} to {target}. It links to {counted(values['out_degree'], 'node')}, of which {values['c']:,} "
        f"link{'s' * (values['c'] == 1)} to {target}. {fitted.method.verdict(fitted.graph, values['score'])}"
    )
