"""`stack` against the best published top-precision, its calibration, and its cost."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import dirlp_gpu as dirlp
from benchmarks.graphs import network_file
from benchmarks.measure import THREADS, command, table, target
from benchmarks.paper import is_small, networks, published
from dirlp_gpu.backends.choose import Engines, open_engine
from dirlp_gpu.evaluation.splits import held_out_count
from dirlp_gpu.graph import Graph, among, pair_keys
from dirlp_gpu.holdout import random_split
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.scoring import Scoring
from dirlp_gpu.methods.stack.shortlist import Shortlist
from dirlp_gpu.parallel import threaded
from dirlp_gpu.resources import Resources


def _trial(graph: Graph, trial: int) -> tuple[float, float, float]:
    """On the splits of `evaluate`: top-precision, the mean probability there, and the shortlist's recall."""
    count, resources = held_out_count(graph, 0.1), Resources.checked(threads=1)
    train, *ends = random_split(graph, count, [0, trial])
    held_out, nodes = pair_keys(*ends), np.arange(graph.node_count, dtype=np.uint32)
    scoring = Scoring.of_one("stack", 2, 0)
    (best,) = Fitted(Engines(train, resources), scoring).predictions(Query.checked(scoring, count, None, False, None))
    reached = among(held_out, Shortlist(open_engine(train, resources, 0)).keys(nodes))
    return among(pair_keys(*best[:2]), held_out).sum() / count, best.scores.mean(), reached.mean()


def stack_accuracy() -> None:
    values, rows = published(), []
    for name, graph in networks().items():
        trials = 30 if is_small(graph) else 5
        outcomes = np.array(list(threaded(partial(_trial, graph), range(trials), Resources.checked().threads)))
        precision, probability, recall = outcomes.mean(axis=0)
        best = values[(values["network"] == name) & (values["metric"] == "tpr")].nlargest(1, "published").iloc[0]
        error = outcomes[:, 0].std(ddof=1) / np.sqrt(trials)
        ours, theirs = f"{precision:.3f} ± {error:.3f}", f"{best['published']:.3f} {best['method']}"
        rows.append((name, trials, ours, theirs, precision / best["published"], probability, recall, precision))
    header = ["network", "trials", "stack ± s.e.", "best published", "ratio", "mean probability", "shortlisted"]
    table("Top-precision of stack", header, (row[:-1] for row in rows))
    if rows:
        target("lowest ratio", min(row[4] for row in rows), least=1)
        target("median ratio", float(np.median([row[4] for row in rows])), least=1.5)
        target("share calibrated within 0.1", float(np.mean([abs(row[5] - row[7]) <= 0.1 for row in rows])), least=0.5)


def stack_speed() -> None:
    print("\n### stack: fitting and ranking the top m/10, from file to file")
    dirlp.predict(dirlp.example(), "stack")  # compiles
    for name, most_seconds in (("foldoc", 15), ("web-notredame", 180)):
        if path := network_file(name):
            options = ["--method", "stack", "--top", int(dirlp.info(path)["links"]) // 10, "--threads", THREADS, "-q"]
            with tempfile.TemporaryDirectory() as folder:
                seconds, peak = command("predict", path, *options, "-o", Path(folder, "top.csv"))
            target(f"{name}, seconds", seconds, most=most_seconds)
            target(f"{name}, peak GB", peak / 1000, most=3)
