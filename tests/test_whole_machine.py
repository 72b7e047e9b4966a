"""Steps that are shared among threads, and jobs that take a shorter way, give the same results."""

import threading

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import dirlp_gpu as dirlp
from dirlp_gpu.graph import adjacency, sorting
from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.methods import advice, fitted
from dirlp_gpu.methods.stack import listing
from dirlp_gpu.support import parallel
from tests.helpers.graphs import random_graph

RNG = np.random.default_rng(0)
SIZE = 50_000
ENDS = (RNG.random((2, 600_000)) ** 4 * (SIZE - 9)).astype(np.uint32)


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_lists_are_built_turned_and_summed_alike_on_any_threads(monkeypatch, threads):
    monkeypatch.setattr(adjacency, "SORTED_FROM", 0)
    matrix = sp.csr_array((np.ones(ENDS.shape[1], bool), ENDS), shape=(SIZE, SIZE))
    with parallel.limited_to(threads):
        out = Adjacency.from_pairs(*ENDS, SIZE)
        for found, expected in ((out, matrix), (out.transposed(), matrix.tocsc())):
            assert np.array_equal(found.start, expected.indptr) and np.array_equal(found.nodes, expected.indices)
        assert np.array_equal(out.sum_of(np.arange(SIZE)), matrix @ np.arange(SIZE))
        parts, table = np.split(ENDS[0], [0, 5, 5, 530_000]), np.arange(SIZE) * 3
        assert np.array_equal(parallel.joined(parts, np.int64, table), parallel.taken(table, ENDS[0]))


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_long_arrays_give_what_numpy_gives(threads):
    skewed, values = ENDS[0].astype(np.int64), RNG.normal(size=ENDS.shape[1])
    with parallel.limited_to(threads):
        for each in (skewed, values, skewed * 0):
            assert np.array_equal(each[sorting.ascending_order(each)], np.sort(each))
            assert np.array_equal(sorting.levels_of(each), np.unique(each, return_inverse=True)[1])
        assert np.array_equal(parallel.running_totals(skewed), np.cumsum(skewed))
        assert np.array_equal(adjacency.by_magnitude(skewed), np.argsort(-np.frexp(skewed)[1], kind="stable"))
        for each in (ENDS[1], values):
            assert np.array_equal(adjacency.repeated(each, skewed % 3), np.repeat(each, skewed % 3))
        distinct = sp.csr_array((np.ones(ENDS.shape[1], bool), ENDS), shape=(SIZE, SIZE))
        out = Adjacency.from_pairs(*(RNG.permutation(np.transpose(distinct.nonzero())).T), 3 * SIZE)
        assert np.array_equal(out.start[: SIZE + 1], distinct.indptr) and np.array_equal(out.nodes, distinct.indices)
        assert (out.start[SIZE:] == distinct.nnz).all()


def test_one_thread_is_one_thread(monkeypatch):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda thread: started.append(thread) or start(thread))
    links = pd.DataFrame(RNG.integers(200_000, size=(400_000, 2)), columns=["source", "target"])
    assert len(dirlp.predict(links, per_source=3, threads=1)) and not started


@pytest.mark.parametrize("method", ["alg2", "alg2r"])
def test_a_few_pairs_at_horizon_3_score_as_in_a_ranking(method):
    predictor = dirlp.fit(random_graph(300, 2500, seed=3), method, horizon=3)
    some = predictor.predict(all=True).groupby("source").sample(1, random_state=0)
    np.testing.assert_allclose(predictor.score(some)[method], some.score, rtol=1e-14)


def test_a_list_of_targets_is_scored_in_full_where_that_is_affordable(monkeypatch):
    predictor, targets = dirlp.fit(random_graph(900, 2500, seed=3), "stack"), list(range(0, 900, 3))
    monkeypatch.setattr(listing, "_AFFORDED_PAIRS", 36_000)
    assert len(predictor.predict(all=True, sources=[1, 2], targets=targets)) > 580
    rows = predictor.predict(all=True, targets=targets)
    assert 30_000 < len(rows) < 100_000 and rows.score.equals(predictor.score(rows)["stack"])
    assert len(predictor.predict(all=True, targets=targets[:30])) > 29 * 890


def test_a_hub_is_named_before_a_long_walk(monkeypatch, caplog):
    for module in (advice, fitted):
        monkeypatch.setattr(module, "LONG_WALK", 10_000)
    star = [link for leaf in range(200) for link in ((f"n{leaf}", "hub"), ("hub", f"n{leaf}"))]
    dirlp.predict(random_graph(300, 2500, seed=3))
    dirlp.predict(star, "dpat")
    dirlp.predict(star, sources=["n1"])
    assert "go through" not in caplog.text
    for job in (dirlp.predict, dirlp.evaluate):
        caplog.clear()
        job(star, "dada")
        assert caplog.text.count("40,000 of them, go through 'hub'") == 1
