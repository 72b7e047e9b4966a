"""What the whole graph says of each node: the columns and vectors that the features name.

These take a few sparse products for the graph, not for each pair, so SciPy computes them on the host.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp

from dirlp_gpu.backends.learned import WEIGHT_UNITS
from dirlp_gpu.graph import Adjacency, Graph
from dirlp_gpu.methods.stack.features import DIFFUSION_STEPS, USUAL

Profile = dict[str, np.ndarray]

_SWEEPS = 20
_MOST_RANK, _MOST_FACTORS, _POWER_STEPS = 64, 600_000, 3
_MOST_PROBES, _MOST_PROBED = 128, 3_000_000  # random vectors to diffuse; and that times the size of the graph
_NORM = 2.0**12  # of a node's vector, in integers


def pieces(graph: Graph, both: Adjacency) -> list[Callable[[], Profile]]:
    """Work that can run side by side."""
    links, ties = (lists.matrix(np.ones(len(lists.nodes), np.float32)) for lists in (graph.out, both))
    return [partial(_diffused, ties), partial(_low_rank, links), partial(_columns, graph, links)]


def _columns(graph: Graph, links: sp.csr_array) -> Profile:
    out, into = np.maximum(graph.out_degree, 1), np.maximum(graph.in_degree, 1)
    ties = np.maximum(graph.degree - graph.mutual_degree, 1)
    columns = {"out": graph.out_degree, "in": graph.in_degree, "out_or_1": out, "in_or_1": into, "ties": ties}
    columns |= {f"{name}_root": np.sqrt(degree) for name, degree in (("out", out), ("in", into), ("ties", ties))}
    columns |= _standings(graph, links)
    columns |= {"returned": graph.mutual_degree / out, "returning": graph.mutual_degree / into}
    columns |= {"log_out": np.log1p(graph.out_degree), "log_in": np.log1p(graph.in_degree)}
    columns["balance"] = columns["log_out"] - columns["log_in"]
    for name in USUAL:
        columns[f"{name}_of_targets"], columns[f"{name}_of_sources"] = (
            links @ columns[name] / out,
            links.T @ columns[name] / into,
        )
    units = {"one": 1, "weight": 1 / WEIGHT_UNITS, "cosine": _NORM**-2}
    columns |= {name: np.full(graph.node_count, unit) for name, unit in units.items()}
    return {name: values.astype(np.float32) for name, values in columns.items()}


def _standings(graph: Graph, links: sp.csr_array) -> Profile:
    """Places in the hierarchy that the links imply, such as age in a citation network."""
    out, into = (np.maximum(degree, 1).astype(np.float32) for degree in (graph.out_degree, graph.in_degree))
    back, degree = graph.into.matrix(links.data), graph.degree.astype(np.float32) + 0.1
    height, below, above = np.zeros((3, graph.node_count), np.float32)
    cited, citing = np.ones((2, graph.node_count), np.float32)
    for _ in range(_SWEEPS):
        # Each link pulls its source to one step above its target.
        height = 0.3 * height + 0.7 * (links @ (height + 1) + back @ (height - 1)) / degree
        cited, citing = 0.15 + 0.85 * (back @ (cited / out)), 0.15 + 0.85 * (links @ (citing / into))
        below, above = 0.8 * np.log1p(links @ np.exp(below)), 0.8 * np.log1p(back @ np.exp(above))
    return {
        "height": height,
        "pagerank": np.log(cited),
        "pagerank_back": np.log(citing),
        "downstream": below,
        "upstream": above,
    }


def _product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left @ right, rounded first to integers whose sums are exact: so BLAS's threads cannot change a bit."""
    scales = [2.0**26 / np.sqrt(np.einsum("ij,ij->i", each, each).max(initial=1e-200)) for each in (left, right.T)]
    return np.rint(left * scales[0]) @ np.rint(right * scales[1]) / (scales[0] * scales[1])


def _axes(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rotation that makes the columns orthogonal, the longest first, and their lengths then."""
    squares, rotation = np.linalg.eigh(_product(columns.T, columns))
    return rotation[:, ::-1], np.sqrt(np.maximum(squares[::-1], 1e-9 * squares[-1] + 1e-200))


def _directions(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row as a vector of length _NORM, and its own length."""
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows)) + 1e-9
    return np.rint(rows * (_NORM / lengths)[:, None]).astype(np.int16), lengths


def _low_rank(matrix: sp.csr_array) -> Profile:
    """A truncated SVD by power iteration, of a matrix whose hubs are damped. Its factors come in three levels."""
    nodes, profile = matrix.shape[0], {}
    rank = max(1, min(_MOST_RANK, nodes // 8, max(8, _MOST_FACTORS // nodes)))
    rows, columns = (np.maximum(matrix.sum(axis=axis), 1) ** 0.25 for axis in (1, 0))
    damped = sp.diags_array(1 / rows) @ matrix @ sp.diags_array(1 / columns)
    right = np.random.default_rng(0).standard_normal((nodes, rank), np.float32)
    for _ in range(_POWER_STEPS):
        turned = (damped.T @ (damped @ right)).astype(np.float64)
        rotation, lengths = _axes(turned)
        right = (_product(turned, rotation) / lengths).astype(np.float32)
    left = (damped @ right).astype(np.float64)
    rotation = _axes(left)[0]
    for side, factors, scale in (("left", left, rows), ("right", right.astype(np.float64), columns)):
        vectors, lengths = _directions(_product(factors, rotation))
        profile[side] = (lengths * scale / _NORM).astype(np.float32)
        levels = np.split(vectors, [max(1, rank // 8), max(1, rank // 3)], axis=1)
        profile |= {f"{side}_{level}": part for level, part in enumerate(levels)}
    return profile


def _diffused(ties: sp.csr_array) -> Profile:
    """Random vectors after lazy steps that ignore direction. Two nodes' cosine tells how alike their walks end."""
    nodes, degree, profile = ties.shape[0], np.maximum(np.diff(ties.indptr), 1).astype(np.float32), {}
    probes = int(np.clip(_MOST_PROBED // (ties.nnz + nodes) // 8 * 8, 8, _MOST_PROBES))
    step = sp.csr_array(sp.diags_array(0.5 / degree) @ ties + 0.5 * sp.eye_array(nodes, dtype=np.float32))
    values = np.random.default_rng(0).standard_normal((nodes, probes), np.float32) / np.sqrt(degree)[:, None]
    values -= np.einsum("i,ij->j", degree, values) / degree.sum()  # where every walk ends at last
    for steps in range(1, DIFFUSION_STEPS[-1] + 1):
        values = step @ values
        if steps in DIFFUSION_STEPS:
            profile[f"diffused_{steps}"] = _directions(values)[0]
    return profile
