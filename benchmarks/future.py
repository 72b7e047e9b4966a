"""Links that came later: `stack` with and without times, beside the best formula."""

import csv
import os
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import dirlp_gpu as dirlp
from benchmarks.measure import THREADS, once, table, target
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.holdout import time_split


def timed_networks() -> dict[str, Graph]:
    """Those of $DIRLP_NETWORKS/future.tsv: see docs/contributing.md."""
    listing, graphs = Path(os.environ.get("DIRLP_NETWORKS", "."), "future.tsv"), {}
    for row in csv.DictReader(listing.read_text().splitlines(), delimiter="\t") if listing.exists() else ():
        flags = dict(zip(row["options"].split()[::2], map(int, row["options"].split()[1::2]), strict=True))
        path = next(listing.with_name("published").rglob(row["file"]))
        graphs[row["network"]] = dirlp.read_graph(
            path, time_column=flags["--time-column"], min_weight=flags.get("--min-weight")
        )
    return graphs


def future() -> None:
    rows = []
    dirlp.predict(dirlp.example(), "stack")  # compiles
    for name, graph in timed_networks().items():
        train, *later = time_split(graph, 0.9, 1)
        evaluate = partial(dirlp.evaluate, test=np.array(later).T, metrics="tpr", threads=THREADS)
        formula = evaluate(train, "formulas")["mean"].max()
        (plain_seconds, plain), (seconds, timed) = (
            once(partial(evaluate, each, "stack")) for each in (replace(train, activity=None), train)
        )
        precision = timed["mean"][0]
        rows.append(
            (name, len(later[0]), formula, plain["mean"][0], precision, precision / formula, seconds / plain_seconds)
        )
    header = [
        "network",
        "later links",
        "best formula",
        "stack",
        "stack with times",
        "ratio to the formula",
        "time, with to without",
    ]
    table("Top-precision on the last tenth of the links", header, rows)
    if rows:
        target("lowest ratio", min(row[5] for row in rows), least=1)
        target("median ratio", float(np.median([row[5] for row in rows])), least=2.3)
        target("lowest ratio to stack without times", min(row[4] / row[3] for row in rows), least=0.85)
        target("highest cost of times", max(row[6] for row in rows), most=1.5)
