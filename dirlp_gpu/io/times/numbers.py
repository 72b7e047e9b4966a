"""Times that are numbers. Most are in order as they stand, but not those of mixed units, or digits like 31012024."""

import re

import numpy as np

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.times.dates import PlaceOf
from dirlp_gpu.support.notices import log

_TICKS = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}  # since 1970
_DIGITS = {"years": 1, "months": 1e2, "days": 1e4, "minutes": 1e8, "moments": 1e10}  # as in 2024, 202401, 20240131
# The ranges in which a number can be a time of the calendar.
_RANGES = {kind: (3e8 * ticks, 4.1e9 * ticks) for kind, ticks in _TICKS.items()}
_RANGES |= {kind: ((1500 if scale == 1 else 1900) * scale, 2100 * scale) for kind, scale in _DIGITS.items()}
_SHEET_DAYS = (2e4, 6e4)  # since 1900, as spreadsheets count
_LARGEST = [2**31 - 1, 2**32 - 1, 99991231, 4102444800, 253402300799, *(10**digits - 1 for digits in range(4, 15))]

_DAY = r"(0[1-9]|[12]\d|3[01])"
_YEAR_LAST = {  # by the number of digits
    6: (r"(0[1-9]|1[0-2])((?:19|20)\d\d)", r"\2-\1"),
    8: (rf"{_DAY}{_DAY}((?:19|20)\d\d)", r"\1/\2/\3"),
    12: (rf"{_DAY}{_DAY}((?:19|20)\d\d)([0-2]\d)([0-5]\d)", r"\1/\2/\3 \4:\5"),
    14: (rf"{_DAY}{_DAY}((?:19|20)\d\d)([0-2]\d)([0-5]\d)([0-5]\d)", r"\1/\2/\3 \4:\5:\6"),
}
_YEAR_FIRST = re.compile(rf"(19|20)\d\d(0[1-9]|1[0-2])({_DAY}\d*)?")


def _within(numbers: np.ndarray, bounds: tuple[float, float]) -> np.ndarray:
    return (numbers >= bounds[0]) & (numbers < bounds[1])


def unit_of(numbers: np.ndarray) -> str | None:
    """If all count from 1970, and in the same unit."""
    ends = np.array([numbers.min(initial=np.inf), numbers.max(initial=0)])
    return next((unit for unit in _TICKS if _within(ends, _RANGES[unit]).all()), None)


def in_one_unit(numbers: np.ndarray, place_of: PlaceOf) -> np.ndarray:
    """Numbers that are not all times of the calendar, such as steps, stay as they are."""
    if not len(numbers) or (unit_of(numbers) and numbers.max() not in _LARGEST):
        return numbers
    is_unknown = (numbers <= 0) | np.isin(numbers, _LARGEST)
    kinds = {kind: rows for kind, bounds in _RANGES.items() if (rows := _within(numbers, bounds) & ~is_unknown).any()}
    is_other = ~np.logical_or.reduce([is_unknown, *kinds.values()])
    from_1970 = [kind for kind in kinds if kind in _TICKS]
    if from_1970 and is_other.any() and _within(numbers[is_other], _SHEET_DAYS).all():
        raise _mixed(numbers, is_other, from_1970[0], place_of)
    is_lone_minus = numbers.min() == -1 and (numbers[numbers != -1] > 0).all()
    if is_unknown.any() and not is_unknown.all() and (is_lone_minus or not is_other.any()):
        row = int(numbers.argmin() if is_lone_minus else is_unknown.argmax())
        raise unknown_time(place_of(row), f"{numbers[row]:.0f}")
    if is_other.any() or len(kinds) < 2:
        return numbers
    if from_1970 and (others := [kind for kind in kinds if kind in _DIGITS]):
        raise _mixed(numbers, kinds[others[0]], from_1970[0], place_of)
    scales = np.select(list(kinds.values()), [(_TICKS | _DIGITS)[kind] for kind in kinds])
    row = int(np.argmax(scales != scales[0]))
    log.warning(f"{place_of(row)}: the times are in {' and '.join(kinds)}, and were brought to one unit")
    return numbers / scales if from_1970 else numbers * (scales.max() / scales)


def unknown_time(place: str, written: str) -> InputError:
    return InputError(f"{place}: the time {written} seems to stand for an unknown one; fill it in, or drop the row")


def _mixed(numbers: np.ndarray, is_odd: np.ndarray, unit: str, place_of: PlaceOf) -> InputError:
    row = int(is_odd.argmax())
    return InputError(
        f"{place_of(row)}: the time {numbers[row]:.0f} is not in {unit} since 1970, as others are; write all one way"
    )


def as_dates(numbers: np.ndarray, place_of: PlaceOf) -> list[str] | None:
    """If these distinct numbers are dates with the year last: each with marks between its parts."""
    if len(numbers) < 2 or (numbers % 1).any() or numbers.min() < 1e4:
        return None
    width = (len(f"{numbers.max():.0f}") + 1) // 2 * 2
    digits = [f"{number:0{width}.0f}" for number in numbers]
    if width not in _YEAR_LAST or all(map(_YEAR_FIRST.fullmatch, digits)) or len({each[:4] for each in digits}) < 2:
        return None
    pattern, spelling = _YEAR_LAST[width]
    if all(re.fullmatch(pattern, each) and min(each[:2], each[2:4]) <= "12" for each in digits):
        return [re.sub(pattern, spelling, each) for each in digits]
    if width == 6 and _may_end_in_short_years(digits):
        raise InputError(
            f"{place_of(0)}: times like {digits[0]} may end in a year of two digits, which leaves their order open; "
            "write all dates like 2024-01-31"
        )
    return None


def _may_end_in_short_years(digits: list[str]) -> bool:
    """As 310124 does. In 240131, the first two digits vary less than the last two."""
    are_dates = all(re.fullmatch(rf"{_DAY}{_DAY}\d\d", each) and min(each[:2], each[2:4]) <= "12" for each in digits)
    if not are_dates or len(digits) < 4:
        return False
    firsts, lasts = ({each[at : at + 2] for each in digits} for at in (0, 4))
    return len(lasts) < len(firsts)
