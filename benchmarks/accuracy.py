"""The suite `accuracy`: `stack` beside published figures and other libraries, on hidden, later and planted links."""

import csv
import logging
import os
import random
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

import dirlp_gpu as dirlp
from benchmarks import charts, rivals
from benchmarks.measure import THREADS, once, race, table, target
from benchmarks.paper import is_small, networks, published
from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.backends.selection import count_against
from dirlp_gpu.evaluation.beyond import sampled_non_links
from dirlp_gpu.evaluation.listed import Listed
from dirlp_gpu.evaluation.measures import Ranking
from dirlp_gpu.evaluation.per_source import per_source_measures
from dirlp_gpu.evaluation.splits import held_out_count
from dirlp_gpu.graph.adjacency import among, pair_keys
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.holdout import random_split, time_split
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.scoring import Scoring
from dirlp_gpu.support.notices import log
from dirlp_gpu.support.parallel import threaded

_SMALL_TRIALS, _LARGE_TRIALS = 8, 5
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
_K = 20
_TARGETS = {"gowalla": (0.195, 0.158), "lastfm": (0.275, 0.21)}
Link = tuple[int, int]
_FOLDS, _LINKS_FOR_EACH_PLANTED = 10, 19


def _trial(graph: Graph, trial: int) -> dict[str, float]:
    """On the splits of `evaluate`."""
    count, scoring = held_out_count(graph, 0.1), Scoring.of_one("stack", 2, 0)
    split = random_split(graph, count, [0, trial])
    fitted = Fitted(Engines(split.train, Resources.checked(threads=1)), scoring)
    engine, everyone = fitted.prepared(0)[0], np.arange(split.train.node_count, dtype=np.uint32)
    listed = Listed(fitted, engine, everyone, len(split.sources))
    scores, is_listed = fitted.score(*split[1:])[0], listed.holds(*split[1:])
    (counts,) = listed.count([thresholds := np.unique(scores)])
    counted = counts + count_against(thresholds, scores[~is_listed])
    sample = sampled_non_links(listed, split, [0, trial])
    (best,) = fitted.predictions(Query.checked(count, None, False, None))
    return {
        **Ranking.from_counts(scores * is_listed, thresholds, counts, split.candidates).measures(),
        "auroc": Ranking.with_sample(scores, thresholds, counted, split.candidates, *sample).measures()["auroc"],
        **per_source_measures(fitted, engine, split, scores, 10),
        "probability": best.scores.mean(),
        "listed": Listed(fitted, engine, everyone, None).holds(*split[1:]).mean(),
        "als": rivals.recall(rivals.als(split.train.out.matrix()), split),
        "pagerank": rivals.recall(rivals.pagerank(split), split),
    }


def hidden_links() -> None:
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
    charts.draw_accuracy(found.sort_values("tpr"))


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
        evaluate = partial(
            dirlp.evaluate, test=train.labels.numbers_of(np.array(later).T), metrics="tpr", threads=THREADS
        )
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


def _stack(train: sp.csr_matrix) -> np.ndarray:
    return (
        dirlp.predict(train, "stack", per_source=_K, threads=THREADS, backend="cpu")["target"]
        .to_numpy()
        .reshape(-1, _K)
    )


def _measures(best: np.ndarray, test: sp.csr_matrix) -> tuple[float, float]:
    """recall@20 and ndcg@20."""
    counts = np.diff(test.indptr)
    hits = (
        np.asarray(test[np.repeat(np.arange(len(best)), _K), best.ravel()].reshape(-1, _K))[counts > 0]
        * (best >= 0)[counts > 0]
    )
    counts, gains = counts[counts > 0], 1 / np.log2(np.arange(_K) + 2)
    return float((hits.sum(axis=1) / counts).mean()), float(
        (hits @ gains / gains.cumsum()[np.minimum(counts, _K) - 1]).mean()
    )


