"""Which differences are more than chance, by the procedure of the paper (arXiv 2207.07399)."""

import warnings
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dirlp_gpu.errors import InputError
from dirlp_gpu.methods.table import METHODS

if TYPE_CHECKING:
    import pandas as pd

LEVEL = 0.05


class Comparison(NamedTuple):
    """Three tables; see `compare`."""

    t_tests: "pd.DataFrame"
    ranks: "pd.DataFrame"
    rank_tests: "pd.DataFrame"


def with_contenders(table: "pd.DataFrame") -> "pd.DataFrame":
    """Under several horizons, `method` becomes like `alg2 h=3`, and a method that has none is listed once."""
    if "horizon" not in table or table["horizon"].nunique() < 2:
        return table
    varies = table["method"].map(lambda name: name not in METHODS or METHODS[name].uses_horizon)
    names = table["method"].where(~varies, table["method"] + " h=" + table["horizon"].astype(str))
    return table.assign(method=names)[varies | (table["horizon"] == table["horizon"].min())]


def compare(per_trial: "pd.DataFrame") -> Comparison:
    """The statistics of a table from `evaluate(..., per_trial=True)`.

    - `t_tests`: for each network, metric and two methods, the mean difference and its paired two-tailed p.
    - `ranks`: a method gains a point for each that it beats at p < 0.05, and loses one for each that beats it.
      `rank` is its place by points on that network, ties averaged. Its mean is the average significant rank.
    - `rank_tests`: for each metric and two methods, a one-tailed Mann-Whitney test that `method` has the better
      ranks across the networks, with p adjusted by Benjamini-Yekutieli.

    >>> import pandas as pd
    >>> rows = [("web", name, "tpr", trial, base + trial / 100) for name, base in [("x", 0.2), ("y", 0.5)]
    ...         for trial in range(5)]
    >>> compare(pd.DataFrame(rows, columns=["network", "method", "metric", "trial", "value"])).ranks
      network metric method  rank
    0     web    tpr      x   2.0
    1     web    tpr      y   1.0
    """
    import pandas as pd
    from scipy import stats

    if not {"network", "method", "metric", "trial", "value"} <= set(getattr(per_trial, "columns", ())):
        raise InputError("compare needs the value of each trial; pass it evaluate(..., per_trial=True)")
    t_tests, ranks, rank_tests = [], [], []
    for place, rows in with_contenders(per_trial).groupby(["network", "metric"], sort=False):
        values = {
            name: each.sort_values("trial")["value"].to_numpy() for name, each in rows.groupby("method", sort=False)
        }
        points = dict.fromkeys(values, 0.0)
        for first, second in combinations(values, 2):
            differences = values[first] - values[second]
            p = _paired_p(differences)
            t_tests.append((*place, first, second, differences.mean(), p))
            points[first] += np.sign(differences.mean()) * (p < LEVEL)
            points[second] -= np.sign(differences.mean()) * (p < LEVEL)
        ranks += [(*place, *each) for each in zip(points, stats.rankdata([-x for x in points.values()]), strict=True)]
    rank_table = pd.DataFrame(ranks, columns=["network", "metric", "method", "rank"])

    for metric, rows in rank_table.groupby("metric", sort=False):
        values = {name: each["rank"].to_numpy() for name, each in rows.groupby("method", sort=False)}
        pairs = [sorted(pair, key=lambda name: values[name].mean()) for pair in combinations(values, 2)]
        raw = [_rank_p(values[better], values[worse]) for better, worse in pairs]
        adjusted: Any = np.atleast_1d(stats.false_discovery_control(raw, method="by")) if raw else []
        rank_tests += [(metric, *pair, p) for pair, p in zip(pairs, adjusted, strict=True)]
    return Comparison(
        pd.DataFrame(t_tests, columns=["network", "metric", "method", "other", "difference", "p"]),
        rank_table,
        pd.DataFrame(rank_tests, columns=["metric", "method", "other", "p"]),
    )


def _paired_p(differences: np.ndarray) -> float:
    """One trial, or samples that are identical up to rounding, are no evidence of a difference."""
    from scipy import stats

    if len(differences) < 2 or np.abs(differences).max() < 1e-12:
        return 1.0
    with warnings.catch_warnings(action="ignore"):  # a constant difference has t = inf, and p = 0
        return float(stats.ttest_1samp(differences, 0).pvalue)


def _rank_p(better: np.ndarray, worse: np.ndarray) -> float:
    from scipy import stats

    if np.ptp(np.r_[better, worse]) == 0:
        return 1.0
    return float(stats.mannwhitneyu(better, worse, alternative="less").pvalue)
