"""Links and node lists from a table, read as `decision.py` decides."""

import shlex
from typing import cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.labels import Column, Labels, as_list
from dirlp_gpu.io.attributes import check_weights
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.options import SHAPES, ReadOptions
from dirlp_gpu.io.tables import adjacency, dense
from dirlp_gpu.io.tables.decision import Columns, Decision, decide
from dirlp_gpu.io.tables.fields import has_empty
from dirlp_gpu.io.tables.names import has_item_first, name_two_kinds, node_column
from dirlp_gpu.io.tables.table import Body, Table
from dirlp_gpu.io.times.column import looks_like_times, times_in
from dirlp_gpu.io.values import label_columns, numbers_in, text_ends, typed
from dirlp_gpu.support import arrow
from dirlp_gpu.support.notices import log

_WIDEST_HINTED = 40


def links_in(table: Table, options: ReadOptions) -> Links:
    if not table.rows:
        if options.hints:
            return Links([], [])
        raise InputError(f"{table.name}: the file is empty; it should list one link a line, as source and target")
    decision = decide(table, options)
    if decision.columns:
        body = table.read(decision.layout.first, [column for column in decision.columns if column is not None])
        settled = decide(table, options, body.odd_rows) if body.odd_rows else decision
        if settled.shape == "links":
            return _listed(table, decision, decision.columns, body, options)
        decision = settled
    links = (
        dense.read(table, decision, options.bipartite)
        if decision.shape == "matrix"
        else adjacency.read(table, decision)
    )
    return links.noting(None, *["input_format"] * (options.input_format in SHAPES))


def _listed(table: Table, decision: Decision, columns: Columns, body: Body, options: ReadOptions) -> Links:
    names = decision.layout.names
    found = dict(zip((key for key, at in columns._asdict().items() if at is not None), body.columns, strict=True))
    if table.names is None:
        _check_ends(found, body)
        if (kept := _without_repeated_header(found, columns, names)) is not None:
            found, place_of = {key: column.take(arrow.from_numpy(kept)) for key, column in found.items()}, body.place_of
            body = body._replace(place_of=lambda row: place_of(kept[row]))
        links = Links(*text_ends(table.name, found["source"], found["target"]))
    else:
        links = Links.between(table.name, *(typed(table.name, found[end]) for end in ("source", "target")))
    if "weight" in found:
        links.weights = numbers_in(found["weight"])
        check_weights(links.weights, options, body.place_of)
    if "time" in found:
        links.times = times_in(found["time"], body.place_of)
    elif not options.hints:
        links.time_hint = _time_hint(table, decision, columns)
    if "kind" in found:
        kinds = found["kind"] if table.names is None else arrow.from_strings(map(str, as_list(found["kind"])))
        links.undirected = arrow.to_numpy(pc.equal(pc.ascii_lower(kinds), arrow.text("undirected")))
    if not options.hints:
        for doubt in (*decision.doubts, *_count_line(table, decision, links, options)):
            log.warning(doubt)
    source, target = (names[at] if names and names[at] else f"column {at + 1}" for at in columns[:2])
    if name_two_kinds(source, target):
        links.kinds = source, target = _from_user_to_item(table, links, (source, target), options)
    heeded = ["source_column", "target_column", "weight_column", "time_column", *["labels"] * decision.by_labels]
    return links.noting(f"{source} → {target}", *heeded)


def _time_hint(table: Table, decision: Decision, columns: Columns) -> str | None:
    first, names = decision.layout.first, decision.layout.names or []
    for at in range(min(decision.layout.width, _WIDEST_HINTED)):
        name = names[at] if at < len(names) else ""
        cells = [row.fields[at] for row in table.rows[first : first + 50] if at < len(row.fields)]
        if at not in columns[:2] and looks_like_times(name, cells):
            return shlex.quote(name) if name and not name.isdigit() else str(at + 1)
    return None


def _check_ends(found: dict[str, pa.ChunkedArray], body: Body) -> None:
    for end in ("source", "target"):
        if has_empty(found[end]):
            row = int(np.argmin(arrow.to_numpy(pc.binary_length(found[end]))))
            raise InputError(
                f"{body.place_of(row)}: the {end} is missing; give both ends of the link, or drop the line"
            )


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
    if not options.bipartite and not options.hints:
        log.warning(f"{table.name}: read from {kinds[1]} to {kinds[0]}; otherwise give --source-column {kinds[0]}")
    return kinds[1], kinds[0]


def _share_no_label(links: Links) -> bool:
    if isinstance(links.sources, list):
        return set(links.sources).isdisjoint(links.targets)
    return not pc.any(pc.is_in(links.sources, pc.unique(links.targets))).as_py()


def _count_line(table: Table, decision: Decision, links: Links, options: ReadOptions) -> list[str]:
    """The doubt over a first line like `4 6`, where there are six more links between four nodes."""
    head, rest = table.rows[0], len(links.sources) - 1
    counts = [field for field in head.fields if field.isdecimal() and len(field) < 19]
    if (
        decision.layout.first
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
    return [f"{table.place(head)}: read as a link, but it may count the nodes and the links; if so, give --header"]


def nodes_in(table: Table, known: Labels, end: str) -> Column:
    """The first column, or the one that a header names. A row that names a known node is no header."""
    if table.names is not None:
        if not len(table.names):
            raise InputError(f"{table.name}: the table has no columns; list the nodes in one")
        return label_columns(table.name, *table.read(1, [node_column(table.rows[0].fields, end) or 0]).columns)[0]
    head = table.rows[:10]
    nodes = known.find(pa.chunked_array([arrow.from_strings(row.fields[0] for row in head)]))
    for place, row in enumerate(head):
        if nodes[place] >= 0 and len(row.fields) == 1:
            break
        if (column := node_column(row.fields, end)) is not None:
            return table.read(place + 1, [column]).columns[0]
    return table.read(0, [0]).columns[0]
