"""From file to graph, from file to file, and starting up."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import scipy.io
import scipy.sparse as sp
from pyarrow import csv, feather

import dirlp_gpu as dirlp
from benchmarks.graphs import rmat, write_links
from benchmarks.measure import THREADS, agree, command, once, race, table, target
from benchmarks.speed import paths_of, predict


def _read_whole(path: Path) -> int:
    return len(dirlp.read_graph(path).into.nodes)  # the in-neighbour lists are made on first use


def _read_plainly(path: Path, ends: np.ndarray) -> int:
    """The yardstick. With text labels it is even given the node numbers for nothing."""
    csv.read_csv(path)
    return sp.csr_array((np.ones(ends.shape[1], bool), (ends[0], ends[1]))).nnz


def reading() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "links.csv")
        path.write_text("1,2\n")
        idle = command("info", path, "--quiet")[1]
        for labels in ("integer", "text"):
            for links in (10**6, 10**7):
                ends = np.random.default_rng(0).integers(0, links // 10, (2, links))
                ends[1] += ends[0] == ends[1]
                columns = [pa.array(end) for end in ends]
                if labels == "text":
                    columns = [pc.binary_join_element_wise("user", end.cast(pa.string()), "") for end in columns]
                csv.write_csv(pa.table(columns, ["source", "target"]), path, csv.WriteOptions(quoting_style="none"))
                (ours, plain), counts = race(partial(_read_whole, path), partial(_read_plainly, path, ends))
                agree(labels, *counts)
                rows.append((labels, links, ours, plain, ours / plain, command("info", path, "--quiet")[1] - idle))
    table(
        "File to graph", ["labels", "links", "seconds", "read_csv + CSR, seconds", "ratio", "peak MB above idle"], rows
    )
    target("integer labels", rows[1][4], most=3)
    target("text labels", rows[3][4], most=6)


_FORMS = {  # a head, a line for the link i → j, and a tail
    "adjacency list": ("", "n{0} n{1} n{2}\n", "end\n"),
    "SIF": ("", "n{0} pp n{1} n{2}\n", "end\n"),
    "arrows": ("", "n{0} -> n{1}\n", ""),
    "NetworkX": ("", "{0} {1} {{'weight': {2}}}\n", ""),
    "tuples": ("", "({0}, {1})\n", ""),
    "LGL": ("", "# n{0}\nn{1} 1\n", ""),
    "JSON Lines": ("", '{{"source": {0}, "target": {1}}}\n', ""),
    "JSON lists": ("{", '"{0}": [{1}, {2}],', '"-1": []}'),
    "DOT": ("digraph {", "n{0} -> n{1} [weight={2}];\n", "}"),
}
_ARRAY_FORMS: dict[str, Callable[[Any, np.ndarray], Any]] = {
    "npy": lambda file, ends: np.save(file, ends[:2]),
    "mat": lambda file, ends: scipy.io.savemat(
        file, {"A": sp.csc_array((ends[2] + 1.0, (ends[0], ends[1])), (len(ends[0]),) * 2)}
    ),
    "Feather": lambda file, ends: feather.write_feather(pa.table({"source": ends[0], "target": ends[1]}), file),
    "CSV matrix": lambda file, ends: np.savetxt(
        file, np.random.default_rng(0).random((int((20 * len(ends[0])) ** 0.5),) * 2) < 0.05, "%d", ","
    ),
}


def _write_form(form: str, rows: int, path: Path) -> Path:
    ends = np.random.default_rng(0).integers(0, rows, (3, rows))
    ends[0], ends[2] = np.arange(rows), (ends[1] + 1) % rows
    with path.open("wb") as file:
        if form in _FORMS:
            head, line, tail = _FORMS[form]
            file.write("".join([head, *(line.format(*row) for row in ends.T.tolist()), tail]).encode())
        else:
            _ARRAY_FORMS[form](file, ends)
    return path


def forms() -> None:
    """Whether the readers of the other forms take linear time."""
    rows, suffixes = [], {"adjacency list": ".adjlist", "SIF": ".sif"}
    with tempfile.TemporaryDirectory() as folder:
        for form in (*_FORMS, *_ARRAY_FORMS):
            paths = [
                _write_form(form, size, Path(folder, f"{size}{suffixes.get(form, '')}")) for size in (5_000, 50_000)
            ]
            (small, large), _ = race(*(partial(dirlp.read_graph, path) for path in paths), seconds_each=0.5)
            rows.append((form, small, large, large / small))
    table("Other forms", ["form", "5,000 rows, s", "50,000 rows, s", "ratio"], rows)
    target("largest ratio", max(row[3] for row in rows), most=15)


def scale() -> None:
    rows = []
    predict(rmat(10))
    for size in range(14, 21):
        matrix = rmat(size)
        (seconds,), (result,) = race(partial(predict, matrix, top=1000))
        rows.append((f"rmat({size})", matrix.nnz, paths_of(matrix) / 1e6, seconds, 1e9 * seconds / paths_of(matrix)))
    table("Scale: alg2, top 1,000", ["graph", "links", "M two-hop paths", "seconds", "ns per path"], rows)
    with tempfile.TemporaryDirectory() as folder:
        links, output = write_links(matrix, Path(folder, "links.csv")), Path(folder, "top.csv")
        seconds, peak = command(
            "predict", links, "--top", 1000, "-o", output, "--threads", THREADS, "--backend", "cpu", "-q"
        )
        agree("rmat(20)", csv.read_csv(output)["score"], result["score"])
    target(f"rmat(20) from file to file takes {seconds:.1f} s; peak GB", peak / 1000, most=2)


def startup() -> None:
    with tempfile.TemporaryDirectory() as cache:

        def run(*arguments: str) -> None:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run(
                [sys.executable, "-m", "dirlp_gpu", *arguments], env=environment, check=True, capture_output=True
            )

        example = partial(run, "predict", "--example")
        cold = once(example)[0]
        (helping, warm), _ = race(partial(run, "--help"), example)
    print("\n### Starting up, in seconds")
    target("dirlp --help", helping, most=0.3)
    target("dirlp predict --example", warm, most=2)
    target("compiling, on its first run", cold - warm, most=20)
