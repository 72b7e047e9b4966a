"""Lists and dicts, from Python or from JSON: pairs, records, columns, or each node's targets."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.formats import arrays
from dirlp_gpu.io.link_values import Attributes
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables import frames, rows
from dirlp_gpu.io.tables.layout import names_ends
from dirlp_gpu.io.values import label_columns

MOST_COLUMNS = 1000
_NONE: Mapping[str, Any] = {}  # one for all links without attributes


def of_columns(name: str, columns: Mapping[Any, list[Any]], options: ReadOptions) -> Links:
    values = list(columns.values())
    return rows.links_in(frames.of_columns(name, list(columns), values.__getitem__), options)


def of_list(name: str, items: list[Any], options: ReadOptions) -> Links:
    if items and all(isinstance(item, Mapping) for item in items):
        return _of_records(name, items, options)
    width = _common_width(name, items)
    if width > 2 and all(isinstance(item[-1], Mapping) for item in items):  # as NetworkX lists its edges
        return Attributes.of_dicts(name, [item[-1] for item in items]).add_to(_first_two(name, items), options)
    if width == 2 and options.are_plain:
        return _first_two(name, items)
    # Tuples are records. Lists of lists may also be the rows of a matrix, or of an edge index.
    if len(items) in (2, width) and (width > 3 or not isinstance(items[0], tuple)):
        return arrays.links_in(name, _as_array(items), options)
    return of_columns(name, {column: [item[column] for item in items] for column in range(width)}, options)


def _common_width(name: str, items: list[Any]) -> int:
    width = len(items[0]) if items and _is_row(items[0]) else 2
    for row, item in enumerate(items):
        if not _is_row(item) or len(item) != width or width < 2:
            like = "a pair; give (source, target)" if width <= 2 else f"{width} values, as the first row is"
            raise InputError(f"{name}, row {row + 1}: {item!r:.60} is not {like}")
    return width


def _first_two(name: str, items: list[Any]) -> Links:
    return Links.between(name, [item[0] for item in items], [item[1] for item in items])


def _as_array(items: list[Any]) -> np.ndarray:
    """Of numbers only if a float holds each exactly."""
    array, numbers = np.array(items, object), int | float | np.integer | np.floating
    return (
        np.array(items) if all(isinstance(each, numbers) and -(2**53) < each < 2**53 for each in array.flat) else array
    )


def _is_row(item: object) -> bool:
    return isinstance(item, tuple | list) or (isinstance(item, np.ndarray) and item.ndim == 1)


def _of_records(name: str, records: Sequence[Mapping[Any, Any]], options: ReadOptions) -> Links:
    keys = dict.fromkeys(key for record in records for key in record)
    if len(keys) > MOST_COLUMNS:
        raise InputError(f"{name}: its records have {len(keys):,} different keys; give each a source and a target")
    return of_columns(name, {key: [record.get(key) for record in records] for key in keys}, options)


def of_mapping(name: str, mapping: Mapping[Any, Any], options: ReadOptions) -> Links:
    """Columns, if the keys are the usual names of the ends; otherwise each node with its targets."""
    for node, targets in mapping.items():
        if isinstance(targets, str | bytes) or not isinstance(targets, Collection):
            raise InputError(
                f"{name}: {node!r:.40} has {targets!r:.40}, not a list of targets; give {{node: [targets]}}"
            )
    keys = [str(key) for key in mapping]
    if len({len(values) for values in mapping.values()}) == 1 and names_ends(keys, options):
        by_row = all(isinstance(values, Mapping) for values in mapping.values())
        return of_columns(
            name, {key: list(each.values() if by_row else each) for key, each in mapping.items()}, options
        )
    return _of_targets(name, list(mapping.items()), options)


def _of_targets(name: str, lists: list[tuple[Any, Any]], options: ReadOptions) -> Links:
    """Targets are in a list, or in a dict with each link's weight or attributes."""
    sources, targets, attributes = [], [], []
    for node, its_targets in lists:
        for target in its_targets:
            detail = its_targets[target] if isinstance(its_targets, Mapping) else None
            if isinstance(detail, int | float) and detail == 0:
                continue  # as in a matrix
            sources.append(node)
            targets.append(target)
            attributes.append(
                detail if isinstance(detail, Mapping) else _NONE if detail is None else {"weight": detail}
            )
    nodes = [node for node, _ in lists]
    declared, *ends = label_columns(name, nodes, sources, targets)
    if isinstance(declared, list) and not {target for target in targets if isinstance(target, tuple)} <= set(nodes):
        raise InputError(f"{name}: its lists hold pairs, not nodes; give {{node: {{target: weight}}}} for weights")
    links = Links(ends[0], ends[1], nodes=declared, items=[]).noting("each node → its list")
    return Attributes.of_dicts(name, attributes).add_to(links, options)
