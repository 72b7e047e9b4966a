"""Reading triples: the facts themselves, and later tables of facts or queries."""

import os
from typing import Any, NamedTuple, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.adjacency import distinct
from dirlp_gpu.graph.labels import Column, as_list, number_nodes, taken
from dirlp_gpu.graph.origin import Origin, Place, TableLayout
from dirlp_gpu.graph.rows import Rows
from dirlp_gpu.io import names as naming
from dirlp_gpu.io.attributes.sheets import whole_table
from dirlp_gpu.io.doubts import Doubt, stop_for
from dirlp_gpu.io.escapes import unescaped
from dirlp_gpu.io.files import storage
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.options import Precedent, ReadOptions
from dirlp_gpu.io.read import is_path, network_name
from dirlp_gpu.io.review.labels import doubts_over_labels
from dirlp_gpu.io.tables.frames import cell_text
from dirlp_gpu.io.tables.table import Table
from dirlp_gpu.io.values import label_columns, text_columns
from dirlp_gpu.relations.facts import MOST_RELATIONS, Facts
from dirlp_gpu.support import arrow
from dirlp_gpu.support.messages import Option, joined
from dirlp_gpu.support.notices import counted, log

ROLES = ("source", "relation", "target")
_USUAL = {
    "source": ("source", "head", "subject", "src", "from", "h", "s"),
    "relation": ("relation", "predicate", "rel", "type", "r", "p"),
    "target": ("target", "tail", "object", "dst", "to", "t", "o"),
}
_HEEDED = (
    "relation_column",
    "source_column",
    "target_column",
    "input_format",
    "delimiter",
    "encoding",
    "header",
    "as_listed",
)
_FEWEST_ROWS_TO_JUDGE = 20


class Triples(NamedTuple):
    """For each role: the labels of the cells that are filled, and the rows of those."""

    name: str
    size: int
    labels: list[Column]
    rows: list[np.ndarray]
    layout: TableLayout
    place_of: Any

    def whole(self) -> "Triples":
        for role, rows in zip(ROLES, self.rows, strict=True):
            for row in np.setdiff1d(np.arange(self.size), rows)[:1] if len(rows) < self.size else ():
                raise InputError(f"{self.place_of(row)}: the {role} is missing; fill it in, or drop the row")
        return self

    def numbers_in(self, facts: Facts) -> np.ndarray:
        """A row for each role, with -1 for a label that the facts lack, and -2 for an empty cell."""
        numbers = np.full((3, self.size), -2)
        for row, known, labels, rows in zip(numbers, facts.of_roles, self.labels, self.rows, strict=True):
            row[rows] = known.find(labels)
        return numbers

    def label_at(self, role: int, row: int) -> Any:
        place = int(np.searchsorted(self.rows[role], row))
        return as_list(self.labels[role][place : place + 1])[0]


def read_facts(source: Any, options: ReadOptions) -> Facts:
    if unheeded := [name for name in options.given() if name not in _HEEDED]:
        flags = joined(", ", map(Option, unheeded))
        raise InputError(
            "facts with relations are plain triples; leave out ", flags, ", or ", Option("relation_column")
        )
    triples = _triples(whole_table(source, "the facts", options), options, None).whole()
    (labels, (sources, targets)), (relations, (kinds,)) = (
        number_nodes(each) for each in (triples.labels[::2], triples.labels[1:2])
    )
    if len(relations) > MOST_RELATIONS or (triples.size >= _FEWEST_ROWS_TO_JUDGE and 2 * len(relations) > triples.size):
        raise InputError(
            f"{triples.name}: column {options.relation_column} has {len(relations):,} different values in "
            f"{triples.size:,} rows, but relations are kinds that recur, and at most {MOST_RELATIONS:,}; check ",
            Option("relation_column"),
        )
    doubts = list(doubts_over_labels(triples.name, labels, Rows(sources, targets), Links([], []), None))
    if options.header is None and not triples.layout.places["relation"].name and _starts_apart(sources, kinds, targets):
        finding = f"{triples.place_of(0)}: its labels occur in no other row, so it may name the columns"
        doubts += [Doubt(finding, "remove it", Option("header", True))] * is_path(source)
    stop_for(doubts, options)
    path = os.fspath(source) if is_path(source) else None
    origin = Origin(options.as_stored(), layout=triples.layout, access=storage.access_to(path))
    facts = Facts.of(labels, relations, (sources, kinds, targets), network_name(path) if path else "facts", origin)
    if path and triples.size:
        first = " ".join(str(triples.label_at(role, 0))[:60] for role in range(3))
        log.info(f"{triples.name}: read {facts.size()}, such as {first}; dropped {counted(facts.duplicates, 'repeat')}")
    return facts


def _starts_apart(sources: np.ndarray, kinds: np.ndarray, targets: np.ndarray) -> bool:
    """Whether the first row shares neither its relation nor a node with another row."""
    return (
        len(kinds) > 2
        and kinds[0] not in kinds[1:]
        and not np.isin([sources[1:], targets[1:]], [sources[0], targets[0]]).any()
    )


