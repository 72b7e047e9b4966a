"""What the whole graph says of each node: its standing, and its place in a low-rank picture of the links.

These take a few sparse products for the graph, not for each pair, so SciPy computes them on the host.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from dirlp_gpu.graph import Graph

_SWEEPS = 20
_MOST_RANK, _MOST_FACTORS = 64, 2_000_000
_POWER_STEPS = 3
_ROW_NORM = 2.0**11  # rows of integers this long have dot products that float32 holds exactly


def standings(graph: Graph) -> dict[str, np.ndarray]:
    """Places in the hierarchy that the links imply, such as age in a citation network."""
    links = graph.out.matrix(np.ones(graph.link_count))
    out, into = np.maximum(graph.out_degree, 1), np.maximum(graph.in_degree, 1)
    height, below, above = np.zeros((3, graph.node_count))
    cited, citing = np.ones((2, graph.node_count))
    for _ in range(_SWEEPS):
        # Each link pulls its source to one step above its target.
        height = 0.3 * height + 0.7 * (links @ (height + 1) + links.T @ (height - 1)) / (graph.degree + 0.1)
        cited, citing = 0.15 + 0.85 * (links.T @ (cited / out)), 0.15 + 0.85 * (links @ (citing / into))
        below, above = 0.8 * np.log1p(links @ np.exp(below)), 0.8 * np.log1p(links.T @ np.exp(above))
    return {
        "height in the flow of links": height,
        "log PageRank": np.log(cited),
        "log PageRank against the links": np.log(citing),
        "reach downstream": below,
        "reach upstream": above,
    }


def _product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left @ right, rounded first to integers whose sums are exact: so BLAS's threads cannot change a bit."""
    scales = [2.0**26 / np.sqrt(np.einsum("ij,ij->i", each, each).max(initial=1e-200)) for each in (left, right.T)]
    return np.rint(left * scales[0]) @ np.rint(right * scales[1]) / (scales[0] * scales[1])


def _axes(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rotation that makes the columns orthogonal, the longest first, and their lengths then."""
    squares, rotation = np.linalg.eigh(_product(columns.T, columns))
    return rotation[:, ::-1], np.sqrt(np.maximum(squares[::-1], 1e-9 * squares[-1] + 1e-200))


class LowRank:
    """A truncated SVD by power iteration, of a matrix whose hubs are damped."""

    def __init__(self, matrix: sp.csr_array) -> None:
        nodes = matrix.shape[0]
        rank = max(1, min(_MOST_RANK, nodes // 8, max(8, _MOST_FACTORS // nodes)))
        self._ranks = sorted({max(1, rank // 8), max(1, rank // 3), rank})
        rows, columns = (np.maximum(matrix.sum(axis=axis), 1) ** 0.25 for axis in (1, 0))
        damped = sp.diags_array(1 / rows) @ matrix @ sp.diags_array(1 / columns)
        right = np.random.default_rng(0).standard_normal((nodes, rank))
        for _ in range(_POWER_STEPS):
            right = damped.T @ (damped @ right)
            rotation, lengths = _axes(right)
            right = _product(right, rotation) / lengths
        right = _product(right, _axes(damped @ right)[0])
        self._sides = [self._split(damped @ right, rows), self._split(right, columns)]

    @staticmethod
    def _split(factors: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row as a direction and a length."""
        norms = np.sqrt(np.einsum("ij,ij->i", factors, factors)) + 1e-9
        return np.rint(factors * (_ROW_NORM / norms)[:, None]).astype(np.float32), (norms * scale).astype(np.float32)

    def described(self, of: str, sources: np.ndarray, targets: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        (left, left_norms), (right, right_norms) = self._sides
        left, right, size = left.take(sources, 0), right.take(targets, 0), left_norms[sources] * right_norms[targets]
        cosine = np.zeros(len(sources), np.float32)
        for start, stop in zip([0, *self._ranks], self._ranks, strict=False):
            cosine = cosine + np.einsum("ij,ij->i", left[:, start:stop], right[:, start:stop]) / _ROW_NORM**2
            yield f"fit with the {stop} main patterns of {of}", cosine * size
        yield f"agreement of both ends in the patterns of {of}", cosine
