"""Joining tables of attributes to a graph. A label that only such a table has becomes a node without links."""

import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.adjacency import pair_keys
from dirlp_gpu.graph.attributes import (
    MOST_NUMBERS,
    MOST_PAIR_COLUMNS,
    NUMBERS,
    VECTORS,
    Attribute,
    NodeAttributes,
    PairAttributes,
)
from dirlp_gpu.graph.building import with_sides
from dirlp_gpu.graph.changing import with_nodes
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Column, as_list
from dirlp_gpu.io.attributes.kinds import values_of
from dirlp_gpu.io.attributes.sheets import Sheet, sheet_of
from dirlp_gpu.io.companions.updates import labels_with
from dirlp_gpu.io.doubts import Doubt, stop_for
from dirlp_gpu.io.files import storage
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.read import is_path
from dirlp_gpu.io.review.strangers import doubts_over_order
from dirlp_gpu.support import arrow
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import counted, log

_ENDS = {"attributes": ["source"], "item_attributes": ["target"], "pair_attributes": ["source", "target"]}
_MOST_COLUMNS, _FEWEST_FOR_SIDES = 24, 10  # that are no numbers, in one table; links


class Tables(NamedTuple):
    """As the caller gave them."""

    attributes: Any = None
    item_attributes: Any = None
    pair_attributes: Any = None

    def given(self) -> dict[str, Any]:
        return {option: source for option, source in self._asdict().items() if source is not None}


def with_attributes(graph: Graph, tables: Tables, options: ReadOptions, is_update: bool = False) -> Graph:
    """A later table has the first one's columns, and its rows replace any for the same nodes or pairs."""
    if not (given := tables.given()):
        return graph
    encoding = options.encoding or graph.origin.options.get("encoding")
    sheets = {
        option: sheet_of(source, option, [graph.labels.side(end) for end in _ENDS[option]], encoding)
        for option, source in given.items()
    }
    named: dict[str, list[Column]] = {"source": [], "target": []}
    doubts: list[Doubt] = []
    for option, sheet in sheets.items():
        (_check_was_fitted_with if is_update else _check_has_a_node)(graph, option, sheet)
        doubts += _over_sides(graph, option, sheet)
        for end, keys in zip(_ENDS[option], sheet.keys, strict=True):
            named[end].append(keys)
    paths = [os.fspath(source) for source in given.values() if is_path(source)]
    names = " and ".join(sheet.name for sheet in sheets.values())
    labels, numbers, over_labels = labels_with(graph.labels, named, bool(paths), names)
    if paths and graph.labels.numbers is not None and labels.numbers is None:
        finding = f"{names}: has labels that are no whole numbers, as the graph's are, so a row may be no node"
        doubts.append(Doubt(finding, "remove any total, footer or line of units"))
    stop_for([*doubts, *over_labels], options, of="update" if is_update else "graph")
    if labels is not graph.labels:
        log.info(f"{names}: {counted(len(labels) - graph.node_count, 'node')} without links added to the graph")
        graph = with_nodes(graph, labels, numbers)
    for option, sheet in sheets.items():
        graph = _with_pairs(graph, sheet) if option == "pair_attributes" else _with_columns(graph, option, sheet)
    access = np.bitwise_and.reduce([graph.origin.access, *map(storage.access_to, paths)])
    return with_sides(replace(graph, origin=graph.origin._replace(access=int(access))))


def _held(graph: Graph, option: str) -> list[Attribute]:
    columns = graph.attributes.columns if graph.attributes else ()
    return [column for column in columns if column.of_items == (option == "item_attributes")]


def _check_was_fitted_with(graph: Graph, option: str, sheet: Sheet) -> None:
    if not (graph.pair_attributes if option == "pair_attributes" else _held(graph, option)):
        raise InputError(f"{sheet.name}: the predictor was fitted without ", Option(option), "; fit again with them")


def _check_has_a_node(graph: Graph, option: str, sheet: Sheet) -> None:
    keys, end = sheet.keys[0], _ENDS[option][0]
    if (graph.labels.find(keys, end) >= 0).any():
        return
    such_as = "".join(f", such as {label!r:.40}," for label in as_list(keys[:1]))
    known = graph.labels.side(end)
    own = f", whose labels are like {known[0]!r:.40}" if len(known) else ""
    raise InputError(f"{sheet.name}: none of its labels{such_as} is in the graph{own}; put the labels in column 1")


def _over_sides(graph: Graph, option: str, sheet: Sheet) -> Iterator[Doubt]:
    """Where only the links tell users from items, a node without links would count as a user."""
    if option == "pair_attributes":
        yield from doubts_over_order(sheet.name, graph.labels, *sheet.keys)
    elif graph.items is not None and graph.labels.first_item is None and graph.link_count >= _FEWEST_FOR_SIDES:
        nodes = graph.labels.find(sheet.keys[0])
        if (nodes < 0).any() and graph.items[nodes[nodes >= 0]].any():
            finding = f"{sheet.name}: has items of a two-sided graph, so its new labels may be items too"
            yield Doubt(finding, "fit anew, with the items in a table of their own", Option("item_attributes"))


def _check_has_columns(sheet: Sheet, names: tuple[str, ...]) -> None:
    if lacking := [name for name in names if name not in sheet.columns]:
        raise InputError(f"{sheet.name}: has no column {lacking[0]}, as the first table had; add it, even if empty")


