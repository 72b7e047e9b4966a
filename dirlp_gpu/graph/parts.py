"""The optional parts of a graph. Each says here how it is cut down, saved and hashed, so that no step forgets one."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.graph.activity import Activity
from dirlp_gpu.graph.adjacency import distinct, pair_ends
from dirlp_gpu.graph.attributes import TYPES, Attribute, NodeAttributes, PairAttributes
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.rows import Rows, added_up
from dirlp_gpu.support import arrow

Arrays = dict[str, np.ndarray]


class Cut(NamedTuple):
    """What a graph loses on the way to another one."""

    links: np.ndarray  # ascending positions in `out`
    numbers: np.ndarray | None = None  # if the nodes change: the new number of each, or -1
    nodes: int = 0  # how many there are then
    since: float | None = (
        None  # for a cut in time: the rows from this time on go, and the earlier ones keep their times
    )


class Part(ABC):
    """Each method is called only for a graph that has the part."""

    field: ClassVar[str]  # of `Graph`
    word: ClassVar[str | None] = None  # for users, if it is something that `stack` learns from
    option: ClassVar[str | None] = None  # that brings it in, and under which a work folder has its hash
    is_of_rows: ClassVar[bool] = True  # whether building a graph from its rows makes the part anew

    @abstractmethod
    def cut(self, graph: Graph, cut: Cut) -> Any:
        """The part of the graph that is left."""

    @abstractmethod
    def arrays(self, graph: Graph) -> dict[str, np.ndarray | None]:
        """As a saved predictor holds it."""

    @abstractmethod
    def restored(self, arrays: Arrays) -> Any:
        """From those and the graph's own arrays; None if they lack the part. A damaged one raises a ValueError."""

    def hashed(self, graph: Graph) -> Iterable[np.ndarray | None]:
        """What a job's result depends on. Work folders store the hash, so this is fixed."""
        return self.arrays(graph).values()


class _Sides(Part):
    """The sides follow from the labels, the links and the pairs, so they need no arrays."""

    field = "items"

    def cut(self, graph: Graph, cut: Cut) -> np.ndarray | None:
        return graph.items if cut.numbers is None else cast(np.ndarray, graph.items)[cut.numbers >= 0]

    def arrays(self, graph: Graph) -> dict[str, np.ndarray | None]:
        return {}

    def restored(self, arrays: Arrays) -> None:
        return None


class _Times(Part):
    field, word, option = "activity", "times", "time_column"

    def cut(self, graph: Graph, cut: Cut) -> Activity | None:
        """Where links are hidden regardless of time, the others' times would say nothing of them."""
        if cut.since is None:
            return None
        activity = cast(Activity, graph.activity)
        return activity.take(slice(np.searchsorted(activity.times, cut.since)), cut.links)

    def arrays(self, graph: Graph) -> dict[str, np.ndarray | None]:
        links, times, dated, weights = cast(Activity, graph.activity)
        return {"active_links": links, "dates" if dated else "times": times, "active_weights": weights}

    def restored(self, arrays: Arrays) -> Activity | None:
        if "active_links" not in arrays:
            return None
        links, times = arrays["active_links"], arrays["dates" if "dates" in arrays else "times"]
        if len(links) != len(times) or not np.array_equal(distinct(links), np.arange(len(arrays["nodes"]))):
            raise ValueError
        return Activity(links, times, "dates" in arrays, arrays.get("active_weights"))

    def hashed(self, graph: Graph) -> list[np.ndarray | None]:
        activity = cast(Activity, graph.activity)
        return [np.r_[activity.links, activity.ages()]]


class _Weights(Part):
    field, word, option = "weights", "weights", "weighted"

    def cut(self, graph: Graph, cut: Cut) -> np.ndarray:
        if earlier := _Times().cut(graph, cut):
            return added_up(earlier.links, cast(np.ndarray, earlier.weights))
        return np.delete(cast(np.ndarray, graph.weights), cut.links)

    def arrays(self, graph: Graph) -> dict[str, np.ndarray | None]:
        return {"weights": graph.weights}

    def restored(self, arrays: Arrays) -> np.ndarray | None:
        if len(arrays.get("weights", arrays["nodes"])) != len(arrays["nodes"]):
            raise ValueError
        return arrays.get("weights")


class _Dropped(Part):
    field, option = "dropped", "min_weight"

    def cut(self, graph: Graph, cut: Cut) -> Rows:
        rows = cast(Rows, graph.dropped)
        rows = rows if cut.since is None else rows.take(cast(np.ndarray, rows.times) < cut.since)
        return rows if cut.numbers is None else rows.renumbered(cut.numbers)

    def arrays(self, graph: Graph) -> dict[str, np.ndarray | None]:
        rows = cast(Rows, graph.dropped)
        arrays = {"dropped_keys": rows.keys, "dropped_weights": rows.weights, "dropped_times": rows.times}
        return arrays if len(rows.sources) else {}

    def restored(self, arrays: Arrays) -> Rows | None:
        if "dropped_keys" not in arrays:
            return None
        rows = Rows(*_ends_of(arrays["dropped_keys"], arrays), arrays["dropped_weights"], arrays.get("dropped_times"))
        if len({len(column) for column in rows if column is not None}) > 1:
            raise ValueError
        return rows

    def hashed(self, graph: Graph) -> list[np.ndarray | None]:
        return [graph.dislikes] * (len(graph.dislikes) > 0)


