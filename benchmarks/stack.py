"""The accuracy of `stack`: against the best published figures, and against what users would try instead."""

import os
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp

import dirlp_gpu as dirlp
from benchmarks import rivals
from benchmarks.measure import THREADS, table, target
from benchmarks.paper import is_small, networks, published
from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.backends.selection import count_against
from dirlp_gpu.evaluation.beyond import sampled_non_links
from dirlp_gpu.evaluation.measures import Ranking
from dirlp_gpu.evaluation.per_source import per_source_measures
from dirlp_gpu.evaluation.splits import held_out_count
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.holdout import random_split
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.scoring import Scoring
from dirlp_gpu.support.parallel import threaded

_SMALL_TRIALS, _LARGE_TRIALS = 8, 5
_CHART = Path(__file__).parents[1] / "docs" / "accuracy.svg"


def _trial(graph: Graph, trial: int) -> dict[str, float]:
    """On the splits of `evaluate`."""
    count, scoring = held_out_count(graph, 0.1), Scoring.of_one("stack", 2, 0)
    split = random_split(graph, count, [0, trial])
    fitted = Fitted(Engines(split.train, Resources.checked(threads=1)), scoring)
    engine, everyone = fitted.prepared(0)[0], np.arange(split.train.node_count, dtype=np.uint32)
    scores, is_listed = fitted.score(*split[1:])[0], fitted.method.is_listed(fitted, engine, *split[1:])
    (counts,) = fitted.count(engine, [thresholds := np.unique(scores)], everyone)
    counted = counts + count_against(thresholds, scores[~is_listed])
    sample = sampled_non_links(fitted, engine, split, everyone, [0, trial])
    (best,) = fitted.predictions(Query.checked(count, None, False, None))
    return {
        **Ranking.from_counts(scores * is_listed, thresholds, counts, split.candidates).measures(),
        "auroc": Ranking.with_sample(scores, thresholds, counted, split.candidates, *sample).measures()["auroc"],
        **per_source_measures(fitted, engine, split, scores, 10),
        "probability": best.scores.mean(),
        "listed": is_listed.mean(),
        "als": rivals.recall(rivals.als(split.train.out.matrix()), split),
        "pagerank": rivals.recall(rivals.pagerank(split), split),
    }


def stack_accuracy() -> None:
    """It also draws the README's chart."""
    best = published().sort_values("published").groupby(["network", "metric"]).last()
    rows = {}
    for name, graph in networks().items():
        trials = _SMALL_TRIALS if is_small(graph) else _LARGE_TRIALS
        outcomes = pd.DataFrame(threaded(partial(_trial, graph), range(trials), THREADS))
        theirs = {f"published {metric}": best["published"].get((name, metric), np.nan) for metric in ("tpr", "auroc")}
        rows[name] = {**outcomes.mean(), **theirs, "ratio": outcomes["tpr"].mean() / theirs["published tpr"]}
    if not rows:
        return
    found = pd.DataFrame(rows).T
    shown = [
        "tpr",
        "published tpr",
        "ratio",
        "probability",
        "listed",
        "auroc",
        "published auroc",
        "recall@10",
        "als",
        "pagerank",
    ]
    header = ["network", *(name.replace("tpr", "top-precision") for name in shown)]
    table("stack", header, found[shown].astype(object).fillna("").itertuples())
    target("lowest ratio", found["ratio"].min(), least=1)
    target("median ratio", found["ratio"].median(), least=1.5)
    target("calibrated within 0.1", ((found["probability"] - found["tpr"]).abs() <= 0.1).sum(), least=17)
    target("least lead in auroc", (found["auroc"] - found["published auroc"]).min(), least=0)
    target("least lead in recall@10", (found["recall@10"] - found[["als", "pagerank"]].max(axis=1)).min(), least=0)
    _draw(found.sort_values("tpr"))


def _draw(found: pd.DataFrame) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 4.8), layout="constrained")
    axes = figure.subplots()
    axes.hlines(found.index, found["published tpr"], found["tpr"], color="#d0d0d0", zorder=1)
    axes.scatter(found["published tpr"], found.index, color="#7a7a7a", marker="s", label="best published")
    axes.scatter(found["tpr"], found.index, color="#0072b2", label="stack")
    axes.set(xlabel="top-precision on hidden links", xlim=(0, 1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", frameon=False)
    with matplotlib.rc_context({"svg.hashsalt": "dirlp", "svg.fonttype": "none"}):
        figure.savefig(_CHART, metadata={"Date": None, "Creator": None, "Type": None, "Format": None})


def given_splits() -> None:
    """DirLinkBench's splits of Cora-ML, and HeaRT's of Pubmed."""

    def hits(folder: Path) -> float:
        train, test, negatives = (folder / f"{name}.txt" for name in ("train", "test", "negatives"))
        return (
            100
            * dirlp.evaluate(train, "stack", test=test, negatives=negatives, metrics="hits@100", threads=1)["mean"][0]
        )

    folders = sorted(Path(os.environ.get("DIRLP_NETWORKS", "."), "cora-ml").glob("[0-9]*"))
    if values := list(threaded(hits, folders, THREADS)):
        target(
            f"Hits@100 on Cora-ML, {len(values)} splits, sd {np.std(values, ddof=1):.2f}",
            float(np.mean(values)),
            least=94,
        )
    if (pubmed := Path(os.environ.get("DIRLP_NETWORKS", "."), "undirected", "pubmed")).is_dir():
        ranks = [_reciprocal_rank(pubmed, seed) for seed in range(5)]
        target(f"MRR on Pubmed, 5 seeds, sd {np.std(ranks, ddof=1):.2f}", float(np.mean(ranks)), least=44)


def _reciprocal_rank(folder: Path, seed: int) -> float:
    """In percent, of each test tie among all the negatives; equal scores count half. Every node is known."""
    train, test, negatives = (
        pd.read_csv(folder / f"{name}.csv.gz").to_numpy() for name in ("train", "test", "negatives")
    )
    nodes = max(each.max() for each in (train, test, negatives)) + 1
    matrix = sp.coo_array((np.ones(len(train)), tuple(train.T)), (nodes, nodes))
    predictor = dirlp.fit(dirlp.read_graph(matrix, undirected=True), "stack", seed=seed)
    scores, others = (np.sort(predictor.score(pairs)["stack"]) for pairs in (test, negatives))
    below = (np.searchsorted(others, scores, "left") + np.searchsorted(others, scores, "right")) / 2
    return float(100 * np.mean(1 / (1 + len(others) - below)))
