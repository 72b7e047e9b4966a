"""The one decision on how to read a table. Clear evidence is followed, and anything else is put to the user.

A table is a list of links, an adjacency list, SIF, a matrix, or two rows of sources and targets. What was
not recognised is never just "the first two columns": those too must look like the ends of links.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.options import SHAPES, ReadOptions
from dirlp_gpu.io.tables import names as naming
from dirlp_gpu.io.tables.ends import Ends, Pair, named_ends, other_end, unnamed_ends
from dirlp_gpu.io.tables.evidence import Evidence, is_number
from dirlp_gpu.io.tables.layout import Layout, find_layout, names_ends
from dirlp_gpu.io.tables.shapes import Shape, shape_of
from dirlp_gpu.io.tables.squares import Square, find_square
from dirlp_gpu.io.tables.table import Row, Table
from dirlp_gpu.io.times.column import looks_like_times
from dirlp_gpu.support.messages import Message, Option, joined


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


def decide(table: Table, options: ReadOptions, odd_rows: Sequence[Row] = ()) -> Decision:
    """`odd_rows` are those of unusual length that came to light in reading the whole table."""
    rows, layout = table.rows, _layout_of(table, options)
    if options.input_format in SHAPES and not options.hints:
        return Decision(str(options.input_format), layout, square=find_square(rows, options.bipartite))
    head = rows[max(layout.first - 1, 0)]
    place, start = table.place(head), _unnamed_from(layout.names)
    told = _told_columns(place, table, layout, start, options)
    data, named = rows[layout.first :], layout.names is not None and names_ends(layout.names, options)

    if told[:2] == [None, None] and options.weight_column is None and options.time_column is None:
        square = None if named else find_square(rows, options.bipartite)
        sample = Evidence([*data, *odd_rows], [], layout.width)
        shape = _as_matrix(square) if square else shape_of(table, layout, sample, start, named)
        if not shape and options.bipartite and start == 0 and _has_a_row_for_each_user(sample):
            shape = Shape("adjlist", True)
        if shape:
            lists_items = options.bipartite and shape.name == "adjlist" and _has_a_row_for_each_user(sample)
            if shape.sure or lists_items or shape.name == options.input_format:
                return Decision(shape.name, layout, square=square)
            raise _unsure_shape(table.place(shape.row or head), shape, layout)
    if layout.width < 2:
        raise InputError(f"{place}: one column, but a link needs a source and a target; check ", Option("delimiter"))
    settled = layout.width == 2 or None not in told[:2] or (named and _source_comes_first(layout.names or []))
    sample = Evidence(data, [] if settled else table.later_rows(), layout.width)
    return _list_of_links(place, layout, sample, start, told, options)


def _has_a_row_for_each_user(sample: Evidence) -> bool:
    """Its items share no labels with the users, so only the rows' lengths can tell."""
    return sample[0].all_distinct and len(sample.lengths) > 2


def _layout_of(table: Table, options: ReadOptions) -> Layout:
    if table.names is None:
        return find_layout(table.rows, options, table.blank_separated)
    return Layout(1, table.rows[0].fields, len(table.rows[0].fields))


def _as_matrix(square: Square) -> Shape:
    return Shape("matrix", square.sure, f"a {square.size}×{square.size} matrix, not a list of links")


def _unsure_shape(place: str, shape: Shape, layout: Layout) -> InputError:
    ends = Message(", or ", _as_options((0, 1), None), " to read only those columns") if layout.width >= 2 else ""
    return InputError(
        f"{place}: this looks like {shape.description}; give ", Option("input_format", shape.name), " if so", ends
    )


def _unnamed_from(names: list[str] | None) -> int | None:
    """The first column that is no index, if the columns have no names that mean anything."""
    if names is None or (names[0] and all(map(is_number, filter(None, names)))):
        return 0
    return naming.default_start(names)


def _told_columns(
    place: str, table: Table, layout: Layout, start: int | None, options: ReadOptions
) -> list[int | None]:
    """The source, target, weight and time, as far as the options name them."""
    # Names that are numbers would clash with columns that are given by number.
    numbered = start is not None and table.rows[0].fields[-1].isdigit()
    names = None if numbered and (table.names is not None or not options.header) else layout.names
    source, target, _, time = told = [_told(place, names, layout.width, options, end) for end in Columns._fields[:4]]
    if source is not None and source == target:
        raise InputError(
            f"{place}: ", Option("source_column"), " and ", Option("target_column"), " name the same column; change one"
        )
    if time is not None and time in (source, target):
        raise InputError(f"{place}: ", Option("time_column"), " names an end of the links; change it")
    return told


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
        raise InputError(
            f"{place}: no column {wanted!r}; give ", Option(f"{end}_column"), f" as {choices}a number from 1 to {width}"
        )
    return found


