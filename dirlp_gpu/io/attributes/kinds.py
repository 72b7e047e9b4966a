"""What a column of attributes holds, and its values in the type of that kind."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import scipy.sparse as sp

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.attributes import CATEGORIES, NUMBERS, TAGS, TEXT, TYPES, VECTORS
from dirlp_gpu.io.tables.cell_lists import holds_lists
from dirlp_gpu.io.tables.frames import cell_text
from dirlp_gpu.io.tables.sample import TIME
from dirlp_gpu.io.times.column import times_in
from dirlp_gpu.io.values import is_number, numbers_in
from dirlp_gpu.support import arrow

PlaceOf = Callable[[int], str]

_EMPTY = ["", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "<NA>", "#N/A", "\\N", "NaT", "-", "?", "[]"]
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_NUMBERS = re.compile(rf"[\[{{(]?\s*{_NUMBER}([\s,;|]+{_NUMBER})+\s*[\]}})]?|\[.*\.\.\..*\]", re.S)
_BRACKETED = re.compile(r"\[.*\]|\{.*\}", re.S)
_SAMPLED, _MOSTLY, _LONGEST_TAG = 1000, 0.9, 4  # cells; a share of them; words
_SPARSE = 0.1  # the share of a matrix that is not 0


def values_of(name: str, column: Any, place_of: PlaceOf, kind: str | None = None) -> tuple[str, pa.Array]:
    """The kind, which is found unless it is given, and the values. `column` may be a whole matrix."""
    if isinstance(column, np.ndarray) or sp.issparse(column):
        return _of_matrix(name, column, place_of, kind)
    values = _in_arrow(column)
    kind = kind or _kind_of(values)
    if values.null_count == len(values):
        return kind, pa.nulls(len(values), TYPES[kind])
    if holds_lists(values) and kind not in (TAGS, VECTORS):
        raise InputError(f"{place_of(0)}: {name} holds lists, but should hold {kind}; give one value in each cell")
    if kind == NUMBERS:
        return kind, _numbers(name, values, place_of)
    if kind == VECTORS:
        return kind, _vectors(name, values, place_of)
    return kind, _tags(values) if kind == TAGS else values.cast(arrow.TEXT)


def _in_arrow(column: Any) -> pa.Array:
    """Numbers, times, text or lists, with null for each way of writing an empty cell."""
    if isinstance(column, list):
        cells = [sorted(cell, key=str) if isinstance(cell, set | frozenset) else cell for cell in column]
        try:
            column = pa.array(cells, from_pandas=True)
        except (pa.ArrowException, OverflowError):
            column = arrow.from_strings(map(cell_text, cells))
    values = arrow.whole(column)
    values = values.dictionary_decode() if pa.types.is_dictionary(values.type) else values
    if _is_numeric(values.type) or pa.types.is_temporal(values.type) or holds_lists(values):
        return values
    try:
        texts = pc.utf8_trim_whitespace(values.cast(arrow.TEXT))
    except pa.ArrowException:
        texts = arrow.from_strings(map(cell_text, values.to_pylist()))
    return pc.if_else(pc.is_in(texts, arrow.from_strings(_EMPTY)), None, texts)


def _is_numeric(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def _sample(values: pa.Array) -> list[Any]:
    filled = np.flatnonzero(arrow.to_numpy(pc.is_valid(values)))
    return values.take(arrow.from_numpy(filled[:: len(filled) // _SAMPLED + 1])).to_pylist()


def _mostly(test: Callable[[Any], Any], cells: list[Any]) -> bool:
    return sum(bool(test(cell)) for cell in cells) >= _MOSTLY * len(cells)


def _kind_of(values: pa.Array) -> str:
    cells = _sample(values)
    if holds_lists(values):
        return VECTORS if _is_numeric(values.type.value_type) and _are_vectors(cells) else TAGS
    if values.type != arrow.TEXT or _mostly(is_number, cells) or _mostly(TIME.fullmatch, cells):
        return NUMBERS
    if _mostly(_NUMBERS.fullmatch, cells):
        lists = _split(arrow.from_strings(cells), r"[\s,;|]+").to_pylist()
        is_cut_short = any("..." in cell for cell in cells)
        return VECTORS if is_cut_short or _are_vectors([[*numbers_in(each)] for each in lists]) else TAGS
    tags = [tag for cell in cells for tag in re.split("[;|]", cell)]
    are_short = _mostly(lambda tag: len(tag.split()) <= _LONGEST_TAG, tags)
    if _mostly(_BRACKETED.fullmatch, cells) or (are_short and 10 * len(tags) > 11 * len(cells)):
        return TAGS
    repeat = 2 * pc.count_distinct(values).as_py() <= len(values) - values.null_count
    return CATEGORIES if are_short and repeat else TEXT


def _are_vectors(lists: list[list[Any]]) -> bool:
    """Whole numbers are the ids of tags, unless some are negative, or lists of one length have one twice."""
    if any(number is None or number < 0 or number % 1 for each in lists for number in each):
        return True
    return len(set(map(len, lists))) == 1 and any(len(set(each)) < len(each) for each in lists)


def _numbers(name: str, values: pa.Array, place_of: PlaceOf) -> pa.Array:
    """Dates and times count in seconds."""
    rows, filled = np.flatnonzero(arrow.to_numpy(pc.is_valid(values))), pa.chunked_array([values.drop_null()])
    numbers = np.full(len(values), np.nan)
    if pa.types.is_temporal(values.type) or (values.type == arrow.TEXT and _mostly(TIME.fullmatch, _sample(values))):
        numbers[rows] = times_in(filled, lambda row: place_of(rows[row]), None).values
    else:
        with suppress(pa.ArrowInvalid):
            filled = filled.cast(pa.bool_()).cast(pa.float64()) if values.type == arrow.TEXT else filled
        numbers[rows] = numbers_in(filled)
    for row in rows[np.isnan(numbers[rows])][:1] if values.type == arrow.TEXT else ():
        raise InputError(f"{place_of(row)}: {values[row].as_py()!r:.40} in {name} is no number; correct or empty it")
    return pa.array(numbers, mask=np.isnan(numbers))


def _split(texts: pa.Array, marks: str) -> pa.Array:
    bare = pc.utf8_trim(pc.replace_substring_regex(texts, r"(?s)^[\[{(](.*)[\]})]$", r"\1"), " \t\n,;|")
    return pc.split_pattern_regex(bare, marks)


def _tags(values: pa.Array) -> pa.Array:
    """Commas part them where semicolons and bars do not; and blanks in brackets, or between numbers."""
    if holds_lists(values):
        lengths = arrow.to_numpy(pc.fill_null(pc.list_value_length(values), 0))
        tags = _in_arrow(pc.list_flatten(values)).cast(arrow.TEXT)
    else:
        texts = values.cast(arrow.TEXT)
        has_marks = pc.any(pc.match_substring_regex(texts, "[;|]")).as_py()
        are_numbers = _mostly(_NUMBERS.fullmatch, _sample(texts))
        lists = _split(texts, r"[\s,;|]+" if are_numbers else "[;|]" if has_marks else r"""[,]|['"]\s+['"]""")
        lengths = arrow.to_numpy(pc.fill_null(pc.list_value_length(lists), 0))
        tags = pc.utf8_trim(pc.list_flatten(lists), " \t\n'\"").cast(arrow.TEXT)
    is_tag = pc.fill_null(pc.not_equal(tags, ""), False)
    return _lists(np.r_[0, np.cumsum(arrow.to_numpy(is_tag))][np.r_[0, np.cumsum(lengths)]], tags.filter(is_tag))


