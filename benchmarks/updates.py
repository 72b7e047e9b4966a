"""What an update saves beside a fresh fit, and what it costs in accuracy."""

import logging
from dataclasses import replace
from functools import partial

import numpy as np

import dirlp_gpu as dirlp
from benchmarks import rivals
from benchmarks.graphs import matrices, matrix_of
from benchmarks.measure import THREADS, race, table, target
from dirlp_gpu.graph.holdout import random_split
from dirlp_gpu.support.notices import log

_NETWORKS = ("advogato", "bitcoinalpha", "foldoc", "mathoverflow-c2a", "odlis", "web-notredame")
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
