"""Delimited text: CSV, TSV, SNAP, KONECT and Gephi edge lists."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.io.doubts import Doubt
from dirlp_gpu.io.files.decoding import line_at
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.options import BLANKS, ReadOptions
from dirlp_gpu.io.tables.adjacency import from_lists
from dirlp_gpu.io.tables.fields import Text
from dirlp_gpu.io.tables.layout import has_integer_ends, names_ends, recurs, usual_width
from dirlp_gpu.io.tables.rows import links_in
from dirlp_gpu.io.tables.sample import Sample
from dirlp_gpu.io.tables.table import SAMPLE_ROWS, Body, Row, Table
from dirlp_gpu.support import arrow
from dirlp_gpu.support.messages import Option

_DELIMITERS = {"\t": "tabs", ",": "commas", ";": "semicolons", "|": "pipes", BLANKS: "blanks"}
_FROM_NETWORKX = re.compile(rb"#[^\n]*\n# GMT [^\n]*\n#[^\n]*\n")  # the three lines above its adjacency lists
_NO_DELIMITER = "\x1f"  # for lines that are one label each; no text holds it
_STAND_IN = "\x1e"  # for a delimiter of several bytes
_UNUSUAL = re.compile(rb"\t\|\t|[:|;~^#@$*]{2,}|[\x01:~^]")


def _sample(text: Text) -> list[Row]:
    return list(islice(text.split_rows(), SAMPLE_ROWS))


def _unmarked(rows: list[Row]) -> list[Row]:
    """The rows that cannot be comments."""
    return [row for row in rows if not row.fields[0].startswith(("#", "%"))]


class _Fit(NamedTuple):
    """How well a delimiter explains the first rows. Earlier fields count more."""

    gives_header: bool = False
    splits_most: bool = False
    gives_integers: bool = False
    is_even: bool = False
    shares_labels: bool = False


def _fit(rows: list[Row], options: ReadOptions) -> _Fit:
    if not rows:
        return _Fit()
    rows = _unmarked(rows) or rows
    width, last_rows = usual_width(rows), rows[-20:][len(rows) > 1 :]
    sample = Sample(rows, [], width)
    return _Fit(
        gives_header=width > 1 and any(_is_header(rows, place, width, options) for place in range(len(rows[:10]))),
        splits_most=2 * sum(len(row.fields) > 1 for row in rows) >= len(rows),
        gives_integers=width > 1 and has_integer_ends([row for row in last_rows if len(row.fields) > 1]),
        is_even=all(len(row.fields) == width for row in rows),
        shares_labels=sample[0].shared(sample[1]) > 1,
    )


def _is_header(rows: list[Row], place: int, width: int, options: ReadOptions) -> bool:
    """Under the wrong delimiter, a sentence in a later row may say "from" and "to"."""
    fields = rows[place].fields
    is_data = place and (recurs(rows[place], rows) or re.search("[,;|]", fields[0]) or len(fields) > width + 1)
    return len(fields) >= width and not is_data and names_ends(fields, options)


def _under(text: Text, delimiter: str) -> Text:
    if len(delimiter.encode()) == 1:
        return replace(text, delimiter=delimiter)
    data = text.data[: text.start] + text.data[text.start :].replace(delimiter.encode(), _STAND_IN.encode())
    return replace(text, data=data, delimiter=_STAND_IN, written=delimiter)


def _with_unusual_delimiter(text: Text) -> Text | None:
    """Such as `::`. It must split all the first rows alike, where the usual delimiter gives no two plain ends."""
    rows = _unmarked(_sample(text))[-20:]
    has_two_ends = all(len(row.fields) > 1 and row.fields[1] not in ("", "|") for row in rows)
    if has_two_ends and not (rows and all(row.fields[0].count("::") > 1 and "::" not in row.fields[1] for row in rows)):
        return None
    lines = [text.data[row.offset : row.offset + 4096].partition(b"\n")[0] for row in rows]
    if not (found := _UNUSUAL.search(lines[-1])) or re.search(rb"://|[,\t]$", lines[-1][: found.end() + 2]):
        return None
    is_even = len({line.count(found[0]) for line in lines[len(lines) > 2 :]}) == 1
    return _under(text, found[0].decode()) if is_even else None


def _with_best_delimiter(name: str, data: bytes, options: ReadOptions, nodes_of: Labels | None) -> Text:
    one_column = nodes_of is not None
    announced = re.match(rb'"?sep=([ -~\t])"?\n', data)  # as Excel writes it
    above = announced or _FROM_NETWORKX.match(data)
    start = above.end() if above else 0
    if options.delimiter:
        return _under(Text(name, data, BLANKS, start), options.delimiter)
    if announced:
        return Text(name, data, announced[1].decode(), start)
    if options.input_format == "sif":
        return Text(name, data, "\t" if b"\t" in data else BLANKS)
    text = _best_of(_splittings(Text(name, data, BLANKS, start), options, one_column), options, one_column)
    if not one_column and (unusual := _with_unusual_delimiter(text)):
        return unusual
    if nodes_of is not None and _has_a_label_on_each_line(text, nodes_of):
        return replace(text, delimiter=_NO_DELIMITER, width=1)
    return text


def _has_a_label_on_each_line(text: Text, labels: Labels) -> bool:
    """Unless the delimiter splits all rows below any titles, and the whole lines are no labels of the graph."""
    widths = [len(row.fields) for row in _sample(text)]
    titles = next((place for place, width in enumerate(widths[:4]) if width > 1), 0)
    if min(widths[titles:], default=1) == 1 or 0 < titles >= len(widths) - 1:
        return True
    lines = [row.fields[0] for row in _sample(replace(text, delimiter=_NO_DELIMITER, width=1))]
    return any(2 * (labels.find(list(lines), end) >= 0).sum() > len(lines) for end in ("source", "target"))


def _splittings(text: Text, options: ReadOptions, one_column: bool) -> list[Text]:
    """The text under each delimiter that is worth trying. In a list of nodes, blanks belong to the labels."""
    marks = [each for each in _DELIMITERS if each != BLANKS and each.encode() in text.data[: 2**16]]
    usual = (marks or ["\t"]) if one_column else [*marks, BLANKS]
    return [_under(text, each) for each in (options.usual.delimiter, *usual) if each]


def _best_of(texts: list[Text], options: ReadOptions, one_column: bool) -> Text:
    tried, fault = [], None
    for text in texts:
        try:
            tried.append((text, _fit(_sample(text), options)))
        except InputError as error:  # quotes may balance only under the right delimiter
            fault = error
    best, fit = max(tried, key=lambda each: each[1], default=(texts[0], _Fit()))
    if not one_column and not fit.splits_most:  # in an adjacency list, most nodes may have no targets
        splitting = (each for each in tried if any(len(row.fields) > 1 for row in _sample(each[0])))
        best, fit = next(splitting, (best, fit))
    if fault and not (fit.gives_header or (fit.splits_most and fit.is_even)):
        raise fault
    return best


def open_table(name: str, data: bytes, options: ReadOptions, nodes_of: Labels | None = None) -> Table:
    return _table(_with_best_delimiter(name, data, options, nodes_of), options, one_column=nodes_of is not None)


def _table(text: Text, options: ReadOptions, one_column: bool = False) -> Table:
    rows = _sample(text)
    bare = _unmarked(rows)
    width = text.width or (usual_width(bare or rows) if rows else 2)
    text = replace(text, integers=len(bare) > 1 and has_integer_ends(bare[not has_integer_ends(bare) :]), width=width)
    rows = ([] if one_column else _commented_header(text, options)) + _sample(text)

    def from_row(first: int) -> Text:
        return replace(text, start=rows[first].offset if first < len(rows) else len(text.data))

    def read(first: int, wanted: list[int]) -> Body:
        body = from_row(first).read_columns(wanted)
        return body._replace(odd_rows=[row for row in body.odd_rows if row.offset > rows[-1].offset])

    return Table(
        text.name,
        rows,
        read,
        lambda first: from_row(first).split_rows(),
        lambda: from_row(len(rows) - 1).scattered_rows(),
        blank_separated=text.delimiter == BLANKS,
    )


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


def _of_networkx(text: Text) -> Links:
    """It gives every node a line of its own, which shows whether blanks or another delimiter have split a label."""
    rows = list(replace(text, width=None).split_rows())
    nodes = {row.fields[0] for row in rows}
    if any(row.fields[-1].endswith("}") for row in rows):
        raise InputError(f"{text.name}: a multiline adjacency list of NetworkX; write it with write_edgelist instead")
    if len(nodes) < len(rows) or not all(nodes.issuperset(row.filled) for row in rows):
        raise InputError(
            f"{text.name}: an adjacency list that is cut short, or whose labels hold blanks; write it with another "
            "delimiter"
        )
    links = from_lists((row.fields[0], row.filled[1:]) for row in rows)
    return links.noting("an adjacency list, first cell → the others", "delimiter")


def read(name: str, data: bytes, options: ReadOptions) -> Links:
    text = _with_best_delimiter(name, data, options, None)
    if _FROM_NETWORKX.match(data) and options.input_format in (None, "adjlist") and not options.names_columns:
        return _of_networkx(text)
    table, delimiter = _table(text, options), _DELIMITERS.get(text.delimiter, repr(text.written or text.delimiter))
    links = links_in(table, options).noting(f"text with {delimiter}", "delimiter", "header")
    if not table.rows:
        return links
    first_row = next(replace(text, width=None).split_rows(), table.rows[0]).offset  # a header may be in a comment
    links.doubting(*_comments_like_links(name, data, first_row, getattr(links.sources, "type", None) != arrow.TEXT))
    remarks = data[: table.rows[min(1, len(table.rows) - 1)].offset]
    if re.match(rb"%\s*bip\b", remarks) and not options.as_listed:  # KONECT numbers each side from 1
        links.two_sided, links.still_needed = True, [Option("bipartite", True)]
    if re.search(rb"\A%\s*sym\b|^#\s*undirected (graph|network)", remarks, re.I | re.M):
        links.undirected = True
    return links


def _comments_like_links(name: str, data: bytes, first_row: int, integers: bool) -> Iterator[Doubt]:
    """A line like `#python,3` among integers, or `# of pages,x` below the first row, may be a link."""
    if b"#" not in data and b"%" not in data:
        return
    if integers:
        found = re.search(
            rb"(?m)^[#%](?!(?i:nodes|edges|links|vertices|[nm])\b)[^\s\d,;|#%][^,;|\s:=]*[,;|\t ]\d+(?:[,;|\t]|$)", data
        )
    else:
        found = re.compile(rb"(?m)^[#%][ #%][^,;|\t\n]*[,;|\t][^ \n]").search(data, first_row)
    if found:
        yield Doubt(f"{name}, line {line_at(data, found.start())}: may be a link, and no comment", "quote its labels")
