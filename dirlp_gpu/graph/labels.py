"""The callers' names for nodes. Nodes are numbered in label order, so ties never follow the input's order."""

import re
from bisect import bisect_left
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.support import arrow
from dirlp_gpu.support.parallel import for_each

# A column of labels: Arrow integers or text, or any other Python values in a list.
Column: TypeAlias = pa.ChunkedArray | list[Hashable]

_DIGITS, _INTEGER = r"^[-+]?[0-9]+$", r"^[-+]?[0-9]{1,1000}$"  # Arrow takes milliseconds to compile the second
_PIECE = 2**17  # labels that are numbered at once, so that what is made on the way stays in the cache
_SEARCH_COST = 500  # one bisection takes as long as hashing this many labels


@dataclass(frozen=True)
class Labels:
    """One label for each node. `objects` holds labels that are neither all integers nor all text.

    With `first_item`, users come first and then items. Each side is in label order, and a label may be on both.
    """

    values: pa.Array
    objects: list[Hashable] | None = None
    first_item: int | None = None

    @classmethod
    def numbered(cls, count: int, first: int = 0) -> "Labels":
        return cls(arrow.from_numpy(np.arange(first, first + count)))

    @classmethod
    def of_two_sides(cls, users: "Labels", items: "Labels") -> "Labels":
        sides = [side for side in (users, items) if len(side)] or [users]
        if all(side.objects is None and side.values.type == sides[0].values.type for side in sides):
            return cls(pa.concat_arrays([side.values for side in sides]), None, len(users))
        objects = [*as_list(users.column), *as_list(items.column)]
        return cls(arrow.from_strings(map(str, objects)), objects, len(users))

    def side(self, end: str) -> "Labels":
        """Those that can stand at this `end`, "source" or "target"."""
        return self if self.first_item is None else self._sides[end == "target"]

    @cached_property
    def _sides(self) -> list["Labels"]:
        parts = slice(self.first_item), slice(self.first_item, None)
        return [Labels(self.values[part], self.objects and self.objects[part]) for part in parts]

    @property
    def column(self) -> Column:
        return pa.chunked_array([self.values]) if self.objects is None else self.objects

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, node: int) -> Any:
        return self.values[int(node)].as_py() if self.objects is None else self.objects[node]

    def take(self, nodes: np.ndarray) -> Any:
        """The labels of these nodes, as a column for pandas."""
        if self.objects is not None:
            return np.fromiter((self.objects[node] for node in nodes), object, len(nodes))
        if pa.types.is_integer(self.values.type):
            values = arrow.to_numpy(self.values)
            return nodes.astype(values.dtype, copy=False) if self._are_own_numbers else values[nodes]
        return self.values.take(arrow.from_numpy(nodes)).to_pandas()

    @cached_property
    def _are_own_numbers(self) -> bool:
        values = arrow.to_numpy(self.values)
        return len(values) > 0 and values[-1] == len(values) - 1 and bool((np.diff(values) == 1).all())

    def find(self, column: Column, end: str = "source") -> np.ndarray:
        """The node of each label at this `end`, or -1. The integer 7 and the text "7" find each other."""
        if self.first_item is not None:
            places = self.side(end).find(column)
            return np.where(places < 0, -1, places + self.first_item * (end == "target"))
        if self.objects is None and _SEARCH_COST * len(column) < len(self):
            return np.fromiter(map(self._search, as_list(column)), np.int64, len(column))
        if self.objects is not None or isinstance(column, list):
            nodes = self._by_label
            found = (nodes.get(label, nodes.get(str(label), -1)) for label in as_list(column))
            return np.fromiter(found, np.int64, len(column))
        known = self.values
        if known.type == column.type == pa.int64() and len(column) < len(known):  # then sooner than hashing them all
            ascending, wanted = arrow.to_numpy(known), arrow.to_numpy(column)
            places = np.searchsorted(ascending, wanted)
            return np.where(ascending.take(places, mode="clip") == wanted, places, -1)
        if known.type != column.type:
            known, column = known.cast(arrow.TEXT), column.cast(arrow.TEXT)
        missing = arrow.from_numpy(np.array([-1], np.int32))[0]
        return arrow.to_numpy(pc.coalesce(pc.index_in(column, value_set=known), missing)).astype(np.int64)

    def _search(self, label: Hashable) -> int:
        """Bisect, which reads few of the labels. Text is in one of the two orders of `_label_order`."""
        if self.values.type != arrow.TEXT:
            return _place_among(arrow.to_numpy(self.values).data, _as_integer(label))
        node = self._bisect(str(label), str)
        if node < 0 and re.match(_INTEGER, str(label)):
            with suppress(ValueError):  # some label is no integer
                return self._bisect(str(label), lambda text: (int(text), text))
        return node

    def _bisect(self, label: str, order: Callable[[str], Any]) -> int:
        node = bisect_left(range(len(self)), order(label), key=lambda each: order(self[each]))
        return node if node < len(self) and self[node] == label else -1

    @cached_property
    def _by_label(self) -> dict[Hashable, int]:
        exact = self.values.to_pylist() if self.objects is None else self.objects
        nodes: dict[Hashable, int] = {str(label): node for node, label in enumerate(exact)}
        return nodes | {label: node for node, label in enumerate(exact)}