def _read_like(sheet: Sheet, first: Attribute) -> Attribute:
    """The column of a later table."""
    _check_has_columns(sheet, first.made_of or (first.name,))
    column = _as_matrix(sheet, first.made_of) if first.made_of else sheet.columns[first.name]
    later = _attribute(sheet, first.name, column, first.of_items, first.kind)
    if later.width not in (0, first.width):
        raise InputError(
            f"{sheet.place_of(int(later.is_filled.argmax()))}: {first.name} has {later.width:,} numbers, but had "
            f"{first.width:,} in the first table; give vectors of one length"
        )
    return first._replace(values=later.values)


def _attribute(sheet: Sheet, name: str, column: Any, of_items: bool, kind: str | None = None) -> Attribute:
    kind, values = values_of(name, column, sheet.place_of, kind)
    width = pc.max(pc.list_value_length(values)).as_py() if kind == VECTORS else 0
    return Attribute(name, kind, of_items, width or 0, (), values)


def _as_matrix(sheet: Sheet, names: tuple[str, ...]) -> np.ndarray:
    """Of columns of numbers, with NaN for an empty cell."""
    matrix = np.empty((len(sheet.keys[0]), len(names)), np.float32)
    for place, name in enumerate(names):
        values = values_of(name, sheet.columns[name], sheet.place_of, NUMBERS)[1]
        matrix[:, place] = arrow.to_numpy(pc.fill_null(values, np.nan)).clip(-1e18, 1e18)
    return matrix


def _read_first(sheet: Sheet, of_items: bool) -> list[Attribute]:
    """Many columns of numbers are the entries of one vector."""
    columns = [_attribute(sheet, name, column, of_items) for name, column in sheet.columns.items()]
    numbers = tuple(column.name for column in columns if column.kind == NUMBERS)
    if len(columns) - len(numbers) > _MOST_COLUMNS or not columns:
        raise InputError(
            f"{sheet.name}: has {len(columns) - len(numbers):,} columns of text or lists, and {len(numbers):,} of "
            f"numbers; give at least one, and at most {_MOST_COLUMNS} of the first kind"
        )
    if len(numbers) > MOST_NUMBERS:
        joined = _attribute(sheet, f"{numbers[0]} to {numbers[-1]}", _as_matrix(sheet, numbers), of_items)
        columns = [*(column for column in columns if column.kind != NUMBERS), joined._replace(made_of=numbers)]
    log.warning(f"{sheet.name}: took {', '.join(f'{column.name} as {column.kind}' for column in columns)}")
    return columns


def _first_rows(sheet: Sheet, keys: np.ndarray, columns: list[pa.Array]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys, and the first row of each. A later row with the same key must only repeat it."""
    distinct, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    again = np.flatnonzero(firsts[groups] != np.arange(len(keys)))
    for values in columns if len(again) else ():
        earlier, later = (values.take(arrow.from_numpy(rows)).to_pylist() for rows in (firsts[groups[again]], again))
        for row in (int(row) for row, own, its in zip(again, earlier, later, strict=True) if own != its):
            label = " → ".join(repr(as_list(column[row : row + 1])[0])[:40] for column in sheet.keys)
            before = sheet.place_of(firsts[groups[row]]).rpartition(", ")[2]
            raise InputError(f"{sheet.place_of(row)}: {label} has other values than in {before}; keep one of the rows")
    return distinct, firsts


def _with_columns(graph: Graph, option: str, sheet: Sheet) -> Graph:
    held, of_items = _held(graph, option), option == "item_attributes"
    columns = [_read_like(sheet, first) for first in held] or _read_first(sheet, of_items)
    nodes = graph.labels.find(sheet.keys[0], _ENDS[option][0])
    nodes, rows = _first_rows(sheet, nodes, [column.values for column in columns])
    places = np.arange(graph.node_count) + len(sheet.keys[0]) if held else np.full(graph.node_count, -1)
    places[nodes] = rows
    for number, first in enumerate(held):
        columns[number] = first._replace(values=pa.concat_arrays([columns[number].values, first.values]))
    others = _held(graph, "attributes" if of_items else "item_attributes")
    joined = sorted([*others, *(column.at(places) for column in columns)], key=lambda column: column.of_items)
    return replace(graph, attributes=NodeAttributes(tuple(joined)))


def _with_pairs(graph: Graph, sheet: Sheet) -> Graph:
    held = graph.pair_attributes
    names = held.names if held else tuple(sheet.columns)
    _check_has_columns(sheet, names)
    if len(names) > MOST_PAIR_COLUMNS:
        raise InputError(f"{sheet.name}: has {len(names):,} columns beside the pairs; keep {MOST_PAIR_COLUMNS} at most")
    values = _as_matrix(sheet, names)
    sources, targets = map(graph.labels.find, sheet.keys, _ENDS["pair_attributes"])
    columns = [pa.array(column, from_pandas=True) for column in values.T]
    keys, rows = _first_rows(sheet, pair_keys(sources, targets), columns)
    is_proper = sources[rows] != targets[rows]
    pairs = PairAttributes(names, keys[is_proper], values[rows[is_proper]])
    if not held:
        log.warning(
            f"{sheet.name}: took {counted(len(pairs.keys), 'pair')}"
            + f", with {', '.join(names)} as numbers" * bool(names)
        )
    return replace(graph, pair_attributes=held.overwritten(pairs) if held else pairs)
