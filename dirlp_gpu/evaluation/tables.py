"""An evaluation as tables for people, shared by the terminal and the report."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dirlp_gpu.evaluation.measures import spoken
from dirlp_gpu.evaluation.significance import LEVEL, Comparison, with_contenders

if TYPE_CHECKING:
    import pandas as pd

LEGEND = "mean ± 95% interval of the mean; * the best, or not significantly below it (paired t-test, p ≥ 0.05)"


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]  # a marked cell ends in *


def with_intervals(summary: "pd.DataFrame") -> "pd.DataFrame":
    """Adds `interval`: half the width of the 95% confidence interval of the mean."""
    from scipy import stats

    trials = summary["trials"].to_numpy()
    return summary.assign(interval=stats.t.ppf(0.975, np.maximum(trials - 1, 1)) * summary["sd"] / np.sqrt(trials))


def network_tables(summary: "pd.DataFrame", comparison: Comparison) -> Iterator[Table]:
    """For each network, the methods by falling first metric."""
    p = {}
    for test in comparison.t_tests.itertuples():
        p[test.network, test.metric, frozenset((test.method, test.other))] = test.p
    for network, rows in with_intervals(with_contenders(summary)).groupby("network", sort=False):
        metrics = list(rows["metric"].unique())
        cells: dict[str, list[str]] = {}
        for metric in metrics:
            ordered = list(
                rows[rows["metric"] == metric].sort_values("mean", ascending=False, kind="stable").itertuples()
            )
            for row in ordered:
                alike = (
                    row.trials > 1 and p.get((network, metric, frozenset((row.method, ordered[0].method))), 1) >= LEVEL
                )
                text = f"{row.mean:.4f}" + f" ± {row.interval:.4f}" * (row.trials > 1)
                cells.setdefault(row.method, []).append(text + " *" * bool(alike or row.mean == ordered[0].mean))
        yield Table(network, ["method", *map(spoken, metrics)], [[method, *texts] for method, texts in cells.items()])


def rank_table(comparison: Comparison) -> Table:
    ranks = comparison.ranks.pivot_table("rank", "method", "metric", sort=False)
    ranks = ranks.sort_values(ranks.columns[0], kind="stable")
    rows = [
        [method, *(f"{rank:.2f}" + " *" * bool(rank == best) for rank, best in zip(row, ranks.min(), strict=True))]
        for method, row in ranks.iterrows()
    ]
    return Table("Average significant rank (lower is better)", ["method", *map(spoken, ranks.columns)], rows)


def rank_test_tables(comparison: Comparison) -> Iterator[Table]:
    for metric, tests in comparison.rank_tests.groupby("metric", sort=False):
        ranks = comparison.ranks[comparison.ranks["metric"] == metric]
        order = list(ranks.groupby("method", sort=False)["rank"].mean().sort_values(kind="stable").index)
        text = {(test.method, test.other): f"{test.p:.3f}" + " *" * (test.p < LEVEL) for test in tests.itertuples()}
        rows = [[method, *(text.get((method, other), "") for other in order[1:])] for method in order[:-1]]
        yield Table(
            f"{spoken(metric)}: adjusted p that the row ranks better than the column", ["method", *order[1:]], rows
        )
