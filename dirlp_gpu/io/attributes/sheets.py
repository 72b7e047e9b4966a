"""A table of attributes as whole columns, from a file or from memory."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import scipy.sparse as sp

from dirlp_gpu.errors import InputError, cause_of
from dirlp_gpu.graph.attributes import MOST_NUMBERS
from dirlp_gpu.graph.labels import Column, Labels
from dirlp_gpu.io import names as naming
from dirlp_gpu.io import objects, readers
from dirlp_gpu.io.escapes import unescaped
from dirlp_gpu.io.formats import arrays, json_files
from dirlp_gpu.io.opening.detect import BINARY_FORMATS
from dirlp_gpu.io.options import Precedent, ReadOptions
from dirlp_gpu.io.read import is_path, opened
from dirlp_gpu.io.tables import frames
from dirlp_gpu.io.tables.layout import TITLE_ROWS
from dirlp_gpu.io.tables.rows import check_ends
from dirlp_gpu.io.tables.sample import Sample
from dirlp_gpu.io.tables.table import Table
from dirlp_gpu.io.values import is_number, label_columns, text_ends
from dirlp_gpu.support.messages import Option

_ENDS = ("source", "target")


class Sheet(NamedTuple):
    """`keys` has the labels of each row's node, or of its pair. A column may also be a whole matrix."""

    name: str
    keys: list[Column]
    columns: dict[str, Any]
    place_of: Callable[[int], str]


def sheet_of(source: Any, option: str, known: list[Labels], encoding: str | None) -> Sheet:
    """`known` has the graph's labels for each column of keys. `encoding` is that of the graph's own file."""
    if is_path(source):
        name, found = in_file(source, ReadOptions(usual=Precedent(encoding)))
    else:
        name, found = option, objects.on_host(source)
    if sp.issparse(found) or (isinstance(found, np.ndarray) and found.dtype.kind in "biuf"):
        if len(known) == 1:
            return _of_matrix(name, found, known[0])
        found = _of_entries(found) if sp.issparse(found) else found
    table = found if isinstance(found, Table) else _as_table(name, found, known[0])
    if not table.rows:
        raise InputError(f"{name}: the table is empty; fill it, or leave out ", Option(option))
    return _of_table(table, known)


def whole_table(source: Any, name: str, options: ReadOptions) -> Table:
    """As it stands. One that is in memory goes by this `name`."""
    name, found = in_file(source, options) if is_path(source) else (name, objects.on_host(source))
    return found if isinstance(found, Table) else _as_table(name, found, Labels.numbered(0))


def in_file(path: Any, options: ReadOptions) -> tuple[str, Any]:
    """A table, a matrix or what JSON holds. Where there are tabs, they part the cells, which may be empty."""
    file = opened(path, options)
    if (
        options.delimiter is None
        and file.format not in BINARY_FORMATS
        and b"\t" in file.data[:4096].partition(b"\n")[0]
    ):
        options = replace(options, delimiter="\t")
    if file.format in ("npy", "npz"):
        return file.name, arrays.matrix_in(file.name, file.data, file.format)
    if file.format == "json":
        return file.name, json_files.parsed(file.name, file.data)
    if table := readers.table_in(file, options):
        return file.name, table
    raise InputError(f"{file.name}: holds no table; save it as CSV, Parquet or JSON Lines")


def _of_entries(matrix: Any) -> dict[str, np.ndarray]:
    entries = sp.coo_array(matrix)
    return {"source": entries.row, "target": entries.col, "value": entries.data}


def _of_matrix(name: str, matrix: Any, known: Labels) -> Sheet:
    rows = matrix.shape[0]
    if matrix.ndim > 2 or known.numbers is None or known[0] < 0 or known[len(known) - 1] >= rows:
        raise InputError(
            f"{name}: a matrix needs a row for each node, numbered from 0, but this has the shape {matrix.shape} and "
            f"the nodes run from {known[0]!r:.40} to {known[len(known) - 1]!r:.40}; give a table with their labels"
        )
    columns = {"x": matrix}
    if matrix.ndim == 1 or matrix.shape[1] <= MOST_NUMBERS:
        matrix = (matrix.toarray() if sp.issparse(matrix) else matrix).reshape(rows, -1)
        columns = {f"x{place}": frames.column_of(values) for place, values in enumerate(matrix.T)}
    return Sheet(name, [Labels.numbered(rows).column], columns, lambda row: f"{name}, row {row + 1}")


