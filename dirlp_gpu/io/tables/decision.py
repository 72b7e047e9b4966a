"""The one decision on how to read a table. Clear evidence is followed, and anything else is put to the user.

A table is a list of links, an adjacency list, SIF, a matrix, or two rows of sources and targets. What was
not recognised is never just "the first two columns": those too must look like the ends of links.
"""

import re
import shlex
from collections.abc import Sequence
from typing import NamedTuple, cast

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.options import SHAPES, ReadOptions
from dirlp_gpu.io.tables import names as naming
from dirlp_gpu.io.tables.ends import Ends, Pair, is_relation, named_ends, other_end, unnamed_ends
from dirlp_gpu.io.tables.evidence import Cells, Evidence, is_number
from dirlp_gpu.io.tables.layout import Layout, find_layout, names_ends
from dirlp_gpu.io.tables.squares import WIDEST_LIST, Square, find_square
from dirlp_gpu.io.tables.table import Row, Table

_LIST_MARKS = re.compile(r"[\[\]{}()'\",;| ]+")
_TITLES = {
    "adjlist": "an adjacency list, with a node and all its targets on each row",
    "sif": "SIF, with a node, a relation and its targets on each row",
    "edge-index": "a row of sources above a row of targets",
}


class Columns(NamedTuple):
    """Positions in a row. `kind` is Gephi's Type column, which says Directed or Undirected."""

    source: int
    target: int
    weight: int | None = None
    time: int | None = None
    kind: int | None = None


class Decision(NamedTuple):
    """`shape` is "links", with `columns`, or one of SHAPES. `doubts` are to be passed on as notices."""

    shape: str
    layout: Layout
    columns: Columns | None = None
    square: Square | None = None
    doubts: Sequence[str] = ()
    by_labels: bool = False


class _Shape(NamedTuple):
    name: str
    sure: bool
    looks_like: str | None = None
    row: Row | None = None  # one that shows it


def decide(table: Table, options: ReadOptions, odd_rows: Sequence[Row] = ()) -> Decision:
    """`odd_rows` are those of unusual length that came to light in reading the whole table."""
    rows = table.rows
    layout = (
        find_layout(rows, options, table.blank_separated)
        if table.names is None
        else Layout(1, rows[0].fields, len(rows[0].fields))
    )
    if options.input_format in SHAPES and not options.hints:
        return Decision(str(options.input_format), layout, square=find_square(rows))
    head = rows[max(layout.first - 1, 0)]
    place, start = table.place(head), _unnamed_from(layout.names)
    # Names that are numbers would clash with columns that are given by number.
    by_number = start is not None and rows[0].fields[-1].isdigit() and (table.names is not None or not options.header)
    told = [
        _told(place, None if by_number else layout.names, layout.width, options, end) for end in Columns._fields[:4]
    ]
    if told[0] is not None and told[0] == told[1]:
        raise InputError(f"{place}: --source-column and --target-column name the same column; change one")
    if told[3] is not None and told[3] in told[:2]:
        raise InputError(f"{place}: --time-column names an end of the links; change it")

    data, square = rows[layout.first :], None
    named = layout.names is not None and names_ends(layout.names, options)
    if told[:2] == [None, None] and options.weight_column is None and options.time_column is None:
        square = None if named else find_square(rows)
        if square:
            shape: _Shape | None = _Shape(
                "matrix", square.sure, f"a {square.size}×{square.size} matrix, not a list of links"
            )
        else:
            shape = _shape(table, layout, Evidence([*data, *odd_rows], [], layout.width), start, named)
        if shape and (shape.sure or shape.name == options.input_format):
            return Decision(shape.name, layout, square=square)
        if shape:
            ends = "" if layout.width < 2 else f", or {_flags((0, 1), None)} to read only those columns"
            raise InputError(
                f"{table.place(shape.row or head)}: this looks like {shape.looks_like or _TITLES[shape.name]}; "
                f"give --input-format {shape.name} if so{ends}"
            )
    if layout.width < 2:
        raise InputError(f"{place}: one column, but a link needs a source and a target; check --delimiter")
    settled = layout.width == 2 or None not in told[:2] or (named and _source_comes_first(layout.names or []))
    sample = Evidence(data, [] if settled else table.later_rows(), layout.width)
    return _list_of_links(place, layout, sample, start, told, options)


def _unnamed_from(names: list[str] | None) -> int | None:
    """The first column that is no index, if the columns have no names that mean anything."""
    return (
        0 if names is None or (all(map(is_number, filter(None, names))) and names[0]) else naming.default_start(names)
    )


def _source_comes_first(names: Sequence[str]) -> bool:
    pairs = next(filter(None, naming.usual_pairs(names, weak=False)), [])
    return len(pairs) == 1 and pairs[0][0] < pairs[0][1]


