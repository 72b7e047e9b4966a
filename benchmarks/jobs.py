"""The suite `jobs`: whole commands from file to file, and what shards, Dask, reasons and updates cost."""

import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import scipy.io
import scipy.sparse as sp
from pyarrow import csv, feather

import dirlp_gpu as dirlp
from benchmarks import charts, rivals
from benchmarks.graphs import copies, matrices, matrix_of, rmat
from benchmarks.measure import THREADS, agree, command, once, process, race, table, target
from benchmarks.speed import predict
from dirlp_gpu.graph.holdout import random_split
from dirlp_gpu.support.notices import log

_LARGE_METHODS = ("dada", "alg2", "stack")
_SHARDS, _ROUNDS = 8, 3
_METHODS = ("dpat", "dada", "alg2", "alg2r", "stack")
_WAYS = ("in memory", "to Parquet", "to CSV")
_SECONDS_EACH = 9
_NETWORKS = ("advogato", "bitcoinalpha", "foldoc", "mathoverflow-c2a", "odlis", "web-notredame")
fit = partial(dirlp.fit, method="stack", threads=THREADS, backend="cpu")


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


def _ranked(links: Path, method: str) -> tuple[float, float]:
    options = "--method", method, "--per-source", 10, "--threads", THREADS, "--backend", "cpu", "-q"
    return command("predict", links, *options, "-o", links.with_name("top.parquet"))


def _warm(folder: Path) -> None:
    """Compile, on a graph that is just large enough to be renumbered."""
    if (links := copies("soc-epinions1", 10**6)) is not None:
        links.to_parquet(folder / "warm.parquet")
        for method in _LARGE_METHODS:
            _ranked(folder / "warm.parquet", method)


