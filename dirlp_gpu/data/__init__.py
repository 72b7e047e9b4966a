"""The example network, and its generator."""

from pathlib import Path

from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.io.graphs import read_graph

EXAMPLE = Path(__file__).with_name("python-imports.csv")


def example() -> Graph:
    """Which module of Python 3.11's standard library imports which."""
    return read_graph(EXAMPLE)
