"""Which of a graph's reader options fit a table that goes with it, such as its test links. Its labels help to tell."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.io import names as naming
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables.layout import TITLE_ROWS, names_ends, usual_width
from dirlp_gpu.io.tables.table import Row, Table

_WRITTEN = ["source", "target"]  # by dirlp, whatever the graph's columns were called


def fitting(graph: Graph, table: Table, options: ReadOptions) -> ReadOptions:
    if named := _as_the_graph_names_them(table, graph, options):
        return named
    if not _numbers_fit(table, graph, options):
        numbered = [end for end in ("source", "target", "weight") if _is_number(getattr(options, f"{end}_column"))]
        is_for_other_ends = numbered != ["weight"] or any(names_ends(row.fields, options) for row in table.rows[:1])
        options = replace(options, **{f"{end}_column": None for end in numbered if is_for_other_ends})  # type: ignore[arg-type]
    return options if table.names is not None else replace(options, header=_has_header(table.rows[0], graph, options))


def _as_the_graph_names_them(table: Table, graph: Graph, options: ReadOptions) -> ReadOptions | None:
    """If the table has the graph's own header, in any order."""
    if not graph.origin.columns:
        return None
    source, target = graph.origin.columns
    are_labels = _known(graph, [Row(0, [source, target])], (0, 1)) == 2
    if table.names is not None if source.isdigit() else are_labels:  # every frame without names has 0 and 1
        return None
    for place, row in enumerate(table.rows[: 1 if table.names is not None else TITLE_ROWS]):
        has_both = None not in (naming.by_name(row.fields, source), naming.by_name(row.fields, target))
        is_as_written = row.fields[:2] == _WRITTEN and (not options.names_columns or len(row.fields) > 2)
        if has_both and not is_as_written and not (place and are_labels):
            return replace(options, source_column=source, target_column=target, header=True if not place else None)
    return None


def _is_number(column: str | int | None) -> bool:
    return str(column).isdecimal()


def _numbers_fit(table: Table, graph: Graph, options: ReadOptions) -> bool:
    """Columns given by number fit a table that has them, names no ends itself, and has its labels there."""
    told = options.source_column, options.target_column
    if not any(map(_is_number, told)) or names_ends(table.rows[0].fields, options):
        return False
    source, target = (int(str(each)) - 1 if _is_number(each) else None for each in told)
    source = int(target == 0) if source is None else source
    target = int(source == 0) if target is None else target
    rows = table.rows
    return max(source, target) < usual_width(rows) and _known(graph, rows, (source, target)) >= _known(
        graph, rows, (0, 1)
    )


def _known(graph: Graph, rows: Sequence[Row], ends: tuple[int, int]) -> int:
    """How many cells in these columns are labels of the graph."""
    found = [
        graph.labels.find(["".join(row.fields[column : column + 1]) for row in rows], end)
        for column, end in zip(ends, ("source", "target"), strict=True)
    ]
    return int(np.count_nonzero(np.concatenate(found) >= 0))


def _has_header(first: Row, graph: Graph, options: ReadOptions) -> bool | None:
    """A row of the graph's labels is a link, unless it is 0,1, which pandas writes too."""
    if names_ends(first.fields, options):
        return None
    labels = sum(_known(graph, [first], (column, column)) > 0 for column in range(min(len(first.fields), 8)))
    is_link = labels >= 2 and naming.default_start(first.fields) is None
    return False if is_link else options.header
