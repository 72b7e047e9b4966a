"""A result as an xlsx workbook (ECMA-376). It is packed in memory, so a full disk fails one plain write."""

import io
import json
import re
import zipfile
from collections.abc import Iterable, Iterator
from html import escape
from itertools import chain
from typing import IO, Any

import pyarrow as pa

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.tables.xlsx import SHEET_ROWS

_CELL_CHARACTERS = 32_767
_UNSAFE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")
_SCHEMAS, _TYPES = "http://schemas.openxmlformats.org", "application/vnd.openxmlformats"
_MAIN, _RELATIONS = f"{_SCHEMAS}/spreadsheetml/2006/main", f"{_SCHEMAS}/officeDocument/2006/relationships"


def _relation(kind: str, target: str) -> str:
    return (
        f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">'
        f'<Relationship Id="rId1" Type="{_RELATIONS}/{kind}" Target="{target}"/></Relationships>'
    )


_FRAME = {
    "[Content_Types].xml": (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPES}-package.relationships+xml"/>'
        f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPES}-officedocument.spreadsheetml.sheet.main+xml"/>'
        '<Override PartName="/xl/worksheets/sheet1.xml" '
        f'ContentType="{_TYPES}-officedocument.spreadsheetml.worksheet+xml"/></Types>'
    ),
    "_rels/.rels": _relation("officeDocument", "xl/workbook.xml"),
    "xl/_rels/workbook.xml.rels": _relation("worksheet", "worksheets/sheet1.xml"),
    "xl/workbook.xml": (
        f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}">'
        '<sheets><sheet name="dirlp" sheetId="1" r:id="rId1"/></sheets></workbook>'
    ),
}


def check_sheet_rows(rows: int) -> None:
    if rows >= SHEET_ROWS:
        raise InputError(
            f"an xlsx sheet holds {SHEET_ROWS - 1:,} rows and this result has more; "
            "ask for fewer, or write .csv or .parquet"
        )


def _cell(place: str, value: Any, is_label: bool) -> str:
    """A label is a text cell, so it is never a formula, a date or a rounded number. A list is JSON text."""
    if isinstance(value, list):
        value = json.dumps(value, ensure_ascii=False)
    if not is_label and not isinstance(value, str):
        return f'<c r="{place}"><v>{value!r}</v></c>'
    if len(str(value)) > _CELL_CHARACTERS:
        raise InputError("a label is longer than the 32,767 characters of an xlsx cell; write .csv or .parquet")
    text = escape(_UNSAFE.sub(lambda found: f"_x{ord(found.group()):04X}_", str(value)), quote=False)
    return f'<c r="{place}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'


def _sheet(table: pa.Table) -> Iterator[str]:
    """No result has more than the 26 columns that single letters name."""
    columns = [(chr(ord("A") + place), name in ("source", "target")) for place, name in enumerate(table.column_names)]
    rows = (row for batch in table.to_batches(2**16) for row in zip(*(each.to_pylist() for each in batch), strict=True))
    yield f'<worksheet xmlns="{_MAIN}"><sheetData>'
    for number, row in enumerate(chain([table.column_names], rows), 1):
        cells = (
            _cell(f"{letter}{number}", value, is_label) for (letter, is_label), value in zip(columns, row, strict=True)
        )
        yield f'<row r="{number}">{"".join(cells)}</row>'
    yield "</sheetData></worksheet>"


def write_xlsx(file: IO[bytes], tables: Iterable[pa.Table]) -> None:
    held, rows, packed = [], 0, io.BytesIO()
    for table in tables:
        held.append(table)
        check_sheet_rows(rows := rows + len(table))
    parts: dict[str, Iterable[str]] = {name: [text] for name, text in _FRAME.items()}
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, texts in (parts | {"xl/worksheets/sheet1.xml": _sheet(pa.concat_tables(held))}).items():
            with io.TextIOWrapper(archive.open(name, "w"), "utf-8", newline="") as part:  # dated 1980, so bytes repeat
                part.writelines(chain(['<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'], texts))
    file.write(packed.getbuffer())
