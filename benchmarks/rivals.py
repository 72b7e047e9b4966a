"""What users would try in place of dirlp. None may ever be made slower.

`python -m benchmarks.rivals LINKS.parquet THREADS` runs `dada` by sparse_dot_topn, from file to file.
"""

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import scipy.sparse as sp
from pyarrow import parquet

from dirlp_gpu.graph.adjacency import among, pair_keys
from dirlp_gpu.graph.holdout import Split

_K, _RESTART, _STEPS, _AT_ONCE = 10, 0.15, 15, 256


def als(links: sp.csr_array, threads: int = 1, top: int = _K) -> np.ndarray:
    """By `implicit`: 64 factors, 15 iterations, regularization and alpha 10."""
    from implicit.cpu.als import AlternatingLeastSquares
    from threadpoolctl import threadpool_limits

    matrix = sp.csr_matrix(links, dtype=np.float32)
    with threadpool_limits(1, "blas"):
        model = AlternatingLeastSquares(
            64, regularization=10, alpha=10, iterations=15, num_threads=threads, random_state=0
        )
        model.fit(matrix, show_progress=False)
        is_square = matrix.shape[0] == matrix.shape[1]
        known = matrix + sp.identity(matrix.shape[0], np.float32, "csr") if is_square else matrix
        return model.recommend(np.arange(matrix.shape[0]), known, top)[0]


def cosine(links: sp.csr_matrix, threads: int, top: int) -> np.ndarray:
    """By `implicit`, from each item's 100 closest."""
    from implicit.nearest_neighbours import CosineRecommender

    model, matrix = CosineRecommender(100, num_threads=threads), sp.csr_matrix(links, dtype=np.float64)
    model.fit(matrix, show_progress=False)
    return model.recommend(np.arange(matrix.shape[0]), matrix, top)[0]


def pagerank(split: Split) -> np.ndarray:
    """Personalised, along the links, by 15 steps. Only the sources with a held-out link are ranked."""
    graph, sources = split.train, np.unique(split.sources)
    links, best = graph.out.matrix(), np.zeros((graph.node_count, _K), np.int64)
    step = sp.csr_array(links.T @ sp.diags_array((1 - _RESTART) / np.maximum(graph.out_degree, 1)), dtype=np.float32)
    for some in np.array_split(sources, len(sources) // _AT_ONCE + 1):
        own, ranks = (some, np.arange(len(some))), np.zeros((graph.node_count, len(some)), np.float32)
        for _ in range(_STEPS + 1):
            ranks = step @ ranks
            ranks[own] += _RESTART
        ranks[own] = -1
        best[some] = np.argpartition(np.where(links[some].toarray(), 1, -ranks.T), _K, axis=1)[:, :_K]
    return best


def recall(best: np.ndarray, split: Split) -> float:
    listed = np.sort(pair_keys(np.repeat(np.arange(len(best)), _K), best.ravel().astype(np.uint32)))
    found, counts = (np.bincount(split.sources, weights) for weights in (among(pair_keys(*split[1:]), listed), None))
    return float((found[counts > 0] / counts[counts > 0]).mean())


def adamic_adar(matrix: sp.csr_matrix, top: int, threads: int) -> sp.csr_matrix:
    """By `sparse_dot_topn`, which neither masks the links nor sorts its rows."""
    from sparse_dot_topn import sp_matmul_topn

    out_degree = np.diff(matrix.indptr)
    degree = out_degree + np.bincount(matrix.indices, minlength=matrix.shape[0])
    values = np.repeat(1 / np.log(np.maximum(degree, 2)), out_degree)
    right = sp.csr_matrix((values, matrix.indices, matrix.indptr), shape=matrix.shape)
    return sp_matmul_topn(matrix, right, top, n_threads=threads)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    sources, targets = (column.to_numpy() for column in parquet.read_table(path, columns=["source", "target"]).columns)
    nodes = max(sources.max(), targets.max()) + 1
    links = sp.csr_matrix((np.ones(len(sources)), (sources, targets)), (nodes, nodes))
    best = adamic_adar(links, 10, int(sys.argv[2])).tocoo()
    rows = pa.table({"source": best.row, "target": best.col, "score": best.data})
    parquet.write_table(rows, path.with_name("top.parquet"), use_dictionary=False)
