"""What every backend must do. The fixture `on` runs each test on each of them."""

import numpy as np
import pytest

import cpu_reference
import dirlp_gpu as dirlp
from cpu_reference import METHODS
from tests.helpers.checks import assert_close, assert_per_source, assert_same, assert_top, candidate_scores
from tests.helpers.graphs import RANDOM, TOYS, cycle, network_matrix, star

GRAPHS = TOYS | RANDOM
PATH_METHODS = ["alg1", "alg2", "alg2r"]


def all_pairs(adjacency):
    return np.random.default_rng(0).permutation(np.argwhere(np.ones(adjacency.shape)))


@pytest.mark.parametrize("name", GRAPHS)
def test_every_method_and_mode(on, name):
    adjacency = GRAPHS[name]
    for method in METHODS:
        expected = candidate_scores(adjacency, method)
        assert_top(dirlp.predict(adjacency, method, top=7, **on), expected, 7)
        assert_per_source(dirlp.predict(adjacency, method, per_source=2, **on), expected, 2)
        assert_per_source(dirlp.predict(adjacency, method, all=True, **on), expected, None)


@pytest.mark.parametrize("horizon", [1, 3, 4, 9, 10**12])
@pytest.mark.parametrize("method", PATH_METHODS)
def test_horizons(on, method, horizon):
    for adjacency in (RANDOM["sparse"], RANDOM["hubs"], cycle(12)):
        expected = candidate_scores(adjacency, method, horizon)
        assert_top(dirlp.predict(adjacency, method, top=25, horizon=horizon, **on), expected, 25)
        assert_per_source(dirlp.predict(adjacency, method, all=True, horizon=horizon, **on), expected, None)


@pytest.mark.parametrize("horizon", [1, 2, 4])
@pytest.mark.parametrize("name", ["no links", "diamond", "complete", "hubs"])
def test_given_pairs_links_included(on, name, horizon):
    adjacency, pairs = GRAPHS[name], all_pairs(GRAPHS[name])[:400]
    result = dirlp.score(adjacency, pairs, METHODS, horizon=horizon, **on)
    assert result[["source", "target"]].values.tolist() == pairs.tolist()
    for method in METHODS:
        assert_close(result[method], cpu_reference.scores(adjacency, method, horizon)[tuple(pairs.T)])


@pytest.mark.parametrize("horizon", [2, 3])
def test_score_gives_the_very_bits_that_predict_does(on, horizon):
    for method in METHODS:
        listed = dirlp.predict(RANDOM["dense"], method, all=True, horizon=horizon, **on)
        again = dirlp.score(RANDOM["dense"], listed[["source", "target"]], method, horizon=horizon, **on)
        assert again[method].tolist() == listed.score.tolist()


@pytest.mark.parametrize(("method", "horizon"), [("alg2", 2), ("alg2r", 3), ("dada", 2), ("dsai", 2), ("dpat", 2)])
def test_a_predictor_gives_the_bits_of_one_call_before_and_after_saving(on, tmp_path, method, horizon):
    adjacency, pairs, settings = RANDOM["hubs"], all_pairs(RANDOM["hubs"])[:50], {"horizon": horizon, **on}
    fitted = dirlp.fit(adjacency, method, **settings)
    fitted.save(tmp_path / "x.dirlp")
    predictors = fitted, dirlp.load(tmp_path / "x.dirlp", **on)
    for mode in ({"top": 20}, {"per_source": 2, "sources": [3, 9]}, {"all": True, "targets": [4], "exclude": pairs}):
        expected = dirlp.predict(adjacency, method, **mode, **settings)
        for predictor in predictors:
            assert_same(predictor.predict(**mode), expected)
    for predictor in predictors:
        assert_same(predictor.score(pairs), dirlp.score(adjacency, pairs, method, **settings))
        assert_same(predictor.explain(3, 9), dirlp.explain(adjacency, 3, 9, method, **settings))


@pytest.mark.parametrize("method", ["alg2", "dada", "dpat"])
def test_more_wanted_than_there_are(on, method):
    expected = candidate_scores(RANDOM["sparse"], method)
    assert_top(dirlp.predict(RANDOM["sparse"], method, top=10**20, **on), expected, None)
    assert_per_source(dirlp.predict(RANDOM["sparse"], method, per_source=10**20, **on), expected, None)


@pytest.mark.parametrize("method", METHODS)
def test_chosen_sources_and_min_score(on, method):
    adjacency, sources = RANDOM["hubs"], [30, 2, 17, 2, 9]
    everything = dirlp.predict(adjacency, method, all=True, sources=sources, **on)
    assert_per_source(everything, candidate_scores(adjacency, method, sources=sources), None)
    floor = everything.score.sort_values().iloc[len(everything) // 2]
    some = dirlp.predict(adjacency, method, all=True, sources=sources, min_score=floor, **on)
    assert_same(some, everything[everything.score >= floor])


@pytest.mark.parametrize("method", ["alg2", "dcne", "dpat"])
def test_a_million_way_tie_falls_by_label(request, on, method):
    leaves = 81 if "emulated" in request.node.name else 1001  # the harness takes minutes to sort a million
    result = dirlp.predict(star(leaves), method, top=leaves + 2, **on | {"memory": on["memory"] and 2000 * leaves})
    expected = [[1, target] for target in range(2, leaves + 1)] + [[2, 1], [2, 3], [2, 4]]
    assert result[["source", "target"]].values.tolist() == expected
    assert result.score.nunique() == 1


@pytest.mark.parametrize("labels", [[-9, -3, 0, 5], [2, 10, 500, 10**9], [2**53 + step for step in range(4)]])
def test_labels_come_back_and_order_ties(on, labels):
    hub = 2**63 - 1
    links = [link for label in reversed(labels) for link in ((label, hub), (hub, label))]
    result = dirlp.predict(links, **on)
    assert list(zip(result.source, result.target, strict=True)) == [(i, j) for i in labels for j in labels if i != j]


@pytest.mark.parametrize("mode", [{"top": 60}, {"per_source": 3}])
@pytest.mark.parametrize("method", ["alg1", "alg2", "dada", "dsai"])
def test_same_bits_for_any_threads_memory_and_line_order(on, method, mode):
    links = np.argwhere(RANDOM["hubs"].toarray())
    plain = dirlp.predict(links, method, **mode, backend=on["backend"], threads=1)
    shuffled = np.random.default_rng(1).permutation(links)
    assert_same(dirlp.predict(shuffled, method, **mode, **on, threads=3), plain)


def test_equal_popularity_ties_exactly(on):
    # (1 + 1)(5 + 1) = (2 + 1)(3 + 1), so the links 0→1 and 2→3 have the same pi.
    links = [(0, 1), (2, 3), (2, 4), (5, 3), (6, 3), *((node, 1) for node in range(7, 11))]
    terms = [dirlp.explain(links, *pair, "alg1", **on).set_index("term").value for pair in links[:2]]
    assert terms[0]["d"] == terms[1]["d"] == terms[0]["pi"]


@pytest.mark.parametrize("name", ["filmtrust", "chesapeake-middle"])
def test_real_networks(roomy, name):
    adjacency = network_matrix(name)
    for method in METHODS:
        expected = candidate_scores(adjacency, method)
        assert_top(dirlp.predict(adjacency, method, top=185, **roomy), expected, 185)
        assert_per_source(dirlp.predict(adjacency, method, per_source=3, **roomy), expected, 3)
    expected = candidate_scores(adjacency, "alg2", 3)
    assert_top(dirlp.predict(adjacency, top=185, horizon=3, **roomy), expected, 185)
