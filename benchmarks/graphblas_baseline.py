"""The speed baseline: `alg2` as masked semiring products on SuiteSparse:GraphBLAS. It must never be made slower."""

from itertools import pairwise
from typing import Any

import graphblas as gb
import numpy as np
import scipy.sparse as sp

PATHS_PER_BATCH = 2_000_000


def top_scores(adjacency: sp.csr_matrix, k: int, horizon: int = 2) -> np.ndarray:
    """The k highest ALG2 scores among missing links, highest first."""
    n = adjacency.shape[0]
    out_degree = np.diff(adjacency.indptr)
    in_degree = np.bincount(adjacency.indices, minlength=n)
    degree = out_degree + in_degree
    scale = np.log(out_degree.max() + 1) + np.log(in_degree.max() + 1)
    out_term, in_term = np.log(out_degree + 1) / scale, np.log(in_degree + 1) / scale
    log_factor = gb.Vector.from_dense(np.log(np.log(degree + 2) / np.log(degree.max() + 2))).diag()

    forward = gb.io.from_scipy_sparse(adjacency)
    backward = forward.T.new()
    forward_logs, backward_logs = (log_factor @ forward).new(), (log_factor @ backward).new()

    def attraction(forward_rows: Any, backward_rows: Any, pairs: Any) -> np.ndarray:
        products = []
        for rows, logs in ((forward_rows, forward_logs), (backward_rows, backward_logs)):
            sums = gb.semiring.plus_second(rows @ logs).new(mask=pairs.S)
            if sums.nvals < pairs.nvals:
                sums = sums.ewise_add((pairs * 0).new(), "plus").new()
            products.append(np.exp(sums.to_coo(rows=False, columns=False)[2]))
        a, b = products
        return 1 - (a * b + a + b) / 3

    i, j, _ = forward.to_coo()
    lengths = 2 * (out_term[i] + in_term[j]) / (1 + attraction(forward, backward, forward))
    weights = gb.Matrix.from_coo(i, j, lengths, nrows=n, ncols=n)

    work = np.cumsum(adjacency @ out_degree)
    cuts = np.searchsorted(work, np.arange(PATHS_PER_BATCH, work[-1], PATHS_PER_BATCH))
    cuts = np.unique([0, *cuts, n]).tolist()
    best, floor = np.zeros(0), 0.0
    for start, stop in pairwise(cuts):
        rows = forward[start:stop, :].new()
        reach = weights[start:stop, :].new()
        for _ in range(horizon - 2):
            reach(gb.binary.min) << gb.semiring.min_plus(reach @ weights)
        distance = gb.semiring.min_plus(reach @ weights).new(mask=~rows.S)
        eta = attraction(rows, backward[start:stop, :].new(), distance)
        i, j, d = distance.to_coo()
        i = i + np.uint64(start)
        scores = (out_term[i] + in_term[j] + eta) / (1 + d)
        best = np.concatenate([best, scores[(scores > floor) & (i != j)]])
        if len(best) > k:
            best = np.partition(best, -k)[-k:]
            floor = best[0]
    return np.sort(best)[::-1]
