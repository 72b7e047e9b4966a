"""From the first rows of a text file or a sheet: where the data start, and what the columns are called."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables.columns import names_ends
from dirlp_gpu.io.values import number_in

SAMPLE_ROWS = 200
_TITLE_ROWS = 10
_INTEGER = re.compile(r"[-+]?[0-9]+")


class Row(NamedTuple):
    line: int
    fields: list[str]
    offset: int = 0  # where the row starts in a text file


class Layout(NamedTuple):
    """`first` is the position in the sample of the first row of data. `doubtful` if that may be a header."""

    first: int
    names: list[str] | None
    width: int
    doubtful: bool = False


def is_number(field: str) -> bool:
    return not math.isnan(number_in(field))


def has_integer_ends(rows: Sequence[Row]) -> bool:
    return bool(rows) and all(_INTEGER.fullmatch(field) for row in rows for field in row.fields[:2] if field)


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.fields) for row in reversed(rows))
    return max(widths, key=lambda width: (width > 1, widths[width]))


def _filled(row: Row) -> int:
    return sum(map(bool, row.fields))


def find_layout(rows: Sequence[Row], options: ReadOptions) -> Layout:
    width = usual_width(rows)
    if options.header is False:
        return Layout(0, None, width)
    return (
        _under_usual_names(rows, width, options) or _above_integers(rows, width) or _by_contrast(rows, width, options)
    )


def _under_usual_names(rows: Sequence[Row], width: int, options: ReadOptions) -> Layout | None:
    """A header with the usual names, below nothing but titles."""
    for place, row in enumerate(rows[:_TITLE_ROWS]):
        # A title that happens to say "from … to" is wider than the rows below it.
        if names_ends(row.fields, options) and not _is_prose(rows, place, width, options):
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


def _by_contrast(rows: Sequence[Row], width: int, options: ReadOptions) -> Layout:
    """Below any lone cells, a first row is a header if it has words where the rows below have numbers."""
    first = 0
    while first + 2 < len(rows) and first < _TITLE_ROWS and _filled(rows[first]) < 2 and _no_numbers([rows[first]]):
        first += 1
    head, body = rows[first], rows[first + 1 :]
    strangers = not {field for row in body for field in row.fields[:2]} & set(head.fields[:2])
    if options.header or (strangers and _names_numbers(head, body)):
        return _headed(rows, first, width)
    # Only an empty row below it tells a title from a link that lacks its target.
    titled = first > 0 and head.line > rows[first - 1].line + 1
    return Layout(first * titled, None, width, bool(body) and _no_numbers([head]) and strangers)


def _headed(rows: Sequence[Row], place: int, width: int) -> Layout:
    """A header may be shorter than its rows. R leaves out the name of the first column, which numbers them."""
    names, body = rows[place].fields, rows[place + 1 :]
    numbers = [number_in(row.fields[0]) for row in body]
    counts_rows = len(body) > 0 and numbers == list(range(1, len(body) + 1)) and all(row.fields[-1] for row in body)
    if len(names) == width - 1 and counts_rows:
        return Layout(place + 1, ["", *names], width)
    return Layout(place + 1, names + [""] * (width - len(names)), max(len(names), width))


def _is_prose(rows: Sequence[Row], place: int, width: int, options: ReadOptions) -> bool:
    later = any(names_ends(row.fields, options) and len(row.fields) == width for row in rows[place + 1 : _TITLE_ROWS])
    return len(rows[place].fields) != width and later


def _no_numbers(rows: Sequence[Row]) -> bool:
    return not any(is_number(field) for row in rows for field in row.fields[:2])


def _names_numbers(head: Row, body: Sequence[Row]) -> bool:
    """Whether the row has a word above a column that is numbers all the way down."""
    return (
        bool(body)
        and not any(map(is_number, head.fields))
        and any(
            all(len(row.fields) > column and is_number(row.fields[column]) for row in body)
            for column, name in enumerate(head.fields)
            if name and (column > 1 or len(body) > 2)
        )
    )


def refuse_dense_matrix(name: str, rows: Sequence[Row], options: ReadOptions) -> None:
    """An adjacency matrix would pass for an edge list with extra columns, and give a wrong graph."""
    if options.source_column is not None or options.target_column is not None or names_ends(rows[0].fields, options):
        return
    table = [row.fields for row in rows]
    for top, left in ((0, 0), (1, 0), (1, 1)):  # bare; with column names; with row names too
        cells = [row[left:] for row in table[top:]]
        size = len(cells[0]) if cells else 0
        square = len(cells) == size or (len(rows) == SAMPLE_ROWS and size > len(cells))
        if size < 3 or not square or not all(len(row) == size and all(map(is_number, row)) for row in cells):
            continue
        values = [[number_in(cell) for cell in row] for row in cells]
        hollow = all(row[place] == 0 for place, row in enumerate(values))
        binary = all(value in (0, 1) for row in values for value in row)
        fractions = any(value % 1 for row in values for value in row[:2])
        named = left and [row[0] for row in table[1:]] == table[0][-size:][: len(cells)]
        if named or binary or hollow or (not left and (fractions or size > 8)):
            raise InputError(
                f"{name}, line {rows[0].line}: this is a {size}×{size} matrix, not a list of links; save one link "
                "a row, or give --source-column and --target-column if it is such a list"
            )