class _NodeAttributes(Part):
    field = word = option = "attributes"
    is_of_rows = False

    def cut(self, graph: Graph, cut: Cut) -> NodeAttributes:
        attributes = cast(NodeAttributes, graph.attributes)
        return attributes if cut.numbers is None else attributes.renumbered(cut.numbers, cut.nodes)

    def arrays(self, graph: Graph) -> dict[str, np.ndarray | None]:
        columns = cast(NodeAttributes, graph.attributes).columns
        arrays: dict[str, np.ndarray | None] = {"attributes": _as_json([column[:-1] for column in columns])}
        for number, column in enumerate(columns):
            arrays[f"attribute_{number}_filled"] = column.is_filled.view(np.uint8)
            arrays |= _flat(f"attribute_{number}", column.values.drop_null())
        return arrays

    def restored(self, arrays: Arrays) -> NodeAttributes | None:
        if "attributes" not in arrays:
            return None
        columns = []
        for number, (name, kind, of_items, width, made_of) in enumerate(json.loads(arrays["attributes"].tobytes())):
            filled, values = arrays[f"attribute_{number}_filled"], _nested(f"attribute_{number}", arrays)
            values.validate(full=True)
            is_even = not width or (arrow.to_numpy(pc.list_value_length(values)) == width).all()
            if len(filled) != len(arrays["start"]) - 1 or values.type != TYPES[kind] or not is_even:
                raise ValueError
            column = Attribute(name, kind, of_items, width, tuple(made_of), values)
            columns.append(column.at(np.where(filled, np.cumsum(filled, dtype=np.int64) - 1, -1)))
        return NodeAttributes(tuple(columns))


class _PairAttributes(Part):
    field = option = "pair_attributes"
    word, is_of_rows = "pair attributes", False

    def cut(self, graph: Graph, cut: Cut) -> PairAttributes:
        pairs = cast(PairAttributes, graph.pair_attributes)
        return pairs if cut.numbers is None else pairs.renumbered(cut.numbers)

    def arrays(self, graph: Graph) -> dict[str, np.ndarray | None]:
        names, keys, values = cast(PairAttributes, graph.pair_attributes)
        return {"pair_attributes": _as_json(names), "pair_keys": keys, "pair_values": values.ravel()}

    def restored(self, arrays: Arrays) -> PairAttributes | None:
        if "pair_attributes" not in arrays:
            return None
        names, keys = tuple(json.loads(arrays["pair_attributes"].tobytes())), arrays["pair_keys"]
        if np.equal(*_ends_of(keys, arrays)).any() or (np.diff(keys) <= 0).any():
            raise ValueError
        return PairAttributes(names, keys, arrays["pair_values"].astype(np.float32).reshape(len(keys), len(names)))


PARTS: tuple[Part, ...] = (_Sides(), _Weights(), _Times(), _Dropped(), _NodeAttributes(), _PairAttributes())


def parts_of(graph: Graph) -> list[Part]:
    return [part for part in PARTS if getattr(graph, part.field) is not None]


def digest_of(part: Part, graph: Graph) -> str | None:
    """None where the graph lacks the part, or it changes no result."""
    arrays = [each for each in part.hashed(graph) if each is not None] if part in parts_of(graph) else []
    digest = hashlib.sha256()
    for values in arrays:
        digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest() if arrays else None


def _ends_of(keys: np.ndarray, arrays: Arrays) -> tuple[np.ndarray, np.ndarray]:
    ends = pair_ends(keys)
    if np.max(ends, initial=0) >= len(arrays["start"]) - 1:
        raise ValueError
    return ends


def _as_json(value: Any) -> np.ndarray:
    return np.frombuffer(json.dumps(value).encode(), np.uint8)


def _flat(name: str, values: pa.Array) -> Arrays:
    """Numbers, text, or lists of those, none of which is null."""
    if pa.types.is_large_list(values.type):
        offsets = arrow.to_numpy(values.offsets)
        return {f"{name}_lists": offsets - offsets[0]} | _flat(name, values.flatten())
    if values.type != arrow.TEXT:
        return {name: arrow.to_numpy(values)}
    offsets, text = arrow.text_buffers(values)
    return {f"{name}_offsets": offsets - offsets[0], name: text[offsets[0] : offsets[-1]]}


def _nested(name: str, arrays: Arrays) -> pa.Array:
    offsets, lists = arrays.get(f"{name}_offsets"), arrays.get(f"{name}_lists")
    values = arrow.from_numpy(arrays[name]) if offsets is None else arrow.from_text_buffers(offsets, arrays[name])
    return values if lists is None else pa.LargeListArray.from_arrays(arrow.from_numpy(lists), values)
