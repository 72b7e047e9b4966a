"""The twelve formula methods, after Benhidour, Almeshkhas and Kerrache (arXiv 2207.07399)."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

METHODS = ("alg1", "alg2", "alg2r", "dada", "dcne", "dhdi", "dhpi", "djid", "dlhn", "dpat", "dsai", "dsoi")


def links_of(adjacency: Any) -> sp.csr_array:
    """The 0/1 matrix of links, row → column, without self-loops."""
    matrix = sp.csr_array(adjacency)
    i, j = (matrix != 0).nonzero()
    return sp.csr_array((np.ones((i != j).sum()), (i[i != j], j[i != j])), shape=matrix.shape)


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom != 0)


def _path_sums(links: sp.csr_array, value: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """For each source i and every j, the sum of value[v] over i→v→j."""
    return (links[sources] @ sp.diags_array(value) @ links).toarray()


def _pi(links: sp.csr_array, sources: np.ndarray) -> np.ndarray:
    out_log, in_log = np.log(links.sum(axis=1) + 1), np.log(links.sum(axis=0) + 1)
    return _ratio(out_log[sources, None] + in_log, out_log.max() + in_log.max())


def _eta(links: sp.csr_array, sources: np.ndarray) -> np.ndarray:
    k = links.sum(axis=1) + links.sum(axis=0)
    log_g = np.log(np.log(k + 2) / np.log(k.max() + 2))
    a = np.exp(_path_sums(links, log_g, sources))
    b = np.exp(_path_sums(links.T.tocsr(), log_g, sources))
    return 1 - (a * b + a + b) / 3


def link_weights(adjacency: Any, method: str = "alg2") -> sp.csr_array:
    """The length of each link under `alg1`, `alg2` or `alg2r`."""
    links = links_of(adjacency)
    nodes = np.arange(links.shape[0])
    blocks = []
    for sources in np.array_split(nodes, len(nodes) // 256 + 1):
        pi = _pi(links, sources)
        weight = pi if method == "alg1" else 2 * pi / (1 + _eta(links, sources))
        blocks.append(links[sources].multiply(weight))
    return sp.csr_array(sp.vstack(blocks))


def distances(weights: Any, horizon: int = 2, sources: ArrayLike | None = None) -> np.ndarray:
    """The least total weight of a path of at most `horizon` links, from each source; inf if none."""
    links = sp.coo_array(weights)
    starts = np.arange(links.shape[0]) if sources is None else np.asarray(sources)
    rows = np.full((len(starts), links.shape[0]), np.inf)
    for row, start in zip(rows, starts, strict=True):
        row[start] = 0
        for _ in range(min(horizon, len(row))):
            np.minimum.at(row, links.col, row[links.row] + links.data)  # reads the previous round only
    return rows


def _path_scores(links: sp.csr_array, method: str, horizon: int, sources: np.ndarray) -> np.ndarray:
    weights = link_weights(links, method)
    pi, d = _pi(links, sources), distances(weights, horizon, sources)
    if method == "alg1":
        return np.where(np.isfinite(d) & (pi > 0), 1 / (1 + _ratio(d, pi)), 0)
    if method == "alg2r":
        reverse = weights.T.tocsr()[sources].toarray()
        d = np.where(np.isfinite(d) & (reverse > 0), np.minimum(d, reverse), d)
    return (pi + _eta(links, sources)) / (1 + d)


def _local_scores(links: sp.csr_array, method: str, sources: np.ndarray) -> np.ndarray:
    out_i, in_j = links.sum(axis=1)[sources, None], links.sum(axis=0)[None, :]
    k = links.sum(axis=1) + links.sum(axis=0)
    if method == "dpat":
        return out_i * in_j
    if method == "dada":
        return _path_sums(links, 1 / np.log(np.maximum(k, 2)), sources)  # a middle node has k >= 2
    c = _path_sums(links, np.ones(len(k)), sources)
    denominators = {
        "dcne": np.ones(1),
        "dhdi": np.maximum(out_i, in_j),
        "dhpi": np.minimum(out_i, in_j),
        "djid": out_i + in_j - c,
        "dlhn": out_i * in_j,
        "dsai": np.sqrt(out_i * in_j),
        "dsoi": out_i + in_j,
    }
    return _ratio(c, denominators[method])


def scores(adjacency: Any, method: str = "alg2", horizon: int = 2, sources: ArrayLike | None = None) -> np.ndarray:
    """The score of every pair (source, j), links included; 0 where j is the source.

    >>> scores([[0, 1, 0], [0, 0, 1], [0, 0, 0]], "dcne", sources=[0])
    array([[0., 0., 1.]])
    """
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    links = links_of(adjacency)
    starts = np.arange(links.shape[0]) if sources is None else np.asarray(sources)
    if method.startswith("alg"):
        rows = _path_scores(links, method, horizon, starts)
    else:
        rows = _local_scores(links, method, starts)
    rows[np.arange(len(starts)), starts] = 0
    return rows


def trending(rows: list[tuple[int, int, float]], nodes: int) -> np.ndarray:
    """Each target's score, from rows of source, target and time. A link's age is the share of rows after its last."""
    times, recent = np.array([time for _, _, time in rows]), np.zeros(nodes)
    latest = {(i, j): time for i, j, time in sorted(rows, key=lambda row: row[2])}
    for (_, j), time in latest.items():
        recent[j] += np.exp(-(times > time).mean() / 0.05)
    return recent


def cosines(adjacency: Any) -> np.ndarray:
    """Of every two different nodes' neighbours, whichever way the links run."""
    ties = 1.0 * (links_of(adjacency) + links_of(adjacency).T > 0).toarray()
    sizes = ties.sum(axis=1)
    return _ratio(ties @ ties, np.sqrt(np.outer(sizes, sizes))) * (1 - np.eye(len(ties)))
