"""The example network, and its generator."""

from pathlib import Path

from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.read import graph_of_links

EXAMPLE = Path(__file__).with_name("python-imports.csv")


def example() -> Graph:
    """Which module of Python 3.11's standard library imports which."""
    return graph_of_links(EXAMPLE, ReadOptions())
