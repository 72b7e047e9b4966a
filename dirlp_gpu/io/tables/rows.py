"""The links of a table, read as `decision.py` decides."""

import logging
import shlex
from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.errors import InputError
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.labels import as_list, on_host, taken
from dirlp_gpu.graph.origin import Place, TableLayout
from dirlp_gpu.io.doubts import Doubt, NoRows, advise
from dirlp_gpu.io.link_values import check_weights
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.names import has_item_first, name_two_kinds, role
from dirlp_gpu.io.options import SHAPES, ReadOptions
from dirlp_gpu.io.review.columns import doubt_over_column, may_decide
from dirlp_gpu.io.tables import adjacency, cell_lists, dense
from dirlp_gpu.io.tables.decision import decide
from dirlp_gpu.io.tables.fields import has_empty
from dirlp_gpu.io.tables.frames import cell_text
from dirlp_gpu.io.tables.link_columns import Columns, Decision, as_options
from dirlp_gpu.io.tables.sample import Sample
from dirlp_gpu.io.tables.table import Body, Table
from dirlp_gpu.io.times.column import looks_like_times, times_in
from dirlp_gpu.io.values import (
    as_text,
    doubts_over_commas,
    is_whole_on_device,
    label_columns,
    text_columns,
    text_ends,
    typed,
    weights_in,
)
from dirlp_gpu.support import arrow
from dirlp_gpu.support.messages import Message, Option

_WIDEST_LOOKED_AT = 40
_ENDS = ("source", "target")
Found = dict[str, Any]  # whole columns, under the names of the fields of `Columns`


def links_in(table: Table, options: ReadOptions) -> Links:
    if not table.rows:
        raise NoRows(f"{table.name}: the file is empty; it should list one link a line, as source and target")
    options = options.usual.match(table, options) if options.usual.match else options
    return _as_decided(table, options).doubting(*table.doubts)


def _as_decided(table: Table, options: ReadOptions) -> Links:
    decision = decide(table, options)
    if decision.columns:
        body = _body_of(table, decision, decision.columns, options)
        settled = decide(table, options, body.odd_rows) if body.odd_rows else decision
        if settled.shape == "links":
            return _listed(table, decision, decision.columns, body, options)
        decision = settled
    is_matrix = decision.shape == "matrix"
    links = dense.read(table, decision, options) if is_matrix else adjacency.read(table, decision)
    return links.noting(None, *["input_format"] * (options.input_format in SHAPES))


def _body_of(table: Table, decision: Decision, columns: Columns, options: ReadOptions) -> Body:
    """The columns that have a role. Whole-number ends on a GPU stay there, as do weights that are only reviewed."""
    staying = {end: table.on_device(end) for end in columns[:2]}
    if any(decision.listings) or not all(map(is_whole_on_device, staying.values())):
        staying = {}
    elif columns.weight is not None and not options.needs_weights:
        staying[columns.weight] = table.on_device(columns.weight)
    wanted = [column for column in columns if column is not None]
    body = table.read(decision.layout.first, [column for column in wanted if staying.get(column) is None])
    read = iter(body.columns)
    return body._replace(columns=[next(read) if staying.get(at) is None else staying[at] for at in wanted])


def _listed(table: Table, decision: Decision, columns: Columns, body: Body, options: ReadOptions) -> Links:
    found = dict(zip((key for key, at in columns._asdict().items() if at is not None), body.columns, strict=True))
    if decision.clock:
        pieces = table.read(decision.layout.first, list(decision.clock)).columns
        found["time"] = pc.binary_join_element_wise(*map(as_text, (found["time"], *pieces)), arrow.text(" "))
    if table.names is None and (kept := _without_repeated_header(found, columns, decision.layout.names)) is not None:
        found, body = _of_rows(found, body, kept)
    if device.holds(found["source"]):
        links = Links(found["source"], found["target"])
    elif any(decision.listings) or any(cell_lists.holds_lists(found[end]) for end in _ENDS):
        links, found, body = _of_lists(table, decision, found, body)
    elif table.names is None:
        check_ends(found, body)
        links = Links(*text_ends(table.name, found["source"], found["target"]))
    else:
        links = Links.between(table.name, *(typed(table.name, found[end]) for end in _ENDS))
    _add_values(table.name, links, found, body, options)
    _add_what_was_left(links, table, decision, columns, options)
    links.doubting(*decision.doubts, *_count_line(table, decision, links, options))
    return _with_names(links, table, decision, columns, options)


