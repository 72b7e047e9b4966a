"""A writer for each output format. Each takes Arrow tables of one schema, at least one, as they come."""

import json
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.io.output.sheets import write_xlsx
from dirlp_gpu.support import arrow
from dirlp_gpu.support.parallel import one_behind

_ROW_GROUP = 2**18  # so few rows stay in the cache while they are joined, encoded and packed


def _join(*parts: Any) -> pa.Array:
    texts = [arrow.text(part) if isinstance(part, str) else part for part in parts]
    return pc.binary_join_element_wise(*texts, arrow.text(""))


def _write_lines(file: IO[bytes], *parts: Any) -> None:
    offsets, data = arrow.text_buffers(arrow.whole(_join(*parts, "\n")))
    file.write(data[offsets[0] : offsets[-1]].data)


def _number_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Arrow writes the shortest text that reads back as the same float. A whole one gets its `.0` back."""
    text = column.cast(arrow.TEXT)
    if pa.types.is_floating(column.type):
        values = arrow.to_numpy(column)
        if (values == np.floor(values)).any():
            text = pc.if_else(pc.ascii_is_decimal(text), _join(text, ".0"), text)
    return text


def _quoted_where_needed(column: pa.ChunkedArray, delimiter: str) -> pa.ChunkedArray:
    """Only what a reader would otherwise split, trim or take for a comment."""
    splits, comment, blank = f'[{delimiter}"\r\n]', "^[#%]", "[\\s\u00a0]"
    needed = pc.match_substring_regex(column, f"{splits}|{comment}|^{blank}|{blank}$")
    if not pc.any(needed).as_py():
        return column
    return pc.if_else(needed, _join('"', pc.replace_substring(column, '"', '""'), '"'), column)


def write_delimited(file: IO[bytes], tables: Iterable[pa.Table], delimiter: str) -> None:
    for number, table in enumerate(tables):
        if number == 0:
            file.write(f"{delimiter.join(table.column_names)}\n".encode())
        parts: list[Any] = []
        for column in table.columns:
            text = _quoted_where_needed(column, delimiter) if column.type == arrow.TEXT else _number_text(column)
            parts += [delimiter, text]
        if len(table):
            _write_lines(file, *parts[1:])


def _as_json(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    column = arrow.whole(column)
    if pa.types.is_large_list(column.type):
        lists = pa.LargeListArray.from_arrays(column.offsets, _as_json(column.values))
        return _join("[", pc.binary_join(lists, arrow.text(", ")), "]")
    if column.type != arrow.TEXT:
        return _number_text(column)
    encoded = column.dictionary_encode()
    quoted = (json.dumps(label, ensure_ascii=False) for label in encoded.dictionary.to_pylist())
    return arrow.from_strings(quoted).take(encoded.indices)


def with_lists_as_text(table: pa.Table) -> pa.Table:
    """For formats whose cells hold one value. As JSON, a list keeps its labels apart, whatever is in them."""
    columns = [_as_json(each) if pa.types.is_large_list(each.type) else each for each in table.columns]
    return pa.Table.from_arrays(columns, table.column_names)


def write_json_lines(file: IO[bytes], tables: Iterable[pa.Table]) -> None:
    for table in filter(len, tables):
        parts: list[Any] = []
        for name, column in zip(table.column_names, table.columns, strict=True):
            parts += [", " if parts else "{", f"{json.dumps(name)}: ", _as_json(column)]
        _write_lines(file, *parts, "}")


def _row_groups(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Tables of a fixed size, so that the file's bytes do not depend on how the work was cut."""
    held: list[pa.Table] = []
    rows = 0
    for table in tables:
        held.append(table)
        rows += len(table)
        while rows > _ROW_GROUP:
            joined = pa.concat_tables(held)
            yield joined.slice(0, _ROW_GROUP).combine_chunks()
            held, rows = [joined.slice(_ROW_GROUP)], rows - _ROW_GROUP
    yield pa.concat_tables(held).combine_chunks()


def write_parquet(file: IO[bytes], tables: Iterable[pa.Table]) -> None:
    from pyarrow import parquet

    groups = _row_groups(tables)
    first = next(groups)
    # Numbers have too many distinct values for a dictionary, and trying one would double the time.
    texts = [field.name for field in first.schema if field.type == arrow.TEXT]
    with parquet.ParquetWriter(file, first.schema, use_dictionary=texts) as writer:
        one_behind(writer.write_table, chain([first], groups), pa.cpu_count())


WRITERS: dict[str, Any] = {
    ".csv": partial(write_delimited, delimiter=","),
    ".tsv": partial(write_delimited, delimiter="\t"),
    ".txt": partial(write_delimited, delimiter="\t"),
    ".jsonl": write_json_lines,
    ".ndjson": write_json_lines,
    ".parquet": write_parquet,
    ".xlsx": write_xlsx,
}
