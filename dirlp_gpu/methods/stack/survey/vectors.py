"""A vector for each node, such that two nodes' dot product says something of the pair.

The products with the graph are the backend's. The dense ones here are of whole numbers, and so exact in any BLAS.
"""

from collections.abc import Callable

import numpy as np

from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.backends.cpu.learned.axes import orthonormaliser, principal_axes
from dirlp_gpu.backends.learned import Step
from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.stack.features import DIFFUSION_STEPS, LEVELS
from dirlp_gpu.methods.stack.values import Profile, in_float32

NORM = 2.0**12  # of a node's vector, in integers
_MOST_RANK, _MOST_FACTORS, _POWER_STEPS = 64, 600_000, 3
_MOST_TASTES, _FEWEST_TASTES, _ALL_TASTES = 256, 32, 40_000_000  # the rank for two sides; and that times the nodes
_TASTE_ROUNDS, _TASTE_STEPS = 3, 3
_MOST_PROBES, _MOST_PROBED = 128, 3_000_000  # random vectors to diffuse; and that times the size of the graph

Noise = Callable[[tuple[int, int]], np.ndarray]


def uniform_noise(shape: tuple[int, int]) -> np.ndarray:
    return np.random.default_rng(0).random(shape, np.float32) - np.float32(0.5)


def normal_noise(shape: tuple[int, int]) -> np.ndarray:
    """What models of revision 4 were fitted with. On rare draws, it follows the machine's C library."""
    return np.random.default_rng(0).standard_normal(shape, np.float32)


def rank_for(graph: Graph) -> int:
    if graph.items is not None:
        items = int(np.count_nonzero(graph.items))
        affordable = max(_FEWEST_TASTES, _ALL_TASTES // graph.node_count // 8 * 8)
        return max(1, min(_MOST_TASTES, min(items, graph.node_count - items) // 8, affordable))
    return max(1, min(_MOST_RANK, graph.node_count // 8, max(8, _MOST_FACTORS // graph.node_count)))


def probes_for(graph: Graph, ties: int) -> int:
    return int(np.clip(_MOST_PROBED // (ties + graph.node_count) // 8 * 8, 8, _MOST_PROBES))


def _whole(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """Scaled and rounded so that products of two such matrices are exact."""
    scale = 2.0**26 / np.sqrt(np.square(matrix).sum(dtype=np.float64) + 1e-200)
    scaled = np.multiply(matrix, scale, dtype=np.float64, order="C")
    return np.rint(scaled, out=scaled), scale


def _turned(whole: np.ndarray, turn: np.ndarray, divisor: float = 1.0) -> np.ndarray:
    """whole @ turn / divisor."""
    whole_turn, scale = _whole(turn)
    return np.multiply(whole @ whole_turn, 1 / (scale * divisor), dtype=np.float32)


def _orthonormal(columns: np.ndarray) -> np.ndarray:
    whole = _whole(columns)[0]
    return _turned(whole, orthonormaliser(whole.T @ whole))


def directions(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row as a vector of length NORM, and its own length."""
    lengths = np.sqrt(np.square(rows).sum(axis=1)) + np.float32(1e-9)
    return np.rint(rows * (NORM / lengths)[:, None]).astype(np.int16), lengths


def singular_vectors(
    engine: Engine, by_source: np.ndarray, by_target: np.ndarray, start: np.ndarray, rounds: int, steps: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """A truncated SVD by power iteration, of the links divided by a number for each source and each target.

    Returns the left vectors times the singular values, and the right vectors. Each round takes `steps` to and fro.
    """
    graph, right = engine.graph, start
    to_and_fro = [Step(graph.out, 1 / by_source**2), Step(graph.into, 1 / by_target**2)] * steps
    to_and_fro[-1] = Step(graph.into, 1 / by_target)
    sources, targets = np.flatnonzero(graph.out_degree), np.flatnonzero(graph.in_degree)  # all other rows are 0
    for _ in range(rounds):
        right = engine.spread(to_and_fro, right / by_target[:, None])
        right[targets] = _orthonormal(right.take(targets, axis=0))  # on short rows, far faster than indexing
    left = engine.spread([Step(graph.out, 1 / by_source)], right / by_target[:, None])
    whole, unit = _whole(left.take(sources, axis=0))
    axes = principal_axes(whole.T @ whole)
    left[sources] = _turned(whole, axes, unit)
    whole, unit = _whole(right.take(targets, axis=0))
    right[targets] = _turned(whole, axes, unit)
    return left, right


def low_rank(engine: Engine, noise: Noise) -> Profile:
    """Of the links with their hubs damped. The factors come in three levels, from broad groups to fine ones."""
    graph, rank, profile = engine.graph, rank_for(engine.graph), {}
    dampings = [np.sqrt(np.sqrt(np.maximum(each, 1, dtype=np.float32))) for each in (graph.out_degree, graph.in_degree)]
    sides = singular_vectors(engine, dampings[0], dampings[1], noise((graph.node_count, rank)), _POWER_STEPS)
    for name, side, damping in zip(("left", "right"), sides, dampings, strict=True):
        vectors, lengths = directions(side)
        profile[name] = lengths * damping / NORM
        levels = np.split(vectors, [max(1, rank // 8), max(1, rank // 3)], axis=1)
        profile |= {f"{name}_{level}": part for level, part in enumerate(levels)}
    return profile


def diffused(engine: Engine, ties: Adjacency, noise: Noise) -> Profile:
    """Random vectors after lazy steps that ignore direction. Two nodes' cosine tells how alike their walks end."""
    degree, profile = np.maximum(ties.degrees(), 1).astype(np.float32), {}
    values = noise((len(degree), probes_for(engine.graph, len(ties.nodes)))) / np.sqrt(degree)[:, None]
    values -= (degree[:, None] * values).sum(axis=0, dtype=np.float64) / degree.sum()  # where every walk ends at last
    lazy, whole = Step(ties, 0.5 / degree, keep=0.5), Step(ties, 1 / degree)
    for done, steps in zip((0, *DIFFUSION_STEPS), DIFFUSION_STEPS, strict=False):
        # Once lazy steps have damped what swings to and fro, one whole step does for two of them.
        values = engine.spread([whole] * ((steps - done) // 2) if done else [lazy] * steps, values)
        profile[f"diffused_{steps}"] = directions(values)[0]
    return profile


def tastes(engine: Engine, noise: Noise) -> Profile:
    """For a two-sided graph: a user's left and an item's right vector, of the links over the roots of both degrees."""
    graph, rank = engine.graph, rank_for(engine.graph)
    root = np.sqrt(np.maximum(graph.degree, 1, dtype=np.float32))
    left, right = singular_vectors(engine, root, root, noise((graph.node_count, rank)), _TASTE_ROUNDS, _TASTE_STEPS)
    vectors, lengths = directions(left + right)  # each node has only one of them
    profile, squares = {"size": lengths * root / NORM}, np.ones(graph.node_count)
    for level, part in zip(LEVELS, np.split(vectors, [max(1, rank // 8), max(1, rank // 3)], axis=1), strict=True):
        squares = squares + np.square(part, dtype=np.int32).sum(axis=1)
        own = (squares * lengths / root + 1e-3) / NORM  # about what the user's own items get
        profile |= {f"tastes_{level}": part} | in_float32({f"length_{level}": np.sqrt(squares), f"own_{level}": own})
    return profile
