"""One date as people and programs write it. It may be partial, as 2020-03 is, and then stands for its start."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

_ZONES = dict.fromkeys(("Z", "UT", "UTC", "GMT", "WET"), 0)
_ZONES |= {"WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "AEST": 10, "AEDT": 11}
_ZONES |= {"EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}  # as in RFC 5322

# Each takes away what says nothing, or brings a spelling nearer to the usual one.
_TIDYING = [
    (r"\s+(at\s+)?", " "),
    (r"^\+|\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", ""),
    (r" ?(\([^()]*\)|\[[^][]*\])$", ""),  # a zone's name, after its offset
    (r"(?<=\d)(st|nd|rd|th)\b|(-(00|xx|\?\?))+$", ""),
    (r"(utc|gmt)(?=[-+]\d)", ""),  # dateutil would turn the offset round, as POSIX does
    (r"(?<=[-+]\d{4}) [a-z]{2,5}$", ""),  # a zone's letters after its offset, as Go writes them
    (r"^(\d\d?)\.(\d{4})$", r"\2-\1"),
    (r"(?<=/\d{4}):", " "),  # web servers' logs
    (r"^(\d{4})([:年]?)([01]\d|(?<=年)\d)[:月]?([0-3]\d|(?<=月)\d)日?(?!\d|:)", r"\1-\3-\4"),
    (r"(?<=-\d\d)[T _](\d\d)(\d\d)(\d\d)?(?![\d:])", r" \1:\2:\3"),
]
_QUARTER = re.compile(r"(\d{4})[- ]?Q([1-4])|Q([1-4])[-/ ](\d{4})", re.I)
_NUMBERS_FIRST = re.compile(r"(\d\d?)[-/. ](\d\d?)[-/. ](?=\d{4})")  # a day and a month, in either order
_NAMED_ZONE = re.compile(r"(?<=[\dm]) ([a-z_]+/[a-z_/]+)$", re.I)  # such as Europe/Paris


class Spelled(NamedTuple):
    """Unless the order is `sure`, the month and the day may be the other way round. An unknown `zone` is its name."""

    year: int
    month: int
    day: int
    sure: bool
    seconds: float
    zone: tzinfo | str


def spelled(text: str) -> Spelled | None:
    """None unless it has a year of four digits."""
    from dateutil import parser

    for pattern, tidy in _TIDYING:
        text = re.sub(pattern, tidy, text, flags=re.I)
    if quarter := _QUARTER.fullmatch(text):
        return Spelled(int(quarter[1] or quarter[4]), 3 * int(quarter[2] or quarter[3]) - 2, 1, True, 0, UTC)
    zones: list[tzinfo | str] = [_zone_named(found[1], None) for found in _NAMED_ZONE.finditer(text)]
    numbers, bare = _NUMBERS_FIRST.match(text), _NAMED_ZONE.sub("", text)
    try:
        # The column decides what the first two numbers mean, so dateutil gets none of them.
        date = parser.parse(
            _NUMBERS_FIRST.sub("1/1/", bare) if numbers else bare,
            default=datetime(1, 1, 1),
            tzinfos=lambda name, offset: zones.append(_zone_named(name, offset)) or UTC,  # type: ignore[func-returns-value]
        )
    except (ValueError, OverflowError):
        return None
    is_year_first = re.match(r"(\d{4})[-/.](\d\d?)\b", text)
    if not re.search(rf"(?<![\d:]){date.year:04}(?!\d)", text) or (
        is_year_first and int(is_year_first[2]) != date.month
    ):
        return None
    month, day = map(int, numbers.groups()) if numbers else (date.month, date.day)
    seconds = 3600 * date.hour + 60 * date.minute + date.second + date.microsecond / 1e6
    return Spelled(date.year, month, day, not numbers, seconds, [*zones, UTC][0])


def _zone_named(name: str | None, offset: int | None) -> tzinfo | str:
    if offset is not None or not name:
        return timezone(timedelta(seconds=offset or 0))
    if name.upper() in _ZONES:
        return timezone(timedelta(hours=_ZONES[name.upper()]))
    with suppress(LookupError, ValueError, OSError):
        return ZoneInfo(name)
    return name