def _place_among(ascending: memoryview, number: int | None) -> int:
    if number is None:
        return -1
    place = bisect_left(ascending, number)
    return place if place < len(ascending) and ascending[place] == number else -1


def _as_integer(label: Any) -> int | None:
    """The integer that equals a label, or that is written as it is."""
    with suppress(TypeError, ValueError, OverflowError):
        if label in (int(label), str(int(label))):
            return int(label)
    return None


def as_list(column: Column) -> list[Hashable]:
    return column if isinstance(column, list) else column.to_pylist()


def number_nodes(columns: Sequence[Column]) -> tuple[Labels, list[np.ndarray]]:
    """The distinct labels of the columns in label order, and each column as node numbers."""
    arrays: list[Any] = [column for column in columns if len(column)]
    if not arrays:
        return Labels.numbered(0), [np.zeros(0, np.int32) for _ in columns]
    if any(isinstance(column, list) for column in arrays) or len({column.type for column in arrays}) > 1:
        labels, nodes = _number_objects([label for column in arrays for label in as_list(column)])
    else:
        joined = pa.chunked_array([chunk for column in arrays for chunk in column.chunks])
        labels, nodes = _number_close_integers(joined) or _number_by_hashing(joined)
    return labels, np.split(nodes, np.cumsum([len(column) for column in columns])[:-1])


def number_two_sides(
    users: Sequence[Column], items: Sequence[Column]
) -> tuple[Labels, list[np.ndarray], list[np.ndarray]]:
    """As `number_nodes`, where these columns name separate sets of nodes."""
    (user_labels, user_nodes), (item_labels, item_nodes) = number_nodes(users), number_nodes(items)
    return Labels.of_two_sides(user_labels, item_labels), user_nodes, [each + len(user_labels) for each in item_nodes]


def _number_close_integers(column: pa.ChunkedArray) -> tuple[Labels, np.ndarray] | None:
    """Integers that lie close together index a table, which is several times faster than hashing."""
    if column.type != pa.int64():
        return None
    least, most = (bound.as_py() for bound in pc.min_max(column).values())
    if most - least > 4 * len(column):
        return None
    present, nodes = np.zeros(most - least + 1, bool), np.empty(len(column), np.int32)
    pieces = [slice(start, start + _PIECE) for start in range(0, len(column), _PIECE)]

    def places(piece: slice) -> np.ndarray:
        return arrow.to_numpy(column[piece]) - least

    for_each(lambda piece: present.put(places(piece), True), pieces, pa.cpu_count())
    rank = np.cumsum(present, dtype=np.int32) - np.int32(1)
    for_each(lambda piece: rank.take(places(piece), out=nodes[piece], mode="clip"), pieces, pa.cpu_count())
    return Labels(arrow.from_numpy(np.flatnonzero(present) + least)), nodes


def _number_by_hashing(column: pa.ChunkedArray) -> tuple[Labels, np.ndarray]:
    encoded = column.dictionary_encode()
    distinct = encoded.chunk(0).dictionary
    order = _label_order(distinct)
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    nodes = np.concatenate([rank.take(arrow.to_numpy(chunk.indices)) for chunk in encoded.chunks])
    return Labels(distinct.take(arrow.from_numpy(order))), nodes


def _label_order(distinct: pa.Array) -> np.ndarray:
    """By code point; but by value where all labels are integers, even ones kept as text, like 007."""
    order = arrow.to_numpy(pc.sort_indices(distinct))
    if distinct.type == arrow.TEXT and _all_match(distinct, _DIGITS) and _all_match(distinct, _INTEGER):
        values = [int(label) for label in distinct.to_pylist()]
        order = np.array(sorted(order.tolist(), key=values.__getitem__))
    return order


def _all_match(texts: pa.Array, pattern: str) -> bool:
    return pc.all(pc.match_substring_regex(texts, pattern)).as_py()


def _number_objects(column: list[Any]) -> tuple[Labels, np.ndarray]:
    distinct = list(dict.fromkeys(column))
    if all(isinstance(label, tuple) for label in distinct) and _all_integers(distinct):
        distinct.sort()
    else:
        distinct.sort(key=lambda x: (0, x, "") if isinstance(x, Real) else (1, str(x), type(x).__name__))
    rank = {label: node for node, label in enumerate(distinct)}
    nodes = np.fromiter(map(rank.__getitem__, column), np.int32, len(column))
    return Labels(arrow.from_strings(map(str, distinct)), distinct), nodes


def _all_integers(tuples: list[tuple[Any, ...]]) -> bool:
    return all(isinstance(part, Integral) for label in tuples for part in label)
