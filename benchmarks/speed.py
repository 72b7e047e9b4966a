"""Ranking from a matrix in memory, all preparation counted, against other libraries."""

from functools import partial
from typing import Any

import numba
import numpy as np
import scipy.sparse as sp

import dirlp_gpu as dirlp
from benchmarks.graphs import matrices
from benchmarks.measure import THREADS, agree, allocated, geometric_mean, race, table, target
from dirlp_gpu.backends.cpu.jit import OPTIONS
from dirlp_gpu.backends.cpu.lists import at, span
from dirlp_gpu.graph import Adjacency
from dirlp_gpu.parallel import threaded

GRAPHS = ("foldoc", "mathoverflow-c2a", "web-notredame", "rmat(16)")
predict = partial(dirlp.predict, backend="cpu", threads=THREADS)


def paths_of(matrix: sp.csr_matrix) -> int:
    return int(dirlp.info(matrix)["two_hop_paths"])


def _against_graphblas(title: str, names: tuple[str, ...], top: int | None, horizon: int = 2) -> list[float]:
    import graphblas

    from benchmarks.baseline import top_scores

    graphblas.ss.config["nthreads"] = THREADS
    rows, ratios = [], []
    for name, matrix in matrices(*names).items():
        k = top or matrix.nnz // 10
        ours = partial(predict, matrix, top=k, horizon=horizon)
        ours()  # compiles
        (seconds, baseline), (result, expected) = race(ours, partial(top_scores, matrix, k, horizon))
        agree(name, result["score"], expected)
        ratios.append(baseline / seconds)
        rows.append(
            (name, matrix.nnz, seconds, paths_of(matrix) / seconds / 1e6, allocated(ours), baseline, ratios[-1])
        )
    table(title, ["graph", "links", "seconds", "M two-hop paths/s", "peak MB", "GraphBLAS seconds", "ratio"], rows)
    return ratios


def alg2() -> None:
    ratios = _against_graphblas("alg2, top m/10", GRAPHS, None)
    target("geometric mean", geometric_mean(ratios), least=15)
    target("lowest ratio", min(ratios), least=8)
    target("geometric mean", geometric_mean(_against_graphblas("alg2, top 1,000", GRAPHS, 1000)), least=25)


def horizon() -> None:
    if ratios := _against_graphblas("alg2, horizon 3, top m/10", ("foldoc", "wiki-vote"), None, horizon=3):
        target("geometric mean", geometric_mean(ratios), least=10)


def _sparse_dot_topn(matrix: sp.csr_matrix, top: int) -> Any:
    from sparse_dot_topn import sp_matmul_topn

    out_degree = np.diff(matrix.indptr)
    degree = out_degree + np.bincount(matrix.indices, minlength=matrix.shape[0])
    values = np.repeat(1 / np.log(np.maximum(degree, 2)), out_degree)
    right = sp.csr_matrix((values, matrix.indices, matrix.indptr), shape=matrix.shape)
    return sp_matmul_topn(matrix, right, top, n_threads=THREADS)


def dada() -> None:
    rows = []
    for name, matrix in matrices(*GRAPHS).items():
        ours = partial(predict, matrix, "dada", per_source=10)
        ours()
        (seconds, theirs), (result, product) = race(ours, partial(_sparse_dot_topn, matrix, 10))
        # It masks nothing, so what remains of its rows without links and loops must be the start of ours.
        product = sp.csr_matrix(product - product.multiply(matrix) - sp.diags(product.diagonal()))
        product.eliminate_zeros()
        leading = result.groupby("source").cumcount() < np.diff(product.indptr)[result["source"]]
        agree(name, result["score"][leading], product.data[np.lexsort((-product.data, product.tocoo().row))])
        rows.append((name, seconds, paths_of(matrix) / seconds / 1e6, theirs, theirs / seconds))
    table("dada, top 10 per source", ["graph", "seconds", "M paths/s", "sparse_dot_topn seconds", "ratio"], rows)
    target("geometric mean", geometric_mean(row[-1] for row in rows), least=2)


@numba.njit(**OPTIONS)
def _scatter(out: Adjacency, first: int, step: int, sums: np.ndarray) -> None:
    for source in range(first, len(sums), step):
        for link in span(out, source):
            for onward in span(out, out.nodes[link]):
                sums[at(out.nodes, onward)] += 1


def _scatter_all(out: Adjacency, threads: int) -> None:
    nodes = len(out.start) - 1
    list(threaded(lambda first: _scatter(out, first, threads, np.zeros(nodes, np.int64)), range(threads), threads))


def threads() -> None:
    """Also the limit to compare with: a loop that only adds 1 at the end of every two-hop path."""
    rows = []
    for name, matrix in matrices(*GRAPHS).items():
        ours, scatter = partial(predict, matrix, top=matrix.nnz // 10), partial(_scatter_all, Adjacency.of(matrix))
        ours(), scatter(1)
        times, results = race(partial(ours, threads=1), ours, partial(scatter, 1), partial(scatter, THREADS))
        agree(name, results[0], results[1], tolerance=0)
        rows.append(
            (name, times[0], times[1], times[0] / times[1], paths_of(matrix) / times[3] / 1e6, times[2] / times[3])
        )
    header = ["graph", "1 thread, s", "2 threads, s", "gain", "bare scatter, M paths/s", "its gain"]
    table("Threads: alg2, top m/10", header, rows)
    for row in rows:
        if row[0] in GRAPHS[2:]:
            target(f"gain on {row[0]}", row[3], least=1.7)