def _of_rows(found: Found, body: Body, rows: np.ndarray) -> tuple[Found, Body]:
    of_rows = {key: taken(column, rows) for key, column in found.items()}
    return of_rows, body._replace(place_of=lambda row: body.place_of(rows[row]))


def _of_lists(table: Table, decision: Decision, found: Found, body: Body) -> tuple[Links, Found, Body]:
    """A row for each node that a cell lists. A node whose list is empty is still declared."""
    lists = {
        end: listing
        for end, listing in zip(_ENDS, decision.listings, strict=True)
        if listing or cell_lists.holds_lists(found[end])
    }
    single = {end: found[end] for end in _ENDS if end not in lists}
    if table.names is None:
        check_ends(single, body)
    for end, listing in lists.items():
        if listing and not listing.mark and not cell_lists.holds_lists(found[end]):  # the sample may lack it
            other = _ENDS[end == "source"]
            listing = listing._replace(
                mark=cell_lists.mark_in(*(set(map(str, as_list(found[each]))) for each in (end, other)))
            )
        items, rows = cell_lists.spread(found.pop(end), listing)
        found, body = _of_rows(found, body, rows)
        found[end] = items
    columns = [found["source"], found["target"], *single.values()]
    if table.names is None:
        sources, targets, *declared = text_columns(*columns)
    else:
        sources, targets, *declared = label_columns(table.name, *_of_one_kind(table.name, columns))
    nodes = dict(zip(single, declared, strict=True))
    return Links(sources, targets, nodes=nodes.get("source", []), items=nodes.get("target", [])), found, body


def _of_one_kind(name: str, columns: list[Any]) -> list[Any]:
    """What was split from text takes the type of the other end."""
    columns = [typed(name, column) for column in columns]
    kinds = [getattr(column, "type", None) for column in columns]
    if None in kinds or not any(map(pa.types.is_integer, kinds)):
        return columns
    return [text_columns(column)[0] if column.type == arrow.TEXT else column for column in columns]


def _add_values(name: str, links: Links, found: Found, body: Body, options: ReadOptions) -> None:
    if "weight" in found:
        links.weights = weights_in(found["weight"])
        check_weights(links.weights, options, body.place_of)
        links.doubting(*(doubts_over_commas(name, found["weight"]) if options.needs_weights else ()))
    if "time" in found:
        links.times = times_in(found["time"], body.place_of, options.usual.day_first)
    if "kind" in found:
        is_text = getattr(found["kind"], "type", None) == arrow.TEXT and not found["kind"].null_count
        kinds = found["kind"] if is_text else arrow.from_strings(map(str, as_list(found["kind"])))
        links.undirected = arrow.to_numpy(pc.equal(pc.ascii_lower(kinds), arrow.text("undirected")))


def _add_what_was_left(links: Links, table: Table, decision: Decision, columns: Columns, options: ReadOptions) -> None:
    """What the review, and later messages, need to know of the other columns."""
    layout = decision.layout
    sample = Sample(table.rows[layout.first :], [], layout.width)
    others = {at: layout.name(at) for at in range(min(layout.width, _WIDEST_LOOKED_AT)) if at not in columns[:2]}
    if columns.time is None:
        timed = (at for at, name in others.items() if looks_like_times(name, sample[at].cells[:50]))
        links.time_hint = next((shlex.quote(str(layout.option(at))) for at in timed), None)
    for name in (name for name in others.values() if name.lower() in ("relation", "predicate")):
        flag = Option("relation_column", name).as_flag()
        advise(f"{table.name}: all links count alike; to keep their kinds, give {flag}", logging.INFO)
    left = {at: name for at, name in others.items() if at not in (columns.weight, columns.time)}
    links.denials, links.guessed = list(_denials(table, decision, left, sample)), decision.guessed
    links.blank_separated = table.blank_separated
    if layout.bare:
        links.bare_first_row = table.place(table.rows[layout.first])
    if any(decision.listings):
        links.still_needed = [
            Option("input_format", "adjlist"),
            *cast(list[Option], as_options(columns[:2], layout).parts),
        ]
    if not any(decision.listings) and not options.as_listed:
        links.as_lists = Message(Option("input_format", "adjlist"), as_options(columns[:2], layout))


def _denials(table: Table, decision: Decision, left: dict[int, str], sample: Sample) -> Iterator[Doubt]:
    """Only a column whose name and first rows look the part is read whole."""
    for at, name in left.items():
        if may_decide(name, sample[at].values):
            (column,) = table.read(decision.layout.first, [at]).columns
            if not cell_lists.holds_lists(column):
                values = {
                    cell_text(value) for value in (column if isinstance(column, list) else as_list(pc.unique(column)))
                }
                if doubt := doubt_over_column(table.name, name, decision.layout.option(at), values - {name or None}):
                    yield doubt


