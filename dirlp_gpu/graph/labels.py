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

from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import distinct
from dirlp_gpu.support import arrow, parallel
from dirlp_gpu.support.parallel import PIECE, cores, mapped, pieces_of

# A column of labels: Arrow integers or text, or any other Python values in a list. Only the links of a graph that is
# being read may also be integers on a GPU.
Column: TypeAlias = pa.ChunkedArray | list[Hashable]

_DIGITS, _INTEGER = r"^[-+]?[0-9]+$", r"^[-+]?[0-9]{1,1000}$"  # Arrow takes milliseconds to compile the second
_SEARCH_COST = 500  # one bisection takes as long as hashing this many labels


@dataclass(frozen=True)
class Labels:
    """One label for each node. `objects` holds labels that are neither all integers nor all text.

    With `first_item`, users come first and then items. Each side is in label order, and a label may be on both.
    """

    held: Any  # an Arrow array, or int64 on a GPU
    objects: list[Hashable] | None = None
    first_item: int | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Labels, (self.values, self.objects, self.first_item)

    @cached_property
    def values(self) -> pa.Array:
        return arrow.from_numpy(device.download(self.held)) if device.holds(self.held) else self.held

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """If all labels are whole numbers: those, in the memory where the nodes were numbered."""
        if device.holds(self.held):
            return self.held
        return arrow.to_numpy(self.held) if pa.types.is_integer(self.held.type) else None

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
        """The labels that can stand at this `end`, "source" or "target"."""
        return self if self.first_item is None else self._sides[end == "target"]

    @cached_property
    def _sides(self) -> list["Labels"]:
        parts = slice(self.first_item), slice(self.first_item, None)
        return [Labels(self.values[part], self.objects and self.objects[part]) for part in parts]

    @property
    def column(self) -> Column:
        return pa.chunked_array([self.values]) if self.objects is None else self.objects

    def as_bytes(self) -> bytes:
        """For hashes. Work folders store one, so the form is fixed: the offsets of the labels' text, and that text."""
        offsets, text = arrow.text_buffers(self.values.cast(arrow.TEXT))
        return (offsets - offsets[0]).tobytes() + text[offsets[0] : offsets[-1]].tobytes()

    def __len__(self) -> int:
        return len(self.held)

    def __getitem__(self, node: int) -> Any:
        if device.holds(self.held):
            return int(device.download(self.held[int(node)]))
        return self.values[int(node)].as_py() if self.objects is None else self.objects[int(node)]

    def take(self, parts: Sequence[np.ndarray]) -> Any:
        """The labels of the nodes in these arrays, which may lie in either memory, as one column for pandas."""
        count = sum(map(len, parts))
        if self.numbers is not None and not any(map(device.holds, parts)):
            return parallel.joined(parts, self.numbers.dtype, arrow.to_numpy(self.values))
        if self.numbers is not None:
            return device.download_joined(map(self.numbers_of, filter(len, parts)), count, self.numbers.dtype)
        nodes = device.download_joined(parts, count, np.uint32)
        if self.objects is not None:
            return np.fromiter((self.objects[node] for node in nodes), object, len(nodes))
        texts = mapped(lambda piece: self.values.take(arrow.from_numpy(nodes[piece])), pieces_of(count, 8 * PIECE))
        return pa.chunked_array(texts).to_pandas()

    def numbers_of(self, nodes: np.ndarray) -> np.ndarray:
        """The whole-number labels of these nodes, in the memory that holds the nodes."""
        if not device.holds(nodes):
            return arrow.to_numpy(self.values).take(nodes)
        with device.of(nodes):
            return device.upload(self._numbers_on_device)[nodes]

    @cached_property
    def _numbers_on_device(self) -> np.ndarray:
        return device.upload(self.numbers)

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


def taken(column: Column, places: np.ndarray) -> Column:
    if isinstance(column, list):
        return [column[place] for place in places]
    takeable = column.cast(arrow.TEXT) if column.type == pa.string_view() else column  # Arrow cannot take from views
    return takeable.take(arrow.from_numpy(places))


def on_host(column: Column) -> Column:
    return pa.chunked_array([arrow.from_numpy(device.download(column))]) if device.holds(column) else column


def number_nodes(columns: Sequence[Column], on_gpu: bool = False) -> tuple[Labels, list[np.ndarray]]:
    """The distinct labels of the columns in label order, and each column as node numbers.

    With `on_gpu` those are on the current device, and whole-number labels are numbered there.
    """
    if on_gpu and any(map(len, columns)) and all(_are_integers(column) or not len(column) for column in columns):
        return _number_on_device(columns)
    labels, nodes = _number_on_host([on_host(column) for column in columns if len(column)])
    parts = np.split(nodes, np.cumsum([len(column) for column in columns])[:-1])
    return labels, [device.upload(part) for part in parts] if on_gpu else parts


def number_two_sides(
    users: Sequence[Column], items: Sequence[Column], on_gpu: bool = False
) -> tuple[Labels, list[np.ndarray], list[np.ndarray]]:
    """As `number_nodes`, where these columns name separate sets of nodes."""
    (user_labels, user_nodes), (item_labels, item_nodes) = number_nodes(users, on_gpu), number_nodes(items, on_gpu)
    return Labels.of_two_sides(user_labels, item_labels), user_nodes, [each + len(user_labels) for each in item_nodes]


