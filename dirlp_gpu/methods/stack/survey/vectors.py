"""A vector for each node, such that two nodes' dot product says something of the pair.

The products with the graph are the backend's. The dense ones are of whole numbers, and so exact in any BLAS.
"""

from collections.abc import Callable

import numpy as np

from dirlp_gpu.backends import arithmetic
from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.backends.learned import Step
from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.topology import Topology
from dirlp_gpu.methods.stack.survey.names import DIFFUSION_STEPS, LEVELS
from dirlp_gpu.methods.stack.values import Profile, in_float32
from dirlp_gpu.numerics.axes import orthonormaliser, principal_axes

NORM = 2.0**12  # of a node's vector, in integers
_MOST_RANK, _MOST_FACTORS, _POWER_STEPS = 64, 600_000, 3
_MOST_TASTES, _FEWEST_TASTES, _ALL_TASTES = 256, 32, 40_000_000  # the rank for two sides; and that times the nodes
_TASTE_ROUNDS, _TASTE_STEPS = 3, 3
_MOST_PROBES, _MOST_PROBED = 128, 3_000_000  # random vectors to diffuse; and that times the size of the graph

Noise = Callable[[Topology, int], np.ndarray]  # a row of so many values for each node


def uniform_noise(topology: Topology, width: int) -> np.ndarray:
    return arithmetic.uniform(0, topology.node_count * width, topology.out.start).reshape(-1, width) - 0.5


def normal_noise(topology: Topology, width: int) -> np.ndarray:
    """What models of revision 4 were fitted with. On rare draws, it follows the machine's C library."""
    return topology.here(np.random.default_rng(0).standard_normal((topology.node_count, width), np.float32))


