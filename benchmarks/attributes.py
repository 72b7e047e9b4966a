"""The suite `attributes`: what they add on public splits, what columns of noise cost, and how time grows with nodes."""

import logging
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

import dirlp_gpu as dirlp
from benchmarks.graphs import network_file
from benchmarks.measure import THREADS, command, table, target
from dirlp_gpu.support.notices import log

_SEEDS = 3


def _recall(k: int, among_test_targets: bool, graph: Any, folder: Path, seed: int) -> float:
    """A test link with a node that the graph lacks counts as missed."""
    test = pd.read_csv(folder / "test.csv.gz").set_axis(["source", "target"], axis=1)
    targets = test["target"].unique() if among_test_targets else None
    lists = dirlp.predict(graph, "stack", per_source=k, sources=test["source"].unique(), targets=targets, seed=seed)
    return float(test.merge(lists, how="left")["score"].notna().groupby(test["source"]).mean().mean())


def _mrr(negatives: str, graph: Any, folder: Path, seed: int) -> float:
    asked = {"test": folder / "test.csv.gz", "negatives": folder / negatives, "metrics": "mrr"}
    return 100 * float(dirlp.evaluate(graph, "stack", **asked, seed=seed)["mean"][0])  # type: ignore[arg-type]


# The folder, the reader's options, the table with its option, the measure, and the goal.
_CASES: list[tuple[str, dict[str, bool], tuple[str, str], str, Callable[..., float], float]] = [
    (
        "undirected/citeseer",
        {"undirected": True},
        ("nodes", "attributes"),
        "MRR, random negatives",
        partial(_mrr, "negatives.csv.gz"),
        66,
    ),
    (
        "undirected/citeseer",
        {"undirected": True},
        ("nodes", "attributes"),
        "MRR, hard negatives",
        partial(_mrr, "hard-negatives.npz"),
        33,
    ),
    ("cold-start/cora-ml", {}, ("nodes", "attributes"), "recall@20 of new papers", partial(_recall, 20, False), 0.6),
    (
        "cold-start/citeulike",
        {},
        ("items", "item_attributes"),
        "recall@20 among new articles",
        partial(_recall, 20, True),
        0.42,
    ),
    (
        "pair-attributes/wikispeedia",
        {},
        ("mentions", "pair_attributes"),
        "recall@10",
        partial(_recall, 10, False),
        0.66,
    ),
]


def _with_noise(columns: pd.DataFrame, of_pairs: bool) -> pd.DataFrame:
    rng, size = np.random.default_rng(0), len(columns)
    noise: dict[str, Any] = {"uniform": rng.random(size), "normal": rng.normal(size=size)}
    if not of_pairs:
        noise |= {"category": rng.choice([*"abcdefg"], size), "vector": list(rng.normal(size=(size, 16)))}
        noise["text"] = [" ".join(f"z{word}" for word in words) for words in rng.integers(2000, size=(size, 20))]
    return columns.assign(**noise)


def with_attributes() -> None:
    log.setLevel(logging.ERROR)
    rows = []
    for kind, options, (file, option), name, measure, goal in _CASES:
        if path := network_file(file, kind):
            own, folder = pd.read_csv(path), path.parent
            tables = own, _with_noise(own, option == "pair_attributes")
            graphs = [dirlp.read_graph(folder / "train.csv.gz", **options, **{option: each}) for each in tables]  # type: ignore[arg-type]
            plain, noisy = (
                float(np.mean([measure(graph, folder, seed) for seed in range(_SEEDS)])) for graph in graphs
            )
            rows.append((folder.name, name, plain, noisy))
            target(f"{folder.name}, {name}", plain, least=goal)
    table(f"stack with attributes, the mean of {_SEEDS} seeds", ["network", "measure", "value", "with noise"], rows)
    if rows:
        target("the largest loss to columns of noise", max(1 - row[3] / row[2] for row in rows), most=0.02)


def _write_topics(folder: Path, nodes: int) -> None:
    """Five links a node, within topics of 200 nodes. Of a node's 30 tags a third tell its topic, as does its vector."""
    rng = np.random.default_rng(0)
    topic, first = rng.integers(nodes // 200, size=nodes), rng.integers(nodes, size=5 * nodes)
    order, second = np.argsort(topic), (first + rng.integers(-100, 100, len(first))) % nodes
    parquet.write_table(pa.table({"source": order[first], "target": order[second]}), folder / "links.parquet")
    tags = np.c_[7 * topic[:, None] + rng.integers(40, size=(nodes, 10)), rng.zipf(1.2, (nodes, 20))] % 50_000
    vectors = (rng.normal(size=(nodes // 200, 64))[topic] + rng.normal(size=(nodes, 64))).astype(np.float32)
    for name, values in (("tags", pa.array(tags.ravel()).cast(pa.string())), ("vectors", pa.array(vectors.ravel()))):
        lists = pa.FixedSizeListArray.from_arrays(values, len(values) // nodes)
        parquet.write_table(pa.table({"node": np.arange(nodes), name: lists}), folder / f"{name}.parquet")


def many_nodes() -> None:
    """From file to file: fitting, and the top 10 of each source."""
    costs = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        line = "predict", folder / "links.parquet", "--method", "stack", "--per-source", 10, "--threads", THREADS, "-q"
        for nodes in (10**4, 10**5, 10**6):  # the first compiles
            _write_topics(folder, nodes)
            for kind in ("none", "tags", "vectors"):
                options = ["--attributes", folder / f"{kind}.parquet"] * (kind != "none")
                costs[nodes, kind] = command(*line, *options, "--backend", "cpu", "-o", folder / "top.parquet")
    rows = [(*key, *cost) for key, cost in costs.items() if key[0] > 10**4]
    table("stack on many nodes", ["nodes", "attributes", "seconds", "peak MB"], rows)
    target(
        "most growth for ten times the nodes",
        max(costs[10**6, kind][0] / costs[10**5, kind][0] for kind in ("tags", "vectors")),
        most=15,
    )
