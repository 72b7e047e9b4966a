"""What `stack` makes of attributes: new nodes, reasons, updates, jobs, and the same bits on every backend."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import dirlp_gpu as dirlp
from cpu_reference import stack as reference
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.backends.sparse import best_of_product
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.graph.weighted import Weighted
from dirlp_gpu.methods.stack.likeness import neighbours
from dirlp_gpu.methods.stack.likeness.views import tf_idf, views_of
from dirlp_gpu.methods.stack.terms import prepare
from tests.helpers import cli
from tests.helpers.checks import assert_same
from tests.helpers.engines import open_engine
from tests.helpers.graphs import papers

LINKS, TABLE = papers()
NEW = list(range(108, 120))


def mentions(links, seed=0):
    """Most links are listed, with high counts; and as many other pairs, with low ones."""
    others = np.random.default_rng(seed).integers(108, size=(len(links), 2))
    listed = pd.concat([links.assign(count=5.0), pd.DataFrame(others, columns=links.columns).assign(count=1.0)])
    return listed.drop_duplicates(["source", "target"])


@cache
def fitted():
    return dirlp.fit(dirlp.read_graph(LINKS, attributes=TABLE))


def share_in_topic(rows):
    return (rows.source % 4 == rows.target % 4).mean()


def test_new_nodes_get_lists_of_their_topic_as_sources_and_as_targets():
    assert dirlp.info(fitted())["method"] == "stack" and "attributes" in dirlp.info(fitted())["uses"]
    assert share_in_topic(fitted().predict(per_source=5, sources=NEW)) > 0.95
    assert share_in_topic(fitted().predict(top=60, targets=NEW)) > 0.95


def test_the_chances_of_new_nodes_add_up_to_about_a_node_s_links():
    each = fitted().predict(all=True, sources=NEW, targets=range(108)).score.sum() / len(NEW)
    assert each == pytest.approx(fitted().fitted.graph.link_count / 108, rel=0.3)


def test_reasons_and_explain_name_the_attribute(tmp_path):
    rows = fitted().predict(per_source=3, sources=NEW, reasons=True)
    assert rows.reason.str.fullmatch("attribute:(words|tags|venue|year|embedding|several)").mean() > 0.8
    terms = fitted().explain(rows.source[0], rows.target[0])
    assert terms.meaning[terms.term.str.startswith("reason")].str.match("words|tags|venue|year|embedding").any()
    fitted().predict(per_source=3, sources=NEW, reasons=True, work_dir=tmp_path)
    assert_same(dirlp.merge(tmp_path), rows)


def test_noise_is_left_out_and_changes_nothing(small_forests):
    rng, size = np.random.default_rng(0), len(TABLE)
    noise = {"n": rng.random(size), "c": rng.choice([*"abc"], size), "v": list(rng.normal(size=(size, 8)))}
    plain, noisy = (dirlp.predict(dirlp.read_graph(LINKS, attributes=each)) for each in (TABLE, TABLE.assign(**noise)))
    assert_same(plain, noisy)


def test_listed_pairs_join_the_shortlist_and_their_numbers_are_learnt():
    links = pd.DataFrame(np.random.default_rng(1).integers(108, size=(600, 2)), columns=["source", "target"])
    graph = dirlp.read_graph(links[60:], pair_attributes=mentions(links))
    found = dirlp.predict(graph, top=40, reasons=True)
    assert len(found.merge(links[:60].drop_duplicates())) == 40 and set(found.reason) == {"attribute:count"}


def test_an_update_serves_new_nodes_with_the_same_trees_and_is_saved_whole(tmp_path):
    later = papers(nodes=124, seed=5)[1][120:]
    later.to_parquet(tmp_path / "later.parquet")
    fitted().save(path := tmp_path / "x.dirlp")
    assert path.read_bytes()[8] == 3
    assert cli.dirlp("update", path, "--attributes", tmp_path / "later.parquet", "-o", path).code == 0
    updated, loaded = fitted().update(attributes=later), dirlp.load(path)
    rows = updated.predict(per_source=5, sources=later.paper)
    assert loaded.fitted.model == fitted().fitted.model and share_in_topic(rows) > 0.95 and len(rows) == 20
    assert_same(loaded.predict(per_source=5, sources=later.paper), rows)


def test_removing_every_node_is_refused():
    with pytest.raises(dirlp.InputError, match="lists every node"):
        fitted().update(remove_nodes=list(range(120)))


def test_words_are_found_however_they_are_encoded_and_without_blanks():
    texts = ["Caf\u00e9\u00a0noir", "cafe\u0301 noir", "量子计算", "量子力学"]
    table = pd.DataFrame({"node": range(4), "text": texts})
    (start, tokens), _ = tf_idf(dirlp.read_graph([(0, 1), (1, 2), (2, 3)], attributes=table).attributes.columns)
    rows = [set(each) for each in np.split(tokens, start[1:-1])]
    assert rows[0] == rows[1] != rows[2] == rows[3] and [*map(len, rows)] == [2] * 4


def test_a_later_row_replaces_the_earlier_one():
    moved = fitted().update(attributes=TABLE[109:110].assign(paper=108))
    assert (moved.predict(per_source=5, sources=[108]).target % 4 == 1).all()


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"attributes": TABLE[:2].drop(columns="year")}, "no column year"),
        ({"attributes": TABLE[:1].assign(embedding=[[0.5, 0.5]])}, "has 2 numbers, but had 4"),
        ({"pair_attributes": LINKS}, "fitted without pair_attributes"),
    ],
)
def test_an_update_unlike_the_first_table_is_refused(tables, cause):
    with pytest.raises(dirlp.InputError, match=cause):
        fitted().update(**tables)


def test_a_work_folder_tells_other_attributes(tmp_path):
    fitted().predict(top=5, work_dir=tmp_path)
    for other in (
        dirlp.read_graph(LINKS, attributes=TABLE.assign(year=1)),
        sp.csr_array(fitted().fitted.graph.out.matrix()),
    ):
        with pytest.raises(dirlp.InputError, match="other attributes"):
            dirlp.predict(other, "stack", top=5, work_dir=tmp_path)


def test_attributes_beat_popularity_on_new_nodes():
    graph = dirlp.read_graph(LINKS, attributes=TABLE)
    means = dirlp.evaluate(graph, "stack,dpat", split="new-nodes", trials=1, metrics="auroc")["mean"]
    assert means[0] > 0.9 and means[1] < 0.5


KINDS = {
    "directed": {"attributes": TABLE, "pair_attributes": mentions(LINKS)},
    "undirected": {"attributes": TABLE[["paper", "words"]], "pair_attributes": mentions(LINKS), "undirected": True},
    "two-sided": {"attributes": TABLE[["paper", "year", "embedding"]], "item_attributes": TABLE},
    "timed": {"attributes": TABLE[["paper", "tags"]], "time_column": "time", "weighted": True},
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_backend_gives_the_same_bytes(kind, emulator, small_forests, monkeypatch):
    monkeypatch.setattr("dirlp_gpu.methods.stack.rounds.count_for", lambda graph: 1)
    graph = dirlp.read_graph(LINKS.assign(time=np.arange(len(LINKS))), **KINDS[kind])
    here, there = (dirlp.fit(graph, backend=backend) for backend in ("cpu", "cuda"))
    assert here.fitted.model == there.fitted.model
    assert_same(*(each.predict(per_source=2, sources=[0, 5, 110], reasons=True) for each in (here, there)))


def test_the_widest_tables_fit_the_kernels():
    wide = {f"{name}{copy}": TABLE[name] for name in ("words", "embedding") for copy in range(4)}
    wide |= {f"{name}{copy}": TABLE[name] for name, count in (("venue", 16), ("year", 24)) for copy in range(count)}
    table, pairs = TABLE[["paper"]].assign(**wide), LINKS.assign(**dict.fromkeys("abcdefghijkl", 1))
    options = {"attributes": table, "pair_attributes": pairs, "time_column": "time", "weighted": True}
    for items in (None, table, table.add_prefix("item ")):
        graph = dirlp.read_graph(LINKS.assign(time=np.arange(len(LINKS))), **options, item_attributes=items)
        features = prepare(open_engine(graph, Resources.checked("cpu"))).matrix(*np.array([[0], [119]], np.uint32))
        assert features.shape[1] > 200 and np.isfinite(features).all()


@pytest.mark.parametrize("most", [1, 4, 50])
def test_the_best_of_a_product_equals_the_reference(most, roomy):
    rng = np.random.default_rng(0)
    first, second, skipped = (np.maximum(rng.integers(-9, 3, (30, 30)), 0).astype(np.float32) for _ in range(3))
    move = device.upload if roomy["backend"] == "cuda" else device.download
    operands = [Weighted.of(sp.csr_array(each)).beside(move(first)) for each in (first, second)]
    lists, sums = best_of_product(*operands, most, Adjacency.of(sp.csr_array(skipped)).moved(move)).beside(first)
    assert np.array_equal(lists.matrix(sums).toarray(), reference.best_of_product(first, second, most, skipped > 0))


def cosines_in(name, table=TABLE):
    (view,) = views_of(dirlp.read_graph(LINKS, attributes=table[["paper", name]]).attributes.columns)
    lists, cosines = neighbours.likeness_in(view, 10, None, np.zeros(0)).nearest
    return lists.matrix(cosines).toarray()


def plain_cosines(name, table=TABLE):
    if name == "words":
        return reference.tf_idf([set(words.split()) for words in table.words]) * (1 - np.eye(len(table)))
    rows = np.stack(table.embedding) - np.stack(table.embedding).mean(axis=0)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return rows @ rows.T * (1 - np.eye(len(table)))


@pytest.mark.parametrize("name", ["words", "embedding"])
def test_nearest_neighbours_are_exact_within_the_budget_and_near_beyond_it(name, monkeypatch):
    found, plain = cosines_in(name), plain_cosines(name)
    np.testing.assert_allclose(found[found > 0], plain[found > 0], atol=1e-3)
    np.testing.assert_allclose(np.sort(found)[:, -10:], np.sort(plain)[:, -10:], atol=1e-3)
    for limit, value in {"_FREE_PATHS": 5000, "_PATHS_PER_NODE": 1, "_FREE_PAIRS": 1, "_SMALLEST_LEAF": 16}.items():
        monkeypatch.setattr(neighbours, limit, value)
    sampled = cosines_in(name)
    assert not np.array_equal(sampled, found) and plain[sampled > 0].sum() > 0.85 * found.sum()
