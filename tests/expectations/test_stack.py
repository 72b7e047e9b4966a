"""What users expect of `stack`'s lists, and of the figures that are reported for it."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import rankdata

import dirlp_gpu as dirlp
from tests.helpers.graphs import network


@pytest.fixture(scope="module")
def genes():
    """The known links, the later ones, and every candidate with its score."""
    train, test = (pd.read_csv(network(f"regulation/{part}.csv.gz")) for part in ("train", "test"))
    names = np.unique(train.to_numpy())
    pairs = pd.MultiIndex.from_product([names, names], names=["source", "target"])
    pairs = pairs[~pairs.isin(pd.MultiIndex.from_frame(train))].to_frame(index=False).query("source != target")
    return train, test, dirlp.fit(train, "stack").score(pairs).set_axis(["source", "target", "score"], axis=1)


def test_auroc_is_that_of_the_scores_and_not_of_the_shortlist(genes):
    """Most of the later links are off the shortlist. They still have scores, and those are good."""
    train, test, scored = genes
    hidden = pd.MultiIndex.from_frame(scored[["source", "target"]]).isin(pd.MultiIndex.from_frame(test))
    true = (rankdata(scored.score)[hidden].mean() - (hidden.sum() + 1) / 2) / (~hidden).sum()
    assert dirlp.evaluate(train, "stack", test=test, metrics=["auroc"])["mean"][0] == pytest.approx(true, abs=0.01)


def test_the_top_100_are_the_models_own_best(genes):
    train, _, scored = genes
    assert (dirlp.predict(train, "stack", top=100).score >= scored.score.nlargest(100).min()).sum() >= 98


def test_who_should_link_to_a_new_page_is_no_worse_than_the_biggest_sources():
    links = pd.read_csv(network("pair-attributes/wikispeedia/train.csv.gz"))
    new = np.random.default_rng(0).choice(links.target.unique(), 100, replace=False).tolist()
    old = links[~links.source.isin(new) & ~links.target.isin(new)]
    predictor, biggest = dirlp.fit(old, "stack").update(nodes=new), old.source.value_counts().index[:10]
    found = pd.concat([predictor.predict(targets=[page], top=10) for page in new])
    assert len(found.merge(links)) >= 0.8 * (links.source.isin(biggest) & links.target.isin(new)).sum()


def test_the_top_100_hold_the_good_pairs_of_small_nodes():
    """On this site, some of the best pairs are two pages of two links each, which share one neighbour."""
    links = pd.read_csv(network("edges/web-edu.txt"), sep=" ", header=None, names=["source", "target"])
    predictor, names = dirlp.fit(links, "stack"), np.unique(links.to_numpy())
    pairs = pd.MultiIndex.from_product([names, names], names=["source", "target"])
    pairs = pairs[~pairs.isin(pd.MultiIndex.from_frame(links))].to_frame(index=False).query("source != target")
    assert predictor.predict(top=100).score.tolist() == predictor.score(pairs).iloc[:, 2].nlargest(100).tolist()
