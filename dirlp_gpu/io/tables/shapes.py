"""What the rows of a table look like, if not a list of links: lists of targets, SIF, or an edge index."""

from typing import NamedTuple

from dirlp_gpu.io.tables.ends import is_relation
from dirlp_gpu.io.tables.layout import Layout
from dirlp_gpu.io.tables.sample import Cells, Sample
from dirlp_gpu.io.tables.squares import WIDEST_LIST
from dirlp_gpu.io.tables.table import Row, Table

_TITLES = {
    "adjlist": "an adjacency list, with a node and all its targets on each row",
    "sif": "SIF, with a node, a relation and its targets on each row",
    "edge-index": "a row of sources above a row of targets",
}


class Shape(NamedTuple):
    """`name` is one of SHAPES."""

    name: str
    sure: bool
    looks_like: str | None = None
    row: Row | None = None  # one that shows it

    @property
    def description(self) -> str:
        return self.looks_like or _TITLES[self.name]


def shape_of(table: Table, layout: Layout, sample: Sample, start: int | None) -> Shape | None:
    """`start` is the first column of data in a table without names."""
    if not sample.rows:
        return None
    if start == 0 and _is_edge_index(sample):
        return Shape("edge-index", layout.width > WIDEST_LIST)
    overflows = max(sample.lengths) > 2 and not any((layout.names or [])[2:]) and sample[0].all_distinct
    if len(sample.lengths) > 1 and (start == 0 or overflows):
        shape = _ragged(sample, table.blank_separated)
        return shape and shape._replace(sure=shape.sure and start == 0)  # two names speak against any other shape
    if start != 0:
        return None
    if layout.width > 3 and is_relation(sample, 1) and sample[3].kind == "text" and sample[3].shared(sample[0]):
        return Shape("sif", False)
    return None


def _is_edge_index(sample: Sample) -> bool:
    """Two long rows of the same labels."""
    if len(sample.rows) != 2 or sample.width <= 4 or set(sample.lengths) != {sample.width}:
        return False
    sources, targets = (Cells(row.fields) for row in sample.rows)
    return sources.kind == targets.kind != "fraction" and sources.shared(targets) > 1


def _ragged(sample: Sample, blank_separated: bool) -> Shape | None:
    """Rows of several lengths are lists of targets, unless what lies beyond the second cell is no labels."""
    sources, surplus, lengths = sample[0], sample.beyond(2), sample.lengths
    if max(lengths) == 2:
        lone = {row.fields[0] for row in sample.rows if len(row.filled) == 1}
        return Shape("adjlist", False) if sources.all_distinct and lone <= sample[1].values else None
    if 2 not in lengths and is_relation(sample, 1):
        more = sample.beyond(3)
        return Shape("sif", bool(sources.shared(surplus))) if 1 in lengths or more.kind == sources.kind else None
    has_gaps = any("" in row.fields[: len(row.filled)] for row in sample.rows)
    if surplus.kind != sources.kind or sample[1].kind != sources.kind or has_gaps:
        return None
    row, ends = next(row for row in sample.rows if len(row.filled) > 2), Cells(sources.cells + sample[1].cells)
    are_labels = 2 * len(surplus.values & ends.values) >= len(surplus.values)
    if sources.kind == "text":
        return _ragged_text(sample, row, are_labels, blank_separated)
    if sources.kind == "integer":
        return _ragged_integers(sample, row, are_labels or surplus.same_range(ends))
    return None


def _ragged_text(sample: Sample, long_row: Row, surplus_are_labels: bool, blank_separated: bool) -> Shape | None:
    one_row_each = sample[0].all_distinct
    if one_row_each and surplus_are_labels:
        return Shape("adjlist", _no_target_repeats(sample), row=long_row)
    if blank_separated and not one_row_each:
        looks_like = f"{_TITLES['adjlist']}, or else labels with blanks, which need quotes"
        return Shape("adjlist", False, looks_like, long_row)
    is_suspect = surplus_are_labels or len(sample.lengths) > 2 or blank_separated
    return Shape("adjlist", False, row=long_row) if is_suspect else None


def _ragged_integers(sample: Sample, long_row: Row, surplus_are_labels: bool) -> Shape | None:
    """Two or three lengths may still be links with a weight and a time that some rows lack."""
    many_lengths = len(sample.lengths) > 3
    if sample[0].all_distinct and (surplus_are_labels or len(sample.lengths) > 2):
        return Shape("adjlist", many_lengths and _rows_start_with_their_node(sample), row=long_row)
    return Shape("adjlist", False, row=long_row) if many_lengths else None


def _no_target_repeats(sample: Sample) -> bool:
    return all(len(set(row.filled[1:])) == len(row.filled[1:]) for row in sample.rows)


def _rows_start_with_their_node(sample: Sample) -> bool:
    """Some formats leave the node out, or put a count or a weight beside its targets."""
    with_count = all(row.fields[1:2] in ([], [str(len(row.filled) - 2)]) for row in sample.rows)
    return not with_count and _no_target_repeats(sample)
