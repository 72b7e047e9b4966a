"""Results on a terminal. Nothing in a label is taken for markup or passed on as an escape."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from dirlp_gpu import arrow
from dirlp_gpu.notices import display, printable
from dirlp_gpu.predictor.door import Output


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
    return f"{value:.6g}" if isinstance(value, float) else printable(value)


def show(header: Sequence[str] | None, rows: Sequence[Sequence[Any]]) -> None:
    """Aligned columns. Rich's own tables would take minutes over a million rows."""
    from rich.cells import cell_len

    lines = [[readable(value) for value in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    if header:
        lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print(
            "  ".join(text + " " * (width - cell_len(text)) for text, width in zip(line, widths, strict=True)).rstrip()
        )
