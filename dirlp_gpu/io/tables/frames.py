"""Tables with typed columns: Parquet and Feather, and pandas, Polars, Arrow and cuDF in memory."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from dirlp_gpu.graph.labels import Column, as_list
from dirlp_gpu.io import names as naming
from dirlp_gpu.io.files.archives import parsing
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables.table import SAMPLE_ROWS, Body, Row, Table, later_positions
from dirlp_gpu.support.parallel import cores, mapped, pieces_of, piecewise


def cell_text(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if value != value else str(int(value)) if value.is_integer() else repr(float(value))
    return "" if value is None or type(value).__name__ in ("NAType", "NaTType") else str(value)


def _values(column: Column) -> list[Any]:
    """Python has no type for some times, so those are spelled by Arrow."""
    if (
        isinstance(column, pa.ChunkedArray)
        and pa.types.is_temporal(column.type)
        and not pa.types.is_duration(column.type)
    ):
        column = column.cast(pa.string())
    return as_list(column)


def rows_of(columns: Sequence[Column]) -> list[Row]:
    return [Row(0, list(map(cell_text, cells))) for cells in zip(*map(_values, columns), strict=False)]


def _taken(column: Column, rows: range) -> Column:
    if isinstance(column, list):
        return [column[row] for row in rows]
    return (
        column[rows.start : rows.stop]
        if rows.step == 1
        else pa.chunked_array([column[row : row + 1].chunk(0) for row in rows], column.type)
    )


def of_columns(
    name: str, names: list[Any], column: Callable[[int], Column], head: Sequence[Column] | None = None
) -> Table:
    """`column(place)` is an Arrow array, or a list where Arrow cannot hold the values as they are.

    `head` has the first rows of each, where it is costly to get them from the whole columns.
    """
    column, places = cache(column), range(len(names))

    def later_rows() -> list[Row]:
        return rows_of([_taken(column(place), later_positions(len(column(0)))) for place in places])

    def read(first: int, wanted: list[int]) -> Body:
        return Body([column(place) for place in wanted], lambda row: f"{name}, row {row + 1}")

    header = Row(0, ["" if each is None else str(each) for each in names])
    rows = [header, *rows_of([each[:SAMPLE_ROWS] for each in head or map(column, places)])]
    return Table(name, rows, read, lambda first: rows_of([column(place) for place in places]), later_rows, names)


def _index_first(names: list[str]) -> list[int]:
    """The order in which to take the columns. pandas stores an unnamed index last; it matters only in a matrix."""
    places = list(range(len(names)))
    is_index = len(names) > 3 and names[-1] == "__index_level_0__"
    return [places[-1], *places[:-1]] if is_index and not naming.surely_names_ends(names) else places


def of_arrow(name: str, table: pa.Table) -> Table:
    order = _index_first(table.column_names)
    return of_columns(name, [table.column_names[at] for at in order], lambda place: table.column(order[place]))


def of_pandas(name: str, frame: Any, options: ReadOptions) -> Table:
    (levels, names), head = levels_and_names(frame, options), frame.iloc[:SAMPLE_ROWS]
    first_rows = [column_of(series_at(head, levels, place)) for place in range(len(names))]
    return of_columns(name, names, lambda place: column_of(series_at(frame, levels, place)), first_rows)


def as_frame(table: Any) -> Any:
    """A pandas or cuDF series as a frame; such a frame as it is."""
    if table.ndim > 1:
        return table
    return table.to_frame("weight" if table.index.nlevels > 1 and table.name is None else table.name or "target")


def levels_and_names(frame: Any, options: ReadOptions) -> tuple[int, list[Any]]:
    """How many levels of a pandas frame's index count as columns, before its own; and the names of all."""
    levels = frame.index.nlevels if _index_matters(frame, options) else 0
    index_names = [frame.index.names[at] or (f"level_{at}" if levels > 1 else "") for at in range(levels)]
    return levels, [*index_names, *map(_flat, frame.columns)]


def series_at(frame: Any, levels: int, place: int) -> Any:
    return frame.index.get_level_values(place).to_series() if place < levels else frame.iloc[:, place - levels]