def rank_for(graph: Graph) -> int:
    return max(1, min(_MOST_RANK, graph.node_count // 8, max(8, _MOST_FACTORS // graph.node_count)))


def tastes_for(graph: Graph) -> int:
    affordable = max(_FEWEST_TASTES, _ALL_TASTES // graph.node_count // 8 * 8)
    return max(1, min(_MOST_TASTES, min(graph.item_count, graph.source_count) // 8, affordable))


def bytes_for(graph: Graph, kept: int, widest: int) -> int:
    """For the int16 entries that each node keeps, and two float32 matrices for `Engine.spread`."""
    return graph.node_count * (2 * kept + 2 * 4 * widest)


def probes_for(graph: Graph, ties: int) -> int:
    return int(np.clip(_MOST_PROBED // (ties + graph.node_count) // 8 * 8, 8, _MOST_PROBES))


def _whole(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """Scaled and rounded so that products of two such matrices are exact. Only the host's small ones are float64."""
    squares = matrix * matrix
    total = squares.sum() if squares.dtype == np.float64 else arithmetic.sum_columns(squares).sum()
    scale, scaled = float(2.0**26 / np.sqrt(total + 1e-200)), matrix.astype(np.float64, order="C")
    scaled *= scale
    return np.rint(scaled, out=scaled), scale


def _turned(whole: np.ndarray, turn: np.ndarray, divisor: float = 1.0) -> np.ndarray:
    """whole @ turn / divisor."""
    whole_turn, scale = _whole(turn)
    return arithmetic.turned(whole, whole_turn).astype(np.float32) * (1 / (scale * divisor))


def _orthonormal(columns: np.ndarray) -> np.ndarray:
    whole = _whole(columns)[0]
    return _turned(whole, orthonormaliser(arithmetic.gram(whole)))


def directions(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row as a vector of length NORM, and its own length."""
    lengths = np.sqrt(arithmetic.sum_rows(rows * rows)) + 1e-9
    return np.rint(rows * (NORM / lengths)[:, None]).astype(np.int16), lengths


def singular_vectors(
    engine: Engine, by_source: np.ndarray, by_target: np.ndarray, start: np.ndarray, rounds: int, steps: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """A truncated SVD by power iteration, of the links divided by a number for each source and each target.

    Returns the left vectors times the singular values, and the right vectors. Each round takes `steps` to and fro.
    """
    graph, right = engine.topology, start
    to_and_fro = [Step(graph.out, 1 / (by_source * by_source)), Step(graph.into, 1 / (by_target * by_target))] * steps
    to_and_fro[-1] = Step(graph.into, 1 / by_target)
    sources, targets = np.flatnonzero(graph.out_degree), np.flatnonzero(graph.in_degree)  # all other rows are 0
    for _ in range(rounds):
        right = engine.spread(to_and_fro, right / by_target[:, None])
        right[targets] = _orthonormal(right.take(targets, axis=0))  # on short rows, far faster than indexing
    left = engine.spread([Step(graph.out, 1 / by_source)], right / by_target[:, None])
    whole, unit = _whole(left.take(sources, axis=0))
    axes = principal_axes(arithmetic.gram(whole))
    left[sources] = _turned(whole, axes, unit)
    whole, unit = _whole(right.take(targets, axis=0))
    right[targets] = _turned(whole, axes, unit)
    return left, right


def _roots(degree: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(degree, 1).astype(np.float32))


def _in_levels(vectors: np.ndarray) -> list[np.ndarray]:
    broad, finer = max(1, vectors.shape[1] // 8), max(1, vectors.shape[1] // 3)
    return [vectors[:, :broad], vectors[:, broad:finer], vectors[:, finer:]]


def low_rank(engine: Engine, noise: Noise) -> Profile:
    """Of the links with their hubs damped. The factors come in three levels, from broad groups to fine ones."""
    topology, rank, profile = engine.topology, rank_for(engine.graph), {}
    dampings = [np.sqrt(_roots(degree)) for degree in (topology.out_degree, topology.in_degree)]
    sides = singular_vectors(engine, dampings[0], dampings[1], noise(topology, rank), _POWER_STEPS)
    for name, side, damping in zip(("left", "right"), sides, dampings, strict=True):
        vectors, lengths = directions(side)
        profile[name] = lengths * damping / NORM
        profile |= {f"{name}_{level}": part for level, part in enumerate(_in_levels(vectors))}
    return profile


def diffused(engine: Engine, ties: Adjacency, noise: Noise) -> Profile:
    """Random vectors after lazy steps that ignore direction. Two nodes' cosine tells how alike their walks end."""
    degree, profile = np.maximum(ties.degrees(), 1).astype(np.float32), {}
    values = noise(engine.topology, probes_for(engine.graph, len(ties.nodes))) / np.sqrt(degree)[:, None]
    total = np.float32(int(np.maximum(ties.degrees(), 1).sum()))
    at_last = arithmetic.sum_columns(degree[:, None] * values) / total  # where every walk ends
    values = (values - engine.topology.here(at_last)).astype(np.float32)
    lazy, whole = Step(ties, 0.5 / degree, keep=0.5), Step(ties, 1 / degree)
    for done, steps in zip((0, *DIFFUSION_STEPS), DIFFUSION_STEPS, strict=False):
        # Once lazy steps have damped what swings to and fro, one whole step does for two of them.
        values = engine.spread([whole] * ((steps - done) // 2) if done else [lazy] * steps, values)
        profile[f"diffused_{steps}"] = directions(values)[0]
    return profile


def tastes(engine: Engine, noise: Noise) -> Profile:
    """For a two-sided graph: a user's left and an item's right vector, of the links over the roots of both degrees."""
    topology, root = engine.topology, _roots(engine.topology.degree)
    left, right = singular_vectors(
        engine, root, root, noise(topology, tastes_for(engine.graph)), _TASTE_ROUNDS, _TASTE_STEPS
    )
    vectors, lengths = directions(left + right)  # each node has only one of them
    profile, squares = {"size": lengths * root / NORM}, np.zeros(len(root), np.float64, like=root) + 1
    for level, part in zip(LEVELS, _in_levels(vectors), strict=True):
        squares = squares + (part.astype(np.int32) * part).sum(axis=1)
        own = (squares * lengths / root + 1e-3) / NORM  # about what the user's own items get
        profile |= {f"tastes_{level}": part} | in_float32({f"length_{level}": np.sqrt(squares), f"own_{level}": own})
    return profile
