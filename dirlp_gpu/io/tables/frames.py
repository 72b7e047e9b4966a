"""Tables with typed columns: Parquet, and pandas, Polars, Arrow and cuDF in memory."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from dirlp_gpu import arrow
from dirlp_gpu.errors import InputError
from dirlp_gpu.io import storage
from dirlp_gpu.io.archives import parsing
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables.columns import node_column, pick_columns
from dirlp_gpu.io.tables.rows import check_weights, marked_undirected
from dirlp_gpu.io.values import label_columns, numbers_in
from dirlp_gpu.labels import Column, as_list


class Frame(NamedTuple):
    """`column(place)` gives an Arrow array, or a list where Arrow cannot hold the values as they are."""

    name: str
    names: list[Any]
    rows: int | None
    column: Callable[[int], Column]


def of_arrow(name: str, table: pa.Table) -> Frame:
    return Frame(name, table.column_names, len(table), table.column)


def of_pandas(name: str, frame: Any) -> Frame:
    return Frame(name, list(frame.columns), len(frame), lambda place: column_of(frame.iloc[:, place]))


def column_of(values: Any) -> Column:
    """From a NumPy array or a pandas column."""
    if values.dtype == object or (values.dtype == "category" and values.cat.categories.dtype == object):
        return list(values)
    try:
        column = pa.array(values, from_pandas=True)
    except pa.ArrowException:
        return list(values)
    return column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column])


def open_parquet(name: str, data: bytes | None) -> Frame:
    """A file's bytes, or without them the folder of parts called `name`. Only the columns used are read."""
    from pyarrow import dataset, parquet

    if data is None:
        system, path = storage.locate(name)
        with parsing(name, "folder of Parquet parts"):
            parts = dataset.dataset(path.rstrip("/"), filesystem=system, format="parquet")
        if not parts.files:
            raise InputError(f"{name}: a folder without Parquet parts; name a file instead")
        names, load = parts.schema.names, parts.to_table
    else:
        with parsing(name, "Parquet file"):
            file = parquet.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
            names, load = file.schema_arrow.names, file.read

    def column(place: int) -> Column:
        with parsing(name, "Parquet file"):
            table = load(columns=[names[place]])
            table.validate(full=True)
            return table.column(0)

    return Frame(name, names, None, column)


def links_in(frame: Frame, options: ReadOptions) -> Links:
    name, width = frame.name, len(frame.names)
    unnamed = [str(each) for each in frame.names] in (
        [f"{prefix}{place + first}" for place in range(width)]
        for prefix, first in (("", 0), ("f", 0), ("column_", 0), ("column_", 1), ("_c", 0))
    )
    if options.source_column is None and frame.rows == width and unnamed and width > 3:
        raise InputError(
            f"{name}: a {width}×{width} table looks like a matrix, not a list of links; pass a sparse matrix, "
            "or name the source and target columns"
        )
    columns = pick_columns(name, None if unnamed else [str(each) for each in frame.names], width, options)
    links = Links.between(name, frame.column(columns.source), frame.column(columns.target))
    if columns.weight is not None:
        weights = frame.column(columns.weight)
        numeric = not isinstance(weights, list) and pa.types.is_primitive(weights.type)
        links.weights = numbers_in(weights if numeric else as_list(weights))
        check_weights(links.weights, options, lambda row: f"{name}, row {row + 1}")
    if columns.kind is not None:
        kinds = arrow.from_strings(map(str, as_list(frame.column(columns.kind))))
        links.undirected = np.array(marked_undirected(kinds))
    return links


def nodes_in(frame: Frame, end: str) -> Column:
    if not frame.names:
        raise InputError(f"{frame.name}: the table has no columns; list the nodes in one")
    return label_columns(frame.name, frame.column(node_column([str(each) for each in frame.names], end) or 0))[0]


def read(name: str, data: bytes, options: ReadOptions) -> Links:
    return links_in(open_parquet(name, data), options)
