"""One date as people and programs write it. It may be partial, as 2020-03 is, and then stands for its start."""

import re
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

_MONTHS = "january february march april may june july august september october november december"
_ZONES = dict.fromkeys(("Z", "UT", "UTC", "GMT", "WET"), 0)
_ZONES |= {"WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "AEST": 10, "AEDT": 11}
_ZONES |= {"EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}  # as in RFC 5322

# Each takes away what says nothing, or brings a spelling nearer to the usual one.
_TIDYING = [
    (r"\s+(at\s+)?", " "),
    (r"^\+|\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", ""),
    (r" ?(\([^()]*\)|\[[^][]*\])$", ""),  # a zone's name, after its offset
    (r"(?<=\d)(st|nd|rd|th)\b|(-(00|xx|\?\?))+$", ""),
    (r"(?<=/\d{4}):", " "),  # web servers' logs
    (r"^(\d{4})([:年]?)([01]\d|(?<=年)\d)[:月]?([0-3]\d|(?<=月)\d)日?(?!\d|:)", r"\1-\3-\4"),
    (r"(?<=-\d\d)[T _](\d\d)(\d\d)(\d\d)?(?![\d:])", r" \1:\2:\3"),
]
_QUARTER = re.compile(r"(\d{4})[- ]?Q([1-4])|Q([1-4])[-/ ](\d{4})", re.I)
_CLOCK = re.compile(
    r"(?:^|[ ,T]+)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?)?)?(?: ?(?P<half>[ap])\.?m\b\.?)?"
    r"(?: ?(?:utc|gmt)?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?\b)?"
    rf"(?: ?(?!(?:{'|'.join(month[:3] for month in _MONTHS.split())})[a-z]*\b(?!/))(?P<zone>[a-z][a-z_/]*))?",
    re.I,
)


class Spelled(NamedTuple):
    """Unless the order is `sure`, the month and the day may be the other way round. An unknown `zone` is its name."""

    year: int
    month: int
    day: int
    sure: bool
    seconds: float
    zone: tzinfo | str


def spelled(text: str) -> Spelled | None:
    for pattern, tidy in _TIDYING:
        text = re.sub(pattern, tidy, text, flags=re.I)
    if quarter := _QUARTER.fullmatch(text):
        return Spelled(int(quarter[1] or quarter[4]), 3 * int(quarter[2] or quarter[3]) - 2, 1, True, 0, UTC)
    clock = _CLOCK.search(text)
    seconds = _seconds_of(clock) if clock else 0
    parts = re.split(r"[-/., ]+", _CLOCK.sub(" ", text, 1).strip(" ,."))
    months = [month for part in parts if (month := _month_named(part))]
    years = [int(part) for part in parts if part.isdecimal() and len(part) == 4]
    small = [int(part) for part in parts if part.isdecimal() and len(part) <= 2]
    is_whole = len(years) == 1 and len(months) <= 1 and 1 + len(months) + len(small) == len(parts) <= 3
    if seconds is None or not is_whole:
        return None
    month, day = [*months, *small, 1, 1][:2]
    sure = bool(months) or len(parts) < 3 or len(parts[0]) == 4
    return Spelled(years[0], month, day, sure, seconds, _zone_of(clock) if clock else UTC)


def _seconds_of(clock: re.Match[str]) -> float | None:
    hour, minute, half = int(clock["hour"]), int(clock["minute"]), clock["half"]
    second = float((clock["second"] or "0").replace(",", "."))
    if hour > (12 if half else 24) or minute > 59 or second >= 61 or int(clock["hours"] or 0) > 18:
        return None
    hour = hour % 12 + 12 * (half.lower() == "p") if half else hour
    return 3600 * hour + 60 * minute + second


def _zone_of(clock: re.Match[str]) -> tzinfo | str:
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        return timezone(-offset if clock["sign"] == "-" else offset)
    name = clock["zone"] or "UTC"
    if name.upper() in _ZONES:
        return timezone(timedelta(hours=_ZONES[name.upper()]))
    with suppress(LookupError, ValueError, OSError):
        return ZoneInfo(name)
    return name


def _month_named(word: str) -> int | None:
    months = enumerate(_MONTHS.split(), 1)
    return next((at for at, name in months if len(word) > 2 and name.startswith(word.lower())), None)
