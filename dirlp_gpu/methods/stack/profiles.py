"""What the whole graph says of each node: the columns and vectors that the features name.

These take a few sparse products for the graph, not for each pair, so SciPy computes them on the host.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp

from dirlp_gpu.backends.learned import WEIGHT_UNITS
from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.stack.features import DIFFUSION_STEPS, USUAL

Profile = dict[str, np.ndarray]

_SWEEPS, _MOST_SWEPT = (10, 20), 10_000_000  # the fewest and the most; and that times the links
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
    for _ in range(np.clip(_MOST_SWEPT // max(graph.link_count, 1), *_SWEEPS)):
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


def _whole(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """Scaled and rounded so that products of two such matrices are exact: BLAS's threads then cannot change a bit."""
    scale = 2.0**26 / np.sqrt(np.einsum("ij,ij->", matrix, matrix, dtype=np.float64) + 1e-200)
    scaled = np.multiply(matrix, scale, dtype=np.float64)
    return np.rint(scaled, out=scaled), scale


def _axes(whole: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rotation that makes the columns orthogonal, the longest first, and their lengths then."""
    squares, rotation = np.linalg.eigh(whole.T @ whole)
    return rotation[:, ::-1], np.sqrt(np.maximum(squares[::-1], 1e-9 * squares[-1] + 1e-200))


def _turned(whole: np.ndarray, rotation: np.ndarray, divisors: np.ndarray | float) -> np.ndarray:
    """whole @ rotation / divisors."""
    turn, scale = _whole(rotation)
    return np.multiply(whole @ turn, 1 / (scale * divisors), dtype=np.float32)


def _directions(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row as a vector of length _NORM, and its own length."""
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows)) + 1e-9
    return np.rint(rows * (_NORM / lengths)[:, None]).astype(np.int16), lengths


def _scaled(matrix: sp.csr_array, by_row: np.ndarray) -> sp.csr_array:
    """Of a matrix of ones."""
    return sp.csr_array((np.repeat(by_row, np.diff(matrix.indptr)), matrix.indices, matrix.indptr), matrix.shape)


def _random_vectors(nodes: int, size: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((nodes, size), np.float32)


def _low_rank(matrix: sp.csr_array) -> Profile:
    """A truncated SVD by power iteration, of a matrix whose hubs are damped. Its factors come in three levels."""
    nodes, profile = matrix.shape[0], {}
    rank = max(1, min(_MOST_RANK, nodes // 8, max(8, _MOST_FACTORS // nodes)))
    rows, columns = (np.maximum(matrix.sum(axis=axis), 1) ** 0.25 for axis in (1, 0))
    damped = _scaled(matrix, 1 / rows)
    damped.data /= columns[damped.indices]
    right = _random_vectors(nodes, rank)
    for _ in range(_POWER_STEPS):
        whole = _whole(damped.T @ (damped @ right))[0]
        right = _turned(whole, *_axes(whole))
    sides = _whole(damped @ right), _whole(right)
    rotation = _axes(sides[0][0])[0]
    for side, (whole, unit), scale in zip(("left", "right"), sides, (rows, columns), strict=True):
        vectors, lengths = _directions(_turned(whole, rotation, unit))
        profile[side] = (lengths * scale / _NORM).astype(np.float32)
        levels = np.split(vectors, [max(1, rank // 8), max(1, rank // 3)], axis=1)
        profile |= {f"{side}_{level}": part for level, part in enumerate(levels)}
    return profile


def _diffused(ties: sp.csr_array) -> Profile:
    """Random vectors after lazy steps that ignore direction. Two nodes' cosine tells how alike their walks end."""
    nodes, degree, profile = ties.shape[0], np.maximum(np.diff(ties.indptr), 1).astype(np.float32), {}
    probes = int(np.clip(_MOST_PROBED // (ties.nnz + nodes) // 8 * 8, 8, _MOST_PROBES))
    step, values = _scaled(ties, 1 / degree), _random_vectors(nodes, probes) / np.sqrt(degree)[:, None]
    values -= np.einsum("i,ij->j", degree, values) / degree.sum()  # where every walk ends at last
    steps = 0
    while steps < DIFFUSION_STEPS[-1]:
        # Once lazy steps have damped what swings to and fro, one whole step does for two of them.
        if steps < DIFFUSION_STEPS[0]:
            values, steps = (values + step @ values) / 2, steps + 1
        else:
            values, steps = step @ values, steps + 2
        if steps in DIFFUSION_STEPS:
            profile[f"diffused_{steps}"] = _directions(values)[0]
    return profile
