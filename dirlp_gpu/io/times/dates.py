"""A column of written dates as seconds since 1970. A date without a zone is taken as UTC."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.times.spellings import Spelled, spelled
from dirlp_gpu.support.notices import log

PlaceOf = Callable[[int], str]  # the file and line of a row
_REMEDY = "write all dates like 2024-01-31"


def seconds_in(
    texts: list[str], place_of: PlaceOf, day_first: bool | None, fixed_zones: bool = False
) -> tuple[np.ndarray, bool | None]:
    """`day_first` is what earlier dates have shown, if anything. It comes back with what these add.

    With `fixed_zones`, a zone whose offset may change during a day is refused.
    """
    dates = []
    for at, text in enumerate(texts):
        if not (date := spelled(text)) or (fixed_zones and isinstance(date.zone, ZoneInfo)):
            raise InputError(
                f"{place_of(at)}: the time {text[:40]!r} is no date, or lacks a year of four digits; "
                f"{_REMEDY}, or all times as numbers"
            )
        dates.append(date)
    _check_zones(dates, place_of)
    _check_none_was_swapped(texts, dates, place_of)
    day_first, values = _day_comes_first(texts, dates, place_of, day_first), np.empty(len(dates))
    for at, (year, month, day, sure, seconds, zone) in enumerate(dates):
        try:
            month, day = (day, month) if day_first and not sure else (month, day)
            midnight = datetime(year, month, day, tzinfo=UTC if isinstance(zone, str) else zone)
            values[at] = (midnight + timedelta(seconds=seconds)).timestamp()
        except (ValueError, OverflowError):
            raise InputError(f"{place_of(at)}: there is no date {texts[at][:40]!r}; correct it") from None
    return values, day_first


def _check_zones(dates: list[Spelled], place_of: PlaceOf) -> None:
    """An unknown zone changes no order, if every date is in it."""
    unknown = next((at for at, date in enumerate(dates) if isinstance(date.zone, str)), None)
    if unknown is not None and any(date.zone != dates[unknown].zone for date in dates):
        raise InputError(
            f"{place_of(unknown)}: the zone {dates[unknown].zone!r:.40} is unknown, and not that of all rows; "
            "write it as an offset, like +01:00"
        )


def _check_none_was_swapped(texts: list[str], dates: list[Spelled], place_of: PlaceOf) -> None:
    """A spreadsheet set to another country makes dates of those that it can read its own way, and leaves the rest."""
    made = [at for at, date in enumerate(dates) if date.sure]
    left = [at for at, date in enumerate(dates) if not date.sure]
    could_not_read = all(max(dates[at].month, dates[at].day) > 12 for at in left)
    if left and could_not_read and all(dates[at].day <= 12 for at in made):
        for at in (at for at in made if dates[at].day != dates[at].month and texts[at][4:5] == texts[at][7:8] == "-"):
            raise InputError(
                f"{place_of(at)}: {texts[at][:10]} stands beside text like {texts[left[0]][:40]!r}, so a spreadsheet "
                f"may have swapped its day and month; import that column as text, or {_REMEDY}"
            )


def _day_comes_first(texts: list[str], dates: list[Spelled], place_of: PlaceOf, earlier: bool | None) -> bool | None:
    """Only a number above 12 settles it."""
    unsure = [at for at, date in enumerate(dates) if not date.sure and date.month != date.day]
    day_first = next((at for at in unsure if dates[at].month > 12), None)
    month_first = next((at for at in unsure if dates[at].day > 12), None)
    if day_first is not None and month_first is not None and day_first != month_first:
        raise InputError(
            f"{place_of(max(day_first, month_first))}: {texts[day_first]!r} has the day first "
            f"and {texts[month_first]!r} the month; {_REMEDY}"
        )
    if earlier is not None:
        if (odd := month_first if earlier else day_first) is not None:
            order = "day" if earlier else "month"
            raise InputError(
                f"{place_of(odd)}: {texts[odd]!r} lacks the {order} first, as earlier dates had; {_REMEDY}"
            )
        return earlier
    if unsure and day_first is None and month_first is None:
        raise InputError(
            f"{place_of(unsure[0])}: in {texts[unsure[0]]!r} the day or the month may come first, "
            f"and no other row tells; {_REMEDY}"
        )
    if unsure:
        log.info(f"dates like {texts[unsure[0]]} were read with the {'month' if day_first is None else 'day'} first")
    return day_first is not None if unsure else None
