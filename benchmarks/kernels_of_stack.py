"""`stack` on CUDA without a GPU: counts from the tests' harness. No times."""

from collections import Counter
from typing import Any
from unittest.mock import patch

import numpy as np
import scipy.sparse as sp

import dirlp_gpu as dirlp
from benchmarks.measure import agree, table, target
from dirlp_gpu.backends.choose import open_engine
from dirlp_gpu.backends.contract import Want
from dirlp_gpu.backends.cuda.runtime import program
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.methods.stack import terms

_SAMPLE = 200
# The harness counts calls of exp. So each read of a cell in a sweep is given twelve, and each read of a key one:
# a cell is twelve times as large.
_CELL = 12
_COUNTING = {
    "    u32 j = target_at(table, slot);\n    float value = 0;": f"for (i32 n = 0; n < {_CELL}; n++) exp(0.0);",
    "return keys[slot]; }, count": "exp(0.0);",
    "bool chosen = slot < table.slots": "if (slot < table.slots) exp(0.0);",
    "u32 key = slot < table.slots ? keys[slot]": "if (slot < table.slots) exp(0.0);",
}


def _counting_source() -> str:
    source = program.source()
    for code, counter in _COUNTING.items():
        if source.count(code) != 1:
            raise SystemExit(f"the kernels have changed: cannot count at {code!r}")
        source = source.replace(code, f"{counter} {code}")
    return source


def _counted_run(name: str, matrix: sp.csr_matrix) -> tuple[Any, ...]:
    """The harness is slow, so the CPU fits and surveys. The sources are random ones, and the largest hub."""
    from tests.emulator import emulated

    fitted = dirlp.fit(matrix, "stack", backend="cpu").fitted
    graph, on_cpu = fitted.graph, fitted.prepared(0)[1]
    chosen = np.random.default_rng(0).choice(graph.node_count, _SAMPLE, replace=False)
    sources, want = np.union1d(chosen, [graph.in_degree.argmax()]).astype(np.uint32), Want(10, fill=10)
    prepared: terms.Prepared = on_cpu.prepared  # type: ignore[attr-defined]
    counting, counts = _counting_source(), Counter[str]()

    with emulated() as state, patch.object(program, "source", lambda: counting):
        from tests.emulator import device

        def watched(
            source: str, options: Any, kernel: str, shape: Any, arguments: Any, launch: Any = device.launch
        ) -> None:
            blocks, threads, _ = shape
            if kernel == "score_pairs":
                pairs = int(arguments[3][0]["count"])
                counts.update(pairs=pairs, turns=-(-pairs // (blocks * threads)) * blocks * threads)
                counts["most for a block"] = max(counts["most for a block"], -(-pairs // (blocks * threads)) * threads)
            if kernel == "forget_tables":
                counts["cells"] += int(arguments[1][0]) // int(arguments[0][0]["cell_words"])
            launch(source, options, kernel, shape, arguments)

        state.memory = 22 * 10**9
        engine = open_engine(graph, Resources.checked("cuda"), 0, terms.footprint_of(graph))
        describer = engine.describer(prepared.describer._terms)  # type: ignore[attr-defined]
        with patch.object(device, "launch", watched):
            forest = on_cpu.trees.forest(prepared.slots)  # type: ignore[attr-defined]
            found = describer.scorer(prepared.listing, forest).select(sources, want)
    agree(name, found, on_cpu.select(sources, want), tolerance=0)
    sweeps = state.counts["exp in shortlist"] / _CELL / counts["cells"] + 1  # and one to clear them
    return name, sweeps, counts["pairs"] / counts["turns"], int(graph.in_degree.max()), counts["most for a block"]


def counts_of_stack(graphs: dict[str, sp.csr_matrix]) -> None:
    rows = [_counted_run(name, matrix) for name, matrix in graphs.items()]
    header = ["graph", "sweeps of the tables", "share of the trees' threads with work"]
    header += ["followers of the hub", "most pairs that one block scores"]
    table(f"stack, top 10 for {_SAMPLE} random sources and the largest hub", header, rows)
    if rows:
        target(header[1], max(row[1] for row in rows), most=4)
        target(header[2], min(row[2] for row in rows), least=0.8)
