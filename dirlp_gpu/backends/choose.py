"""Which backend runs a job."""

from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.graph import Graph
from dirlp_gpu.resources import Resources


def open_engine(graph: Graph, resources: Resources, paths: float) -> Engine:
    """`paths` is the size of the job."""
    from dirlp_gpu.backends.cpu.engine import CpuEngine

    return CpuEngine(graph, resources)
