"""The times of the CUDA backend, where there is a GPU."""

from functools import partial
from typing import Any

import scipy.sparse as sp

import dirlp_gpu as dirlp
from benchmarks.graphs import matrices
from benchmarks.measure import agree, race, table
from benchmarks.speed import GRAPHS, paths_of
from dirlp_gpu.backends.choose import why_no_device


def _cugraph_jaccard(matrix: sp.csr_matrix, top: int) -> Any:
    import cudf
    import cugraph

    graph = cugraph.Graph()
    sources, targets = matrix.nonzero()
    graph.from_cudf_edgelist(cudf.DataFrame({"source": sources, "destination": targets}))
    return cugraph.all_pairs_jaccard(graph, topk=top).to_pandas()


def gpu() -> None:
    if reason := why_no_device():
        print(f"\nNo CUDA rows: {reason}")
        return
    rows = []
    for name, matrix in matrices(*GRAPHS).items():
        top = matrix.nnz // 10
        runs = [partial(dirlp.predict, matrix, top=top, backend=backend) for backend in ("cuda", "cpu")]
        agree(name, *(run()["score"] for run in runs))
        (cuda, cpu), _ = race(*runs)
        try:
            jaccard: object = race(partial(_cugraph_jaccard, matrix, top))[0][0]
        except (ImportError, MemoryError, RuntimeError) as error:
            jaccard = type(error).__name__
        rows.append((name, cuda, paths_of(matrix) / cuda / 1e6, cpu, cpu / cuda, jaccard))
    other = "cuGraph all_pairs_jaccard, s (a different, undirected score)"
    table("CUDA: alg2, top m/10", ["graph", "CUDA, s", "M paths/s", "all CPU cores, s", "ratio", other], rows)
