"""Evaluation: its measures against brute force, its splits, its statistics and its report."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

import cpu_reference
import dirlp_gpu as dirlp
from cpu_reference import METHODS
from dirlp_gpu.backends.selection import count_against
from dirlp_gpu.evaluation.measures import RECALLS, Ranking
from dirlp_gpu.graph.holdout import random_split
from tests.helpers import cli
from tests.helpers.checks import assert_close, assert_same, links_of
from tests.helpers.graphs import RANDOM, complete, matrix, network, star

HUBS = RANDOM["hubs"]
NEARLY_COMPLETE = matrix(np.argwhere(complete(6).toarray())[2:])


def ranking_of(scores, held_out):
    thresholds = np.unique(scores[held_out & (scores > 0)])
    return Ranking.from_counts(scores[held_out], thresholds, count_against(thresholds, scores), len(scores))


@pytest.mark.parametrize("seed", range(20))
def test_measures_equal_brute_force_under_heavy_ties(seed):
    rng = np.random.default_rng(seed)
    scores = rng.integers(seed % 2, 2 + seed, 200).astype(float)
    held_out = rng.random(200) < 0.05 + scores / (3 * scores.max())
    measures = ranking_of(scores, held_out).measures()
    assert measures == pytest.approx(cpu_reference.measures(scores, held_out), abs=1e-10)
    assert measures["auroc"] == pytest.approx(roc_auc_score(held_out, scores), abs=1e-12)


@pytest.mark.parametrize("constant", [0.0, 0.3])
def test_a_constant_scorer_is_at_chance(constant):
    ranking = ranking_of(np.full(50, constant), np.arange(50) < 5)
    assert ranking.measures() == pytest.approx({"tpr": 0.1, "aupr": 0.1, "auroc": 0.5})
    assert_close(ranking.curves()[: len(RECALLS)], 0.1)


def test_measures_worked_out_by_formula():
    # A hit; then a tie of one hit and two misses; then a miss.
    ranking = ranking_of(np.array([3.0, 2, 2, 2, 1]), np.array([1, 1, 0, 0, 0], bool))
    aupr = (1 + 1 / 3 + 2 / 9 * np.log(4)) / 2  # the integral of (1 + x) / (1 + 3x)
    assert ranking.measures() == pytest.approx({"tpr": (1 + 1 / 3) / 2, "aupr": aupr, "auroc": 5 / 6})
    assert ranking.curves()[: len(RECALLS)].mean() == pytest.approx(aupr, abs=0.005)


@pytest.mark.parametrize("adjacency", [HUBS, RANDOM["sparse"], star(12), NEARLY_COMPLETE], ids=range(4))
def test_evaluate_equals_brute_force(on, adjacency):
    graph = dirlp.read_graph(adjacency)
    split = random_split(graph, round(0.1 * graph.link_count), [3, 0])
    train = split.train.out.matrix().toarray()
    candidates = ~train & ~np.eye(len(train), dtype=bool)
    result = dirlp.evaluate(graph, METHODS, trials=1, seed=3, horizon=[2, 3], **on)
    assert len(result) == 12 * 2 * 3
    for (method, horizon), rows in result.groupby(["method", "horizon"]):
        scores = cpu_reference.scores(train, method, horizon)[candidates]
        # Rounding restores ties that the reference's order of summation breaks. The rest have only exact steps.
        scores = scores.round(12) if method in ("alg1", "alg2", "alg2r", "dada") else scores
        expected = cpu_reference.measures(scores, adjacency.toarray()[candidates] > 0)
        assert dict(zip(rows.metric, rows["mean"], strict=True)) == pytest.approx(expected, abs=1e-9), method


def test_with_no_other_candidate_auroc_is_a_half():
    assert dirlp.evaluate(complete(6), trials=1)["mean"].tolist() == [1, 1, 0.5]


def test_a_training_graph_is_as_if_the_held_out_links_had_never_been():
    graph = dirlp.read_graph(HUBS)
    train, sources, targets = random_split(graph, 20, [0])
    held_out = set(zip(sources.tolist(), targets.tolist(), strict=True))
    assert len(held_out) == 20 and links_of(train) == links_of(graph) - held_out
    afresh = dirlp.read_graph(matrix(list(links_of(train)), graph.node_count))
    for made, expected in zip((*train.out, *train.into), (*afresh.out, *afresh.into), strict=True):
        assert made.dtype == expected.dtype and made.tolist() == expected.tolist()


def test_splits_follow_the_seed_alone():
    def values(methods="dada", **options):
        rows = dirlp.evaluate(HUBS, methods, trials=5, per_trial=True, **options)
        return rows[rows.method == "dada"]

    assert_same(values(threads=1), values("alg2,dada", threads=3))
    assert values(seed=1).value.tolist() != values().value.tolist()
    summary, trials = dirlp.evaluate(HUBS, "dada", trials=5), values().groupby("metric", sort=False).value
    assert summary.columns.tolist() == ["network", "method", "horizon", "metric", "mean", "sd", "trials"]
    assert_close(summary[["mean", "sd"]], np.c_[trials.mean(), trials.std()])


def test_the_users_own_test_links(write):
    graph, later = write("a b\nb c\nc d\nb e\n"), write("a c\na b\na zed\nd a\n", "later.txt")
    ran = cli.dirlp("evaluate", graph, "--test", later, "--method", "dcne", "--metric", "tpr")
    assert "testing on 2 of 4 links; 1 known already and 1 with new nodes left out" in ran.err
    assert float(ran.rows[1][4]) == pytest.approx(1 / 3)  # two places among three tied candidates, one of them right


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        ([(1, 2), (2, 3)], {}, "too small to split"),
        (HUBS, {"test_fraction": 0.9999}, "nothing to learn from"),
        *((HUBS, {"test_fraction": fraction}, "between 0 and 1") for fraction in (0, 1, -0.1, float("nan"))),
        (HUBS, {"trials": 0}, "trials"),
        (HUBS, {"metrics": "f1"}, "unknown metric"),
        *((HUBS, {"horizon": horizon}, "horizon must be") for horizon in ("9-2", "x", 0, [])),
        (HUBS, {"test": HUBS}, "no test link is a candidate"),
        (HUBS, {"test": HUBS, "trials": 5}, "leave out"),
    ],
)
def test_refusals(graph, options, message):
    with pytest.raises(dirlp.InputError, match=message):
        dirlp.evaluate(graph, **options)


def test_several_networks_and_horizons(write, tmp_path):
    links = "".join(f"{i} {j}\n" for i, j in np.argwhere(HUBS.toarray()))
    files = [write(links, "one.txt"), write(links + "0 99\n", "<b>&two.txt")]
    options = ["--method", "alg2,dada", "--horizon", "2-3,5", "--trials", 3]
    ran = cli.dirlp("evaluate", *files, *options, "--per-trial", tmp_path / "t.csv", "--report", tmp_path / "r.html")
    assert len(ran.rows) == 1 + 2 * 2 * 3 * 3 and len(pd.read_csv(tmp_path / "t.csv")) == 2 * 2 * 3 * 3 * 3
    page = (tmp_path / "r.html").read_text()
    assert "<h2>&lt;b&gt;&amp;two</h2>" in page and "<b>&two" not in page
    assert page.count('src="data:image/svg+xml') == page.count("src=") == 4 and "href" not in page
    shown = cli.dirlp("evaluate", *files, *options, terminal=True).out
    assert "alg2 h=5" in shown and " *" in shown and "Average significant rank" in shown
    assert dirlp.evaluate({"x": HUBS, "y": star(20)}, trials=1).network.unique().tolist() == ["x", "y"]
    assert dirlp.evaluate([HUBS, HUBS], trials=1).network.nunique() == 2


def test_statistics():
    noise = np.random.default_rng(0).normal(0, 0.01, (6, 3, 12))
    values = {
        (net, name): level + noise[net, draw]
        for net in range(6)
        for name, level, draw in (("best", 0.5, 0), ("twin", 0.3, 1), ("twain", 0.3, 1), ("worst", 0.1, 2))
    }
    rows = [(*key, "tpr", trial, value) for key, each in values.items() for trial, value in enumerate(each)]
    t_tests, ranks, rank_tests = dirlp.compare(
        pd.DataFrame(rows, columns=["network", "method", "metric", "trial", "value"])
    )
    assert t_tests.p[0] == pytest.approx(stats.ttest_rel(values[0, "best"], values[0, "twin"]).pvalue)
    assert ranks.groupby("method")["rank"].mean().to_dict() == {"best": 1, "twin": 2.5, "twain": 2.5, "worst": 4}
    raw = stats.mannwhitneyu([1] * 6, [4] * 6, alternative="less").pvalue
    adjusted = raw * 6 / 5 * sum(1 / rank for rank in range(1, 7))  # five of the six tests share the smallest p
    assert rank_tests.p.tolist() == pytest.approx([adjusted] * 3 + [1] + [adjusted] * 2)
    assert (t_tests[(t_tests.method == "twin") & (t_tests.other == "twain")].p == 1).all()


@pytest.mark.parametrize("name", ["chesapeake-middle", "filmtrust", "residence-hall"])
def test_means_agree_with_an_independent_implementation(name):
    expected = pd.read_csv(network("../accuracy.tsv"), sep="\t").dropna(subset="expected")
    ours = dirlp.evaluate(network(f"edges/{name}.txt"), METHODS, trials=100)
    both = ours.merge(expected, on=["network", "metric", "method"], suffixes=("", "_there"))
    error = np.sqrt(both.sd**2 / both.trials + both.sd_there**2 / both.trials_there)
    assert len(both) == 36 and ((both["mean"] - both.expected).abs() <= 4 * error + 0.001).all()
