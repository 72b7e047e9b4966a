"""Doubtful links."""

import re

import numpy as np
import pytest

import dirlp_gpu as dirlp
from dirlp_gpu.methods import spurious
from tests.helpers import cli
from tests.helpers.checks import assert_same
from tests.helpers.graphs import RANDOM, communities, plays, random_graph


def promised(result):
    return int(re.search(r"about (\d+) would be", result.attrs["check"])[1])


def test_links_between_groups_are_found_on_any_number_of_threads():
    planted = {(node, (node + 45) % 200) for node in range(0, 200, 5)}
    links = [*map(tuple, np.argwhere(communities(10, 20, seed=0, density=0.6)).tolist()), *planted]
    found = dirlp.spurious(links, top=40, threads=1)
    assert len(planted & set(zip(found.source, found.target, strict=True))) > 30
    assert found.score.is_monotonic_decreasing and found.score.between(0, 1).all()
    assert_same(dirlp.spurious(links, top=40, threads=3), found)


def test_the_check_admits_that_a_random_graph_has_nothing_to_tell():
    assert promised(dirlp.spurious(random_graph(200, 2000, seed=0, skew=1, mutual=0))) < 15
    assert promised(dirlp.spurious(communities(10, 20, seed=0, density=0.6))) > 60


def test_two_sides_by_the_command(write):
    ran = cli.dirlp("spurious", write(plays().to_csv(index=False)), "--bipartite", "--top", 30)
    assert sum(int(user) % 3 != int(item) % 3 for user, item, _ in ran.rows[1:]) > 20
    assert "chance gives 5" in ran.err and "not proven false" in ran.err


def test_cuda_gives_the_same(emulator, monkeypatch):
    monkeypatch.setattr(spurious, "FOLDS", 2)
    monkeypatch.setattr(spurious, "_CHECKED", 10)
    monkeypatch.setattr(spurious, "_EXAMPLES", 3000)
    graph = communities(2, 16, seed=1)
    assert_same(dirlp.spurious(graph, backend="cuda"), dirlp.spurious(graph, backend="cpu"))


@pytest.mark.parametrize(("graph", "words"), [(RANDOM["sparse"], "it takes 100"), (1 - np.eye(12), "nearly all pairs")])
def test_graphs_that_cannot_tell(graph, words):
    with pytest.raises(dirlp.InputError, match=words):
        dirlp.spurious(graph)


def test_no_link_is_hidden_together_with_its_reverse():
    graph = dirlp.read_graph(random_graph(100, 1500, seed=0, mutual=0.8))
    fold_of, sources = spurious._folds_of(graph, [0]), graph.out.owners()
    reverses = graph.out.places_of(graph.out.nodes, sources)
    assert (reverses >= 0).sum() > 500 and (fold_of != fold_of[reverses])[reverses >= 0].all()
    assert np.ptp(np.bincount(fold_of)) < graph.link_count / 50
