"""Which columns of a later table hold what those of the graph's own table held. What cannot be matched is refused."""

from dataclasses import replace

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.origin import Place
from dirlp_gpu.io import names as naming
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables.layout import find_layout
from dirlp_gpu.io.tables.table import Table
from dirlp_gpu.io.times.column import is_named_as_time
from dirlp_gpu.io.values import is_number

_ENDS = ("source", "target")
Places = dict[str, Place]  # by what the column holds: source, target, weight or time
Told = dict[str, str | int | None]  # the same, as options give them


def as_the_first(graph: Graph, table: Table, options: ReadOptions) -> ReadOptions:
    """The options, with each column told."""
    places = _first_places(graph, options)
    untold = replace(options.without_ends(), weight_column=None, time_column=None)
    names, width, header = _header_of(table, graph, places, untold)
    if width < 2:
        return untold
    told = _by_names(table, graph, places, names) if names else _by_positions(table, graph, places, width)
    return replace(untold, header=header, **{f"{role}_column": column for role, column in told.items()})  # type: ignore[arg-type]


def _first_places(graph: Graph, options: ReadOptions) -> Places:
    """Of the columns that are needed. Where the graph came from no table, its options tell what is known."""
    layout, told = graph.origin.layout, graph.origin.options
    roles = [*_ENDS, *["weight"] * options.needs_weights, *["time"] * (options.time_column is not None)]
    if layout:
        return {role: layout.places[role] for role in roles if role in layout.places}
    named = dict(zip(_ENDS, graph.origin.columns, strict=False))
    given = {role: str(told.get(f"{role}_column", "")) for role in roles}
    return {
        role: Place(named.get(role, ""), int(column) - 1) if column.isdecimal() else Place(named.get(role, column))
        for role, column in given.items()
    }


def _header_of(table: Table, graph: Graph, places: Places, options: ReadOptions) -> tuple[list[str], int, bool | None]:
    """The names that mean something, if any; the number of columns; and the option that finds the header again."""
    head, first_names = table.rows[0].fields, [place.name for place in places.values() if _is_a_name(place.name)]
    header = options.header
    if table.names is None and first_names:
        has_one = any(naming.by_name(head, name) is not None for name in first_names)
        is_a_link = len(head) > 1 and all(graph.labels.find([head[at]], end)[0] >= 0 for at, end in enumerate(_ENDS))
        header = True if has_one and not is_a_link else None
    if table.names is None:
        ends = [place.name or None for place in list(places.values())[:2]]
        told = replace(options, header=header, source_column=ends[0], target_column=ends[1])
        names, width = find_layout(table.rows, told, table.blank_separated)[1:3]
    else:
        names, width = head, len(head)
    are_made_up = not names or naming.default_start(names) is not None or not any(map(_is_a_name, names))
    return [] if are_made_up or not names else names, width, header


def _is_a_name(name: str) -> bool:
    return bool(name) and not is_number(name)


def _by_names(table: Table, graph: Graph, places: Places, names: list[str]) -> Told:
    """Failing the first table's names, `source` and `target` always say what they hold."""
    layout, told = graph.origin.layout, Told()
    found = {role: place.name for role, place in places.items() if place.name and _has(names, place.name)}
    is_plain = not found.keys() & {*_ENDS} and all(_has(names, end) for end in _ENDS)
    is_as_wide = layout is None or layout.width == len(names)
    for role, (name, position) in places.items():
        if role in found:
            told[role] = name
        elif role in _ENDS and is_plain and (_is_a_name(name) or not _was_told(graph)):
            told[role] = role
        elif role == "weight" and len(names) == len(places) - 1:
            continue
        elif _is_a_name(name):
            raise InputError(
                f"{table.name}: has no column {name}, which held the {role} in the predictor's first table; "
                f"name its columns as they were: {_header_for(places)}"
            )
        elif position is not None and is_as_wide and (role not in _ENDS or _was_told(graph)):
            told[role] = position + 1
        elif role == "time":
            timed = [each for each in names if is_named_as_time(each)]
            told[role] = timed[0] if len(timed) == 1 else None
    return told


def _has(names: list[str], name: str) -> bool:
    return naming.by_name(names, name) is not None


def _was_told(graph: Graph) -> bool:
    return any(f"{end}_column" in graph.origin.options for end in _ENDS)


def _by_positions(table: Table, graph: Graph, places: Places, width: int) -> Told:
    """As in the first table, if this one is as wide. Otherwise source, target, weight and time, in that order.

    That order is also the one of tuples and arrays, unless the first table was one of those.
    """
    layout, positions = graph.origin.layout, [place.position for place in places.values()]
    in_order = [role for role in places if role != "weight" or width >= len(places)]
    had_names = any(_is_a_name(place.name) for place in places.values())
    is_plain = (
        table.names is not None and width == len(in_order) and (had_names or not (layout and layout.width == width))
    )
    if not is_plain and (layout.width == width if layout else None not in positions):
        return {role: place.position + 1 for role, place in places.items() if place.position is not None}
    were_in_order = all(places[role].position in (None, at) for at, role in enumerate(in_order))
    if is_plain or (were_in_order and width >= len(in_order) and not (had_names and _was_told(graph) and not layout)):
        return {role: at + 1 for at, role in enumerate(in_order)}
    if layout is None and width >= len(in_order) and not had_names:
        return {
            role: (at if places[role].position is None else places[role].position or 0) + 1
            for at, role in enumerate(in_order)
        }
    raise InputError(
        f"{table.name}: has {width} columns and no header, so they cannot be matched with those of the predictor's "
        f"first table; give it these columns, under a header: {_header_for(places)}"
    )


def _header_for(places: Places) -> str:
    return ",".join(place.name if _is_a_name(place.name) else role for role, place in places.items())
