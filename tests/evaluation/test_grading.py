"""Grading a predictor as it is, some sources alone, negatives for each link, and the baseline in the verdict."""

import numpy as np
import pandas as pd
import pytest

import cpu_reference
import dirlp_gpu as dirlp
from cpu_reference.measures import rank_among
from tests.helpers import cli
from tests.helpers.checks import candidate_scores
from tests.helpers.graphs import RANDOM, communities, timed

HUBS = RANDOM["hubs"]
OPEN = np.argwhere((HUBS.toarray() == 0) & ~np.eye(45, dtype=bool))
TEST = OPEN[np.random.default_rng(0).choice(len(OPEN), 60, replace=False)]


def means(*arguments, **keywords):
    return dirlp.evaluate(*arguments, **keywords).set_index("metric")["mean"].to_dict()


def test_a_predictor_is_graded_as_it_is(tmp_path, small_forests, monkeypatch):
    predictor, later = dirlp.fit(communities(3, 12, seed=1), "stack", seed=4), [(0, 20), (0, 7), (3, 30), (1, 99)]
    predictor.save(tmp_path / "x.dirlp")
    monkeypatch.setattr("dirlp_gpu.methods.stack.fitting.fit", None)
    lists = predictor.predict(per_source=2)
    hits = lists.query("source in (4, 5)").groupby("source").head(1)
    assert means(predictor, test=hits, metrics="recall@1,coverage@2") == {
        "recall@1": 1,
        "coverage@2": lists.target.nunique() / 36,
    }
    pd.DataFrame(later, columns=["source", "target"]).to_csv(tmp_path / "later.csv", index=False)
    ran = cli.dirlp("evaluate", tmp_path / "x.dirlp", "--test", tmp_path / "later.csv", "--metric", "auroc")
    assert (
        float(ran.rows[1][4]) == means(predictor, test=later, metrics="auroc")["auroc"]
        and "1 with new nodes" in ran.err
    )
    cli.dirlp("evaluate", tmp_path / "x.dirlp").assert_refused("--test")
    cli.dirlp("evaluate", tmp_path / "x.dirlp", "--test", tmp_path / "later.csv", "--method", "dada").assert_refused(
        "stack"
    )


@pytest.mark.parametrize("method", ["alg2", "dada", "dpat"])
def test_the_measures_are_over_the_given_sources_alone(method, roomy):
    sources = np.arange(0, 45, 3)
    pairs, held_out = OPEN[np.isin(OPEN[:, 0], sources)], {*map(tuple, TEST)}
    scores = candidate_scores(HUBS, method)[*pairs.T].round(12)
    expected = cpu_reference.measures(scores, np.array([tuple(pair) in held_out for pair in pairs]))
    assert means(HUBS, method, test=TEST, sources=sources, **roomy) == pytest.approx(expected)


def test_sources_go_with_a_cut_in_time_and_with_stack(small_forests):
    graph, asked = dirlp.read_graph(timed(40, 900), time_column="time"), {"split": "time", "metrics": "auroc,recall@3"}
    everyone = means(graph, "stack", **asked)
    assert (
        means(graph, "stack", sources=range(40), **asked)
        == everyone
        != means(graph, "stack", sources=range(20), **asked)
    )


@pytest.mark.parametrize("form", ["array", "npy", "from 0", "from 1"])
def test_each_test_link_is_ranked_among_its_own_negatives(form, tmp_path):
    negatives, scores = np.random.default_rng(1).integers(45, size=(60, 9, 2)), cpu_reference.scores(HUBS, "dcne")
    ranks = np.array([rank_among(scores[*link], scores[*own.T]) for link, own in zip(TEST, negatives, strict=True)])
    if form == "npy":
        np.save(given := tmp_path / "negatives.npy", negatives)
    elif form.startswith("from"):
        table = pd.DataFrame(negatives.reshape(-1, 2), columns=["source", "target"])
        table.assign(row=np.arange(540) // 9 + int(form[-1]))[::-1].to_csv(
            given := tmp_path / "negatives.csv", index=False
        )
    found = means(HUBS, "dcne", test=TEST, negatives=negatives if form == "array" else given, metrics="mrr,hits@3")
    assert found == pytest.approx({"mrr": (1 / ranks).mean(), "hits@3": (ranks <= 3).mean()}) and (ranks % 1).any()


def test_shared_negatives_give_mrr_too():
    negatives, scores = (
        np.array([pair for pair in OPEN[::9].tolist() if pair not in TEST.tolist()]),
        cpu_reference.scores(HUBS, "dcne"),
    )
    expected = np.mean([1 / rank_among(scores[*link], scores[*negatives.T]) for link in TEST])
    assert means(HUBS, "dcne", test=TEST, negatives=negatives, metrics="mrr")["mrr"] == pytest.approx(expected)


def test_negatives_for_other_test_links_are_refused():
    with pytest.raises(dirlp.InputError, match="for 5 test links"):
        dirlp.evaluate(HUBS, test=TEST, negatives=np.ones((5, 3, 2), int), metrics="mrr")


@pytest.mark.parametrize("split", ["random", "time"])
def test_all_includes_trending_where_there_are_times(split, small_forests):
    graph = dirlp.read_graph(timed(40, 900), time_column="time")
    table = dirlp.evaluate(graph, "all", split=split, trials=1, metrics="auroc")
    assert table.method.iloc[-1] == "trending" and len(table) == 14 and 0 < table["mean"].iloc[-1] < 1


@pytest.mark.parametrize(
    ("method", "words"), [("dlhn", "Use dpat"), ("dada", "for plain popularity"), ("dpat", "itself")]
)
def test_the_verdict_sets_the_best_beside_popularity(method, words):
    ran = cli.dirlp("evaluate", "--example", "--method", method, "--trials", 2, terminal=True)
    assert words in " ".join(ran.out.split())
