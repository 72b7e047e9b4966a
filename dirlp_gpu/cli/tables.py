"""Results on a terminal. Nothing in a label is taken for markup or passed on as an escape."""

import re
import shutil
import sys
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa

from dirlp_gpu.io.output.destination import Output
from dirlp_gpu.support import arrow
from dirlp_gpu.support.notices import display, printable

_NARROWEST, _NARROWEST_LABEL, _WIDEST_PROSE = 30, 10, 100
_WHOLE = re.compile(r"[-+.,\de ±*]{1,24}|[a-z_]{1,18}(@\d+)?")  # numbers, and the names of columns and terms


def on_terminal(output: Output) -> bool:
    return output.address is None and sys.stdout.isatty()


def deliver(output: Output, tables: Iterable[pa.Table], streamed: bool = False) -> None:
    """Show the tables on a terminal, or else write them."""
    if not on_terminal(output):
        output.write(tables)
        return
    if streamed:
        display.set(None)  # a bar would tear through the rows
    for number, table in enumerate(tables):
        rows = list(zip(*(column.to_pylist() for column in table.columns), strict=True))
        show(table.column_names if number == 0 else None, rows)


def table_of(columns: Any) -> pa.Table:
    """From a DataFrame or a dict, whose columns are each text or numbers."""
    values = [list(columns[name]) for name in columns]
    arrays = [
        arrow.from_strings(each) if isinstance(each[0], str) else arrow.from_numpy(np.array(each)) for each in values
    ]
    return pa.Table.from_arrays(arrays, list(columns))


def readable(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(readable, value))
    return f"{value:.6g}" if isinstance(value, float) else printable(value)


def _columns() -> int:
    return max(shutil.get_terminal_size().columns, _NARROWEST)


def _wrapped(text: str, width: int) -> list[str]:
    """At blanks. Only a word that is wider than a line is shortened."""
    from rich.cells import cell_len

    lines: list[str] = []
    for word in (_shortened(word, width) for word in text.split(" ")):
        if lines and cell_len(lines[-1]) + 1 + cell_len(word) <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def _shortened(text: str, width: int) -> str:
    """In the middle, since labels such as addresses often differ only at their end."""
    from rich.cells import cell_len, set_cell_size

    if cell_len(text) <= width:
        return text
    return f"{set_cell_size(text, width // 2)}…{set_cell_size(text[::-1], (width - 1) // 2)[::-1]}"


def _shortened_list(labels: list[Any], width: int) -> str:
    """The last labels are left out, so that the others stay whole."""
    from rich.cells import cell_len

    text, kept = readable(labels), min(len(labels), width + 1)  # no more could fit, and `explain` may list thousands
    while cell_len(text) > width and kept > 1:
        kept -= 1
        text = f"{readable(labels[:kept])}, …"
    return _shortened(text, width)


def prose(text: str, indent: int = 0) -> None:
    """A paragraph, whose later lines are indented."""
    text = printable(text)
    lines = _wrapped(text[indent:], min(_columns(), _WIDEST_PROSE) - indent)
    print(text[:indent] + f"\n{' ' * indent}".join(lines))


def _fitted(widths: list[int], least: list[int], room: int) -> list[int]:
    """The widest columns give way first."""
    for most in range(min(max(widths), room), 0, -1):
        fitted = [max(min(width, most), floor) for width, floor in zip(widths, least, strict=True)]
        if sum(fitted) <= room:
            return fitted
    return least


def show(header: Sequence[str] | None, rows: Sequence[Sequence[Any]], worded: int = 0) -> None:
    """Aligned columns that fit the terminal. Numbers stay whole, labels are shortened, and the last `worded` wrap.

    What is too wide even so becomes two tables. Rich's own would take minutes over a million rows.
    """
    from rich.cells import cell_len

    values = [header, *rows] if header else list(rows)
    lines = [[readable(value) for value in row] for row in values]
    columns = list(zip(*lines, strict=True))
    if not columns:
        return
    widths, room = [max(map(cell_len, column)) for column in columns], _columns() - 2 * (len(columns) - 1)
    fits = sum(widths) <= room
    if not fits:
        least = [min(width, _narrowest(column)) for width, column in zip(widths, columns, strict=True)]
        if sum(least) > room and len(columns) > 2 and not worded:
            _show_in_halves(header, rows, (len(columns) + 1) // 2)
            return
        widths = _fitted(widths, least, room)
    if header:
        rule = ["-" * width for width in widths]
        values.insert(1, rule)
        lines.insert(1, rule)
    for row, line in zip(values, lines, strict=True):
        for texts in [line] if fits else _broken(row, line, widths, worded):
            padded = (text + " " * (width - cell_len(text)) for text, width in zip(texts, widths, strict=True))
            print("  ".join(padded).rstrip())


def _narrowest(column: Sequence[str]) -> int:
    return max([_NARROWEST_LABEL, *(len(text) for text in column if _WHOLE.fullmatch(text))])


def _show_in_halves(header: Sequence[str] | None, rows: Sequence[Sequence[Any]], half: int) -> None:
    """Both have the first column."""
    show(header and header[:half], [row[:half] for row in rows])
    print()
    show(header and [header[0], *header[half:]], [[row[0], *row[half:]] for row in rows])


def _broken(row: Sequence[Any], line: list[str], widths: list[int], worded: int) -> Iterable[Sequence[str]]:
    """`line` has the text of each value in `row`."""
    cells = []
    for place, (value, text, width) in enumerate(zip(row, line, widths, strict=True)):
        if place >= len(line) - worded:
            cells.append(_wrapped(text, width))
        else:
            cells.append([_shortened_list(value, width) if isinstance(value, list) else _shortened(text, width)])
    return zip_longest(*cells, fillvalue="")
