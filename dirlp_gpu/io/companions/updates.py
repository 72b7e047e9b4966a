"""Reading further links of a graph, as its first ones were read."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.activity import Activity
from dirlp_gpu.graph.changing import with_labels
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Column, Labels, taken
from dirlp_gpu.graph.rows import Rows
from dirlp_gpu.io.companions.way_in import Companion
from dirlp_gpu.io.doubts import Doubt
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.read import Listed, numbered
from dirlp_gpu.io.review.labels import doubts_over_labels
from dirlp_gpu.io.review.rows import doubts_over_rows, doubts_over_table
from dirlp_gpu.io.review.strangers import doubts_over_strangers
from dirlp_gpu.io.times.numbers import unit_of
from dirlp_gpu.io.values import as_text
from dirlp_gpu.support import arrow
from dirlp_gpu.support.notices import log


def later_rows(graph: Graph, source: Any) -> Listed:
    """With weights and, if the graph has them, times. Links that go both ways are listed both ways."""
    update = Companion.of_update(graph, [] if source is None else source)
    options, (name, links) = update.options, update.links()
    if options.time_column is not None and links.times is None and len(links.sources):
        raise InputError(f"{name}: the predictor uses times, so each new link needs one; add a column `time`")
    lacks_weights = options.needs_weights and options.weight_column is not None and "weight_column" not in links.heeded
    if lacks_weights and len(links.sources):
        raise InputError(f"{name}: has no {options.weight_column}, as the predictor's first links had; give a table")
    links.guessed, links.bare_first_row = False, links.bare_first_row if graph.origin.columns else None

    def review(labels: Labels, rows: Rows) -> Iterator[Doubt]:
        yield from doubts_over_labels(name, labels, rows, links, graph.labels)
        yield from doubts_over_table(name, labels, rows, links)
        yield from doubts_over_rows(name, rows, links, options) if graph.origin.reviewed else ()

    listed = numbered(name, links, options, review)
    rows = listed.rows._replace(weights=_weights_of(graph, listed, options))
    if graph.activity:
        _check_times_are_alike(graph.activity, listed)
        rows = rows if rows.times is not None else rows._replace(times=np.zeros(0))
    return listed._replace(rows=rows.with_mirrored(listed.mirrored))


def _check_times_are_alike(activity: Activity, listed: Listed) -> None:
    if listed.rows.times is None or not len(listed.rows.times):
        return
    theirs, own = (
        "dates" if dated else unit_of(times) or "numbers"
        for dated, times in ((listed.dated, listed.rows.times), (activity.dated, activity.times))
    )
    if theirs != own and ("dates" in (theirs, own) or "numbers" not in (theirs, own)):
        raise InputError(f"{listed.name}: its times are {theirs}, but the predictor's are {own}; write them alike")


def _weights_of(graph: Graph, listed: Listed, options: ReadOptions) -> np.ndarray:
    """Infinite where nothing weighs them, so that they are never too light."""
    weights, count, first = listed.rows.weights, len(listed.rows.sources), graph.origin.layout
    if not options.needs_weights or not count:
        return np.full(count, np.inf)
    if options.weighted and ("weight" not in first.places if first else weights is None and not options.min_weight):
        return np.ones(count)  # as each of the first rows counted
    if weights is not None:
        return weights
    if not options.weighted and listed.links.layout is None and not listed.links.how:  # plain pairs, said to be links
        return np.full(count, np.inf)
    called = first and first.places["weight"].name
    raise InputError(
        f"{listed.name}: has no {called or 'weight'}, as the predictor's first links had; give each its own"
    )


def labels_with(
    old: Labels, named: dict[str, list[Column]], from_files: bool, name: str
) -> tuple[Labels, np.ndarray, list[Doubt]]:
    """With the labels that are `named` at each end. Also gives each old node's new number, and doubts over new ones."""
    named = named if old.first_item is not None else {"source": [*named["source"], *named["target"]]}
    columns, doubts = {}, []
    for end, listed in named.items():
        unknown = [taken(column, np.flatnonzero(old.side(end).find(column) < 0)) for column in listed]
        doubts += [doubt for column in unknown for doubt in doubts_over_strangers(name, old.side(end), column)]
        columns[end] = _of_one_type(old.side(end), unknown, from_files)
    if all(len(each) == 1 for each in columns.values()):
        return old, np.arange(len(old)), doubts
    return *with_labels(old, columns), doubts


def _of_one_type(old: Labels, new: list[Column], from_files: bool) -> list[Column]:
    """The old labels and the new ones, which take their type where they can.

    Beside text from a file, integers become text, as they would if all were in that file.
    """
    known, new = old.column, [column for column in new if len(column)]
    if old.objects is not None or not all(isinstance(label, str | int) for column in new for label in _objects(column)):
        return [known, *new]
    texts = [as_text(column) for column in new]
    if old.values.type == arrow.TEXT:
        return [known, *texts]
    converted = [_as_integers(column, old.values.type) for column in texts]
    if all(column.type != arrow.TEXT for column in converted):
        return [known, *converted]
    if not from_files:
        return [known, *new]
    log.warning("some new labels are no integers, so all labels are text from now on")
    return [as_text(known), *texts]


def _objects(column: Column) -> list[Any]:
    return column if isinstance(column, list) else []


def _as_integers(texts: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    """The texts as integers if all would be written back the same, and else as they are."""
    with suppress(pa.ArrowInvalid):
        if (integers := texts.cast(kind)).cast(arrow.TEXT).equals(texts):
            return integers
    return texts
