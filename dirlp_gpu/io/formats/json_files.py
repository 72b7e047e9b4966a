"""JSON and JSON Lines: node-link, Cytoscape, records, each node's targets, and what pandas writes."""

import json
import re
from contextlib import suppress
from typing import Any

import pyarrow as pa

from dirlp_gpu.errors import InputError
from dirlp_gpu.io import names
from dirlp_gpu.io.files.decoding import numbered_lines
from dirlp_gpu.io.formats import containers, node_link
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables import frames, rows
from dirlp_gpu.io.tables.layout import names_ends
from dirlp_gpu.support import arrow

_WRAPPERS = ("links", "edges", "arcs", "relationships", "data", "graph", "records", "results")
_SAMPLE_BYTES = 2**16
_TYPES = {
    frozenset(kinds): column
    for *kinds, column in [
        (int, pa.int64()),
        (float, pa.float64()),
        (int, float, pa.float64()),
        (bool, pa.bool_()),
        (str, arrow.TEXT),
        (arrow.TEXT,),
    ]
}


def read(name: str, data: bytes, options: ReadOptions) -> Links:
    try:
        if table := _flat_records(data):
            links = rows.links_in(frames.of_arrow(name, table), options)
            if getattr(links.sources, "type", None) in (pa.int64(), arrow.TEXT):  # among floats, 1 has become 1.0
                return links
        return _links_in(name, parsed(name, data), options)
    except RecursionError:
        raise InputError(f"{name}: JSON nested too deeply; flatten it") from None


def _flat_records(data: bytes) -> pa.Table | None:
    """JSON Lines through Arrow's reader, if all records have the keys and the plain types of the first ones.

    The types are given, since Arrow would take text for dates and round long integers.
    """
    from pyarrow import json as arrow_json

    head = data[:_SAMPLE_BYTES].split(b"\n")[:-1]
    with suppress(ValueError, KeyError, AttributeError, pa.ArrowException):
        kinds: dict[str, set[type]] = {}
        for record in map(json.loads, filter(None, head)):
            for key, value in record.items():
                kinds.setdefault(key, set()).update([] if value is None else [type(value)])
        if len(head) > 1 and 0 < len(kinds) <= containers.MOST_COLUMNS:
            schema = pa.schema([(key, _TYPES[frozenset(each)]) for key, each in kinds.items()])
            strictly = arrow_json.ParseOptions(schema, unexpected_field_behavior="error")
            return arrow_json.read_json(pa.BufferReader(data), parse_options=strictly)
    return None


def parsed(name: str, data: bytes) -> Any:
    """The one value; or for JSON Lines, the list of them."""
    above = 0
    try:
        try:
            return json.loads(data.decode())
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        values = []
        for number, text in numbered_lines(data):
            above = number - 1
            values.append(json.loads(text))
        return values
    except ValueError as error:
        line, cause = above + getattr(error, "lineno", 1), getattr(error, "msg", "a number is too long")
        raise InputError(f"{name}, line {line}: damaged or truncated JSON ({cause}); get a whole copy") from None


def _links_in(name: str, value: Any, options: ReadOptions) -> Links:
    if links := node_link.links_in(name, value, options):
        return links
    if isinstance(value, list):
        return containers.of_list(name, value, options)
    if not isinstance(value, dict):
        raise InputError(f"{name}: this JSON is one value, and no network; list the links in it")
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        return _of_split(name, value, options)
    wrapped = [key for key in _WRAPPERS if _holds_more(value.get(key))]
    if len(wrapped) == 1 and not _by_columns(value):
        links = _links_in(name, value[wrapped[0]], options)
        links.undirected = links.undirected | (value.get("directed") is False)
        return links
    if _by_columns(value) and not names_ends(list(value), options):
        return _of_pandas_columns(name, value, options)
    if _is_one_record(value, options):
        return _links_in(name, [value], options)  # JSON Lines of one line
    return containers.of_mapping(name, _with_integer_keys(value), options)


def _is_one_record(value: dict[str, Any], options: ReadOptions) -> bool:
    """Whether single values name the ends of a link, and nothing beside them could be a list of links."""
    single = [key for key, each in value.items() if not isinstance(each, list | dict)]
    return names_ends(single, options) and not any(map(_holds_more, value.values()))


def _holds_more(value: Any) -> bool:
    """Whether this is more than one node's targets."""
    inner = list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else []
    return any(isinstance(each, list) or (isinstance(each, dict) and isinstance(value, list)) for each in inner)


def _by_columns(value: dict[str, Any]) -> bool:
    """Whether it is a table as pandas writes it: under each column, a value for each of the same rows."""
    columns = list(value.values())
    if len(columns) < 2 or not all(isinstance(each, dict) and each.keys() == columns[0].keys() for each in columns):
        return False
    return bool(columns[0]) and not any(isinstance(cell, dict) for each in columns for cell in each.values())


def _of_pandas_columns(name: str, value: dict[str, Any], options: ReadOptions) -> Links:
    first = next(iter(value.values()))
    if first.keys() == value.keys() and not (names.default_start(list(value)) == 0 and len(value) == 2):
        raise InputError(
            f"{name}: a matrix in JSON may be by rows or, as pandas writes it, by columns; "
            "save it with orient='split', or as CSV"
        )
    return containers.of_columns(name, {key: list(column.values()) for key, column in value.items()}, options)


def _of_split(name: str, value: dict[str, Any], options: ReadOptions) -> Links:
    header, data, index = list(map(str, value["columns"])), value["data"], value.get("index", [])
    if not all(isinstance(row, list) and len(row) == len(header) for row in data):
        raise InputError(f"{name}: a row of 'data' does not match 'columns'; correct it")
    columns = {key: [row[at] for row in data] for at, key in enumerate(header)}
    is_matrix = (
        isinstance(index, list) and len(header) > 2 and list(map(str, index)) == header and len(index) == len(data)
    )
    return containers.of_columns(name, {"": index, **columns} if is_matrix else columns, options)


def _with_integer_keys(value: dict[str, Any]) -> dict[Any, Any]:
    """JSON's keys are text, even where the targets in its lists are integers."""
    targets = (target for each in value.values() if isinstance(each, list) for target in each)
    if not any(isinstance(target, int) for target in targets):
        return value
    return {int(key) if re.fullmatch(r"0|-?[1-9][0-9]{0,30}", key) else key: each for key, each in value.items()}
