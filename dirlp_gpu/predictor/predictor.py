"""The Predictor: a method fitted to one graph, to be asked many times."""

import os
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.attributes.joining import Tables
from dirlp_gpu.io.companions import Found, read_pairs
from dirlp_gpu.io.output.destination import check_destination
from dirlp_gpu.methods.advice import mention_pathless
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.method import Term
from dirlp_gpu.methods.query import Query
from dirlp_gpu.predictor import saved
from dirlp_gpu.predictor.choices import node_of
from dirlp_gpu.predictor.request import Request, job_of, stays_on_device
from dirlp_gpu.predictor.results import as_device_columns, as_frame, scores_frame
from dirlp_gpu.predictor.updating import updated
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

    def __init__(self, fitted: Fitted, loaded: saved.Version | None = None) -> None:
        self.fitted, self._loaded = fitted, loaded

    def __repr__(self) -> str:
        return f"<Predictor {self.fitted.method.name} on {repr(self.fitted.graph)[1:]}"

    def predict(
        self,
        *,
        top: int | None = None,
        per_source: int | None = None,
        all: bool = False,
        sources: Any = None,
        targets: Any = None,
        exclude: Any = None,
        min_score: float | None = None,
        work_dir: str | os.PathLike[str] | None = None,
        shard: str | tuple[int, int] | None = None,
        client: Any = None,
        reasons: bool = False,
        output: str = "pandas",
    ) -> Any:
        """The likeliest missing links, as a table of source, target and score. See `dirlp_gpu.predict`."""
        query = Query.checked(top, per_source, all, min_score, reasons)
        on_device = stays_on_device(output, query, self.fitted.resources)
        return predictions(self, Request(query, sources, targets, exclude, job_of(work_dir, shard, client)), on_device)

    def score(self, pairs: Any) -> "pd.DataFrame":
        """Source, target and a column named after the method, for the given pairs. See `dirlp_gpu.score`."""
        found = read_pairs(self.fitted.graph, pairs)
        return scores_frame(found.ends, score_columns([self], found))

    def explain(self, source: Hashable, target: Hashable) -> "pd.DataFrame":
        """One pair's score and what it is made of, as a table of term, value and meaning."""
        import pandas as pd

        return pd.DataFrame(explanation(self, source, target))

    def update(
        self,
        links: Any = None,
        *,
        remove: Any = None,
        nodes: Any = None,
        attributes: Any = None,
        item_attributes: Any = None,
        pair_attributes: Any = None,
        as_listed: bool = False,
    ) -> "Predictor":
        """A new predictor, on the graph less `remove` and with `links`. This one stays as it is.

        The links are read as the first ones were; `as_listed` takes them as they stand, where they would be refused
        as doubtful. `nodes` adds nodes, or users, that have no link yet. The tables of attributes have the
        first ones' columns; their rows add nodes or pairs, or replace what was known of them.
        A formula then gives what a fresh fit would, and `stack` keeps its trees.

        >>> from dirlp_gpu import fit
        >>> fit([("ann", "bo")], "dcne").update([("bo", "cy")]).predict(top=1)
          source target  score
        0    ann     cy    1.0
        """
        with limited_to(self.fitted.resources.threads):
            tables = Tables(attributes, item_attributes, pair_attributes)
            return Predictor(updated(self.fitted, links, remove, nodes, tables, as_listed), self._loaded)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the graph, the settings and the model to one file or address, for `load`. Name it like x.dirlp.

        It refuses to write over the file that it was loaded from, if another job has changed that since.
        """
        address, fitted = saved.address_of(path), self.fitted
        check_destination(address, [])
        saved.write(address, saved.Saved(fitted.graph, fitted.scoring, fitted.learn(), fitted.changes, self._loaded))


def predictions(predictor: Predictor, request: Request, on_device: bool) -> Any:
    fitted = predictor.fitted
    with limited_to(fitted.resources.threads):
        if on_device:
            return as_device_columns(fitted.graph, lambda: request.put_to(fitted).pieces())
        answer = request.put_to(fitted)
        return as_frame(fitted.graph.labels, answer.pieces(), answer.reason_names)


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


def explanation(predictor: Predictor, source: Hashable, target: Hashable) -> list[Term]:
    graph = predictor.fitted.graph
    i, j = node_of(graph, source, "source"), node_of(graph, target, "target")
    if i == j:
        raise InputError(f"the source and the target are both {source!r}; name two different nodes")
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