def _lists(offsets: np.ndarray, values: pa.Array) -> pa.Array:
    """An empty one is null."""
    return pa.LargeListArray.from_arrays(offsets.astype(np.int64), values, mask=pa.array(np.diff(offsets) == 0))


def _vectors(name: str, values: pa.Array, place_of: PlaceOf) -> pa.Array:
    lists = values if holds_lists(values) else _split(values.cast(arrow.TEXT), r"[\s,;|]+")
    lengths = arrow.to_numpy(pc.fill_null(pc.list_value_length(lists), 0))
    offsets, numbers = np.r_[0, np.cumsum(lengths)], numbers_in(pa.chunked_array([pc.list_flatten(lists)]))
    usual = np.bincount(lengths[lengths > 0], minlength=1).argmax()
    for row in np.flatnonzero((lengths > 0) & (lengths != usual))[:1]:
        raise InputError(
            f"{place_of(row)}: {name} has {lengths[row]:,} numbers here, and {usual:,} in other rows; give vectors of "
            "one length, or an empty cell"
        )
    for place in np.flatnonzero(~(np.abs(numbers) < 1e30))[:1]:
        row = int(np.searchsorted(offsets, place, "right")) - 1
        raise InputError(f"{place_of(row)}: the vector in {name} lacks a number; give it whole, or an empty cell")
    return _lists(offsets, arrow.from_numpy(numbers.astype(np.float32)))


def _of_matrix(name: str, matrix: Any, place_of: PlaceOf, kind: str | None) -> tuple[str, pa.Array]:
    """A matrix that is mostly 0 and never negative, as counts of words are, has a tag for each entry."""
    if sp.issparse(matrix):
        matrix = sp.csr_array(matrix)
    elif (is_empty := np.isnan(matrix)).any():
        matrix = np.where(is_empty, np.nansum(matrix, axis=0) / np.maximum((~is_empty).sum(axis=0), 1), matrix)
        matrix[is_empty.all(axis=1)] = 0
    if kind is None:
        kind = TAGS if matrix.min() >= 0 and (matrix != 0).sum() <= _SPARSE * np.prod(matrix.shape) else VECTORS
    if kind == TAGS:
        entries = sp.csr_array(matrix != 0)
        return kind, _lists(entries.indptr, arrow.from_numpy(entries.indices).cast(arrow.TEXT))
    matrix = (matrix.toarray() if sp.issparse(matrix) else matrix).astype(np.float32, copy=False)
    is_filled = matrix.any(axis=1)
    lists = _lists(np.r_[0, np.cumsum(is_filled)] * matrix.shape[1], arrow.from_numpy(matrix[is_filled].ravel()))
    return VECTORS, _vectors(name, lists, place_of)
