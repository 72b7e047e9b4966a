"""What an update saves beside a fresh fit, what it costs in accuracy, and what reasons cost."""

import logging
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import dirlp_gpu as dirlp
from benchmarks import rivals
from benchmarks.graphs import matrices, matrix_of, write_links
from benchmarks.measure import THREADS, agree, command, race, table, target
from dirlp_gpu.graph.holdout import random_split
from dirlp_gpu.support.notices import log

_NETWORKS = ("advogato", "bitcoinalpha", "foldoc", "mathoverflow-c2a", "odlis")
fit = partial(dirlp.fit, method="stack", threads=THREADS, backend="cpu")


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


def reasons() -> None:
    log.setLevel(logging.ERROR)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, matrix in matrices("mathoverflow-c2a", "web-notredame").items():
            path = write_links(matrix, Path(folder, "links.csv"))
            for method in ("dada", "alg2", "stack"):
                ask = partial(dirlp.predict, matrix, method, per_source=10, threads=THREADS, backend="cpu")
                dirlp.predict(dirlp.example(), method, reasons=True)  # compiles
                (plain, explained), results = race(ask, partial(ask, reasons=True), seconds_each=9)
                agree(name, results[1].iloc[:, :3], results[0], tolerance=0)
                line = "predict", path, "--method", method, "--per-source", 10, "-q", "-o", path.with_suffix(".parquet")
                on_files = race(partial(command, *line), partial(command, *line, "--reasons"), seconds_each=9)[0]
                rows.append((name, method, on_files[1] / on_files[0], explained / plain))
    table(
        "Top 10 for each source: time with reasons, over without",
        ["graph", "method", "file to file", "in memory"],
        rows,
    )
    if rows:
        target("highest ratio, file to file", max(row[2] for row in rows), most=1.5)
        target("highest ratio, in memory", max(row[3] for row in rows), most=1.5)