def _told(place: str, names: Sequence[str] | None, width: int, options: ReadOptions, end: str) -> int | None:
    wanted = getattr(options, f"{end}_column")
    if wanted is None:
        return None
    found = naming.by_name(names or [], str(wanted))
    if found is None and str(wanted).isdecimal() and 1 <= int(wanted) <= width and not options.hints:
        found = int(wanted) - 1
    if found is None and not options.hints:
        choices = f"{', '.join(names[:12])} or " if names else ""
        raise InputError(f"{place}: no column {wanted!r}; give --{end}-column as {choices}a number from 1 to {width}")
    return found


def _shape(table: Table, layout: Layout, sample: Evidence, start: int | None, named: bool) -> _Shape | None:
    """What the rows are, if not links."""
    if not sample.rows:
        return None
    if start == 0 and len(sample.rows) == 2 and layout.width > 4 and set(sample.lengths) == {layout.width}:
        sources, targets = (Cells(row.fields) for row in sample.rows)
        if sources.kind == targets.kind != "fraction" and sources.shared(targets) > 1:
            return _Shape("edge-index", layout.width > WIDEST_LIST)
    if layout.width == 2 and _holds_lists(sample):
        return _Shape("adjlist", False, "an adjacency list, with all of a node's targets in one cell")
    if layout.names and start is None:
        return _below_header(layout.names, sample, named)
    if start == 0 and len(sample.lengths) > 1:
        return _ragged(sample, table.blank_separated)
    if (
        start == 0
        and layout.width > 3
        and is_relation(sample, 1)
        and sample[3].shared(sample[0])
        and sample[3].kind == "text"
    ):
        return _Shape("sif", False)
    if start == 0 and layout.width > 2 and _all_columns_are_nodes(sample):
        return _Shape("adjlist", False)
    return None


def _holds_lists(sample: Evidence) -> bool:
    """Cells like `['bo', 'cy']` or `bo;cy`, whose pieces are labels, beside sources that are never written so."""
    sources, lists = sample[0], [cell for cell in sample[1].cells if _LIST_MARKS.search(cell)]
    if not lists or any(map(_LIST_MARKS.search, sources.values)) or not sources.all_distinct:
        return False
    bracketed = sum(cell[0] + cell[-1] in ("[]", "{}") for cell in lists)
    pieces = Cells([piece for cell in lists for piece in _LIST_MARKS.split(cell)])
    several = sources.kind == "integer" == pieces.kind or (
        pieces.shared(sources) > 1 and pieces.overlap(sources) >= 0.5
    )
    return 2 * bracketed > len(sources.cells) or (several and 4 * len(lists) > len(sources.cells))


def _below_header(names: list[str], sample: Evidence, named: bool) -> _Shape | None:
    """Labels in cells that the header has no name for, or under names like friend1, friend2 and friend3."""
    width = max(at for at, name in enumerate(["x", *names]) if name)
    numbered = not named and len(names) > 3 and len({naming.words(name)[:-1] or name for name in names[1:]}) == 1
    if not (width == 2 or numbered) or not sample[0].all_distinct or max(sample.lengths) <= 2:
        return None
    surplus, ends = sample.beyond(2), Cells(sample[0].cells + sample[1].cells)
    varied = surplus.kind == "text" or len(sample.lengths) > 2 or numbered
    return _Shape("adjlist", False) if varied and surplus.kind == ends.kind and surplus.overlap(ends) >= 0.5 else None


def _ragged(sample: Evidence, blank_separated: bool) -> _Shape | None:
    """Rows of several lengths are lists of targets, unless what lies beyond the second cell is no labels."""
    sources, surplus, lengths = sample[0], sample.beyond(2), sample.lengths
    if max(lengths) == 2:
        lone = {row.fields[0] for row in sample.rows if len(row.filled) == 1}
        return _Shape("adjlist", False) if sources.all_distinct and lone <= sample[1].values else None
    if 2 not in lengths and is_relation(sample, 1):
        more = sample.beyond(3)
        return _Shape("sif", bool(sources.shared(surplus))) if 1 in lengths or more.kind == sources.kind else None
    ends = Cells(sources.cells + sample[1].cells)
    gaps = any("" in row.fields[: len(row.filled)] for row in sample.rows)
    if surplus.kind != sources.kind or sample[1].kind != sources.kind or gaps:
        return None
    row = next(row for row in sample.rows if len(row.filled) > 2)
    labels = 2 * len(surplus.values & ends.values) >= len(surplus.values)
    if sources.kind == "text":
        if sources.all_distinct and labels:
            return _Shape(
                "adjlist", all(len(set(each.filled[1:])) == len(each.filled[1:]) for each in sample.rows), row=row
            )
        if blank_separated and not sources.all_distinct:
            return _Shape("adjlist", False, f"{_TITLES['adjlist']}, or else labels with blanks, which need quotes", row)
        return _Shape("adjlist", False, row=row) if labels or len(lengths) > 2 or blank_separated else None
    if sources.kind == "integer" and sources.all_distinct and (labels or len(lengths) > 2 or surplus.same_range(ends)):
        return _Shape("adjlist", len(lengths) > 3 and _rows_start_with_their_node(sample), row=row)
    return _Shape("adjlist", False, row=row) if sources.kind == "integer" and len(lengths) > 3 else None


