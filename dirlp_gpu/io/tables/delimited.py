"""Delimited text: CSV, TSV, SNAP, KONECT and Gephi edge lists."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from dirlp_gpu import arrow
from dirlp_gpu.errors import InputError
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.lookalikes import mention_comments
from dirlp_gpu.io.options import BLANKS, ReadOptions
from dirlp_gpu.io.tables.columns import names_ends
from dirlp_gpu.io.tables.fields import Text
from dirlp_gpu.io.tables.layout import SAMPLE_ROWS, Row, has_integer_ends, usual_width
from dirlp_gpu.io.tables.rows import Body, Table, links_in

_DELIMITERS = ("\t", ",", ";", "|", BLANKS)
_NO_DELIMITER = "\x1f"  # for lines that are one label each; no text holds it


def _sample(text: Text) -> list[Row]:
    return list(islice(text.split_rows(), SAMPLE_ROWS))


def _unmarked(rows: list[Row]) -> list[Row]:
    """The rows that cannot be comments."""
    return [row for row in rows if not row.fields[0].startswith(("#", "%"))]


def _fit(rows: list[Row], options: ReadOptions) -> tuple[bool, ...]:
    """How well a delimiter explains the first rows: it gives a header, splits most, gives integers, is even."""
    if not rows:
        return False, False
    rows = _unmarked(rows) or rows
    width = usual_width(rows)
    header = any(len(row.fields) >= width > 1 and names_ends(row.fields, options) for row in rows[:10])
    splits = 2 * sum(len(row.fields) > 1 for row in rows) >= len(rows)
    integers = width > 1 and has_integer_ends([row for row in rows[-20:][len(rows) > 1 :] if len(row.fields) > 1])
    return header, splits, integers, all(len(row.fields) == width for row in rows)


def _with_best_delimiter(name: str, data: bytes, options: ReadOptions, one_column: bool) -> Text:
    announced = re.match(rb'"?sep=([ -~\t])"?\n', data)  # as Excel writes it
    start = announced.end() if announced else 0
    if options.delimiter and not options.hints:
        return Text(name, data, options.delimiter, start)
    if announced:
        return Text(name, data, announced[1].decode(), start)
    fits: dict[str, tuple[bool, ...]] = {}
    fault = None
    for delimiter in filter(None, (options.delimiter, *_DELIMITERS[: -1 if one_column else None])):
        try:
            fits[delimiter] = _fit(_sample(Text(name, data, delimiter, start)), options)
        except InputError as error:  # quotes may balance only under the right delimiter
            fault = error
    text = Text(name, data, max(fits, key=fits.__getitem__), start)
    if fault and not (fits[text.delimiter][0] or all(fits[text.delimiter][1::2])):
        raise fault
    if one_column and not all(len(row.fields) > 1 for row in _sample(text)):
        return replace(text, delimiter=_NO_DELIMITER, width=1)
    return replace(text, delimiter=BLANKS) if text.delimiter == "\t" and _tabs_are_blanks(text) else text


def open_table(name: str, data: bytes, options: ReadOptions, one_column: bool = False) -> Table:
    text = _with_best_delimiter(name, data, options, one_column)
    rows = _sample(text)
    bare = _unmarked(rows)
    width = text.width or (usual_width(bare or rows) if rows else 2)
    text = replace(text, integers=len(bare) > 1 and has_integer_ends(bare[not has_integer_ends(bare) :]), width=width)
    rows = ([] if one_column else _commented_header(text, options)) + _sample(text)

    def read(first: int, wanted: list[int]) -> Body:
        body = replace(text, start=rows[first].offset if first < len(rows) else len(data))
        return Body(body.read_columns(wanted), body.place_of)

    return Table(name, rows, read)


def _tabs_are_blanks(text: Text) -> bool:
    """Integers lined up with several tabs, or with tabs and spaces mixed."""
    rows, words = _sample(text), _sample(replace(text, delimiter=BLANKS))
    ragged = any(len(row.fields) < 2 or not all(row.fields[:2]) or " " in row.fields[0] for row in rows[1:])
    return ragged and has_integer_ends(words[1:]) and len({len(row.fields) for row in words}) == 1


def _commented_header(text: Text, options: ReadOptions) -> list[Row]:
    """A header in the last comment above the data, like `# FromNodeId ToNodeId`."""
    first = next(text.split_rows(), None)
    if first is None or options.header is not None or names_ends(first.fields, options):
        return []
    last = text.data[: first.offset].rstrip().rpartition(b"\n")[2].lstrip(b"#% ")
    with suppress(InputError):
        for row in replace(text, data=last, start=0).split_rows():
            if len(row.fields) == len(first.fields) and names_ends(row.fields, options):
                return [row._replace(line=first.line - 1)]
    return []


def read(name: str, data: bytes, options: ReadOptions) -> Links:
    table = open_table(name, data, options)
    links = links_in(table, options)
    if not table.rows:
        return links
    mention_comments(name, data, table.rows[0].offset, getattr(links.sources, "type", None) != arrow.TEXT)
    remarks = data[: table.rows[min(1, len(table.rows) - 1)].offset]
    if re.match(rb"%\s*bip\b", remarks) and not options.as_listed:
        raise InputError(
            f"{name}, line 1: a bipartite KONECT file numbers each side from 1, so different nodes share a label; "
            "make the labels distinct, or give --as-listed to read them as they are"
        )
    if re.search(rb"\A%\s*sym\b|^#\s*undirected (graph|network)", remarks, re.I | re.M):
        links.undirected = True
    return links
