"""Limits on input. They lie far above real use, and turn a damaged or hostile file into a quick refusal."""

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.graph import MAX_NODES

LINE_BYTES = 2**26
NESTING = 200  # of XML elements, GML lists, DOT subgraphs and MATLAB arrays
WRAPPINGS = 3  # archives inside archives


def most_unpacked(packed_bytes: int) -> int:
    return max(2**28, 200 * packed_bytes)


def check_declared_nodes(place: str, nodes: int, file_bytes: int) -> None:
    """A header may declare nodes without links, but not so many that a tiny file fills the memory."""
    most = min(MAX_NODES, 20_000_000 + 10 * file_bytes)
    if not 0 <= nodes <= most:
        raise InputError(f"{place}: declares {nodes:,} nodes, but the limit here is {most:,}; check the header")


def most_links(file_bytes: int) -> int:
    """Where one statement can join many nodes to many."""
    return 1_000_000 + 10 * file_bytes
