"""Regenerate the tables of Benhidour, Almeshkhas and Kerrache (arXiv 2207.07399), beside the published values.

    python -m benchmarks.paper FOLDER

FOLDER holds edge lists named as in published.csv, directly or under edges/. Cells read "ours (published)".
"""

import argparse
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import dirlp_gpu as dirlp
from benchmarks.measure import once, table, target
from cpu_reference import METHODS
from dirlp_gpu.graph.graph import Graph

PAPERS = ["dada", "dcne", "dhdi", "dhpi", "djid", "dlhn", "dpat", "dsai", "dsoi", "alg1", "alg2"]
# The paper's average significant ranks, over its 9 small and 14 large networks, in the order above.
RANKS = {
    ("small", "tpr"): [3.056, 4.444, 7.722, 6.667, 7.667, 10.333, 4.778, 7.667, 7.889, 3.667, 2.111],
    ("small", "aupr"): [2.722, 4.444, 8.389, 7.167, 7.722, 10.333, 4.278, 7.000, 8.056, 3.667, 2.222],
    ("small", "auroc"): [3.667, 4.944, 7.556, 7.389, 6.889, 9.500, 5.444, 6.611, 6.889, 4.278, 2.833],
    ("large", "tpr"): [2.571, 3.643, 6.821, 6.536, 7.500, 9.893, 6.179, 8.393, 8.500, 4.750, 1.214],
}
# The upper triangle of its adjusted Mann-Whitney p-values for tpr on the large networks, in hundredths.
P_VALUES = [
    [3, 0, 0, 0, 0, 0, 0, 0, 1, 1],
    [0, 0, 0, 0, 1, 0, 0, 37, 0],
    [100, 53, 0, 63, 2, 13, 2, 0],
    [17, 0, 35, 2, 5, 2, 0],
    [0, 100, 13, 82, 4, 0],
    [2, 8, 43, 0, 0],
    [48, 38, 30, 0],
    [100, 3, 0],
    [1, 0],
    [0],
]
BEST_HORIZONS = {
    ("alg1", "tpr"): 2,
    ("alg2", "tpr"): 2,
    ("alg2", "aupr"): 4,
    ("alg1", "auroc"): 5,
    ("alg2", "auroc"): 5,
}


def published() -> pd.DataFrame:
    wide = pd.read_csv(Path(__file__).with_name("published.csv"))
    return wide.melt(["network", "metric"], var_name="method", value_name="published")


def networks(folder: str | None = None) -> dict[str, Graph]:
    root = Path(folder or os.environ.get("DIRLP_NETWORKS", "."))
    files = {file.name.split(".")[0]: file for file in [*root.glob("*.*"), *root.glob("edges/*")]}
    return {name: dirlp.read_graph(files[name]) for name in published()["network"].unique() if name in files}


def is_small(graph: Graph) -> bool:
    return graph.node_count < 1000


def _means(size: str, metric: str, trials: pd.DataFrame) -> None:
    theirs = published().set_index(["network", "metric", "method"])["published"]
    means = trials.groupby(["network", "method"], sort=False)["value"].mean()
    rows = [
        [
            name,
            *(f"{means[name, each]:.3f} ({theirs[name, metric, each]:.3f})" for each in PAPERS),
            f"{means[name, 'alg2r']:.3f}",
        ]
        for name in trials["network"].unique()
    ]
    ranks = dirlp.compare(trials[trials["method"].isin(PAPERS)]).ranks.groupby("method")["rank"].mean()
    cells = (f"{ranks[each]:.2f} ({rank:.2f})" for each, rank in zip(PAPERS, RANKS[size, metric], strict=True))
    table(
        f"{metric}, {size} networks", ["network", *PAPERS, "alg2r"], [*rows, ["average significant rank", *cells, ""]]
    )


