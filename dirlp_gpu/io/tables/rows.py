"""Links and node lists from a table of text, be it a delimited file or a sheet."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu import arrow
from dirlp_gpu.errors import InputError
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables.columns import Columns, node_column, pick_columns
from dirlp_gpu.io.tables.fields import has_empty
from dirlp_gpu.io.tables.layout import Row, find_layout, is_number, refuse_dense_matrix
from dirlp_gpu.io.values import numbers_in, text_columns
from dirlp_gpu.labels import Labels
from dirlp_gpu.notices import log


class Body(NamedTuple):
    columns: list[pa.ChunkedArray]
    place_of: Callable[[int], str]  # the file and line of a row


class Table(NamedTuple):
    """`rows` are the first few. `read(first, wanted)` gives whole columns, from `rows[first]` on."""

    name: str
    rows: list[Row]
    read: Callable[[int, list[int]], Body]


def links_in(table: Table, options: ReadOptions) -> Links:
    name, rows = table.name, table.rows
    if not rows and options.hints:
        return Links([], [])
    if not rows:
        raise InputError(f"{name}: the file is empty; it should list one link a line, as source and target")
    refuse_dense_matrix(name, rows, options)
    layout = find_layout(rows, options)
    head = rows[max(layout.first - 1, 0)]
    columns = pick_columns(f"{name}, line {head.line}", layout.names, layout.width, options)
    if layout.doubtful and not options.hints:
        log.warning(f"{name}, line {head.line}: read as a link; give --header if it names the columns")
    if layout.first and not layout.names:
        log.warning(f"{name}, line {head.line}: skipped as a title; give --no-header if it is a link")
    if columns.weight is not None and options.min_weight is None:
        sample = [field for row in rows[layout.first :] for field in row.fields[columns.weight :][:1]]
        columns = columns if any(map(is_number, sample)) else columns._replace(weight=None)

    body = table.read(layout.first, [column for column in columns if column is not None])
    found = dict(zip((key for key, at in columns._asdict().items() if at is not None), body.columns, strict=True))
    for end in ("source", "target"):
        if has_empty(found[end]):
            row = int(np.argmin(arrow.to_numpy(pc.binary_length(found[end]))))
            raise InputError(
                f"{body.place_of(row)}: the {end} is missing; give both ends of the link, or drop the line"
            )
    kept = _without_repeated_header(found, columns, layout.names)
    if kept is not None:
        found = {key: column.take(arrow.from_numpy(kept)) for key, column in found.items()}
    links = Links(*text_columns(found["source"], found["target"]))
    if "weight" in found:
        links.weights = numbers_in(found["weight"])
        check_weights(links.weights, options, lambda row: body.place_of(row if kept is None else kept[row]))
    if "kind" in found:
        links.undirected = marked_undirected(found["kind"])
    return links


def _without_repeated_header(
    found: dict[str, pa.ChunkedArray], columns: Columns, names: list[str] | None
) -> np.ndarray | None:
    """The rows to keep, if files were joined end to end and the header comes again."""
    if names is None:
        return None
    again = pc.equal(found["source"], arrow.text(names[columns.source]))
    if not pc.any(again).as_py():
        return None
    again = pc.and_(again, pc.equal(found["target"], arrow.text(names[columns.target])))
    return np.flatnonzero(~arrow.to_numpy(again))


def marked_undirected(kinds: pa.ChunkedArray) -> np.ndarray:
    return arrow.to_numpy(pc.equal(pc.ascii_lower(kinds), arrow.text("undirected")))


def check_weights(weights: np.ndarray, options: ReadOptions, place_of: Callable[[int], str]) -> None:
    if options.min_weight is not None and np.isnan(weights).any():
        raise InputError(
            f"{place_of(int(np.isnan(weights).argmax()))}: the weight is missing or not a number; "
            "correct it, or choose the column for --min-weight with --weight-column"
        )


def nodes_in(table: Table, known: Labels, end: str) -> pa.ChunkedArray:
    """The first column, or the one that a header names. A row that names a known node is no header."""
    head = table.rows[:10]
    nodes = known.find(pa.chunked_array([arrow.from_strings(row.fields[0] for row in head)]))
    for place, row in enumerate(head):
        if nodes[place] >= 0 and len(row.fields) == 1:
            break
        if (column := node_column(row.fields, end)) is not None:
            return table.read(place + 1, [column]).columns[0]
    return table.read(0, [0]).columns[0]