def _are_integers(column: Column) -> bool:
    """Of a type whose values all fit int64."""
    return device.holds(column) or (not isinstance(column, list) and pa.types.is_signed_integer(column.type))


def _number_on_device(columns: Sequence[Any]) -> tuple[Labels, list[np.ndarray]]:
    def uploaded(column: Any) -> np.ndarray:
        if not len(column):
            return device.empty(0, np.int32)
        return column if device.holds(column) else device.upload_joined([*map(arrow.to_numpy, column.chunks)])

    arrays = list(map(uploaded, columns))
    common = np.result_type(*(array.dtype for array in arrays))
    arrays = [array.astype(common, copy=False) for array in arrays]
    labels = distinct(np.concatenate([distinct(array) for array in arrays]))
    return Labels(labels.astype(np.int64)), [np.searchsorted(labels, array).astype(np.int32) for array in arrays]


def _number_on_host(columns: Sequence[Any]) -> tuple[Labels, np.ndarray]:
    if not columns:
        return Labels.numbered(0), np.zeros(0, np.int32)
    if all(map(_are_integers, columns)) and len({column.type for column in columns}) > 1:
        columns = [column.cast(pa.int64()) for column in columns]
    if any(isinstance(column, list) for column in columns) or len({column.type for column in columns}) > 1:
        return _number_objects([label for column in columns for label in as_list(column)])
    joined = pa.chunked_array([chunk for column in columns for chunk in column.chunks])
    return _number_close_integers(joined) or _number_by_hashing(joined)


def _number_close_integers(column: pa.ChunkedArray) -> tuple[Labels, np.ndarray] | None:
    """Integers that lie close together index a table, which is several times faster than hashing."""
    if not _are_integers(column):
        return None
    pieces = pieces_of(len(column))
    bounds = [
        bound.as_py() for each in mapped(lambda piece: pc.min_max(column[piece]), pieces) for bound in each.values()
    ]
    least, most = min(bounds), max(bounds)
    if most - least > 4 * len(column):
        return None
    present, nodes = np.zeros(most - least + 1, bool), np.empty(len(column), np.int32)

    def places(piece: slice) -> np.ndarray:
        return np.subtract(arrow.to_numpy(column[piece]), least, dtype=np.int64)

    mapped(lambda piece: present.__setitem__(places(piece), True), pieces)
    rank = np.cumsum(present, dtype=np.int32) - np.int32(1)
    mapped(lambda piece: rank.take(places(piece), out=nodes[piece], mode="clip"), pieces)
    return Labels(arrow.from_numpy(np.flatnonzero(present) + least)), nodes


def _number_by_hashing(column: pa.ChunkedArray) -> tuple[Labels, np.ndarray]:
    """Each thread hashes one share of the column. The shares' distinct labels are then hashed together."""
    shares = pieces_of(len(column), max(-(-len(column) // cores()), 8 * PIECE))
    encoded = mapped(lambda share: column[share].dictionary_encode(), shares)
    found = pa.concat_arrays([share.chunk(0).dictionary for share in encoded])
    found = found.cast(pa.int64() if _are_integers(column) else column.type)
    merged = found.dictionary_encode() if len(shares) > 1 else None
    labels = found if merged is None else merged.dictionary
    order = _label_order(labels)
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    rank = rank if merged is None else rank.take(arrow.to_numpy(merged.indices))
    ranks = np.split(rank, np.cumsum([len(share.chunk(0).dictionary) for share in encoded]))
    chunks = [(own, chunk) for own, share in zip(ranks, encoded, strict=False) for chunk in share.chunks]
    nodes = parallel.joined(mapped(lambda each: each[0].take(arrow.to_numpy(each[1].indices)), chunks), np.int32)
    return Labels(labels.take(arrow.from_numpy(order))), nodes


def _label_order(labels: pa.Array) -> np.ndarray:
    """By code point; but by value where all labels are integers, even ones kept as text, like 007."""
    order = arrow.to_numpy(pc.sort_indices(labels))
    if labels.type == arrow.TEXT and _all_match(labels, _DIGITS) and _all_match(labels, _INTEGER):
        values = [int(label) for label in labels.to_pylist()]
        order = np.array(sorted(order.tolist(), key=values.__getitem__))
    return order


def _all_match(texts: pa.Array, pattern: str) -> bool:
    return pc.all(pc.match_substring_regex(texts, pattern)).as_py()


def _number_objects(column: list[Any]) -> tuple[Labels, np.ndarray]:
    labels = list(dict.fromkeys(column))
    if all(isinstance(label, tuple) for label in labels) and _all_integers(labels):
        labels.sort()
    else:
        labels.sort(key=lambda x: (0, x, "") if isinstance(x, Real) else (1, str(x), type(x).__name__))
    rank = {label: node for node, label in enumerate(labels)}
    nodes = np.fromiter(map(rank.__getitem__, column), np.int32, len(column))
    return Labels(arrow.from_strings(map(str, labels)), labels), nodes


def _all_integers(tuples: list[tuple[Any, ...]]) -> bool:
    return all(isinstance(part, Integral) for label in tuples for part in label)