def _significance(trials: pd.DataFrame) -> None:
    tests = dirlp.compare(trials[trials["method"].isin(PAPERS)]).rank_tests
    p = {(test.method, test.other): test.p for test in tests.itertuples()}
    rows = []
    for place, (row, theirs) in enumerate(zip(PAPERS, P_VALUES, strict=False)):
        cells = [
            (f"< {p[row, other]:.2f}" if (row, other) in p else f"> {p[other, row]:.2f}") + f" ({value / 100:.2f})"
            for other, value in zip(PAPERS[place + 1 :], theirs, strict=True)
        ]
        rows.append([row, *[""] * place, *cells])
    table("Adjusted Mann-Whitney p for tpr, large networks (<: the row ranks better)", ["", *PAPERS[1:]], rows)


def _horizons(graphs: dict[str, Graph], trials: int) -> None:
    results = dirlp.evaluate(graphs, "alg1,alg2", horizon="2-9", trials=trials, per_trial=True)
    rows: list[list[Any]] = []
    for method, own in results.groupby("method"):
        ranks = dirlp.compare(own).ranks.pivot_table("rank", "metric", "method", sort=False)
        rows += [[method, metric, *row, BEST_HORIZONS.get((method, metric), "")] for metric, row in ranks.iterrows()]
    header = ["method", "metric", *(f"h={horizon}" for horizon in range(2, 10)), "published best h"]
    table(f"Average significant rank of each horizon, small networks, {trials:,} trials", header, rows)


def _agreement(trials: pd.DataFrame, expected: str | None) -> None:
    keys = ["network", "metric", "method"]
    ours = trials.groupby(keys)["value"].agg(["mean", "var", "size"]).reset_index()
    cells = ours.merge(published(), on=keys)
    near = ((cells["mean"] - cells["published"]).abs() <= 0.01).groupby(cells["method"]).agg(["sum", "size"])
    table("Cells within 0.01 of the published value", ["method", "near", "of"], near.itertuples())
    if expected:
        cells = ours.merge(pd.read_csv(expected, sep="\t").dropna(subset="expected"), on=keys)
        error = np.sqrt(cells["var"] / cells["size"] + cells["sd"] ** 2 / cells["trials"])
        far = cells[(cells["mean"] - cells["expected"]).abs() > 4 * error + 0.001]
        target(f"of {len(cells)} cells, beyond 4 standard errors + 0.001 from {Path(expected).name}", len(far), most=0)
        print(far[[*keys, "mean", "expected"]].to_string(index=False) if len(far) else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", nargs="?", help="default: $DIRLP_NETWORKS")
    parser.add_argument("--trials", type=int, default=1000, help="for small networks; large ones get a tenth")
    parser.add_argument("--horizon-trials", type=int, help="for the horizon study; default: --trials; 0 skips it")
    parser.add_argument("--expected", help="a TSV of network, metric, method, expected, sd and trials to check against")
    given = parser.parse_args()
    graphs = networks(given.folder)
    if not graphs:
        parser.error("found none of the paper's networks; see docs/contributing.md")
    small = {name: graph for name, graph in graphs.items() if is_small(graph)}
    large = {name: graph for name, graph in graphs.items() if name not in small}

    results, seconds = [], 0.0
    for size, group, count in (("small", small, given.trials), ("large", large, max(given.trials // 10, 2))):
        if group:
            taken, trials = once(lambda: dirlp.evaluate(group, METHODS, trials=count, per_trial=True))  # noqa: B023
            results.append(trials)
            seconds += taken
            for metric in (metric for of, metric in RANKS if of == size):
                _means(size, metric, trials[trials["metric"] == metric])
    if large:
        _significance(trials[trials["metric"] == "tpr"])
    _agreement(pd.concat(results), given.expected)
    target(f"minutes for {len(graphs)} networks and twelve methods", seconds / 60, most=10)
    if small and given.horizon_trials != 0:
        _horizons(small, given.horizon_trials or given.trials)


if __name__ == "__main__":
    main()
