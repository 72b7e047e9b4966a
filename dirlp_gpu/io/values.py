"""Columns of labels and weights from text, Arrow and Python values. Labels stay exactly as they are."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.errors import InputError
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.labels import Column, as_list
from dirlp_gpu.io.doubts import Doubt
from dirlp_gpu.support import arrow
from dirlp_gpu.support.parallel import mapped

_AS_FLOATS = r"^-?[0-9](\.[0-9]+)?[eE]\+[0-9]+$"
_AS_NUMPY_WRITES = r"^-?[0-9]\.[0-9]{18}e\+[0-9]+$"
_EXACT_BITS = {16: 11, 32: 24, 64: 53}  # of a float of each width
_GROUPED_BY_COMMAS = re.compile(r"[-+−]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
# Thousands that cannot be mistaken: a blank or an apostrophe marks them, or a second mark follows.
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?!,\d{3}$)([,.'’ \u00a0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")

_YES = "true t yes y + pos positive accepted approved confirmed active like likes trust friend support activation"
_NO = (
    "false f no n rejected declined denied pending failed cancelled canceled inactive deleted removed unfollow neutral"
)
_AGAINST = (
    "- neg negative dislike dislikes distrust foe enemy oppose against block blocked blocks inhibition repression"
)
VERDICTS = {word: weight for words, weight in ((_YES, 1), (_NO, 0), (_AGAINST, -1)) for word in words.split()}


def text_columns(*columns: Iterable[str] | pa.ChunkedArray) -> list[pa.ChunkedArray]:
    """Integers if every label would be written back just as it stands (so not 007 or +7); otherwise text."""
    texts = [
        column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([arrow.from_strings(column)])
        for column in columns
    ]
    if all(all(mapped(_plain_if_integers, column.chunks)) for column in texts):
        for integers in (pa.int64(), pa.uint64()):
            with suppress(pa.ArrowInvalid):
                return [arrow.cast(column, integers) for column in texts]
    return texts


def as_text(column: Column) -> pa.ChunkedArray:
    if isinstance(column, list):
        return pa.chunked_array([arrow.from_strings(map(str, column))])
    return column.cast(arrow.TEXT)


def text_ends(name: str, *ends: pa.ChunkedArray) -> list[pa.ChunkedArray]:
    """As `text_columns`, for ids that may have been floats: NumPy's 1.000000000000000000e+00 is 1,
    and a spreadsheet's 1.2E+18 is lost.
    """
    columns = text_columns(*ends)
    if columns[0].type != arrow.TEXT or any(math.isnan(number_in(end[0].as_py())) for end in ends if len(end)):
        return columns
    numbers = [numbers_in(end) for end in ends]
    if not all(np.isfinite(each).all() for each in numbers):
        return columns
    for end, values in zip(ends, numbers, strict=True):
        check_digits(name, values * arrow.to_numpy(pc.match_substring_regex(end, _AS_FLOATS)))
    whole = not any((each % 1).any() for each in numbers)
    if whole and all(pc.all(pc.match_substring_regex(end, _AS_NUMPY_WRITES)).as_py() for end in ends):
        return [pa.chunked_array([arrow.from_numpy(each.astype(np.int64))]) for each in numbers]
    return columns


def _plain_if_integers(texts: pa.Array) -> bool:
    offsets, data = arrow.text_buffers(texts)
    if len(data) == 0:
        return len(texts) == 0
    first = data.take(offsets[:-1], mode="clip")
    odd = np.flatnonzero(first - np.uint8(ord("1")) > 8)
    lengths, second = offsets[odd + 1] - offsets[odd], data.take(offsets[odd] + 1, mode="clip")
    return bool(np.where(first[odd] == ord("-"), second != ord("0"), (first[odd] == ord("0")) & (lengths == 1)).all())


def numbers_in(column: Any) -> np.ndarray:
    """Weights as floats, with NaN for whatever is no number. Decimal commas and groups of thousands are understood."""
    if isinstance(column, pa.ChunkedArray):
        with suppress(pa.ArrowException):
            if column.null_count == 0:
                return arrow.to_numpy(column.cast(pa.float64()))
        with suppress(pa.ArrowException):
            encoded = arrow.whole(column).dictionary_encode(null_encoding="encode")
            return numbers_in(encoded.dictionary.to_pylist())[arrow.to_numpy(encoded.indices)]
        column = column.to_pylist()
    if _commas_group_thousands([value for value in column if isinstance(value, str)]):
        column = [value.replace(",", "") if isinstance(value, str) else value for value in column]
    return np.fromiter(map(number_in, column), float, len(column))


def weights_in(column: Any) -> np.ndarray:
    """As `numbers_in`; but in a column of nothing else, words like true, no and dislike weigh 1, 0 and -1."""
    if device.holds(column):
        return column
    weights = numbers_in(column)
    if not len(weights) or not np.isnan(weights).all():
        return weights
    cells = column.to_pylist() if isinstance(column, pa.ChunkedArray) else column
    return np.array([VERDICTS.get(str(cell).lower(), math.nan) for cell in cells], float)


def _may_group_thousands(texts: list[str]) -> str | None:
    """One of them, if all that have a comma could."""
    with_comma = [text for text in texts if "," in text]
    return with_comma[0] if with_comma and all(map(_GROUPED_BY_COMMAS.fullmatch, with_comma)) else None


def _commas_group_thousands(texts: list[str]) -> bool:
    """1,200 may be either, so the rest of its column decides."""
    return bool(_may_group_thousands(texts)) and any("." in text or text.count(",") > 1 for text in texts)


def doubts_over_commas(name: str, column: Any) -> list[Doubt]:
    """Where nothing in a column of numbers tells what 1,200 means, `numbers_in` takes it for 1.2."""
    if getattr(column, "type", None) == arrow.TEXT:
        column = pc.unique(column).to_pylist() if pc.any(pc.match_substring(column, ",")).as_py() else []
    texts = [value for value in column if isinstance(value, str)] if isinstance(column, list) else []
    if _commas_group_thousands(texts) or not (example := _may_group_thousands(texts)):
        return []
    return [Doubt(f"{name}: in {example} the comma may mark thousands, and not decimals", "write numbers without it")]


def number_in(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        if not isinstance(value, str):
            return math.nan
    text = value.replace("−", "-")
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def is_number(field: str) -> bool:
    return not math.isnan(number_in(field))


def is_whole_on_device(column: Any) -> bool:
    """Whether it is on a GPU, and of a type whose values are all whole numbers that fit int64."""
    return device.holds(column) and column.dtype.kind in "iu" and np.can_cast(column.dtype, np.int64)


def typed(name: str, column: Column) -> Column:
    """A table's column of Python values, such as text in pandas 2, with the type that all of them have, if any."""
    return _python_columns(name, [column])[0] if isinstance(column, list) else column


