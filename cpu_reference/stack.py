"""The operations of the `stack` kernels, one source or pair at a time. Links are a dense 0/1 matrix."""

from typing import Any

import numpy as np


def _neighbours(links: np.ndarray, node: int, most: int, run: int = 1) -> np.ndarray:
    """Of more than `most`, every ceil(number / most)-th run."""
    nodes = np.flatnonzero(links[node] + links[:, node])
    return nodes[np.arange(len(nodes)) // run % max(-(-len(nodes) // most), 1) == 0]


def path_sums(links: np.ndarray, recency: np.ndarray, i: int) -> np.ndarray:
    """For each j: the counts of paths i→v→j, i←v←j, i→v←j and i←v→j; their weights; and the shared neighbours."""
    sums = np.zeros((len(links), 9))
    for v in _neighbours(links, i, 1024):
        weight = np.ceil(2**14 / np.count_nonzero(links[v] + links[:, v]))
        for j in _neighbours(links, v, 256, run=8):
            ways = np.array(
                [
                    links[i, v] * links[v, j],
                    links[v, i] * links[j, v],
                    links[i, v] * links[j, v],
                    links[v, i] * links[v, j],
                ]
            )
            sums[j] += [*ways, *ways * weight, 1 + recency[i, v] * recency[v, j]]
    sums[i] = 0
    return sums


def _best(values: np.ndarray, i: int, places: int) -> np.ndarray:
    """Which positive values are the best, by their first 16 bits and then a hash. None that ties with a loser is."""
    scrambled = (np.arange(len(values)) + 40503 * i) * 0x9E3779B1 % 2**32 >> 24
    keys = (values.astype(np.float32).view(np.int32) >> 15 << 8 | scrambled) * (values > 0)
    return keys > np.r_[np.sort(keys)[::-1], 0][min(places, len(keys))]


def near_and_far(links: np.ndarray, sums: np.ndarray, i: int, places: int, alike: int) -> tuple[np.ndarray, np.ndarray]:
    """Which nodes are in these two parts of a shortlist. `sums` are the source's `path_sums`."""
    degree, weights = links.sum(axis=0) + links.sum(axis=1), sums[:, 4:8].astype(np.float32)
    is_free, root = (links[i] + links[:, i] == 0) & (np.arange(len(links)) != i), np.sqrt(np.maximum(degree, 1))
    near = _best(weights.sum(axis=1) * np.sqrt(links.sum(axis=0) + 1).astype(np.float32) * is_free, i, places)
    likeness = (weights.sum(axis=1) + 4 * weights[:, 2]) * ((degree > 1) / root).astype(np.float32)
    pushed = np.zeros(len(links))
    for u in np.flatnonzero(_best(likeness, i, alike)).tolist():
        around = _neighbours(links, u, 1024 if alike > 10 else 256, run=8)
        pushed[around] += np.ceil(256 / root[u]) * np.where(links[u, around], 8, 1)
    return near, _best(pushed * (is_free & ~near), i, places // 2)


def measured(links: np.ndarray, sums: np.ndarray, reverse: np.ndarray, j: int) -> np.ndarray:
    """The first slots of a pair: the sums at j; totals and a maximum of the damped sums around j; shared; reverse."""
    around, all_around = _neighbours(links, j, 64), _neighbours(links, j, len(links))
    into, out = np.maximum(links.sum(axis=0), 1)[around], np.maximum(links.sum(axis=1), 1)[around]
    damped = sums[around, :8] / np.sqrt(np.array([into, out, out, into] * 2).T)
    sides = [damped * links[around, j, None], damped * links[j, around, None]]
    totals = [side.sum(axis=0) * np.ceil(len(all_around) / 64) for side in sides]
    return np.r_[sums[j, :8], *totals, sides[0].max(axis=0, initial=0), sums[j, 8], reverse, np.zeros(5 - len(reverse))]


def routed(routes: list[tuple[np.ndarray, np.ndarray]], i: int, j: int) -> np.ndarray:
    """The next slots: for each of up to eight routes, the sum over its paths; and then that of their squares."""
    slots = np.zeros((2, 8))
    for number, (first, second) in enumerate(routes):
        paths = first[i] * second[:, j]
        slots[:, number] = paths.sum(), (paths**2).sum()
    return slots.ravel()


def spread(links: np.ndarray, scale: np.ndarray, keep: float, values: np.ndarray) -> np.ndarray:
    """One step of the products behind the nodes' vectors."""
    return scale[:, None] * (links @ values) + keep * values


def best_of_product(first: np.ndarray, second: np.ndarray, most: int, skipped: np.ndarray) -> np.ndarray:
    """first @ second, less what is `skipped`, with only the `most` largest entries of each row. A hash breaks ties."""
    product = (first.astype(float) @ second).astype(np.float32) * ~skipped
    for row, values in enumerate(product):
        scrambled = (np.arange(len(values)) + 40503 * row) * 0x9E3779B1 % 2**32
        values[np.lexsort((scrambled, values))[:-most]] = 0
    return product


def tf_idf(tokens: list[set[str]]) -> np.ndarray:
    """The cosines between nodes that have these tokens. One that a single node has does not count."""
    has = np.array([[token in own for token in sorted(set().union(*tokens))] for own in tokens], float)
    uses = has.sum(axis=0)
    rows = has * (uses > 1) * np.log((len(tokens) + 1) / (uses + 0.5))
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)
    return rows @ rows.T


def run_program(
    program: np.ndarray, first_slots: np.ndarray, columns: np.ndarray, vectors: np.ndarray, tables: Any = None
) -> np.ndarray:
    """All slots of a pair. `columns` and `vectors` have the source's row and the target's, as does each of `tables`."""
    slots = list(first_slots)
    for operation, a, b, size in program:
        if operation < 2:
            slots.append(columns[operation, a])
        elif operation == 2:
            slots.append(vectors[0, a : a + size].astype(float) @ vectors[1, b : b + size])
        elif operation == 7:
            slots.append(tables[a][0] @ tables[b][1])
        else:
            slots.append((np.add, np.subtract, np.multiply, np.divide)[operation - 3](slots[a], slots[b]))
    return np.array(slots, float)


def probability(log_odds: np.ndarray, scale: float, power: int) -> np.ndarray:
    """The curve of models up to revision 4."""
    chance = scale * np.exp(log_odds)
    return chance / (1 + chance**power) ** (1 / power)


def along_curve(log_odds: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """The probability. `curve` has its log at every sixteenth of a log-odds from -12 on."""
    places = -12 + np.arange(len(curve)) / 16
    below = np.minimum(log_odds + 12, 0) * 16 * (curve[1] - curve[0])
    return np.exp(np.interp(np.minimum(log_odds, 20), places, curve) + below)


def via(ties: np.ndarray, i: int, j: int, most: int) -> list[int]:
    """The nodes tied to both ends, those with the fewest ties first; padded with -1."""
    shared = sorted(np.flatnonzero(ties[i] & ties[j]).tolist(), key=lambda v: np.count_nonzero(ties[v]))
    return (shared + [-1] * most)[:most]
