"""A column of times: numbers as they are, and dates as seconds since 1970. A date without a zone is taken as UTC."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.values import number_in, numbers_in
from dirlp_gpu.support import arrow
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import log

_MISSING = {"", "na", "n/a", "nan", "nat", "null", "none", "<na>", "-"}
_MONTH_NAMES = "january february march april may june july august september october november december"
_CLOCK = re.compile(r"[ ,T]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? *([ap]m)? *(z|utc|gmt|[+-]\d\d:?\d\d)?", re.IGNORECASE)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +", re.IGNORECASE)
_NAMED = re.compile(r"time|date|stamp|created|^(ts|year|when|day|start)$", re.IGNORECASE)
_TICKS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


class Times(NamedTuple):
    values: np.ndarray
    dated: bool


class _Spelled(NamedTuple):
    """Unless the order is `sure`, the month and the day may be the other way round."""

    year: int
    month: int
    day: int
    sure: bool
    seconds: float


def is_named_as_time(name: str) -> bool:
    return bool(_NAMED.search(name))


def looks_like_times(name: str, cells: Sequence[str]) -> bool:
    """By its name, or by values that are dates, or seconds or milliseconds since 1970 between 1985 and 2100."""
    numbers = np.array([number_in(cell) for cell in cells])
    is_epoch = any(((numbers > 5e8 * ticks) & (numbers < 4.1e9 * ticks)).all() for ticks in (1, 1000))
    return len(set(cells)) > 1 and bool(is_named_as_time(name) or is_epoch or all(map(_spelled, cells)))


def times_in(column: Any, place_of: Callable[[int], str]) -> Times:
    """`column` is an Arrow array or a list."""
    if not isinstance(column, pa.ChunkedArray):
        column = pa.chunked_array([arrow.from_strings(map(str, column))])
    if column.null_count:
        raise _missing(place_of(pc.index(pc.is_null(column), True).as_py()))
    if pa.types.is_date(column.type):
        column = column.cast(pa.timestamp("ms"))
    if pa.types.is_timestamp(column.type) or pa.types.is_duration(column.type):
        return Times(
            arrow.to_numpy(column.cast(pa.int64())) / _TICKS[column.type.unit], pa.types.is_timestamp(column.type)
        )
    if pa.types.is_integer(column.type):
        return Times(arrow.to_numpy(column).astype(np.float64), False)
    with suppress(pa.ArrowException):
        if np.isfinite(numbers := arrow.to_numpy(column.cast(pa.float64()))).all():
            return Times(numbers, False)
    try:
        column = column.cast(arrow.TEXT)
    except pa.ArrowException:
        raise InputError(
            f"{place_of(0)}: values of type {column.type} are no times; check ", Option("time_column")
        ) from None
    for zone in (None, "UTC"):
        with suppress(pa.ArrowException):
            return times_in(column.cast(pa.timestamp("us", zone)), place_of)
    encoded = arrow.whole(column).dictionary_encode()
    which = arrow.to_numpy(encoded.indices)
    values, dated = _from_texts(
        [text.strip() for text in encoded.dictionary.to_pylist()], lambda at: place_of(int(np.argmax(which == at)))
    )
    return Times(values[which], dated)


def _missing(place: str) -> InputError:
    return InputError(f"{place}: the time is missing; fill it in, or drop the row")


def _from_texts(texts: list[str], place_of: Callable[[int], str]) -> Times:
    for at, text in enumerate(texts):
        if text.lower() in _MISSING:
            raise _missing(place_of(at))
    is_number = np.isfinite([number_in(text) for text in texts])
    if is_number.all():
        return Times(numbers_in(texts), False)
    dates = []
    for at, text in enumerate(texts):
        if is_number[0] or not (date := _spelled(text)):
            at = int(np.argmin(is_number)) if is_number[0] else at
            cause = "is no number, as the first time is" if is_number[0] else "is no date with a year of four digits"
            raise InputError(
                f"{place_of(at)}: the time {texts[at][:40]!r} {cause}; write all like 2024-01-31, or all as numbers"
            )
        dates.append(date)
    day_first, values = _day_comes_first(texts, dates, place_of), np.empty(len(dates))
    for at, (year, month, day, sure, seconds) in enumerate(dates):
        try:
            month, day = (day, month) if day_first and not sure else (month, day)
            values[at] = (datetime(year, month, day, tzinfo=UTC) + timedelta(seconds=seconds)).timestamp()
        except (ValueError, OverflowError):
            raise InputError(f"{place_of(at)}: there is no date {texts[at][:40]!r}; correct it") from None
    return Times(values, True)


def _day_comes_first(texts: list[str], dates: list[_Spelled], place_of: Callable[[int], str]) -> bool:
    """Only a number above 12 settles it."""
    unsure = [at for at, date in enumerate(dates) if not date.sure and date.month != date.day]
    day_first = next((at for at in unsure if dates[at].month > 12), None)
    month_first = next((at for at in unsure if dates[at].day > 12), None)
    if day_first is not None and month_first is not None and day_first != month_first:
        raise InputError(
            f"{place_of(max(day_first, month_first))}: {texts[day_first]!r} has the day "
            f"first and {texts[month_first]!r} the month; "
            "write all dates like 2024-01-31"
        )
    if unsure and day_first is None and month_first is None:
        raise InputError(
            f"{place_of(unsure[0])}: in {texts[unsure[0]]!r} the day or the month "
            "may come first, and no other row tells; "
            "write the dates like 2024-01-31"
        )
    if unsure:
        log.info(f"dates like {texts[unsure[0]]} were read with the {'month' if day_first is None else 'day'} first")
    return day_first is not None


def _seconds_of(clock: re.Match[str]) -> float | None:
    hour, minute, second, half, zone = int(clock[1]), int(clock[2]), float(clock[3] or 0), clock[4], clock[5] or ""
    if hour > (12 if half else 24) or minute > 59 or second >= 61:
        return None
    hour = hour % 12 + 12 * (half.lower() == "pm") if half else hour
    offset = int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[-2:])) if zone[:1] in ("+", "-") else 0
    return 3600 * hour + 60 * (minute - offset) + second


def _month_named(word: str) -> int | None:
    return next(
        (at for at, name in enumerate(_MONTH_NAMES.split(), 1) if len(word) > 2 and name.startswith(word.lower())), None
    )


def _spelled(text: str) -> _Spelled | None:
    text, seconds = _WEEKDAY.sub("", text), None
    if clock := _CLOCK.search(text):
        text, seconds = text[: clock.start()] + text[clock.end() :], _seconds_of(clock)
        if seconds is None:
            return None
    parts = re.split(r"[-/., ]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    months = [month for part in parts if (month := _month_named(part))]
    numbers = [part for part in parts if part.isdecimal() and len(part) in (1, 2, 4)]
    years, small = ([int(part) for part in numbers if (len(part) == 4) == is_year] for is_year in (True, False))
    if len(months) + len(numbers) != len(parts) or len(parts) not in (2, 3) or len(years) != 1 or len(months) > 1:
        return None
    month, day = [*months, *small, 1][:2]
    return _Spelled(years[0], month, day, bool(months) or len(parts) == 2 or len(parts[0]) == 4, seconds or 0)
