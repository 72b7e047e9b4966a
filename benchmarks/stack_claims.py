"""What `stack` claims beyond its accuracy: honest probabilities, and a gain from weights."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import dirlp_gpu as dirlp
from benchmarks.measure import THREADS, race, table, target
from benchmarks.paper import networks
from dirlp_gpu.graph.adjacency import among, pair_keys
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.holdout import random_split
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.support.parallel import threaded

_CUTS, _FEWEST_ROWS, _SPLITS = (0.1, 0.3, 0.5, 0.7, 0.9), 150, 3
_WEIGHTED = {
    "enron": "weighted/enron.csv.gz",
    "telegram": "weighted/telegram.csv",
    "residence-hall": "published/out.moreno_oz_oz",
    "adolescent-health": "published/out.moreno_health_health",
    "dnc-email": "published/out.dnc-temporalGraph",
    "manufacturing-e-mail": "published/out.radoslaw_email_email",
    "collegemsg": "published/CollegeMsg.txt",
}


def _scores_and_hits(graph: Graph, trial: int) -> np.ndarray:
    hidden = round(graph.link_count / 10)
    split = random_split(replace(graph, labels=Labels.numbered(graph.node_count)), hidden, [0, trial])
    best = dirlp.predict(split.train, "stack", top=3 * hidden, threads=1)
    return np.array(
        [best["score"], among(pair_keys(best["source"].to_numpy(), best["target"].to_numpy()), pair_keys(*split[1:]))]
    )


def calibration() -> None:
    rows = []
    for name, graph in networks().items():
        scores, hits = np.hstack(list(threaded(partial(_scores_and_hits, graph), range(_SPLITS), THREADS)))
        bands = np.searchsorted(_CUTS, scores)
        errors = [(scores - hits)[bands == band].mean() for band in np.flatnonzero(np.bincount(bands) >= _FEWEST_ROWS)]
        rows.append((name, len(errors), float(max(errors, key=abs, default=0)), float(scores.max())))
    header = ["network", f"bands of {_FEWEST_ROWS} rows", "worst: mean score less share right", "highest score"]
    table(f"The top 3 × the hidden links, over {_SPLITS} splits", header, rows)
    if rows:
        target("worst band", max(abs(row[2]) for row in rows), most=0.12)


def weights() -> None:
    rows = []
    dirlp.predict(dirlp.example(), "stack")  # compiles
    for name, file in _WEIGHTED.items():
        if (path := Path(os.environ.get("DIRLP_NETWORKS", "."), file)).exists():
            graph = dirlp.read_graph(path, weighted=True, time_column=3 if name == "collegemsg" else None)
            evaluate = partial(dirlp.evaluate, methods="stack", metrics="tpr", trials=5, threads=THREADS)
            runs = (partial(evaluate, each) for each in (replace(graph, weights=None), graph))
            (plain_seconds, seconds), (plain, weighted) = race(*runs, seconds_each=8)
            rows.append(
                (
                    name,
                    plain["mean"][0],
                    weighted["mean"][0],
                    weighted["mean"][0] / plain["mean"][0],
                    seconds / plain_seconds,
                )
            )
    table("Top-precision of stack, 5 trials", ["network", "without weights", "with", "ratio", "ratio of time"], rows)
    if rows:
        target("median ratio", float(np.median([row[3] for row in rows])), least=1.08)
        target("lowest ratio", min(row[3] for row in rows), least=0.97)
        target("highest cost of weights", max(row[4] for row in rows), most=1.3)
