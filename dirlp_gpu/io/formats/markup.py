"""XML for GraphML and GEXF, streamed through expat. Namespaces are ignored, and entities are refused."""

from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.parsers import expat

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.files import limits
from dirlp_gpu.support.messages import Option


class Element(NamedTuple):
    line: int
    tag: str
    attributes: dict[str, str]
    parent: Any
    text: list[str]
    data: dict[str, str]  # what its children leave for it


def _elements(name: str, data: bytes) -> Iterator[Element]:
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
        if stack[-1].tag in ("data", "default", "NodeLabel", "Label.Text"):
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


def elements(name: str, data: bytes, root: str) -> Iterator[Element]:
    """Each element as it closes."""
    for element in _elements(name, data):
        if element.parent.parent is None and element.tag != root:
            raise InputError(
                f"{name}, line {element.line}: expected <{root}>, not <{element.tag}>; check ", Option("input_format")
            )
        yield element


def ancestor(element: Element, tag: str) -> Element:
    """The nearest one with this tag, or else the top."""
    while element.parent and element.tag != tag:
        element = element.parent
    return element
