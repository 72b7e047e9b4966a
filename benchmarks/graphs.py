"""The graphs of the benchmarks."""

import os
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp

import dirlp_gpu as dirlp

_CROSSING = 0.02


def rmat(scale: int, edge_factor: int = 16, seed: int = 1) -> sp.csr_matrix:
    """A Graph500-style R-MAT graph on 2**scale nodes, without loops or repeated links."""
    rng = np.random.default_rng(seed)
    n = 1 << scale
    source, target = np.zeros((2, edge_factor * n), np.int64)
    for _ in range(scale):
        u = rng.random(len(source))
        source = 2 * source + (u >= 0.76)
        target = 2 * target + (((u >= 0.57) & (u < 0.76)) | (u >= 0.95))
    shuffle = rng.permutation(n)
    keep = source != target
    links = (shuffle[source[keep]], shuffle[target[keep]])
    return (sp.csr_matrix((np.ones(keep.sum()), links), shape=(n, n)) > 0).astype(np.float64)


def network_file(name: str, kind: str = "edges") -> Path | None:
    folder = os.environ.get("DIRLP_NETWORKS")
    found = next(Path(folder, kind).glob(f"{name}.*"), None) if folder else None
    if found is None:
        print(f"skipping {name}: it is not in $DIRLP_NETWORKS/{kind} (see docs/contributing.md)", file=sys.stderr)
    return found


@cache
def matrix_of(name: str) -> sp.csr_matrix | None:
    """A real network, or one named like `rmat(16)`."""
    if name.startswith("rmat("):
        return rmat(int(name[5:-1]))
    path = network_file(name)
    return None if path is None else sp.csr_matrix(dirlp.read_graph(path).out.matrix(), dtype=np.float64)


def matrices(*names: str) -> dict[str, sp.csr_matrix]:
    return {name: matrix for name in names if (matrix := matrix_of(name)) is not None}


def copies(name: str, links: int) -> pd.DataFrame | None:
    """As many copies as make about so many links. One link in fifty ends in a random copy, and ids are shuffled."""
    if (path := network_file(name, "large")) is None:
        return None
    graph, rng = dirlp.read_graph(path), np.random.default_rng(0)
    count, nodes = max(round(links / graph.link_count), 1), graph.node_count
    ids, parts = rng.permutation(nodes * count).astype(np.int32).reshape(count, nodes), []
    for copy in range(count):
        ends_in = np.where(rng.random(graph.link_count) < _CROSSING, rng.integers(count, size=graph.link_count), copy)
        parts.append(pd.DataFrame({"source": ids[copy, graph.out.owners()], "target": ids[ends_in, graph.out.nodes]}))
    return pd.concat(parts, ignore_index=True)


def write_links(matrix: sp.csr_matrix, path: Path) -> Path:
    import pyarrow as pa
    from pyarrow import csv

    sources, targets = matrix.nonzero()
    csv.write_csv(pa.table({"source": sources, "target": targets}), path)
    return path