def large() -> None:
    """$DIRLP_MILLIONS may name other sizes than 1,10,100. The last takes 20 GB of memory."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "links.parquet")
        _warm(path.parent)
        for millions in map(int, os.environ.get("DIRLP_MILLIONS", "1,10,100").split(",")):
            if (links := copies("soc-epinions1", millions * 10**6)) is None:
                return
            links.to_parquet(path)
            count = len(links)
            del links
            costs = {method: _ranked(path, method) for method in _LARGE_METHODS}
            costs["sparse_dot_topn"] = process(sys.executable, "-m", "benchmarks.rivals", path, THREADS)
            rows = [
                (name, seconds, 1e9 * seconds / count, mb, 1e6 * mb / count) for name, (seconds, mb) in costs.items()
            ]
            table(f"{count:,} links", ["method", "seconds", "ns a link", "peak MB", "bytes a link"], rows)
            target("stack, peak GiB", costs["stack"][1] * 1e6 / 2**30, most=20)
            if millions == 100:
                ours = {f"dirlp, {method}": costs[method][0] for method in ("dada", "alg2")}
                title = f"seconds for the top 10 of each node, 100 million links, {THREADS} CPU cores"
                charts.draw_speed(ours, {"sparse_dot_topn, as dada": costs["sparse_dot_topn"][0]}, title)


def _one_round(graph: dirlp.Graph) -> dict[str, float]:
    from distributed import Client, LocalCluster

    job, warm_up = partial(predict, graph, per_source=10), partial(predict, rmat(12), per_source=10)
    warm_up()
    times = {}
    times["plain"], expected = once(job)
    with tempfile.TemporaryDirectory() as folder:
        times["work folder"], result = once(partial(job, work_dir=folder))
        agree("work folder", result, expected, tolerance=0)
    with tempfile.TemporaryDirectory() as folder:
        shards = [once(partial(job, work_dir=folder, shard=(number, _SHARDS)))[0] for number in range(_SHARDS)]
        agree("shards", dirlp.merge(folder), expected, tolerance=0)
    times["mean of 8 shards"], times["slowest of 8 shards"] = float(np.mean(shards)), max(shards)
    for workers in (1, 2):
        local = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
        with LocalCluster(n_workers=workers, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
            warm_up(client=client)
            times[f"Dask, {workers} × 1 thread"], result = once(partial(job, client=client))
            agree("Dask", result, expected, tolerance=0)
        times[f"bare processes, {workers} × 1 thread"] = _bare_processes(graph, workers)
    return times


def shards() -> None:
    """On rmat(17). As in a race, the ways take turns, and the best time of each counts."""
    graph = dirlp.read_graph(rmat(17))
    rounds = [_one_round(graph) for _ in range(_ROUNDS)]
    times = {way: min(each[way] for each in rounds) for way in rounds[0]}
    table("Jobs: alg2 on rmat(17), top 10 per source", ["run", "seconds"], times.items())
    target("work folder against plain", times["work folder"] / times["plain"], most=1.1)
    target("slowest shard against the mean", times["slowest of 8 shards"] / times["mean of 8 shards"], most=1.3)
    dask, bare = (
        times[f"{kind}, 1 × 1 thread"] / times[f"{kind}, 2 × 1 thread"] for kind in ("Dask", "bare processes")
    )
    target(f"two workers against one, where two bare processes gain {bare:.3g}", dask, least=min(1.7, 0.9 * bare))


def _share(graph: dirlp.Graph, number: int, count: int) -> None:
    predict(graph, per_source=10, threads=1, sources=np.arange(number, graph.node_count, count))


def _bare_processes(graph: dirlp.Graph, count: int) -> float:
    """The same job, split evenly among forked processes that return nothing."""
    processes = [get_context("fork").Process(target=_share, args=(graph, number, count)) for number in range(count)]
    start = time.perf_counter()
    for each in processes:
        each.start()
    for each in processes:
        each.join()
    return time.perf_counter() - start


def _cases() -> Iterator[tuple[str, sp.csr_matrix, tuple[str, ...], int]]:
    """The copies are large enough to be renumbered. Reasons weigh most where ranking is cheap and lists are long."""
    for name, matrix in matrices("mathoverflow-c2a", "web-notredame").items():
        yield name, matrix, _METHODS, 10
    if (links := copies("soc-epinions1", 10**7)) is not None:
        yield "20 copies of soc-epinions1", sp.csr_matrix(dirlp.read_graph(links).out.matrix()), ("dada", "alg2"), 10
    for name, matrix in matrices("web-notredame", "rmat(16)").items():
        yield name, matrix, ("dpat", "dada"), 50


def _in_memory(name: str, matrix: sp.csr_matrix, method: str, k: int) -> float:
    ask = partial(dirlp.predict, matrix, method, per_source=k, threads=THREADS, backend="cpu")
    (plain, explained), results = race(ask, partial(ask, reasons=True), seconds_each=_SECONDS_EACH)
    agree(name, results[1].iloc[:, :3], results[0], tolerance=0)
    return explained / plain


def _from_file_to_file(path: Path, method: str, k: int, suffix: str) -> float:
    line = "predict", path, "--method", method, "--per-source", k, "-q", "-o", path.with_name(f"top{suffix}")
    runs = partial(command, *line), partial(command, *line, "--reasons")
    (plain, explained), _ = race(*runs, seconds_each=_SECONDS_EACH)
    return explained / plain


def reasons() -> None:
    """The job to CSV has text labels, which cost most to write."""
    log.setLevel(logging.ERROR)
    rows: list[tuple[Any, ...]] = []
    for method in _METHODS:
        dirlp.predict(dirlp.example(), method, reasons=True)  # compiles
    with tempfile.TemporaryDirectory() as folder:
        numbers, names = Path(folder, "numbers.csv"), Path(folder, "names.csv")
        for name, matrix, methods, k in _cases():
            links = pd.DataFrame(dict(zip(("source", "target"), matrix.nonzero(), strict=True)))
            links.to_csv(numbers, index=False)
            ("user_" + links.astype(str)).to_csv(names, index=False)
            for method in methods:
                to_parquet = _from_file_to_file(numbers, method, k, ".parquet")
                to_csv = _from_file_to_file(names, method, k, ".csv")
                rows.append((name, method, k, _in_memory(name, matrix, method, k), to_parquet, to_csv))
    table("Time with reasons, over without", ["graph", "method", "per source", *_WAYS], rows)
    for column, way in enumerate(_WAYS if rows else (), 3):
        target(f"highest ratio, {way}", max(row[column] for row in rows), most=1.5)


def updates() -> None:
    log.setLevel(logging.ERROR)
    rows = []
    for name, matrix in matrices(*_NETWORKS).items():
        split = random_split(dirlp.read_graph(matrix), matrix.nnz // 10, [0])
        before, *later = random_split(split.train, split.train.link_count // 11, [1])
        predictors = fit(before).update(np.array(later).T), fit(split.train)
        kept, fresh = (
            rivals.recall(each.predict(per_source=10)["target"].to_numpy().reshape(-1, 10), split)
            for each in predictors
        )
        rows.append((name, kept, fresh, kept / fresh))
    table("recall@10 of stack, after 10% more links", ["network", "updated", "fitted anew", "ratio"], rows)
    if rows:
        target("lowest ratio", min(row[3] for row in rows), least=0.97)
    if (matrix := matrix_of("web-notredame")) is None:
        return
    whole = dirlp.read_graph(matrix)
    before, *later = random_split(whole, matrix.nnz // 101, [0])
    old, query = fit(before), partial(dirlp.Predictor.predict, per_source=10, sources=[0])
    seconds = race(lambda: query(old.update(np.array(later).T)), lambda: query(fit(replace(whole))), seconds_each=10)[0]
    table("web-notredame, 1% more links, and the first query", ["update, s", "fresh fit, s"], [seconds])
    target("share of the time", seconds[0] / seconds[1], most=0.5)
