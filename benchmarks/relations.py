"""The suite `relations`: the filtered MRR of `rules` on standard splits, through the command."""

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.graphs import network_file
from benchmarks.measure import THREADS, command, table, target

_GOALS = {"fb15k-237": (0.39, 600), "wn18rr": (0.54, 180)}  # the MRR, and seconds


def relations() -> None:
    for name, (least, most_seconds) in _GOALS.items():
        train, valid, test = (network_file(part, f"relations/{name}") for part in ("train", "valid", "test"))
        if train is None:
            continue
        rows: list[tuple[Any, ...]] = []
        with tempfile.TemporaryDirectory() as folder:
            line = "evaluate", train, "--relation-column", 2, "--test", test, "--threads", THREADS, "-q"
            for taught, options in (("validation", ["--validation", valid]), ("hidden facts", [])):
                cost = command(*line, *options, "-o", output := Path(folder, "measures.csv"))
                rows.append((taught, *pd.read_csv(output)["mean"], *cost))
        table(name, ["the trees learn from", "mrr", "hits@1", "hits@10", "seconds", "peak MB"], rows)
        target("MRR", rows[0][1], least=least)
        target("MRR without validation", rows[1][1], least=0.9 * least)
        target("seconds", max(row[4] for row in rows), most=most_seconds)
        target("peak GB", max(row[5] for row in rows) / 1000, most=4)
