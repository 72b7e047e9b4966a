"""JSON that declares its nodes beside its links: D3, NetworkX, Cytoscape, graphology, vis.js and JSON Graph."""

from collections.abc import Hashable, Sequence
from typing import Any, cast

from dirlp_gpu.errors import InputError
from dirlp_gpu.io import names
from dirlp_gpu.io.declared import DeclaredGraph, name_in
from dirlp_gpu.io.doubts import NoSuchColumn
from dirlp_gpu.io.files import limits
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.support.messages import Option

Record = dict[str, Any]


def links_in(name: str, value: Any, options: ReadOptions) -> Links | None:
    """None if the JSON is of another kind."""
    if isinstance(value, list) and value and all(isinstance(_record(each).get("data"), dict) for each in value):
        value = {"elements": value}
    if not isinstance(value, dict):
        return None
    undirected = value.get("directed") is False or _record(value.get("options")).get("type") == "undirected"
    if found := _cytoscape(name, value.get("elements")):
        return _declared(name, *found, options, undirected, "names").noting("Cytoscape")
    if found := _node_link(name, value):
        return _declared(name, *found, options, undirected, "ids").noting("node-link")
    return None


def _cytoscape(name: str, elements: Any) -> tuple[list[Record], list[Record]] | None:
    """Cytoscape's nodes and edges, which come in one list or in two."""
    if isinstance(elements, list) and elements and _record(elements[0]):
        listed, elements = elements, {"nodes": [], "edges": []}
        for each in listed:
            elements["edges" if "source" in _record(_record(each).get("data")) else "nodes"].append(each)
    if not isinstance(elements, dict):
        return None
    return _flat(name, elements.get("nodes", []), "data"), _flat(name, elements.get("edges", []), "data")


def _node_link(name: str, value: Record) -> tuple[list[Record], list[Record]] | None:
    key = next((key for key in ("links", "edges", "adjacency") if isinstance(value.get(key), list)), None)
    if key is None or not isinstance(declared := value.get("nodes"), list | dict):
        return None
    if isinstance(declared, dict):
        declared = [{**_record(each), "id": node} for node, each in declared.items()]
    nodes = _flat(name, [each if isinstance(each, dict) else {"id": each} for each in declared], "attributes")
    edges = _of_adjacency(name, nodes, value[key]) if key == "adjacency" else list(map(_as_edge, value[key]))
    return nodes, _flat(name, edges, "attributes")


def _of_adjacency(name: str, nodes: list[Record], lists: list[Any]) -> list[Record]:
    return [
        {**each, "source": node.get("id"), "target": each.get("id")}
        for node, its_list in zip(nodes, lists, strict=False)
        for each in _flat(name, its_list, "")
    ]


def _as_edge(edge: Any) -> Any:
    return dict(zip(("source", "target", "weight"), edge, strict=False)) if isinstance(edge, list) else edge


def _record(value: Any) -> Record:
    return value if isinstance(value, dict) else {}


def _flat(name: str, records: Any, inner: str) -> list[Record]:
    """With the entries under `inner` brought up."""
    if not isinstance(records, list) or not all(isinstance(each, dict) for each in records):
        raise InputError(f"{name}: its nodes and links must be lists of JSON objects; correct them")
    return [_record(each.get(inner)) | {key: value for key, value in each.items() if key != inner} for each in records]


def _id(value: Any, depth: int = 0) -> Hashable:
    """NetworkX writes a tuple as a list, and D3 may put a whole node in place of its id."""
    if depth > limits.NESTING:
        raise RecursionError
    if isinstance(value, dict):
        return _id(value.get("id"), depth + 1)
    return tuple(_id(part, depth + 1) for part in value) if isinstance(value, list) else value


def _usual_keys(keys: list[str]) -> Sequence[str | None]:
    if {"source", "target"} <= set(keys):
        return "source", "target"
    pairs = next(filter(None, (*names.usual_pairs(keys, weak=True), names.worded_pairs(keys))), None)
    return [keys[at] for at in pairs[0]] if pairs else (None, None)


def _end_keys(name: str, edges: list[Record], options: ReadOptions) -> tuple[str, str]:
    keys = list(edges[0]) if edges else ["source", "target"]
    told = (options.source_column, options.target_column)
    source, target = (usual if each is None else str(each) for each, usual in zip(told, _usual_keys(keys), strict=True))
    if source not in keys or target not in keys or source == target:
        raise NoSuchColumn(
            f"{name}: its links have the keys {', '.join(keys[:12])}; name the ends with ",
            Option("source_column"),
            " and ",
            Option("target_column"),
        )
    return str(source), str(target)


def _declared(
    name: str, nodes: list[Record], edges: list[Record], options: ReadOptions, undirected: bool, labels: str
) -> Links:
    keys = _end_keys(name, edges, options)
    ends = [[_id(edge.get(key)) for key in keys] for edge in edges]
    ids = [_id(next((node[key] for key in ("id", "key", "name") if key in node), at)) for at, node in enumerate(nodes)]
    known = set(ids)
    # For Cytoscape, NetworkX writes the nodes' ids as text, and the ends as they are.
    ends = [[str(end) if end not in known and str(end) in known else end for end in pair] for pair in ends]
    used = {end for pair in ends for end in pair}
    # Early D3 names the ends by their places in the list of nodes.
    by_position = not used <= known and all(type(end) is int and 0 <= end < len(ids) for end in used)
    graph = DeclaredGraph(name, "entry")
    for number, (node, record) in enumerate(zip(ids, nodes, strict=True), 1):
        graph.add_node(number, node, name_in(record), record)
    for number, (pair, edge) in enumerate(zip(ends, edges, strict=True), 1):
        source, target = (ids[cast(int, end)] if by_position else end for end in pair)
        its_own = True if edge.get("undirected") is True or edge.get("directed") is False else None
        graph.add_link(number, source, target, edge, its_own)
    links = graph.finish(options, undirected, labels, typed=labels == "ids")
    return links.noting(f"{keys[0]} → {keys[1]}", "source_column", "target_column")
