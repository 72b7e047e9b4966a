"""Trivial Graph Format: a line for each node, a line with only #, and a line for each link."""

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.declared import DeclaredGraph
from dirlp_gpu.io.files.decoding import numbered_lines
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.support.messages import Option

_SEEN = 2**12  # bytes


def recognises(data: bytes) -> bool:
    """In an edge list with an empty comment, the first column above it would not be a list of all nodes."""
    if b"#" not in data or data.startswith(b"#") or (mark := data.find(b"\n#\n")) < 0:
        return False
    ids = [fields[0] for line in data[:mark].split(b"\n") if (fields := line.split(maxsplit=1))]
    links = [fields for line in data[mark + 3 : mark + _SEEN].split(b"\n")[:-1] if (fields := line.split())]
    known = set(ids)
    return (
        len(known) == len(ids) and bool(links) and all(len(each) > 1 and known.issuperset(each[:2]) for each in links)
    )


def read(name: str, data: bytes, options: ReadOptions) -> Links:
    graph, in_links = DeclaredGraph(name), False
    for number, line in numbered_lines(data):
        fields: list[str | None] = [*line.split(maxsplit=1 + in_links), None, None]
        if line == "#":
            in_links = True
        elif in_links:
            graph.add_link(number, fields[0], fields[1], {"label": fields[2]} if fields[2] else {})
        else:
            graph.add_node(number, fields[0], fields[1])
    if not in_links:
        raise InputError(
            f"{name}: TGF has a line with only # between its nodes and its links; check ", Option("input_format")
        )
    return graph.finish(options)
