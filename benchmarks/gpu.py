"""The CUDA backend: its times where there is a GPU, and what can be counted without one."""

import ctypes
from collections import Counter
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


def _count_paths(counts: Counter[str], name: str, arguments: list[Any]) -> None:
    if name == "bin_rows":
        frontier = arguments[1][0]
        counts["paths"] += ctypes.c_int64.from_address(int(frontier["offsets"]) + 8 * int(frontier["size"])).value


def kernels() -> None:
    """The compiler's figures, and counts from the kernels as the tests execute them on the host. No times."""
    from tests.emulator import emulated
    from tests.nvrtc import ARCHITECTURES, compile_for

    figures = [compile_for(architecture)[1] for architecture in ARCHITECTURES]
    rows: list[Any] = [
        (name, *(each[name]["registers"] for each in figures), sum(each[name]["spills"] for each in figures))
        for name in sorted(figures[0])
    ]
    table("Registers per thread", ["kernel", *(f"sm_{each}" for each in ARCHITECTURES), "bytes spilled"], rows)

    rows = []
    for name, matrix in matrices("advogato").items():
        for mode in ({"per_source": 10}, {"top": matrix.nnz // 10}, {"top": 100}):
            run = partial(dirlp.predict, matrix, **mode)
            with emulated() as state:
                state.memory, state.watch = 8 * 10**9, partial(_count_paths, state.counts)
                agree(name, run(backend="cuda")["score"], run(backend="cpu")["score"])
            counted = (state.counts[each] for each in ("scans and sorts", "paths", "atomics", "bytes up", "bytes down"))
            rows.append((" ".join(map(str, *mode.items())), state.launches.total(), *counted))
        header = ["mode", "launches", "scans and sorts", "paths walked", "atomics", "bytes up", "bytes down"]
        table(f"Counts: alg2 on {name} ({matrix.nnz:,} links, {paths_of(matrix):,} paths)", header, rows)
