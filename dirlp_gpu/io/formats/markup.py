"""GraphML and GEXF, streamed through expat. Namespaces are ignored, and entities are refused."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.parsers import expat

from dirlp_gpu.errors import InputError
from dirlp_gpu.io import limits
from dirlp_gpu.io.links import DeclaredGraph, Links
from dirlp_gpu.io.options import ReadOptions


class Element(NamedTuple):
    line: int
    tag: str
    attributes: dict[str, str]
    parent: Any
    text: list[str]
    data: dict[str, str]  # what its children leave for it


def _elements(name: str, data: bytes) -> Iterator[Element]:
    """Each element as it closes."""
    parser = expat.ParserCreate("utf-8")
    stack, closed = [Element(0, "", {}, None, [], {})], []
    body = data.lstrip()
    above = data.count(b"\n", 0, len(data) - len(body))

    def fault(cause: str) -> InputError:
        return InputError(f"{name}, line {above + parser.CurrentLineNumber}: {cause}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(stack) > limits.NESTING:
            raise fault(f"elements nested more than {limits.NESTING} deep; flatten them")
        stack.append(Element(above + parser.CurrentLineNumber, tag.rpartition(":")[2], attributes, stack[-1], [], {}))

    def text(characters: str) -> None:
        if stack[-1].tag in ("data", "default"):
            stack[-1].text.append(characters)

    def refuse_entity(*_: object) -> None:
        raise fault("XML entities are not expanded; remove the DOCTYPE and write their text in place")

    parser.StartElementHandler, parser.CharacterDataHandler = start, text
    parser.EndElementHandler = lambda _: closed.append(stack.pop())
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        for offset in range(0, len(body) + 1, 2**20):
            parser.Parse(body[offset : offset + 2**20], offset + 2**20 > len(body))
            yield from closed
            closed.clear()
    except expat.ExpatError as error:
        raise fault(f"damaged or truncated XML ({expat.ErrorString(error.code)}); get a whole copy") from None


def _check_root(name: str, element: Element, tag: str) -> None:
    if element.parent.parent is None and element.tag != tag:
        raise InputError(f"{name}, line {element.line}: expected <{tag}>, not <{element.tag}>; check --input-format")


def read_graphml(name: str, data: bytes, options: ReadOptions) -> Links:
    """Nodes are labelled by id; but by their `name` where the ids are n0, n1, … as igraph writes them."""
    graph = DeclaredGraph(name)
    key_names: dict[str | None, str] = {}
    defaults: dict[str, str] = {}
    weight = str(options.weight_column or "weight").lower()
    for element in _elements(name, data):
        _check_root(name, element, "graphml")
        get = element.attributes.get
        if element.tag == "key":
            key_names[get("id")] = get("attr.name", get("id", "")).lower()
            if "default" in element.data and get("for") != "node":
                defaults[key_names[get("id")]] = element.data["default"]
        elif element.tag in ("data", "default"):
            element.parent.data[key_names.get(get("key"), get("key", "default"))] = "".join(element.text).strip()
        elif element.tag == "node":
            graph.add_node(element.line, get("id"), element.data.get("name"))
        elif element.tag == "edge":
            usually = "false" if element.parent.attributes.get("edgedefault") == "undirected" else "true"
            graph.add_link(
                element.line,
                get("source"),
                get("target"),
                weight=element.data.get(weight, defaults.get(weight)),
                undirected=get("directed", usually).lower() in ("false", "0"),
            )
        elif element.tag == "hyperedge":
            raise InputError(f"{name}, line {element.line}: a hyperedge is no link; write it as edges")
    if not all(re.fullmatch(r"n[0-9]+", node) for node in graph.labels):
        graph.labels = dict.fromkeys(graph.labels)
    return graph.finish()


def read_gexf(name: str, data: bytes, options: ReadOptions) -> Links:
    """By the GEXF schema an edge is undirected unless it or its graph says otherwise."""
    graph = DeclaredGraph(name)
    for element in _elements(name, data):
        _check_root(name, element, "gexf")
        get = element.attributes.get
        if element.tag == "node":
            graph.add_node(element.line, get("id"), get("label"))
        elif element.tag == "edge":
            owner = element
            while owner.parent and owner.tag != "graph":
                owner = owner.parent
            kind = get("type", owner.attributes.get("defaultedgetype", "undirected")).lower()
            directed = kind in ("directed", "dir")
            graph.add_link(element.line, get("source"), get("target"), weight=get("weight"), undirected=not directed)
    return graph.finish()
