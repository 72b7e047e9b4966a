"""Tables whose rows are lists of nodes: adjacency lists, SIF, and a row of sources above a row of targets."""

import re
from collections.abc import Iterable
from itertools import islice

import pyarrow as pa

from dirlp_gpu import arrow
from dirlp_gpu.errors import InputError
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.tables.decision import Decision
from dirlp_gpu.io.tables.table import Table
from dirlp_gpu.io.values import text_columns, text_ends

_ITEM = re.compile(r"""'([^']*)'|"([^"]*)"|([^\s,;|\[\]{}()][^,;|\[\]{}()]*)""")


def from_lists(lists: Iterable[tuple[str, list[str]]]) -> Links:
    """From each node with its targets."""
    nodes: list[str] = []
    sources: list[str] = []
    targets: list[str] = []
    for node, its_targets in lists:
        nodes.append(node)
        sources += [node] * len(its_targets)
        targets += its_targets
    *ends, declared = text_columns(sources, targets, nodes)
    return Links(ends[0], ends[1], nodes=declared)


def items_in(cell: str, at_blanks: bool) -> list[str]:
    """The labels in a cell like `bo;cy` or `['bo', 'cy']`."""
    items: list[str] = []
    for single, double, bare in _ITEM.findall(cell):
        items += bare.split() if at_blanks and bare else [single or double or bare.strip()]
    return list(filter(None, items))


def read(table: Table, decision: Decision) -> Links:
    first = decision.layout.first if decision.layout.names else 0
    rows = list(table.all_rows(first))
    if decision.shape == "edge-index":
        if len(rows) != 2 or len(rows[0].filled) != len(rows[1].filled):
            raise InputError(f"{table.name}: an edge-index is two rows of the same length; check --input-format")
        ends = (pa.chunked_array([arrow.from_strings(row.filled)]) for row in rows)
        return Links(*text_ends(table.name, *ends)).noting("first row → second row")
    for row in islice((row for row in rows if not row.fields[0]), 1):
        raise InputError(f"{table.place(row)}: the row starts with no node; add it, or drop the line")
    if decision.shape == "sif":
        for row in islice((row for row in rows if len(row.filled) == 2), 1):
            raise InputError(f"{table.place(row)}: SIF needs a node, a relation and a target; add what is lacking")
        return from_lists((row.fields[0], row.filled[2:]) for row in rows).noting("SIF, first cell → third and later")
    if max((len(row.fields) for row in rows), default=0) == 2 and not table.blank_separated:
        at_blanks = not any(" " in row.fields[0] for row in rows)
        lists = ((row.fields[0], items_in("".join(row.fields[1:]), at_blanks)) for row in rows)
    else:
        lists = ((row.fields[0], row.filled[1:]) for row in rows)
    return from_lists(lists).noting("an adjacency list, first cell → the others")
