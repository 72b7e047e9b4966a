"""The measures for each source and against given non-links, beside brute force on graphs with heavy ties."""

from itertools import permutations

import numpy as np
import pytest

import cpu_reference
import dirlp_gpu as dirlp
from cpu_reference.measures import list_measures, rank_measures
from dirlp_gpu.graph.holdout import random_split
from tests.helpers import cli
from tests.helpers.graphs import random_graph

TRAIN, *HELD_OUT = random_split(dirlp.read_graph(random_graph(40, 260, seed=2)), 60, [0])
LINKS, TEST = TRAIN.out.matrix(), np.array(HELD_OUT).T
IS_CANDIDATE, IS_HELD_OUT = ~(LINKS.toarray() | np.eye(40, dtype=bool)), np.zeros((40, 40), bool)
IS_HELD_OUT[tuple(HELD_OUT)] = True
NEGATIVES = np.argwhere(IS_CANDIDATE & ~IS_HELD_OUT)[::7]


def measured(methods, metrics, **keywords):
    return dirlp.evaluate(TRAIN, methods, test=TEST, metrics=metrics, **keywords).set_index(["method", "metric"])[
        "mean"
    ]


def brute_force(scores, k):
    rows = [list_measures(scores[i, IS_CANDIDATE[i]], IS_HELD_OUT[i, IS_CANDIDATE[i]], k) for i in set(HELD_OUT[0])]
    return np.mean(rows, axis=0)


@pytest.mark.parametrize("k", [1, 3, 20, 1000])
def test_recall_and_ndcg_equal_brute_force(k):
    found = measured("dcne,dhpi,dpat,alg1", [f"recall@{k}", f"ndcg@{k}"])
    for method in ("dcne", "dhpi", "dpat", "alg1"):
        np.testing.assert_allclose(
            found[method], brute_force(cpu_reference.scores(LINKS, method).round(12), k), atol=1e-12
        )


def test_they_hold_for_stack_and_on_the_cuda_kernels(emulator):
    listed, scores = dirlp.predict(TRAIN, "stack", all=True), np.zeros((40, 40))
    scores[listed.source, listed.target] = listed.score
    np.testing.assert_allclose(measured("stack", "recall@5,ndcg@5"), brute_force(scores, 5))
    np.testing.assert_allclose(measured("dcne", "recall@5,ndcg@5", backend="cuda"), measured("dcne", "recall@5,ndcg@5"))


def test_given_non_links(caplog):
    odd = [*NEGATIVES.tolist(), [0, 0], [0, 99], TEST[0].tolist()]
    found, scores = (
        measured("dcne", "hits@1,hits@20,auroc,aupr,tpr", negatives=odd)["dcne"],
        cpu_reference.scores(LINKS, "dcne"),
    )
    hits, others = scores[tuple(HELD_OUT)], scores[tuple(NEGATIVES.T)]
    expected = cpu_reference.measures(np.r_[hits, others], np.arange(len(hits) + len(others)) < len(hits))
    expected |= {f"hits@{k}": (hits > np.sort(others)[-k]).mean() for k in (1, 20)}
    assert found.to_dict() == pytest.approx(expected | {"tpr": measured("dcne", "tpr").iloc[0]})
    assert "given non-links alone; 1 that are links and 2 with new" in caplog.text


def test_a_random_graph_gives_chance():
    graph = random_graph(400, 4000, seed=0, skew=1, mutual=0)
    assert dirlp.evaluate(graph, "alg2,dpat", metrics="recall@40")["mean"].tolist() == pytest.approx(
        [40 / 390] * 2, abs=0.02
    )


@pytest.mark.parametrize(
    ("metric", "words"),
    [("hits@5", "--negatives"), ("recall@0", "recall@K"), ("ndcg@", "ndcg@K"), ("tpr@3", "unknown")],
)
def test_refusals(metric, words):
    cli.dirlp("evaluate", "--example", "--metric", metric).assert_refused(words)


def test_precision_map_and_mrr_equal_those_of_other_libraries():
    """Without ties. trec_eval's average precision divides by all held-out links, which here are at most K."""
    import pytrec_eval

    scores, k = dirlp.predict(TRAIN, "stack", all=True), 12
    held_out = {str(i): {str(j): 1 for j in TEST[TEST[:, 0] == i, 1]} for i in set(TEST[:, 0])}
    run = {str(i): {str(j): 1 / (1 + n) for n, j in enumerate(rows.target[:k])} for i, rows in scores.groupby("source")}
    assert max(map(len, held_out.values())) <= k and not scores.duplicated(["source", "score"]).any()
    theirs = pytrec_eval.RelevanceEvaluator(held_out, {f"P.{k}", "map", "recip_rank"}).evaluate(run).values()
    expected = [np.mean([each[name] for each in theirs]) for name in (f"P_{k}", "map", "recip_rank")]
    np.testing.assert_allclose(measured("stack", f"precision@{k},map@{k},mrr@{k}"), expected)


@pytest.mark.parametrize("k", [1, 3, 6])
def test_their_ties_count_at_the_mean_over_all_orders(k):
    links, hits = [(0, 1), (0, 2), (1, 3), (2, 3), (1, 4), (1, 5), (2, 6), (7, 8), (8, 0)], {4, 6, 7}
    orders = [[3, *tie, *rest] for tie in permutations([4, 5, 6]) for rest in permutations([7, 8])]
    expected = np.mean([rank_measures(np.isin(order, list(hits)), 3, k) for order in orders], axis=0)
    found = dirlp.evaluate(links, "dcne", test=[(0, j) for j in hits], metrics=f"precision@{k},map@{k},mrr@{k}")
    np.testing.assert_allclose(found["mean"], expected)