def _with_names(links: Links, table: Table, decision: Decision, columns: Columns, options: ReadOptions) -> Links:
    source, target = (decision.layout.name(at) for at in columns[:2])
    if name_two_kinds(source, target):
        links.kinds = _from_user_to_item(table, links, (source, target), options)
        if links.kinds[0] != source:
            columns, source, target = columns._replace(source=columns.target, target=columns.source), target, source
    places = {held: Place(decision.layout.name(at), at) for held, at in columns._asdict().items() if at is not None}
    links.layout = TableLayout(places, decision.layout.width)
    if decision.guessed and {source, target} & {*table.placeless} and not (links.kinds or role(source) or role(target)):
        finding = f"{table.name}: folders keep no order of columns, so links may run from {target} to {source}"
        links.doubting(
            Doubt(finding, "name the columns source and target", as_options(columns[1::-1], decision.layout))
        )
    if source and target and (table.names is None or not source.isdigit()):
        links.columns = source, target
    words = source or f"column {columns.source + 1}", target or f"column {columns.target + 1}"
    how = " → ".join(
        f"each in {word}" if listed else word for word, listed in zip(words, decision.listings, strict=True)
    )
    heeded = ["source_column", "target_column", "weight_column", "time_column", *["labels"] * decision.by_labels]
    return links.noting(how, *heeded, *["input_format"] * (options.input_format == "adjlist"))


def check_ends(found: dict[str, pa.ChunkedArray], body: Body) -> None:
    """Of the columns that hold labels."""
    for end in (*_ENDS, "label"):
        if end in found and has_empty(found[end]):
            row = int(np.argmin(arrow.to_numpy(pc.binary_length(found[end]))))
            raise InputError(f"{body.place_of(row)}: the {end} is missing; fill it in, or drop the line")


def _without_repeated_header(
    found: dict[str, pa.ChunkedArray], columns: Columns, names: list[str] | None
) -> np.ndarray | None:
    """The rows to keep, if files were joined end to end and the header comes again. A header 0,1 is a link too."""
    if names is None or names[columns.source].isdigit():
        return None
    again = pc.equal(found["source"], arrow.text(names[columns.source]))
    if not pc.any(again).as_py():
        return None
    again = pc.and_(again, pc.equal(found["target"], arrow.text(names[columns.target])))
    return np.flatnonzero(~arrow.to_numpy(again))


def _from_user_to_item(table: Table, links: Links, kinds: tuple[str, str], options: ReadOptions) -> tuple[str, str]:
    """Turn the links round if the header has the item first, and there are two sides. Returns the names in order."""
    if options.names_columns or not has_item_first(*kinds) or not (options.bipartite or _share_no_label(links)):
        return kinds
    links.sources, links.targets = links.targets, links.sources
    if links.items is not None:
        links.nodes, links.items = links.items, links.nodes
    if not options.bipartite:
        otherwise = Option("source_column", kinds[0]).as_flag()
        advise(f"{table.name}: read from {kinds[1]} to {kinds[0]}; otherwise give {otherwise}")
    return kinds[1], kinds[0]


def _share_no_label(links: Links) -> bool:
    if isinstance(links.sources, list):
        return set(links.sources).isdisjoint(links.targets)
    return not pc.any(pc.is_in(on_host(links.sources), pc.unique(on_host(links.targets)))).as_py()


def _count_line(table: Table, decision: Decision, links: Links, options: ReadOptions) -> list[Doubt]:
    """The doubt over a first line like `4 6`, where there are six more links between four nodes."""
    head, rest = table.rows[0], len(links.sources) - 1
    counts = [field for field in head.fields if field.isdecimal() and len(field) < 19]
    if (
        decision.layout.first
        or options.usual.match
        or options.header is not None
        or rest < 3
        or str(rest) not in counts
        or counts != head.filled
        or len(counts) > 3
    ):
        return []
    ends = pa.chunked_array(
        [*cast(pa.ChunkedArray, links.sources)[1:].chunks, *cast(pa.ChunkedArray, links.targets)[1:].chunks]
    )
    counts.remove(str(rest))
    if not counts or max(map(int, counts)) < pc.count_distinct(ends).as_py():
        return []
    return [Doubt(f"{table.place(head)}: may count the nodes and the links", "remove it", Option("header", True))]