def _flat(name: Any) -> Any:
    """`agg` names a column like ("weight", "sum"), and `reset_index` like ("source", "")."""
    return "_".join(filter(None, map(str, name))) if isinstance(name, tuple) else name


def _index_matters(frame: Any, options: ReadOptions) -> bool:
    """Whether it holds an end, or names the rows of a matrix."""
    index, names = frame.index, [str(_flat(name)) for name in frame.columns]
    told = [str(each) for each in (options.source_column, options.target_column) if each is not None]
    if told:
        return any(each not in names and each in map(str, index.names) for each in told)
    if naming.surely_names_ends(names) or naming.worded_pairs(names):
        return False
    if index.nlevels > 1 and None not in index.names:  # as groupby leaves it
        return True
    counts_rows = type(index).__name__ == "RangeIndex" and index.name is None
    lacks_ends = sum(not naming.is_no_end(name) for name in names) < 2
    if len(names) < 2 or index.nlevels > 1:
        return not counts_rows and (index.nlevels == 1 or lacks_ends)
    is_wide = len(names) > (1 if naming.default_start(names) is None else 2)
    if not counts_rows and is_wide and 2 * index.isin(frame.columns).sum() >= min(frame.shape):
        return True
    return index.name is not None and (naming.role(str(index.name)) is not None or lacks_ends)


def column_of(values: Any) -> Column:
    """From a NumPy array or a pandas column."""
    if values.dtype == object or (values.dtype == "category" and values.cat.categories.dtype == object):
        return list(values)
    if hasattr(values, "sparse"):
        values = values.sparse.to_dense()
    if isinstance(values, np.ndarray) and not values.flags.c_contiguous:  # Arrow would copy it on one thread
        values = piecewise(np.asarray, values)
    try:
        column = pa.array(values, from_pandas=True)
    except pa.ArrowException:
        return list(values)
    return column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column])


def of_parquet(
    name: str, names: list[str], row_count: int, load: Callable[..., pa.Table], head: Callable[[], pa.Table]
) -> Table:
    """Only the columns that are used are read whole."""
    order = _index_first(names)

    def column(place: int) -> Column:
        with parsing(name, "Parquet file"):
            table = load(columns=[names[order[place]]])
            table.validate(full=True)
            if len(table) < row_count:  # Arrow stops at a row group's own count, and does not compare the total
                raise ValueError(f"column {table.column_names[0]} has {len(table):,} of its {row_count:,} rows")
            return table.column(0)

    with parsing(name, "Parquet file"):
        first_rows = head()
        first_rows.validate(full=True)
        return of_columns(name, [names[at] for at in order], column, [first_rows.column(at) for at in order])


def open_parquet(name: str, data: bytes) -> Table:
    from pyarrow import parquet

    def head() -> pa.Table:
        return pa.Table.from_batches(list(islice(file.iter_batches(SAMPLE_ROWS), 1)), file.schema_arrow)

    def load(columns: list[str]) -> pa.Table:
        """Arrow gives a thread to each column. Here each takes row groups, with a reader of its own."""

        def read(groups: slice) -> pa.Table:
            return reader(metadata=file.metadata).read_row_groups(range(groups.start, groups.stop), columns)

        count = file.num_row_groups
        return pa.concat_tables(mapped(read, pieces_of(count, count // (4 * cores()) + 1)))

    with parsing(name, "Parquet file"):
        reader = partial(parquet.ParquetFile, pa.py_buffer(data), page_checksum_verification=True)
        file = reader()
        return of_parquet(name, file.schema_arrow.names, file.metadata.num_rows, load, head)


def open_feather(name: str, data: bytes) -> Table:
    from pyarrow import feather, ipc

    with parsing(name, "Feather file"):
        streamed = not data.startswith((b"ARROW1", b"FEA1"))
        table = (
            ipc.open_stream(data).read_all()
            if streamed
            else feather.read_table(pa.BufferReader(data), use_threads=False)
        )
        table.validate(full=True)
        return of_arrow(name, table)