def label_columns(name: str, *columns: Any) -> list[Column]:
    """Columns of one type, from Arrow arrays or from lists of Python values."""
    if any(isinstance(column, list) for column in columns):
        return _python_columns(name, [as_list(column) for column in columns])
    arrays = [_arrow_column(name, column) for column in columns]
    types = {array.type for array in arrays}
    if types <= {pa.int64(), pa.uint64(), arrow.TEXT}:
        if len(types) == 1:
            return arrays
        if arrow.TEXT in types:
            return [array.cast(arrow.TEXT) for array in arrays]
    return _python_columns(name, [array.to_pylist() for array in arrays])


def _empty(name: str, row: int) -> InputError:
    return InputError(f"{name}, row {row + 1}: an endpoint is empty; fill it in or drop the row")


def check_digits(name: str, ids: np.ndarray, bits: int = 53) -> None:
    """Refuse floats that are too large to tell neighbouring integers apart."""
    for row in np.flatnonzero(np.abs(ids) >= 2.0**bits)[:1]:
        raise InputError(
            f"{name}, row {row + 1}: the id {ids[row]:.6g} is a float above 2^{bits}, so it has lost digits; "
            "keep ids as integers or text from their source on"
        )


def _arrow_column(name: str, column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        values = [chunk.dictionary for chunk in column.chunks]
        values = [each.cast(arrow.TEXT) if each.type == pa.string_view() else each for each in values]
        taken = [each.take(chunk.indices) for each, chunk in zip(values, column.chunks, strict=True)]
        column = pa.chunked_array(taken or [pa.nulls(0)])
    if column.type in (pa.string(), pa.string_view(), pa.binary(), pa.large_binary()):
        with suppress(pa.ArrowInvalid):
            column = column.cast(arrow.TEXT)
    missing = pc.is_null(column, nan_is_null=True)
    if column.type == arrow.TEXT:
        missing = pc.or_kleene(missing, pc.equal(column, ""))
    if pc.any(missing).as_py():
        raise _empty(name, pc.index(missing, True).as_py())
    if pa.types.is_floating(column.type):
        check_digits(name, arrow.to_numpy(column.cast(pa.float64())), _EXACT_BITS[column.type.bit_width])
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        with suppress(pa.ArrowInvalid):
            return column.cast(pa.int64())
    return column


def _python_columns(name: str, columns: Sequence[list[Any]]) -> list[Column]:
    columns = [[value.item() if isinstance(value, np.generic) else value for value in each] for each in columns]
    for column in columns:
        for row, value in enumerate(column):
            try:
                hash(value)
                if value is None or value != value or value == "":
                    raise _empty(name, row)
            except TypeError:
                raise InputError(f"{name}, row {row + 1}: {value!r} cannot be a label; use text or integers") from None
    types = {type(value) for column in columns for value in column}
    for column in columns if float in types else ():
        check_digits(name, np.array([value if isinstance(value, float) else 0.0 for value in column]))
    if types == {str}:
        with suppress(UnicodeError):
            return [pa.chunked_array([column], arrow.TEXT) for column in columns]
    if types <= {int}:
        for integers in (pa.int64(), pa.uint64()):
            with suppress(OverflowError, pa.ArrowInvalid):
                return [pa.chunked_array([column], integers) for column in columns]
    return list(columns)