def two_sided() -> None:
    models: dict[str, Any] = {
        "stack": _stack,
        "ALS": partial(rivals.als, threads=THREADS, top=_K),
        "item-item cosine": partial(rivals.cosine, threads=THREADS, top=_K),
    }
    for name, least in _TARGETS.items():
        paths = [
            Path(os.environ.get("DIRLP_NETWORKS", "."), "two-sided", f"{name}-{part}.csv.gz")
            for part in ("train", "test")
        ]
        if not paths[0].exists():
            continue
        ends = [pd.read_csv(path).to_numpy().T for path in paths]
        train, test = (
            sp.csr_matrix((np.ones(each.shape[1], np.float32), each), np.hstack(ends).max(axis=1) + 1) for each in ends
        )
        _stack(train[:300])  # compiles
        rows = [
            (model, seconds, *_measures(best, test))
            for model, run in models.items()
            for seconds, best in [once(partial(run, train))]
        ]
        table(name, ["model", "seconds", "recall@20", "ndcg@20"], rows)
        target("recall@20", rows[0][2], least=least[0])
        target("ndcg@20", rows[0][3], least=least[1])
        if name == "gowalla":
            target("time, against ALS", rows[0][1] / rows[1][1], most=5)


def _planted(links: list[Link], by_degree: bool) -> set[Link]:
    rng, known, planted = random.Random(0), set(links), set[Link]()
    nodes = sorted({node for link in links for node in link})
    while len(planted) < len(links) // _LINKS_FOR_EACH_PLANTED:
        pair = (rng.choice(links)[0], rng.choice(links)[1]) if by_degree else (rng.choice(nodes), rng.choice(nodes))
        if pair[0] != pair[1] and pair not in known:
            planted.add(pair)
    return planted


def _best_formula(links: np.ndarray, planted: set[Link]) -> float:
    """Each link is scored with its tenth hidden, and the lowest scores are the doubtful ones. Ties fall at random."""
    links = np.random.default_rng(0).permutation(links)
    fold_of = np.arange(len(links)) % _FOLDS
    scores = pd.concat(
        dirlp.score(links[fold_of != fold], links[fold_of == fold], "formulas") for fold in range(_FOLDS)
    )
    is_planted = np.array([pair in planted for pair in zip(scores.pop("source"), scores.pop("target"), strict=True)])
    return max(is_planted[np.argsort(scores[name].to_numpy(), kind="stable")[: len(planted)]].mean() for name in scores)


def _row(name: str, graph: Graph) -> list[object]:
    links, row = list(zip(graph.out.owners().tolist(), graph.out.nodes.tolist(), strict=True)), []
    for by_degree in (True, False):
        planted = _planted(links, by_degree)
        both = dirlp.read_graph(np.array([*links, *planted]))
        seconds, found = once(partial(dirlp.spurious, both, top=len(planted), threads=THREADS))
        precision = len(planted.intersection(zip(found["source"], found["target"], strict=True))) / len(planted)
        row += [precision, float(_best_formula(np.array([*links, *planted]), planted))]
    return [name, *row, seconds / once(partial(dirlp.predict, both, "stack", per_source=10, threads=THREADS))[0]]


def spurious() -> None:
    log.setLevel(logging.ERROR)
    dirlp.spurious(dirlp.example())  # compiles
    rows = [_row(name, graph) for name, graph in networks().items()]
    header = ["network", "ends by degree", "best formula", "uniform ends", "best formula", "time, against stack"]
    table("Precision, with one link in twenty planted", header, rows)
    for column in (1, 3) if rows else ():
        values = np.array([row[column] for row in rows], float)
        formulas = np.median(np.array([row[column + 1] for row in rows], float))
        target(f"{header[column]}, median (the best formula's: {formulas:.2f})", float(np.median(values)), least=0.5)
        target(f"{header[column]}, lowest", values.min(), least=0.1)
    if rows:
        target("most time", np.array([row[-1] for row in rows], float).max(), most=5)
