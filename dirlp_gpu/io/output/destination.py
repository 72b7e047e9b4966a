"""Where a result goes: checked before the work starts, and written whole or not at all."""

import gzip
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.files import storage
from dirlp_gpu.io.output import cells, sheets, writers
from dirlp_gpu.support import arrow
from dirlp_gpu.support.notices import log

# What a spreadsheet would run. A plain signed number is harmless.
_FORMULA_STARTS = "-=+@\t\r"
_NUMBER = r"^[-+][0-9]+(\.[0-9]+)?$"


def check_destination(address: str, inputs: Iterable[str | None]) -> None:
    for source in filter(None, inputs):
        same = source == address
        with suppress(OSError):
            status = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
            same = os.path.isfile(address) and os.path.samestat(status, os.stat(address))
        inside = os.path.isdir(source) and os.path.realpath(address).startswith(os.path.realpath(source) + os.sep)
        if same or inside:
            raise InputError(f"{address}: is {'inside ' * inside}an input of this command; write somewhere else")
    storage.check_writable(address)


class Output:
    """A file, whose extension picks the format, or CSV on standard output."""

    def __init__(self, address: str | None, inputs: Iterable[str | None] = (), spreadsheet_safe: bool = False) -> None:
        self.address = None if address == "-" else address
        self._spreadsheet_safe = spreadsheet_safe
        name = (self.address or "").lower()
        self._packed = name.endswith(".gz")
        self._suffix = PurePosixPath(name.removesuffix(".gz")).suffix or ".csv"
        if self.address is None:
            return
        if self._suffix not in writers.WRITERS or (self._packed and self._suffix in (".xlsx", ".parquet")):
            raise InputError(f"{address}: unknown output format; end the name in {', '.join(writers.WRITERS)}")
        check_destination(self.address, inputs)

    def expect_rows(self, rows: int) -> None:
        if self._suffix == ".xlsx":
            sheets.check_sheet_rows(rows)

    def write(self, tables: Iterable[pa.Table]) -> None:
        write = writers.WRITERS[self._suffix]
        if self._suffix in (".csv", ".tsv", ".txt"):
            tables = self._minding_formulas(tables)
        if self.address is None:
            write(sys.stdout.buffer, tables)
            sys.stdout.buffer.flush()
            return
        with storage.writing(self.address) as file:
            if self._packed:
                with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                    write(packed, tables)
            else:
                write(file, tables)

    def _minding_formulas(self, tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
        example: Any = None
        for table in tables:
            for place, column in enumerate(table.columns):
                if column.type != arrow.TEXT or example is not None:
                    continue
                if not cells.may_start_or_end_with(texts := arrow.whole(column), _FORMULA_STARTS):
                    continue
                risky = pc.match_substring_regex(texts, f"^[{_FORMULA_STARTS}]")
                risky = pc.and_not(risky, pc.match_substring_regex(texts, _NUMBER))
                if self._spreadsheet_safe:
                    harmless = pc.if_else(risky, cells.joined("'", texts), texts)
                    table = table.set_column(place, table.field(place), harmless)
                elif pc.any(risky).as_py():
                    example = texts.filter(risky)[0].as_py()
            yield table
        if example is not None:
            log.warning(
                f"a spreadsheet would run labels like {example[:40]!r} as formulas; "
                "to open this result in one, give --spreadsheet-safe or write .xlsx"
            )