def read_triples(facts: Facts, source: Any, option: str) -> Triples:
    """A table that goes with the facts. Its columns are matched with theirs."""
    options = ReadOptions(usual=Precedent(facts.origin.options.get("encoding")))
    triples = _triples(whole_table(source, option, options), options, facts.origin.layout)
    return triples._replace(labels=[unescaped(*each) for each in zip(triples.labels, facts.of_roles, strict=True)])


def known_keys(facts: Facts, triples: Triples) -> np.ndarray:
    """Ascending and distinct, of those whose labels the facts have."""
    numbers = triples.whole().numbers_in(facts)
    return distinct(facts.keys_of(*numbers[:, (numbers >= 0).all(axis=0)]))


def _triples(table: Table, options: ReadOptions, first: TableLayout | None) -> Triples:
    if not table.rows or not any(table.rows[0].fields):
        if first is None:
            raise InputError(f"{table.name}: is empty; it should list one fact a row, as source, relation and target")
        return Triples(table.name, 0, [[], [], []], [np.zeros(0, int)] * 3, first, str)
    head = table.rows[0].fields
    places, has_header = _as_told(table, options) if first is None else _as_the_first(table, first)
    body = table.read(int(has_header or table.names is not None), places)
    rows = [np.flatnonzero(_is_filled(column)) for column in body.columns]
    cells = [
        each if len(kept) == len(each) else taken(each, kept) for each, kept in zip(body.columns, rows, strict=True)
    ]
    sources, targets = text_columns(*cells[::2]) if table.names is None else label_columns(table.name, *cells[::2])
    (kinds,) = text_columns(cells[1]) if table.names is None else label_columns(table.name, cells[1])
    layout = {role: Place(head[at] if has_header else "", at) for role, at in zip(ROLES, places, strict=True)}
    return Triples(
        table.name, len(body.columns[0]), [sources, kinds, targets], rows, TableLayout(layout, len(head)), body.place_of
    )


def _is_filled(column: Column) -> np.ndarray:
    if isinstance(column, list):
        return np.array([cell_text(cell) != "" for cell in column], bool)
    is_filled = pc.invert(pc.is_null(column, nan_is_null=True))
    is_text = column.type in (pa.string(), arrow.TEXT)
    return arrow.to_numpy(pc.and_kleene(is_filled, pc.not_equal(column, "")) if is_text else is_filled)


def _by_usual_names(head: list[str]) -> list[int | None]:
    plain = [naming.plain(name) for name in head]
    return [next((plain.index(name) for name in _USUAL[role] if name in plain), None) for role in ROLES]


def _as_told(table: Table, options: ReadOptions) -> tuple[list[int], bool]:
    """The column of each role, and whether the first row names them."""
    head, told = table.rows[0].fields, [getattr(options, f"{role}_column") for role in ROLES]
    usual, is_by_name = _by_usual_names(head), any(each is not None and not str(each).isdecimal() for each in told)
    is_named = naming.default_start(head) is None if table.names is not None else is_by_name or None not in usual[::2]
    has_header = is_named if options.header is None or table.names is not None else options.header
    places = [usual[at] if has_header and each is None else None for at, each in enumerate(told)]
    for at, wanted in enumerate(told):
        is_number = str(wanted).isdecimal() and 1 <= int(str(wanted)) <= len(head)
        if wanted is not None:
            places[at] = int(wanted) - 1 if is_number else naming.by_name(head, str(wanted)) if has_header else None
            if places[at] is None:
                choices = f"one of {', '.join(head[:12])}, or a number from 1 to {len(head)}"
                raise InputError(
                    f"{table.name}: no column {wanted!r}; give ", Option(f"{ROLES[at]}_column"), f" as {choices}"
                )
    free = [at for at, name in enumerate(head) if at not in places and not (has_header and naming.is_index(name))]
    if places.count(None) in (0, len(free)):
        places = [free.pop(0) if place is None else place for place in places]
    if None in places or len(set(places)) < 3:
        raise InputError(
            f"{table.place(table.rows[0])}: cannot tell a source, a relation and a target; name the ends with ",
            Option("source_column"),
            " and ",
            Option("target_column"),
        )
    return cast(list[int], places), has_header


def _as_the_first(table: Table, first: TableLayout) -> tuple[list[int], bool]:
    """By the first table's names, or the usual ones; or else by position. Tuples are in the order of ROLES."""
    head, own = table.rows[0].fields, [first.places[role] for role in ROLES]
    for places in ([naming.by_name(head, place.name) if place.name else None for place in own], _by_usual_names(head)):
        if None not in places:
            return cast(list[int], places), True
    width, had_names = max(len(row.fields) for row in table.rows), any(place.name for place in own)
    if table.names is None and not had_names and width == first.width:
        return [cast(int, place.position) for place in own], False
    is_in_order = [place.position for place in own] == sorted(cast(int, place.position) for place in own)
    if (is_in_order and width in (2, 3)) if table.names is None else (width == 3 and naming.default_start(head) == 0):
        return [0, 1, 2], False
    raise InputError(
        f"{table.name}: its columns cannot be matched with the facts'; give it the header source,relation,target"
    )
