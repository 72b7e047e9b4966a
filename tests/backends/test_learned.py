"""The kernels of `stack`, on every backend: features against the reference, and trees against a plain walk."""

from functools import cache

import numpy as np
import pytest
from sklearn.ensemble import GradientBoostingClassifier
from sklearn.metrics import log_loss

import dirlp_gpu as dirlp
from cpu_reference import stack as reference
from dirlp_gpu.backends import learned
from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.graph.adjacency import pair_keys
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.stack.boosting import Settings, binned, boost, task_for
from dirlp_gpu.methods.stack.listing import listing_of
from dirlp_gpu.methods.stack.model import Model
from dirlp_gpu.methods.stack.terms import prepare
from tests.helpers.checks import assert_same
from tests.helpers.engines import open_engine
from tests.helpers.graphs import RANDOM, communities, matrix, timed

CPU = {"backend": "cpu"}


def engine_for(graph, on):
    return open_engine(dirlp.read_graph(graph), Resources.checked(**on))


def some_pairs(nodes, step):
    return np.argwhere(~np.eye(nodes, dtype=bool))[::step].astype(np.uint32).T.copy()


def test_every_slot_equals_the_reference():
    graph = dirlp.read_graph(timed(40, 600), time_column="time")
    describer = prepare(engine_for(graph, CPU)).describer
    terms, links, pairs = describer._terms, graph.out.matrix().toarray().astype(int), some_pairs(graph.node_count, 13)
    recency = terms.both.matrix(terms.sides >> learned.RECENCY_SHIFT).toarray().astype(int)
    reverse = np.dstack([terms.into.matrix(column.copy()).toarray() for column in terms.reverse.T])
    actual = describer.slots(*pairs, np.arange(learned.MEASURED + len(terms.program), dtype=np.int32))
    assert recency.any() and np.isfinite(actual).all()
    for row, (i, j) in zip(actual, pairs.T, strict=True):
        first = np.r_[reference.measured(links, reference.path_sums(links, recency, i), reverse[i, j], j), np.zeros(16)]
        expected = reference.run_program(terms.program, first, terms.columns[[i, j]], terms.vectors[[i, j]])
        np.testing.assert_allclose(row, expected, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("looks_around", [True, False])
def test_hubs_are_sampled_as_the_reference_samples_them(roomy, looks_around):
    graph = dirlp.read_graph(matrix([(leaf, 0) for leaf in range(1, 1100)] + [(0, 5), (5, 6), (7, 5), (4, 6)], 1100))
    links, pairs = (
        graph.out.matrix().toarray().astype(int),
        np.array([[0, 0, 4, 4, 4, 6, 6], [5, 6, 0, 7, 7, 0, 4]], np.uint32),
    )
    describer = engine_for(graph, roomy).describer(
        learned.PairTerms.of(graph.copies.home)._replace(looks_around=looks_around)
    )
    expected = np.array(
        [reference.measured(links, reference.path_sums(links, 0 * links, i), [links[j, i]], j) for i, j in pairs.T]
    )
    slots = np.arange(learned.ROUTED if looks_around else learned.TOTAL_IN, dtype=np.int32)
    np.testing.assert_allclose(describer.slots(*pairs, slots), expected[:, slots], rtol=1e-5)


@pytest.mark.parametrize(("alike", "step"), [(learned.ALIKE, 5), (640, 2)])
def test_a_hub_offers_the_same_sample_of_its_neighbours_on_every_backend(roomy, alike, step):
    graph = dirlp.read_graph(matrix([(0, leaf) for leaf in range(2, 1100)] + [(1, 5), (2, 0)], 1100))
    listing = listing_of(graph.copies.home)._replace(
        places=np.full(1100, 2200, np.int32), popular=np.zeros(1100, np.int32), alike=alike
    )
    describer = engine_for(graph, roomy).describer(learned.PairTerms.of(graph.copies.home))
    listed = describer.shortlist(listing, np.ones(1, np.uint32))
    in_runs = [leaf for leaf in range(2, 1100) if (leaf - 2) // learned.RUN % step == 0 and leaf != 5]
    assert sorted(listed.targets[listed.scores // 2**32 == learned.FAR]) == in_runs


@pytest.mark.parametrize("alike", [learned.ALIKE, 25, 640])
def test_near_and_far_targets_are_those_of_the_reference(roomy, alike):
    """Node 0 is a hub, so many nodes are like each source, and a usual list has only a sample of its neighbours."""
    rng, sources = np.random.default_rng(0), np.array([0, 5, 77, 301, 599], np.uint32)
    links = matrix([*rng.integers(0, 600, (2500, 2)), *((leaf, 0) for leaf in range(1, 400))], 600)
    graph = dirlp.read_graph(links)
    links = graph.out.matrix().toarray().astype(int)
    listing = learned.ListTerms(np.full(600, 40, np.int32), np.zeros(600, np.int32), sources, alike=alike)
    listed = engine_for(graph, roomy).describer(learned.PairTerms.of(graph.copies.home)).shortlist(listing, sources)
    for i in sources.tolist():
        expected = reference.near_and_far(links, reference.path_sums(links, 0 * links, i), i, 40, alike)
        for part, members in zip((learned.NEAR, learned.FAR), expected, strict=True):
            found = listed.targets[(listed.sources == i) & (listed.scores // 2**32 == part)]
            assert len(found) and sorted(found) == np.flatnonzero(members).tolist()


def test_features_and_shortlists_are_the_same_to_the_bit_on_every_backend(on):
    graph, made = dirlp.read_graph(timed(40, 400), time_column="time"), []
    for prepared in (prepare(engine_for(graph, on)), prepare(engine_for(graph, CPU))):
        listing = prepared.listing._replace(places=np.full(40, 5, np.int32), popular=np.full(40, 3, np.int32))
        listed = prepared.describer.shortlist(listing, np.arange(40, dtype=np.uint32))
        order = np.argsort(pair_keys(*listed[:2]))
        made.append([*listed.take(order), prepared.matrix(*some_pairs(40, 11))])
    assert set(made[0][2] // 2**32) == {learned.FOLLOWER, learned.NEAR, learned.FAR, learned.POPULAR}
    assert all(map(np.array_equal, *made))


@pytest.mark.parametrize("width", [1, 8, 75])
def test_spreading_equals_the_reference_and_the_cpu(roomy, width):
    engine, rng = engine_for(RANDOM["hubs"], roomy), np.random.default_rng(0)
    values, scale = rng.random((45, width), np.float32), rng.random(45, np.float32)
    steps, links = [learned.Step(engine.graph.out, scale, 0.3), learned.Step(engine.graph.into, scale)], RANDOM["hubs"]
    expected = reference.spread(links.T, scale, 0, reference.spread(links, scale, 0.3, values))
    np.testing.assert_allclose(engine.spread(steps, values), expected, rtol=1e-5)
    assert np.array_equal(engine.spread(steps, values), engine_for(links, CPU).spread(steps, values))


def test_the_shortlist_has_follow_backs_neighbours_and_bi_fans():
    graph = dirlp.read_graph(matrix([(0, 1), (2, 1), (2, 3), (4, 0), (5, 6)], 7))
    listing = listing_of(graph.copies.home)._replace(popular=np.zeros(7, np.int32))
    listed = (
        engine_for(graph, CPU)
        .describer(learned.PairTerms.of(graph.copies.home))
        .shortlist(listing, np.zeros(1, np.uint32))
    )
    assert dict(zip(listed.targets, listed.scores // 2**32, strict=True)) == {
        4: learned.FOLLOWER,
        2: learned.NEAR,
        3: learned.FAR,
    }


def leaf_value(tree, row):
    node = 0 if tree.features else ~0
    while node >= 0:
        node = (tree.left if row[tree.features[node]] <= tree.thresholds[node] else tree.right)[node]
    return tree.leaf_values[~node]


def boosted(features, labels, settings, rng):
    examples, rows = binned(features, rng, 1), np.ones(len(labels), bool)
    return boost(examples, [task_for(examples, rows, labels, 1.0 * rows, 0.0 * rows, settings, rng)], settings)[0]


def test_boosting_is_as_good_as_scikit_learn():
    rng = np.random.default_rng(0)
    features = np.c_[rng.normal(size=(12_000, 5)), rng.poisson(0.3, (12_000, 3))].astype(np.float32)
    labels = (
        rng.logistic(size=12_000) < features[:, 0] * features[:, 1] + np.abs(features[:, 2]) + 2 * features[:, 5] - 2
    )
    (seen, unseen), (told, untold) = np.split(features, [10_000]), np.split(labels, [10_000])
    grown = boosted(seen, told, Settings(60, 16, 0.15), rng)
    ours = 1 / (1 + np.exp([-sum(leaf_value(tree, row) for tree in grown) for row in unseen.tolist()]))
    theirs = (
        GradientBoostingClassifier(n_estimators=60, max_depth=4, random_state=0).fit(seen, told).predict_proba(unseen)
    )
    assert log_loss(untold, ours) < 1.01 * log_loss(untold, theirs)


@pytest.mark.parametrize("leaves", [2, 32])
def test_trees_equal_a_plain_walk(roomy, leaves):
    prepared, pairs = prepare(engine_for(RANDOM["hubs"], roomy)), some_pairs(RANDOM["hubs"].shape[0], 9)
    features = prepared.matrix(*pairs)
    labels = np.random.default_rng(0).random(len(features)) < 0.3
    rng, many = np.random.default_rng(0), np.tile(features, (60, 1))
    grown = boosted(many, np.tile(labels, 60), Settings(7, leaves, 0.5), rng)
    log_odds = np.array([sum(leaf_value(tree, row) for tree in grown) for row in features])
    model = Model([], np.log(reference.probability(learned.curve_places(), 1.1, 8)).tolist(), grown)
    scores = prepared.describer.scorer(prepared.listing, model.forest(prepared.slots)).score(*pairs)[0]
    assert max(len(tree.leaf_values) for tree in model.trees) == leaves
    np.testing.assert_allclose(scores, reference.along_curve(log_odds, np.array(model.curve)), rtol=1e-13)

    credits = model._replace(features=prepared.features).credits(features[0].tolist())
    assert credits.sum() + sum(tree.split_values[0] for tree in model.trees) == pytest.approx(log_odds[0])


@cache
def fitted_on_cpu():
    fitted = dirlp.fit(communities(3, 12, seed=1), "stack", backend="cpu").fitted
    model = Model.parsed(fitted.model)
    return fitted.graph, fitted.scoring, model._replace(trees=model.trees[:12]).text()


@pytest.mark.parametrize("mode", [{"top": 10}, {"per_source": 3, "targets": [1, 20, 21, 30], "exclude": [(0, 20)]}])
def test_a_model_ranks_alike_on_every_backend(on, mode):
    graph, scoring, model = fitted_on_cpu()
    here, there = (
        dirlp.Predictor(Fitted(Engines(graph, Resources.checked(**each)), scoring, model)) for each in (on, CPU)
    )
    assert_same(here.predict(**mode), there.predict(**mode))
