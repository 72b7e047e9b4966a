"""The one decision on how to read a table. Clear evidence is followed, and anything else is put to the user.

A table is a list of links, an adjacency list, SIF, a matrix, or two rows of sources and targets. What was
not recognised is never just "the first two columns": those too must look like the ends of links.
"""

from collections.abc import Sequence

from dirlp_gpu.errors import InputError
from dirlp_gpu.io import names as naming
from dirlp_gpu.io.doubts import NoSuchColumn
from dirlp_gpu.io.options import SHAPES, ReadOptions
from dirlp_gpu.io.tables.layout import Layout, find_layout, names_ends
from dirlp_gpu.io.tables.link_columns import Columns, Decision, as_options, list_of_links
from dirlp_gpu.io.tables.sample import Sample
from dirlp_gpu.io.tables.shapes import Shape, shape_of
from dirlp_gpu.io.tables.squares import Square, find_square
from dirlp_gpu.io.tables.table import Row, Table
from dirlp_gpu.io.values import is_number
from dirlp_gpu.support.messages import Message, Option


def decide(table: Table, options: ReadOptions, odd_rows: Sequence[Row] = ()) -> Decision:
    """`odd_rows` are those of unusual length that came to light in reading the whole table."""
    rows, layout = table.rows, _layout_of(table, options)
    is_told_shape = options.input_format in SHAPES
    if is_told_shape and not _has_lists_in_cells(table, layout, options):
        return Decision(str(options.input_format), layout, square=find_square(rows, options.bipartite))
    head = rows[max(layout.first - 1, 0)]
    place, start = table.place(head), _unnamed_from(layout.names)
    told = _told_columns(place, table, layout, start, options)
    data, named = rows[layout.first :], layout.names is not None and names_ends(layout.names, options)

    if told[:2] == [None, None] and options.weight_column is None and options.time_column is None and not is_told_shape:
        square = None if named else find_square(rows, options.bipartite)
        if not (named or options.bipartite):
            _check_is_no_pivot(place, rows, square)
        sample = Sample([*data, *odd_rows], [], layout.width)
        shape = _as_matrix(square) if square else shape_of(table, layout, sample, start)
        if not shape and options.bipartite and start == 0 and _has_a_row_for_each_user(sample):
            shape = Shape("adjlist", True)
        if shape:
            lists_items = options.bipartite and shape.name == "adjlist" and _has_a_row_for_each_user(sample)
            if shape.sure or lists_items or shape.name in (options.input_format, options.usual.shape):
                return Decision(shape.name, layout, square=square)
            raise _unsure_shape(table.place(shape.row or head), shape, layout)
    if layout.width < 2:
        raise InputError(f"{place}: one column, but a link needs a source and a target; check ", Option("delimiter"))
    settled = layout.width == 2 or None not in told[:2] or (named and _source_comes_first(layout.names or []))
    sample = Sample(data, [] if settled else table.later_rows(), layout.width)
    return list_of_links(place, layout, sample, start, told, options)


def _has_lists_in_cells(table: Table, layout: Layout, options: ReadOptions) -> bool:
    """An adjacency list has a node's targets in one cell, if its rows have no room for them otherwise."""
    if options.input_format != "adjlist" or layout.width < 2:
        return False
    if options.names_columns or any("[" in "".join(row.fields) for row in table.rows[1:2] if table.names is not None):
        return True
    is_named = layout.names is not None and names_ends(layout.names, options)
    width = len(list(filter(None, layout.names or []))) if is_named else 2
    return not table.blank_separated and all(not any(row.fields[width:]) for row in table.all_rows(layout.first))


def _check_is_no_pivot(place: str, rows: Sequence[Row], square: Square | None) -> None:
    """A `square` that takes the names of the items for its first row is a pivot table too."""
    pivot = find_square(rows, two_sided=True) if len(rows) > 3 else None
    if pivot and pivot.size > 3 and (square is None or square.first < pivot.first):
        raise InputError(
            f"{place}: this looks like a matrix with a row for each user and a column for each item; give ",
            Option("bipartite", True),
            " if so, or ",
            Option("source_column", 1),
            Option("target_column", 2),
            " to read only those columns",
        )


def _has_a_row_for_each_user(sample: Sample) -> bool:
    """In lists of each user's items, the items share no labels with the users, so only the rows' lengths can tell."""
    return sample[0].all_distinct and len(sample.lengths) > 2


def _layout_of(table: Table, options: ReadOptions) -> Layout:
    if table.names is None:
        return find_layout(table.rows, options, table.blank_separated)
    return Layout(1, table.rows[0].fields, len(table.rows[0].fields))


def _as_matrix(square: Square) -> Shape:
    return Shape("matrix", square.sure, f"a {square.size}×{square.size} matrix, not a list of links")


def _unsure_shape(place: str, shape: Shape, layout: Layout) -> InputError:
    ends = (
        Message(", or ", as_options((0, 1), layout._replace(names=None)), " to read only those columns")
        if layout.width >= 2
        else ""
    )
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
    if found is None and str(wanted).isdecimal() and 1 <= int(wanted) <= width:
        found = int(wanted) - 1
    if found is None:
        choices = f"{', '.join(names[:12])} or " if names else ""
        raise NoSuchColumn(
            f"{place}: no column {wanted!r}; give ", Option(f"{end}_column"), f" as {choices}a number from 1 to {width}"
        )
    return found