def _list_of_links(
    place: str, layout: Layout, sample: Evidence, start: int | None, told: list[int | None], options: ReadOptions
) -> Decision:
    source, target, weight, time = told
    names = layout.names if start is None else None
    free = [column for column in range(start or 0, layout.width) if column not in told]
    if len(free) < (source is None) + (target is None):
        extra = "weight" if time is None else "time"
        raise InputError(
            f"{place}: too few columns for a source, a target and a {extra}; check ", Option(f"{extra}_column")
        )
    ends = _ends_among(free, names, sample, source, target, options)
    others = joined(" or ", (_as_options(pair, names) for pair in ends.other))
    if ends.pair is None:
        raise _unsure_ends(place, ends, names, others)

    free = [column for column in free if column not in ends.pair]
    is_asked_for = options.min_weight is not None or (options.weighted and (weight is not None or bool(names)))
    weight = _usual_weight(free, names, ends.pair, options) if weight is None else weight
    if weight is not None and not is_asked_for and not any(map(is_number, sample[weight].cells)):
        weight = None
    if weight is not None and options.weighted and options.weight_column is None:
        _check_is_no_time(place, weight, names, sample)
    kind = next((column for column in free if names and naming.plain(names[column]) == "type"), None)

    doubts = _layout_doubts(place, layout)
    if ends.doubt:
        otherwise = f"otherwise give {others}" if ends.other else "check that this is the file of links"
        doubts.append(f"{place}: {ends.doubt}; read as {_as_options(ends.pair, names)}, {otherwise}")
    if not names and weight is not None and not options.given() and _may_be_transposed(sample):
        doubts.append(f"{place}: read as two links; if these are sources above targets, give --input-format edge-index")
    return Decision("links", layout, Columns(*ends.pair, weight, time, kind), doubts=doubts, by_labels=ends.by_labels)


def _check_is_no_time(place: str, column: int, names: list[str] | None, sample: Evidence) -> None:
    if looks_like_times(names[column] if names else "", sample[column].cells) or _are_years(sample[column].cells):
        name = names[column] if names else column + 1
        raise InputError(
            f"{place}: column {name} looks like times, not weights; give ",
            Option("time_column", name),
            " to count each row as 1, or ",
            Option("weight_column", name),
            " if these are weights",
        )


def _are_years(cells: Sequence[str]) -> bool:
    """Also with a month and a day, as in 20240131."""
    return len(set(cells)) > 1 and all(re.fullmatch(r"(19|20)\d\d([01]\d[0-3]\d)?", cell) for cell in cells)


def _ends_among(
    free: list[int],
    names: list[str] | None,
    sample: Evidence,
    source: int | None,
    target: int | None,
    options: ReadOptions,
) -> Ends:
    """What the user has not told is looked for in the `free` columns."""
    if source is not None and target is not None:
        return Ends((source, target))
    if source is not None:
        other = other_end(names, sample, free, source, "target") if names else free[0]
        return Ends(None if other is None else (source, other))
    if target is not None:
        other = other_end(names, sample, free, target, "source") if names else free[0]
        return Ends(None if other is None else (other, target))
    if names and options.bipartite and (pair := naming.user_and_item(names, free)):
        return Ends(pair)
    return named_ends(names, sample, free, options) if names else unnamed_ends(sample, free)


def _unsure_ends(place: str, ends: Ends, names: list[str] | None, others: Message) -> InputError:
    cause = (
        ends.doubt or f"cannot tell which of the columns {', '.join((names or [])[:12])} are the source and the target"
    )
    if ends.other:
        return InputError(f"{place}: {cause}; say which columns are the ends: ", others)
    return InputError(
        f"{place}: {cause}; name the ends with ", Option("source_column"), " and ", Option("target_column")
    )


def _usual_weight(free: list[int], names: list[str] | None, ends: Pair, options: ReadOptions) -> int | None:
    """By its name, or else the column after the ends."""
    if names:
        return naming.weight_column(names, free)
    after = 2 if options.names_columns else ends[1] + 1
    return after if after in free else None


def _may_be_transposed(sample: Evidence) -> bool:
    return len(sample.rows) == 2 and all(sample[column].kind == "integer" for column in range(sample.width))


def _layout_doubts(place: str, layout: Layout) -> list[str]:
    if layout.doubtful:
        return [f"{place}: read as a link; give --header if it names the columns"]
    if layout.first and not layout.names:
        return [f"{place}: skipped as a title or a count; give --no-header if it is a link"]
    return []


def _as_options(pair: Pair, names: Sequence[str] | None) -> Message:
    source, target = (names[at] if names and names[at] else at + 1 for at in pair)
    return Message(Option("source_column", source), Option("target_column", target))