def _rows_start_with_their_node(sample: Evidence) -> bool:
    """Some formats leave the node out, or put a count or a weight beside its targets."""
    with_count = all(row.fields[1:2] in ([], [str(len(row.filled) - 2)]) for row in sample.rows)
    return not with_count and all(len(set(row.filled[1:])) == len(row.filled[1:]) for row in sample.rows)


def _all_columns_are_nodes(sample: Evidence) -> bool:
    """As in a list of each node's nearest neighbours."""
    sources, rest = sample[0], [sample[column] for column in range(1, sample.width)]
    if (
        not sources.all_distinct
        or len(sources.cells) < 3
        or any(len(set(row.fields)) < sample.width for row in sample.rows)
    ):
        return False
    if sources.kind == "text":
        return all(column.overlap(sources) >= 0.5 for column in rest)
    return sample.width > 3 and all(
        column.same_range(rest[0]) and not column.values.isdisjoint(sources.values) for column in rest
    )


def _list_of_links(
    place: str, layout: Layout, sample: Evidence, start: int | None, told: list[int | None], options: ReadOptions
) -> Decision:
    source, target, weight, time = told
    names = layout.names if start is None else None
    free = [column for column in range(start or 0, layout.width) if column not in told]
    if len(free) < (source is None) + (target is None):
        extra = "weight" if time is None else "time"
        raise InputError(f"{place}: too few columns for a source, a target and a {extra}; check --{extra}-column")
    if source is None and target is None:
        ends = named_ends(names, sample, free, options) if names else unnamed_ends(sample, free)
    elif source is not None and target is not None:
        ends = Ends((source, target))
    else:
        known, end = (source, "target") if target is None else (target, "source")
        other = other_end(names, sample, free, cast(int, known), end) if names else free[0]
        ends = Ends(None if other is None else cast(Pair, (known, other) if target is None else (other, known)))
    others = " or ".join(_flags(pair, names) for pair in ends.other)
    if ends.pair is None:
        which = (
            f"cannot tell which of the columns {', '.join(names[:12])} are the source and the target" if names else ""
        )
        advice = (
            f"say which columns are the ends: {others}"
            if others
            else "name the ends with --source-column and --target-column"
        )
        raise InputError(f"{place}: {ends.doubt or which}; {advice}")

    free, kind = [column for column in free if column not in ends.pair], None
    if names:
        weight = naming.weight_column(names, free) if weight is None else weight
        kind = next((column for column in free if naming.plain(names[column]) == "type"), None)
    elif weight is None:
        after = 2 if options.names_columns else ends.pair[1] + 1
        weight = after if after in free else None
    if weight is not None and options.min_weight is None and not any(map(is_number, sample[weight].cells)):
        weight = None
    doubts = _layout_doubts(place, layout)
    if ends.doubt:
        otherwise = f"otherwise give {others}" if others else "check that this is the file of links"
        doubts.append(f"{place}: {ends.doubt}; read as {_flags(ends.pair, names)}, {otherwise}")
    if (
        len(sample.rows) == 2
        and not names
        and weight is not None
        and not options.given()
        and _may_be_transposed(sample)
    ):
        doubts.append(f"{place}: read as two links; if these are sources above targets, give --input-format edge-index")
    return Decision("links", layout, Columns(*ends.pair, weight, time, kind), doubts=doubts, by_labels=ends.by_labels)


def _may_be_transposed(sample: Evidence) -> bool:
    return all(sample[column].kind == "integer" for column in range(sample.width))


def _layout_doubts(place: str, layout: Layout) -> list[str]:
    if layout.doubtful:
        return [f"{place}: read as a link; give --header if it names the columns"]
    return [f"{place}: skipped as a title or a count; give --no-header if it is a link"] * bool(
        layout.first and not layout.names
    )


def _flags(pair: Pair, names: Sequence[str] | None) -> str:
    source, target = (shlex.quote(names[at]) if names and names[at] else str(at + 1) for at in pair)
    return f"--source-column {source} --target-column {target}"
