"""A column of times: numbers, or dates as seconds since 1970. Only their order matters, so that is what is checked."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.times.clocks import without_clocks
from dirlp_gpu.io.times.dates import PlaceOf, seconds_in
from dirlp_gpu.io.times.numbers import as_dates, in_one_unit, unknown_time
from dirlp_gpu.io.times.spellings import spelled
from dirlp_gpu.io.values import doubts_over_commas, number_in, numbers_in
from dirlp_gpu.support import arrow
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.parallel import mapped, pieces_of

_MISSING = re.compile(r"|n/?a|nan|nat|null|none|<na>|\\n|[-?]|unknown|-?inf(inity)?|0000-00-00.*", re.I)
_NAMED = re.compile(r"time|date|stamp|created|^(ts|year|when|day|start)$", re.I)
_INTERVAL = re.compile(r'<?[\[(] *"?([^,;"\])]*).*[\[\])]>?|/Date\((-?\d+).*|(\d{4}-[^/]+)/(?:\d{4}|PT?\d).*')
_MONTH_AND_YEAR = re.compile(r"(0?[1-9]|1[0-2])\.(19|20)\d\d")
_TICKS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_AT_ONCE = 2**14  # dates
_DAY, _YEAR, _FIRST_ROWS = 86_400, 365 * 86_400, 50
# Where databases and spreadsheets start or stop counting.
_ENDS_OF_TIME = [(1, 1, 1), (1601, 1, 1), (1753, 1, 1), (1899, 12, 31), (1904, 1, 1), (1970, 1, 1), (2038, 1, 19)]
_ENDS_OF_TIME += [(year, 12, 31) for year in (2099, 2999, 9999)]


class Times(NamedTuple):
    values: np.ndarray
    dated: bool
    day_first: bool | None = None  # if the dates showed that


def is_named_as_time(name: str) -> bool:
    return bool(_NAMED.search(name))


def looks_like_times(name: str, cells: Sequence[str]) -> bool:
    """By its name, or by values that are dates, or seconds or milliseconds since 1970 between 1985 and 2100."""
    numbers = np.array([number_in(cell) for cell in cells])
    is_epoch = any(((numbers > 5e8 * ticks) & (numbers < 4.1e9 * ticks)).all() for ticks in (1, 1000))
    are_dates = np.isnan(numbers).any() and all(map(spelled, cells))
    return len(set(cells)) > 1 and bool(is_named_as_time(name) or is_epoch or are_dates)


def times_in(column: Any, place_of: PlaceOf, day_first: bool | None = None) -> Times:
    """`column` is an Arrow array or a list. `day_first` is what earlier dates have shown."""
    if not isinstance(column, pa.ChunkedArray):
        column = pa.chunked_array([arrow.from_strings(map(str, column))])
    if column.null_count:
        raise _missing(place_of(pc.index(pc.is_null(column), True).as_py()))
    times = (
        _quickly(column, place_of, day_first) or _by_days(column, day_first) or _from_texts(column, place_of, day_first)
    )
    if times.dated:
        _check_none_stands_for_unknown(times.values, place_of)
    return times


def _missing(place: str) -> InputError:
    return InputError(f"{place}: the time is missing; fill it in, or drop the row")


def _quickly(column: pa.ChunkedArray, place_of: PlaceOf, day_first: bool | None) -> Times | None:
    """What Arrow converts by itself: typed times, numbers, and dates like 2024-01-31T13:05."""
    if pa.types.is_date(column.type):
        column = column.cast(pa.timestamp("ms"))
    if pa.types.is_timestamp(column.type) or pa.types.is_duration(column.type):
        ticks = arrow.to_numpy(column.cast(pa.int64()))
        return Times(ticks / _TICKS[column.type.unit], pa.types.is_timestamp(column.type))
    if column.type == arrow.TEXT and all(map(_MONTH_AND_YEAR.fullmatch, column[:_FIRST_ROWS].to_pylist() or [""])):
        return None
    with suppress(pa.ArrowException):
        if np.isfinite(numbers := arrow.to_numpy(column.cast(pa.float64(), safe=False))).all():
            return _from_numbers(numbers, place_of, day_first)
    for zone in (None, "UTC"):
        with suppress(pa.ArrowException):
            return _quickly(column.cast(arrow.TEXT).cast(pa.timestamp("us", zone)), place_of, day_first)
    return None


def _from_numbers(numbers: np.ndarray, place_of: PlaceOf, day_first: bool | None) -> Times:
    some = np.unique(numbers[:: len(numbers) // 1000 + 1])
    if as_dates(some[some > 0], place_of):
        distinct, first_rows, which = np.unique(numbers, return_index=True, return_inverse=True)
        if distinct[0] <= 0:
            raise unknown_time(place_of(first_rows[0]), f"{distinct[0]:.0f}")
        if dates := as_dates(distinct, place_of):
            seconds, day_first = seconds_in(dates, lambda at: place_of(first_rows[at]), day_first)
            return Times(seconds[which], True, day_first)
    return Times(in_one_unit(numbers, place_of), False)


def _by_days(column: pa.ChunkedArray, day_first: bool | None) -> Times | None:
    """Dates of any spelling, where each day is read once. On a fault, the column is read again for the message."""
    with suppress(InputError, pa.ArrowException):
        texts = column.cast(arrow.TEXT)
        if not len(texts) or ":" not in texts[0].as_py():
            return None
        pieces = mapped(lambda piece: without_clocks(arrow.whole(texts[piece])), pieces_of(len(texts), _AT_ONCE))
        days = pa.concat_arrays([piece for piece, _ in pieces]).dictionary_encode()
        seconds, day_first = seconds_in(days.dictionary.to_pylist(), str, day_first, fixed_zones=True)
        clocks = np.concatenate([microseconds for _, microseconds in pieces])
        return Times((seconds[arrow.to_numpy(days.indices)] * 1e6 + clocks) / 1e6, True, day_first)
    return None


def _from_texts(column: pa.ChunkedArray, place_of: PlaceOf, day_first: bool | None) -> Times:
    try:
        encoded = arrow.whole(column.cast(arrow.TEXT)).dictionary_encode()
    except pa.ArrowException:
        cause = f"values of type {column.type} are no times"
        raise InputError(f"{place_of(0)}: {cause}; check ", Option("time_column")) from None
    which, texts = arrow.to_numpy(encoded.indices), [_start_of(text.strip()) for text in encoded.dictionary.to_pylist()]

    def place_of_text(at: int) -> str:
        return place_of(int(np.argmax(which == at)))

    for at in (at for at, text in enumerate(texts) if _MISSING.fullmatch(text)):
        raise _missing(place_of_text(at))
    is_number = np.isfinite([number_in(text) for text in texts])
    if is_number.all() and not all(map(_MONTH_AND_YEAR.fullmatch, texts)):
        for doubt in doubts_over_commas(place_of(0), texts):
            raise InputError(f"{doubt.finding}; write the times without commas")
        return _from_numbers(numbers_in(texts)[which], place_of, day_first)
    if 2 * is_number.sum() >= len(texts) and not is_number.all() and not all(map(spelled, texts)):
        at = int(is_number.argmin())
        raise InputError(
            f"{place_of_text(at)}: the time {texts[at][:40]!r} is no number, as others are; "
            "write all like 2024-01-31, or all as numbers"
        )
    seconds, day_first = seconds_in(texts, place_of_text, day_first)
    return Times(seconds[which], True, day_first)


def _start_of(text: str) -> str:
    """Of an interval, such as Gephi's <[2004.0, 2010.0]>."""
    interval = _INTERVAL.fullmatch(text)
    return text if interval is None else "".join(interval.groups("")).strip()


def _check_none_stands_for_unknown(seconds: np.ndarray, place_of: PlaceOf) -> None:
    """A date that stands for "unknown" lies at an end of time, and far from all the others."""
    ends = np.array([datetime(*day, tzinfo=UTC).timestamp() for day in _ENDS_OF_TIME])
    for row in (int(seconds.argmin()), int(seconds.argmax())) if len(seconds) else ():
        end = int(np.abs(ends - seconds[row]).argmin())
        if abs(ends[end] - seconds[row]) <= _DAY and len(others := np.unique(seconds[seconds != seconds[row]])):
            gap = np.abs(others - seconds[row]).min()
            if gap > max(5 * _YEAR, 1.5 * np.diff(others).max(initial=0)):
                raise unknown_time(place_of(row), str(np.datetime64(int(seconds[row]), "s").astype("M8[D]")))