def _as_table(name: str, thing: Any, known: Labels) -> Table:
    """A pandas index holds the labels, unless it is one of nameless integers."""
    import pandas as pd

    if isinstance(thing, pa.Table | pa.RecordBatch):
        return frames.of_arrow(name, pa.table(thing))
    if (
        isinstance(thing, list)
        and thing
        and all(isinstance(row, tuple | list) and len(row) == len(thing[0]) for row in thing)
    ):
        return frames.of_columns(name, [*range(len(thing[0]))], lambda place: [row[place] for row in thing])
    try:
        if isinstance(thing, Mapping) and len(known) and (known.find(list(thing)) >= 0).any():
            by_label = {label: each if isinstance(each, Mapping) else {"value": each} for label, each in thing.items()}
            thing = [{"node": label, **each} for label, each in by_label.items()]
        elif isinstance(thing, Mapping) and not any(isinstance(each, list | np.ndarray) for each in thing.values()):
            thing = [thing]  # JSON Lines of one line
        frame = pd.DataFrame(thing)
    except (ValueError, TypeError) as error:
        raise InputError(f"{name}: is no table ({cause_of(error)}); give a path, a DataFrame or a matrix") from None
    if any(frame.index.names) or frame.index.dtype.kind not in "iu" or isinstance(thing, pd.Series):
        frame = frame.reset_index(allow_duplicates=True)
    return frames.of_columns(name, list(frame.columns), lambda place: frames.column_of(frame.iloc[:, place]))


def _of_table(table: Table, known: list[Labels]) -> Sheet:
    first, names = _header_of(table, known[0])
    places = _key_places(table, first, names, known)
    if len(names) < 2:
        needed = "the labels and at least one attribute" if len(known) == 1 else "a source and a target"
        raise InputError(f"{table.name}: has one column, but needs {needed}; add what is lacking")
    others = [at for at, name in enumerate(names) if at not in places and not _is_an_index(name)]
    body = table.read(first, [*places, *others])
    for row in (*table.rows[first:], *body.odd_rows):
        if any(row.fields[len(names) :]):
            raise InputError(f"{table.place(row)}: has more cells than the header; quote those that hold the delimiter")
    keys = body.columns[: len(places)]
    if table.names is None:
        check_ends(dict(zip(_ENDS if len(keys) > 1 else ["label"], keys, strict=True)), body)
        keys = text_ends(table.name, *(unescaped(*each) for each in zip(keys, known, strict=True)))
    else:
        keys = label_columns(table.name, *keys)
    columns = dict(zip((names[at] for at in others), body.columns[len(places) :], strict=True))
    if len(columns) < len(others):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{table.name}: two columns are called {twice!r}; rename one")
    return Sheet(table.name, keys, columns, body.place_of)


def _is_an_index(name: str) -> bool:
    return naming.is_index(name) and name != "X"


def _header_of(table: Table, known: Labels) -> tuple[int, list[str]]:
    """The first row of data, and the names. In text, a row is data if it starts with a number or a known label."""
    if table.names is not None:
        return 1, table.rows[0].fields
    title = next((at for at, row in enumerate(table.rows[:TITLE_ROWS]) if len(row.filled) > 1), 0)
    head, width = table.rows[title].fields, max(len(row.fields) for row in table.rows[title:])
    is_data = is_number(head[0]) or known.find([head[0]])[0] >= 0
    is_named_so = naming.node_column(head[:1], "source", None) is not None and any(
        row.fields[0] == head[0] for row in table.rows[title + 1 :]
    )
    if is_data and not is_named_so and (naming.default_start(head) is None or len(head) < 3):
        return title, [f"column {place + 1}" for place in range(width)]
    lacks_a_corner = all(len(row.fields) == len(head) + 1 for row in table.rows[title + 1 :]) and width > len(head)
    return title + 1, [""] * lacks_a_corner + head  # R names no index


def _key_places(table: Table, first: int, names: list[str], known: list[Labels]) -> list[int]:
    """The first columns, after any index that only counts the rows; or the two that are named as a pair's ends."""
    if len(known) == 2:
        with suppress(StopIteration):
            return list(next(pairs for pairs in naming.usual_pairs(names, weak=False) if len(pairs) == 1)[0])
    sample = Sample(table.rows[first:], [], len(names))
    has_index = _is_an_index(names[0]) and len(names) > len(known) + 1 and sample[0].kind == "integer"
    has_labels = (len(known) == 2 or sample[1].all_distinct) and (known[0].find(list(sample[1].cells)) >= 0).any()
    skipped = int(has_index and has_labels)
    return list(range(skipped, skipped + len(known)))
