"""The overall top of `stack` holds the model's own best, also where the usual shortlist does not."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import dirlp_gpu as dirlp
from dirlp_gpu.methods.stack import lengthening, listing
from tests.helpers.graphs import network

NODES = 1200


def forest(rng):
    """Each node but the first 40 links to one parent. So only those roots seem to lack a link, to anywhere."""
    children = np.arange(40, NODES)
    return children, (rng.random(len(children)) ** 2 * children).astype(int)


def groups(rng):
    """Each group of 100 links to the next, so no link closes a triangle."""
    sources = rng.integers(0, NODES, 14_000)
    return sources, ((sources // 100 + 1) * 100 + rng.integers(0, 100, len(sources))) % NODES


@pytest.fixture(autouse=True)
def lists_of_a_large_graph(monkeypatch):
    monkeypatch.setattr(listing, "_SHARED", 0)
    monkeypatch.setattr(lengthening, "_FEWEST_PLACES", 8000)
    monkeypatch.setattr("dirlp_gpu.methods.stack.fitting._looks_far", lambda *_: False)


def links_of(make):
    links = pd.DataFrame(dict(zip(("source", "target"), make(np.random.default_rng(0)), strict=True)))
    return links.drop_duplicates(ignore_index=True)


@cache
def fitted(make, undirected=False):
    return dirlp.fit(dirlp.read_graph(links_of(make), undirected=undirected), "stack")


def every_score(predictor):
    """Of all candidates, best first."""
    graph = predictor.fitted.graph
    sources, targets = np.indices((graph.node_count,) * 2, np.uint32).reshape(2, -1)
    is_candidate = (sources != targets) & ~graph.has_links(sources, targets)
    return -np.sort(-predictor.fitted.score(sources[is_candidate], targets[is_candidate])[0])


@pytest.mark.parametrize(("make", "undirected"), [(forest, False), (groups, False), (groups, True)])
def test_the_top_is_the_models_own_best_where_the_shortlist_is_not(make, undirected):
    predictor = fitted(make, undirected)
    scores, shortlisted = every_score(predictor), predictor.predict(all=True).score
    for top in (100, 1000):
        assert (predictor.predict(top=top).score >= scores[top - 1]).sum() >= 0.98 * top
    assert (shortlisted >= scores[999]).sum() < 900


def test_more_like_nodes_find_them_where_all_targets_are_too_many(monkeypatch):
    monkeypatch.setattr(lengthening, "_wide_enough", lambda sample, listing, best: listing)
    assert (fitted(groups).predict(top=1000).score >= every_score(fitted(groups))[999]).sum() >= 980


@pytest.mark.parametrize(
    ("as_good", "likely", "is_lengthened"), [(0.9, 0.5, False), (0.999, 0.5, True), (0.9, 0, True)]
)
def test_unlikely_pairs_that_are_barely_better_earn_no_costly_list(monkeypatch, as_good, likely, is_lengthened):
    """The model's own best score some 3% more than the usual lists' best."""
    monkeypatch.setattr(lengthening, "_AFFORDED_PAIRS", 0)
    monkeypatch.setattr(lengthening, "_AS_GOOD", as_good)
    monkeypatch.setattr(lengthening, "_LIKELY", likely)
    usual = fitted(groups).predict(all=True).score.nlargest(300).min()
    assert (fitted(groups).predict(top=300).score.min() > usual) == is_lengthened


@pytest.mark.parametrize("undirected", [False, True])
def test_shards_lengthen_their_lists_as_the_whole_job_does(tmp_path, undirected):
    predictor = fitted(groups, undirected)
    for shard in range(3):
        predictor.predict(top=1000, work_dir=tmp_path / "job", shard=(shard, 3))
    pd.testing.assert_frame_equal(dirlp.merge(tmp_path / "job"), predictor.predict(top=1000))


def test_a_longer_top_keeps_to_its_sources_and_filters():
    predictor, sources, targets = fitted(groups), range(0, NODES, 2), range(1, 1100)
    best = predictor.predict(top=50)
    rows = predictor.predict(top=500, sources=list(sources), targets=list(targets), exclude=best)
    pairs = pd.MultiIndex.from_product([sources, targets], names=["source", "target"])
    known = pd.MultiIndex.from_frame(pd.concat([links_of(groups), best[["source", "target"]]]))
    pairs = pairs[~pairs.isin(known)].to_frame(index=False).query("source != target")
    own_best = predictor.score(pairs).nlargest(500, "stack")
    assert len(rows.merge(pairs)) == 500 and len(rows.merge(own_best)) >= 490


@pytest.mark.parametrize("undirected", [False, True])
def test_top_precision_is_that_of_the_top_that_predict_gives(undirected):
    rng, predictor = np.random.default_rng(1), fitted(groups, undirected)
    beyond = predictor.predict(top=600).merge(predictor.predict(all=True), how="left", indicator=True)
    test = pd.concat([beyond.query("_merge == 'left_only'")[:200], links_of(lambda _: groups(rng))[:600]])
    test = test[["source", "target"]]
    test = pd.concat([test, test.set_axis(["target", "source"], axis=1)]) if undirected else test
    test = test[~predictor.fitted.graph.has_links(*test.to_numpy(np.uint32).T)].drop_duplicates()
    right = len(predictor.predict(top=len(test)).merge(test)) / len(test)
    assert right > 0.1 and dirlp.evaluate(predictor, test=test, metrics=["tpr"])["mean"][0] == pytest.approx(
        right, abs=0.002
    )


def test_a_top_beyond_the_shortlist_gives_the_shortlist():
    assert len(fitted(groups).predict(top=10**12)) == len(fitted(groups).predict(all=True))


def test_a_tenth_of_the_links_on_a_web_graph(monkeypatch):
    """The usual lists miss a fifth of these. Here, all pairs that lie further apart score too little to matter."""
    monkeypatch.undo()
    predictor = dirlp.fit(network("edges/indochina-2004.txt"), "stack")
    ties = predictor.fitted.graph.out.matrix().astype(bool)
    ties = ties + ties.T
    sources, targets = (each.astype(np.uint32) for each in (ties + ties @ ties + ties @ ties @ ties).nonzero())
    is_candidate = (sources != targets) & ~predictor.fitted.graph.has_links(sources, targets)
    last = np.sort(predictor.fitted.score(sources[is_candidate], targets[is_candidate])[0])[-4760]
    assert (predictor.predict(top=4760).score >= last).mean() >= 0.98
