"""The CUDA kernels without a GPU: the compiler's figures, and counts from the tests' harness. No times."""

import ctypes
import re
from collections import Counter
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import scipy.sparse as sp

import dirlp_gpu as dirlp
from benchmarks.graphs import matrices
from benchmarks.kernels_of_stack import counts_of_stack
from benchmarks.measure import agree, table, target
from dirlp_gpu.backends.cuda.runtime import program

_SAMPLE, _CACHE_BYTES = 60, 40 * 10**6
_FP64 = re.compile(r"^\s*(?:@\S+ )?(add|sub|mul|fma|div|rcp|sqrt|min|max|setp|cvt)\.\S*f64", re.MULTILINE)
_SEARCH = "(u64)segment_of(frontier.offsets, 0, frontier.size, first)"


def _int64_at(address: Any, count: int) -> np.ndarray:
    return np.frombuffer(ctypes.string_at(int(address), 8 * count), np.int64)


def _watch(counts: Counter[str], name: str, arguments: list[Any]) -> None:
    from tests.emulator import device

    if name == "find_rows":
        frontier = arguments[0][0]
        counts["paths"] += int(_int64_at(frontier["offsets"], frontier["size"] + 1)[-1] - frontier["size"])
    if name == "expand":
        plan, tiles = arguments[4][0], arguments[5][0]
        first, stop = (_int64_at(tiles[end] + 8 * tiles["at"], tiles["count"]) for end in ("first", "stop"))
        counts["beyond the cache"] += int((stop - first).sum()) * (device._live[int(plan["scratch"])] > _CACHE_BYTES)
    if name == "regroup":
        counts["bounded"] += int(arguments[1][0])


def _counted_run(name: str, matrix: sp.csr_matrix) -> tuple[Any, ...]:
    """The harness counts calls of exp, so each search is given one. It is slow, so the CPU weighs the links."""
    from tests.emulator import emulated

    sources = np.random.default_rng(0).choice(np.flatnonzero(np.diff(matrix.indptr)), _SAMPLE, replace=False)
    on_cpu = dirlp.fit(matrix, backend="cpu")
    weights = on_cpu.fitted.prepared(0)[1].link_weights()  # type: ignore[attr-defined]
    counting = program.source().replace(_SEARCH, f"{_SEARCH} + (u64)exp(-1.0)")
    with emulated() as state, patch.object(program, "source", lambda: counting):
        from dirlp_gpu.backends.cuda.formulas import link_weights
        from dirlp_gpu.backends.cuda.select import winners

        launch, counts = link_weights.launch, state.counts

        def borrowing(kernel: str, shape: tuple[int, int, int], *arguments: Any) -> None:
            if kernel == "weigh_links":
                arguments[0].fields["weights"]._values[:] = weights
            else:
                launch(kernel, shape, *arguments)
            if kernel == "narrow":
                counts["scored"] += int(arguments[2].fields["kept"]._values.sum())

        state.memory, state.watch = 22 * 10**9, partial(_watch, counts)
        with patch.object(link_weights, "launch", borrowing), patch.object(winners, "launch", borrowing):
            found = dirlp.predict(matrix, per_source=10, sources=sources, backend="cuda")
    agree(name, found["score"], on_cpu.predict(per_source=10, sources=sources)["score"])
    return (
        name,
        counts["scored"] / len(found),
        counts["exp in score_paths"] / 2 / counts["scored"],
        counts["paths"] / (counts["exp in expand"] + counts["exp in expand_backward"] + counts["exp in light_rows"]),
        counts["beyond the cache"] / counts["paths"],
        counts["downloads"] / state.launches["gather_winners"],
    )


def kernels() -> None:
    from tests.helpers.nvrtc import ARCHITECTURES, compile_for, ptx_for

    figures = [compile_for(architecture)[1] for architecture in ARCHITECTURES]
    rows: list[Any] = [
        (name, *(each[name]["registers"] for each in figures), sum(each[name]["spills"] for each in figures))
        for name in sorted(figures[0])
    ]
    table("Registers per thread", ["kernel", *(f"sm_{each}" for each in ARCHITECTURES), "bytes spilled"], rows)

    bodies = {body.split("(")[0]: body for body in ptx_for(89).split(".entry ")[1:]}
    for name in ("expand", "light_rows"):
        found = _FP64.findall(bodies[name])
        target(f"FP64 instructions in the whole PTX of {name} ({', '.join(found)})", len(found), most=6)

    rows = [_counted_run(name, matrix) for name, matrix in matrices("web-notredame", "rmat(17)").items()]
    header = ["graph", "scored and sorted, for each returned", "lanes for each scored", "paths for each search"]
    header += ["share of paths in scratch above 40 MB", "host waits for each batch"]
    table(f"alg2, top 10 for each of {_SAMPLE} random sources", header, rows)
    for column, most in ((1, 15), (2, 1), (4, 0.1), (5, 4)):
        target(header[column], max(row[column] for row in rows), most=most)
    counts_of_stack(matrices("web-notredame"))
