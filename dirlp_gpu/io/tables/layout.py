"""From the first rows of a text file or a sheet: where the data start, and what the columns are called."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from dirlp_gpu.io import names as naming
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables.sample import INTEGER, TIME, Sample
from dirlp_gpu.io.tables.table import Row
from dirlp_gpu.io.values import is_number, number_in

TITLE_ROWS = 10


class Layout(NamedTuple):
    """`first` is the position in the sample of the first row of data. `doubtful` if that may be a header.

    It is `bare` if it has only words, none of which recurs in the sample.
    """

    first: int
    names: list[str] | None
    width: int
    doubtful: bool = False
    bare: bool = False

    def name(self, column: int) -> str:
        return "".join((self.names or [])[column : column + 1])

    def option(self, column: int) -> str | int:
        """How a user would give this column."""
        return column + 1 if self.name(column).isdigit() else self.name(column) or column + 1


def names_ends(row: Sequence[str], options: ReadOptions) -> bool:
    """Whether a row names the ends, in the usual words or as the options do."""
    given = [str(name) for name in (options.source_column, options.target_column) if name is not None]
    named = [name for name in given if not name.isdigit()]
    if named and all(naming.by_name(row, name) is not None for name in named):
        return True
    return naming.surely_names_ends(row) or bool(naming.worded_pairs(row)) or naming.names_user_and_item(row)


def has_integer_ends(rows: Sequence[Row]) -> bool:
    return bool(rows) and all(INTEGER.fullmatch(field) for row in rows for field in row.fields[:2] if field)


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.fields) for row in reversed(rows))
    return max(widths, key=lambda width: (width > 1, widths[width]))


def _filled(row: Row) -> int:
    return len(row.filled)


def find_layout(rows: Sequence[Row], options: ReadOptions, blank_separated: bool) -> Layout:
    width = usual_width(rows)
    if options.header is False:
        return Layout(0, None, width)
    return (
        _under_usual_names(rows, width, options)
        or _under_default_names(rows, width)
        or _above_integers(rows, width)
        or _by_contrast(rows, width, options, blank_separated)
    )


def _under_usual_names(rows: Sequence[Row], width: int, options: ReadOptions) -> Layout | None:
    """A header with the usual names, below nothing but titles."""
    # A title may say "from … to" too, so the rows that are as wide as the table come first.
    for place, row in sorted(enumerate(rows[:TITLE_ROWS]), key=lambda each: len(each[1].fields) != width):
        if names_ends(row.fields, options):
            sure = options.header or options.names_columns or naming.surely_names_ends(row.fields)
            if not sure and recurs(row, rows[place + 1 :]):  # labels like main_start and main_end
                continue
            titles = rows[:place]
            if all(len(each.fields) != len(row.fields) or _filled(each) < _filled(row) for each in titles) or (
                has_integer_ends(rows[place + 1 :]) and _no_numbers(titles)
            ):
                return _headed(rows, place, width)
    return None


def _above_integers(rows: Sequence[Row], width: int) -> Layout | None:
    """A few rows of words above integers are titles, and the last of them may be a header."""
    first = next((place for place, row in enumerate(rows) if has_integer_ends([row])), len(rows))
    if not 0 < first <= 3 or not has_integer_ends(rows[first:]):
        return None
    *titles, last = rows[:first]
    if not all(len(each.fields) != width or _filled(each) < 2 for each in titles):
        return None
    if len(last.fields) == width and _filled(last) > 1:
        return Layout(first, last.fields, width) if _no_numbers([last]) else None
    return None if is_number(last.fields[0]) else Layout(first, None, width)


def _by_contrast(rows: Sequence[Row], width: int, options: ReadOptions, blank_separated: bool) -> Layout:
    """Below any lone cells, a first row is a header if it has words where the rows below have numbers."""
    first = 0
    while first + 2 < len(rows) and first < TITLE_ROWS and _filled(rows[first]) < 2 and _no_numbers([rows[first]]):
        first += 1
    head, body = rows[first], rows[first + 1 :]
    strangers = not recurs(head, body)
    if options.header:
        return _headed(rows, first, width)
    if strangers and (_names_values(head, body) or _sounds_like_names(head, body)):
        return _headed(rows, first, width)
    if head.fields == [str(at) for at in range(width)] and body and not blank_separated:
        return Layout(0, None, width, doubtful=not _follows_0_and_1(body))  # it may be the names that pandas gives
    # Only an empty row below it tells a title from a link that lacks its target.
    titled = first > 0 and head.line > rows[first - 1].line + 1
    return Layout(first * titled, None, width, bare=bool(body) and _no_numbers([head]) and strangers)


def _follows_0_and_1(body: Sequence[Row]) -> bool:
    """Whether the link 0 → 1 belongs above these rows, which are then sorted or number their nodes as they come."""
    return not {"0", "1", "2"}.isdisjoint(body[0].fields[:2]) or any(row.fields[:2] == ["0", "1"] for row in body)


def _headed(rows: Sequence[Row], place: int, width: int) -> Layout:
    """A header may be shorter than its rows. R and pandas leave out the name of the column that names the rows."""
    names, body = rows[place].fields, rows[place + 1 :]
    if len(names) == width - 1 and body and all(row.fields[-1] for row in body) and _first_names_rows(body, width):
        return Layout(place + 1, ["", *names], width)
    return Layout(place + 1, names + [""] * (width - len(names)), max(len(names), width))


def _first_names_rows(body: Sequence[Row], width: int) -> bool:
    numbers, sample = [number_in(row.fields[0]) for row in body], Sample(body, [], width)
    counting = numbers == list(range(1, len(body) + 1)) or (len(body) > 2 and numbers == list(range(len(body))))
    return counting or (sample[0].all_distinct and not sample[0].shared(sample[1]) and sample[1].shared(sample[2]) > 1)


def _no_numbers(rows: Sequence[Row]) -> bool:
    return not any(is_number(field) for row in rows for field in row.fields[:2])


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(TIME.fullmatch(cell)) or cell[:1] + cell[-1:] in ("[]", "{}")


def _names_values(head: Row, body: Sequence[Row]) -> bool:
    """Whether the row has a word above a column that is numbers, dates or lists all the way down."""
    return (
        bool(body)
        and not any(map(_is_value, head.fields))
        and any(
            all(len(row.fields) > column and _is_value(row.fields[column]) for row in body)
            for column, name in enumerate(head.fields)
            if name and (column > 1 or len(body) > 2)
        )
    )


def recurs(row: Row, body: Sequence[Row]) -> bool:
    """Whether one of its first two cells is a label further down. Joined files repeat a whole header."""
    below = {field for each in body if each.fields != row.fields for field in each.fields[:2]}
    return not below.isdisjoint(row.fields[:2])


def _sounds_like_names(head: Row, body: Sequence[Row]) -> bool:
    """Like `user_id, follower_id`, or `head, relation, tail`; or `Gene1, Gene2` above labels that are no GeneN."""
    cells = head.fields
    if any(map(is_number, cells)):
        return False
    below = {field for row in body for field in row.fields}
    if len(cells) > 2 and any(len(naming.words(cell)) == 1 and naming.describes(cell) for cell in {*cells} - below):
        return True
    if all(naming.is_usual_in_headers(cell) for cell in cells[:2]):
        return True
    if all(naming.is_filler(cell) or naming.role(cell) or naming.words(cell)[-1:] == ("id",) for cell in cells[:2]):
        return any(naming.is_filler(cell) or naming.words(cell)[-1:] == ("id",) for cell in cells[:2])
    stems = {naming.words(cells[first])[:-1] for first, _ in naming.counted_pairs(cells)}
    return bool(body) and bool(stems) and stems.isdisjoint(naming.words(field)[:-1] for field in below)


def _under_default_names(rows: Sequence[Row], width: int) -> Layout | None:
    """Such as `,0,1` from pandas or `"V1","V2"` from R. A bare `0,1` is one only above labels that are no numbers."""
    head, body = rows[0], rows[1:]
    start = naming.default_start(head.fields)
    if start is None or len(head.fields) < 2:
        return None
    is_short = all(len(row.fields) == len(head.fields) + 1 for row in body)
    if is_short and Sample(body, [], width).counts_rows(0):
        return _headed(rows, 0, width)
    numbered_alike = re.compile(re.escape(head.fields[start].rstrip("01")) + r"\d+")
    among_labels = any(numbered_alike.fullmatch(field) for row in body for field in row.fields[:2])
    return _headed(rows, 0, width) if start or (body and not among_labels) else None
