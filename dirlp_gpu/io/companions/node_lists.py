"""A list of nodes in a table: which column has them, and whether a header stands above. The graph's labels tell."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Column, Labels
from dirlp_gpu.io import names as naming
from dirlp_gpu.io.escapes import unescaped
from dirlp_gpu.io.tables.cell_lists import items_in
from dirlp_gpu.io.tables.layout import TITLE_ROWS
from dirlp_gpu.io.tables.sample import Sample
from dirlp_gpu.io.tables.table import Row, Table
from dirlp_gpu.io.values import is_number, label_columns
from dirlp_gpu.support import arrow

_WIDEST = 40  # columns that are looked at


def nodes_in(table: Table, graph: Graph, end: str, header: bool | None = None) -> Column:
    """They are to stand at the `end` "source" or "target". `header` is what the user said of the graph's file."""
    known, own_name = graph.labels.side(end), graph.origin.columns[end == "target"] if graph.origin.columns else None
    if table.names is not None:
        if not len(table.names):
            raise InputError(f"{table.name}: the table has no columns; list the nodes in one")
        column = _column(table.rows[0].fields, table.rows[1:], known, end, own_name)
        return label_columns(table.name, *table.read(1, [column]).columns)[0]
    if not table.rows:
        return []
    if in_a_row := _side_by_side(table, known):
        return pa.chunked_array([arrow.from_strings(in_a_row)])
    first = _first_of_data(table, known, end, own_name, header)
    names = table.rows[first - 1].fields if first else []
    names = [""] * (len(table.rows[-1].fields) - len(names) == 1 and bool(names)) + names  # R names no index
    return table.read(first, [_column(names, table.rows[first:], known, end, own_name)]).columns[0]


def _are_known(known: Labels, labels: Sequence[str]) -> np.ndarray:
    return known.find(unescaped(pa.chunked_array([arrow.from_strings(labels)]), known)) >= 0


def _side_by_side(table: Table, known: Labels) -> list[str] | None:
    """Several labels on a line, as in `12,17,25`, `12 17 25` or `['ann', 'bo']`. Even rows are a table instead."""
    if all(len(row.fields) == 1 for row in table.rows) and _known_share(known, table.rows, None) > 0.5:
        return None
    for at_blanks in (False, True):
        lengths = {len(_labels_on(row, at_blanks)) for row in table.rows}
        is_table = len(table.rows) > 1 and (len(lengths) == 1 or any("" in row.fields[:-1] for row in table.rows))
        if not is_table and _known_share(known, table.rows, at_blanks) > (0.5 if len(table.rows) == 1 else 0.95):
            return [label for row in table.all_rows(0) for label in _labels_on(row, at_blanks)]
    return None


def _labels_on(row: Row, at_blanks: bool | None) -> list[str]:
    """With None, its fields as they are."""
    return row.filled if at_blanks is None else items_in(",".join(row.fields), at_blanks)


def _known_share(known: Labels, rows: list[Row], at_blanks: bool | None) -> float:
    return float(_are_known(known, [label for row in rows for label in _labels_on(row, at_blanks)] or [""]).mean())


def _first_of_data(table: Table, known: Labels, end: str, own_name: str | None, header: bool | None) -> int:
    rows = table.rows
    for place, row in enumerate(rows[:TITLE_ROWS]):
        if len(row.fields) == 1 and _are_known(known, row.fields).all():
            break
        if naming.node_column(row.fields, end, own_name) is not None:
            return place + 1
    head = rows[0].fields
    if head == ["0"] and _are_known(known, head).all():
        return int(_is_the_name_that_pandas_gives(table, header))
    if head[:2] == ["", "0"] or (naming.default_start(head) is not None and not _are_known(known, head).all()):
        return 1
    first = next((at for at, row in enumerate(rows[:TITLE_ROWS]) if _are_known(known, row.fields).any()), 0)
    above = rows[:first]
    is_above_numbers = any(map(is_number, rows[first].filled)) and not any(is_number(row.filled[0]) for row in above)
    lacks_a_corner = any(not row.fields[0] for row in above) or head == ["x"]
    return first if is_above_numbers or lacks_a_corner else min(first, bool(header))


def _is_the_name_that_pandas_gives(table: Table, header: bool | None) -> bool:
    """Of a first line 0, where that is a node too. Only in a CSV file that does not count on from it is there doubt."""
    if header is not None:
        return header
    if table.name.lower().endswith((".csv", ".tsv", ".xlsx")) and [row.fields for row in table.rows[1:2]] not in (
        [],
        [["1"]],
    ):
        raise InputError(
            f"{table.place(table.rows[0])}: 0 may be a node, or the header that pandas writes; "
            "put the header `node` above it, or in its place"
        )
    return False


def _column(names: list[str], rows: list[Row], known: Labels, end: str, own_name: str | None) -> int:
    """The one that holds the graph's labels. Of several, one that is no index; then by its name; then the first."""
    sample = Sample(rows, [], min(max([len(names), *(len(row.fields) for row in rows)]), _WIDEST))
    by_name = naming.node_column(names, end, own_name)

    def merit(column: int) -> tuple[bool, ...]:
        name, cells = "".join(names[column : column + 1]), sample[column].cells
        is_named = column == by_name and naming.plain(name) != "id"
        is_index = (bool(names) and naming.is_index(name)) or (sample.counts_rows(column) and not is_named)
        has_labels = 2 * _are_known(known, cells).sum() >= max(len(cells), 1) and not naming.describes(name)
        return (
            is_named and has_labels,
            not (names and naming.is_index(name)),
            has_labels,
            not is_index,
            column == by_name,
            naming.names_a_kind(name),
        )

    best = max(range(sample.width), key=merit)
    rivals = [column for column in range(sample.width) if merit(column) == merit(best) and merit(best)[2]]
    if not names and best and sample.counts_rows(0) and merit(0)[2]:
        rivals = [0, best]
    if len({tuple(sample[column].cells) for column in rivals}) > 1:
        raise InputError(
            f"the list of {end}s: columns {rivals[0] + 1} and {rivals[1] + 1} both hold labels of the graph; "
            "put the header `node` above the right column"
        )
    return best
