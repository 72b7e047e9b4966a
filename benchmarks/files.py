"""From file to graph, from file to file, and starting up."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import scipy.sparse as sp
from pyarrow import csv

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
