"""Asking from either side, among given pairs, and for what is alike; and forgetting nodes."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import dirlp_gpu as dirlp
from cpu_reference import METHODS, formulas
from dirlp_gpu.ranking import by_target
from tests.helpers import cli
from tests.helpers.checks import assert_close, assert_per_source, assert_same, candidate_scores
from tests.helpers.graphs import RANDOM, communities, papers, plays, timed

HUBS = RANDOM["hubs"]
GRAPHS = {
    "directed": lambda: communities(3, 12, seed=1),
    "undirected": lambda: dirlp.read_graph(communities(3, 14, seed=1), undirected=True),
    "two-sided": lambda: dirlp.read_graph(plays(), bipartite=True),
}


@cache
def stack_on(kind):
    return dirlp.fit(GRAPHS[kind](), "stack", backend="cpu")


def best_by(end, rows, count):
    other = "source" if end == "target" else "target"
    rows = rows.sort_values([end, "score", other], ascending=[True, False, True])
    return rows.groupby(end).head(count).reset_index(drop=True)


@pytest.mark.parametrize("method", METHODS)
def test_per_target_equals_the_reference(method, roomy):
    rows = dirlp.predict(HUBS, method, per_target=3, **roomy)
    assert_per_source(
        rows.rename(columns={"source": "target", "target": "source"})[[*rows]], candidate_scores(HUBS, method).T, 3
    )


@pytest.mark.parametrize("method", ["alg2", "dada", "dpat"])
def test_per_target_keeps_the_bits_the_filters_and_the_reasons(method):
    asked = {
        "sources": range(0, 45, 2),
        "exclude_targets": [3, 4],
        "exclude": dirlp.predict(HUBS, method)[:9],
        "reasons": True,
    }
    assert_same(
        dirlp.predict(HUBS, method, per_target=2, **asked),
        best_by("target", dirlp.predict(HUBS, method, all=True, **asked), 2),
    )


@pytest.mark.parametrize("kind", GRAPHS)
def test_stack_gives_each_target_its_best_sources(kind, monkeypatch):
    monkeypatch.setattr(by_target, "_FIRST_TRIM", 50)
    predictor = stack_on(kind)
    assert_same(
        predictor.predict(per_target=3, targets=[1, 7]),
        best_by("target", predictor.predict(all=True, targets=[1, 7]), 3),
    )
    rows = predictor.predict(per_target=4)
    assert set(rows.groupby("target").size()) == {4} and rows.score.tolist() == predictor.score(rows)["stack"].tolist()


def test_trending_equals_the_reference_from_either_side(on):
    rows = timed(30, 300).query("source != target")
    graph, table = dirlp.read_graph(rows, time_column="time"), rows[["source", "target", "time"]]
    is_open = (graph.out.matrix().toarray() == 0) & ~np.eye(30, dtype=bool)
    expected = formulas.trending(list(table.itertuples(index=False)), 30) * is_open
    predictor = dirlp.fit(graph, "trending", **on)
    assert_per_source(predictor.predict(per_source=3), expected, 3)
    everything = predictor.predict(all=True)
    assert_same(predictor.predict(per_target=2), best_by("target", everything, 2))
    assert_same(
        predictor.predict(top=7, targets=[2, 5]), everything[everything.target.isin([2, 5])].nlargest(7, "score")
    )
    assert_close(predictor.score(everything).trending, everything.score)


def test_trending_needs_times_and_is_part_of_all_where_there_are_some():
    cli.dirlp("predict", "--example", "--method", "trending").assert_refused("--time-column")
    assert "trending" not in dirlp.score(HUBS, [(0, 1)], "all")
    assert "trending" in dirlp.score(dirlp.read_graph(timed(30, 400), time_column="time"), [(0, 1)], "all")


@pytest.mark.parametrize("method", ["alg2", "dada", "dpat", *GRAPHS])
def test_each_list_is_the_best_of_its_own_candidates(method, roomy):
    fitted = stack_on(method) if method in GRAPHS else dirlp.fit(HUBS, method)
    predictor, graph = dirlp.fit(fitted, **roomy), fitted.fitted.graph
    pairs = pd.DataFrame(
        np.random.default_rng(0).integers(36, size=(300, 2)), columns=["source", "target"]
    ).drop_duplicates()
    scored = predictor.score(pairs).set_axis(["source", "target", "score"], axis=1)
    nodes = graph.labels.find(list(pairs.source), "source"), graph.labels.find(list(pairs.target), "target")
    scored = scored[(scored.score > 0) & ~graph.has_links(*nodes)]
    assert_same(predictor.predict(per_source=2, candidates=pairs), best_by("source", scored, 2))
    assert_same(predictor.predict(per_target=2, candidates=pairs), best_by("target", scored, 2))
    assert predictor.predict(top=5, candidates=pairs).score.tolist() == scored.score.nlargest(5).tolist()


@pytest.mark.parametrize("method", ["alg2", "directed"])
@pytest.mark.parametrize(
    "asked", [{"per_target": 2}, {"per_source": 2, "candidates": [(i, i * 7 % 36) for i in range(36)]}]
)
def test_shards_give_the_plain_result(method, asked, tmp_path):
    predictor = stack_on(method) if method in GRAPHS else dirlp.fit(HUBS, method)
    for shard in range(2):
        predictor.predict(**asked, reasons=True, work_dir=tmp_path, shard=(shard, 2))
    assert_same(dirlp.merge(tmp_path), predictor.predict(**asked, reasons=True))
    with pytest.raises(dirlp.InputError, match="different job"):
        predictor.predict(per_source=2, reasons=True, work_dir=tmp_path, shard=(0, 2))


def test_unknown_labels_are_counted_in_one_notice(caplog):
    dirlp.predict(HUBS, sources=[1, 99], exclude_targets=[2, 98, 97], candidates=[(1, 2), (1, 96), (1, 5)])
    (notice,) = (each.message for each in caplog.records if "skipped" in each.message)
    assert "1 source and 2 excluded targets and 1 candidate" in notice


@pytest.mark.parametrize(
    "asked", [{"candidates": [1, 2, 3]}, {"exclude_targets": [(1, 2), (3, 4)]}, {"per_target": 1, "top": 1}]
)
def test_a_wrong_shape_is_refused_by_name(asked):
    with pytest.raises(dirlp.InputError, match=next(iter(asked))):
        dirlp.predict(HUBS, **asked)


def test_the_command_has_the_flags(write):
    links, banned = write("source,target\na,b\nb,c\nb,d\nx,b\n"), write("d\n", "banned.txt")
    ran = cli.dirlp("predict", links, "--method", "dcne", "--per-target", 1, "--exclude-targets", banned)
    assert ran.rows[1:] == [["a", "c", "1.0"]]
    ran = cli.dirlp("predict", links, "--method", "dcne", "--candidates", write("x,d\nx,a\n", "pairs.csv"))
    assert ran.rows[1:] == [["x", "d", "1.0"]]
    assert cli.dirlp("similar", links, "a", "--top", 1).rows[1:] == [["a", "c", "1.0"]]


def test_similar_equals_the_reference(on):
    predictor = dirlp.fit(HUBS, **on)
    assert_per_source(predictor.similar(top=4), formulas.cosines(HUBS), 4)
    assert_same(predictor.similar([7, 3], 4), predictor.similar(top=4).query("source in (3, 7)"))


def test_on_two_sides_similar_takes_items_and_gives_items():
    graph = dirlp.read_graph([(1, 1), (1, 2), (2, 1), (2, 2), (2, 3)], bipartite=True)
    assert dirlp.fit(graph, "dpat").similar([1]).values.tolist() == [[1, 2, 1], [1, 3, 1 / 2**0.5]]


def test_a_removed_node_leaves_no_trace(tmp_path, small_forests):
    links, table = papers()
    links, table = (
        ("n" + links.astype(str)).assign(time=np.arange(len(links))),
        table.assign(paper="n" + table.paper.astype(str)),
    )
    links, table = links.replace("n5", "zoe"), table.replace({"paper": {"n5": "zoe"}})
    table.loc[5, "words"] = "secret"
    options = {"time_column": "time", "weighted": True}
    graph = dirlp.read_graph(
        links, attributes=table, pair_attributes=links[:99].drop_duplicates(["source", "target"]), **options
    )
    dirlp.fit(graph).save(path := tmp_path / "x.dirlp")
    assert b"zoe" in path.read_bytes() and b"secret" in path.read_bytes()
    (tmp_path / "gone.txt").write_text("zoe\n")
    assert cli.dirlp("update", path, "--remove-nodes", tmp_path / "gone.txt", "-o", path).code == 0
    assert b"zoe" not in path.read_bytes() and b"secret" not in path.read_bytes()
    left, fresh = (
        dirlp.load(path).fitted.graph,
        dirlp.read_graph(links[(links != "zoe").all(axis=1)], attributes=table.drop(5), **options),
    )
    assert left.fingerprint() == fresh.fingerprint() and np.array_equal(left.activity.times, fresh.activity.times)


def test_a_label_on_both_sides_is_removed_from_the_one_that_is_named(write):
    predictor = dirlp.fit(dirlp.read_graph([(1, 1), (1, 2), (2, 1), (3, 7)], bipartite=True), "dpat")
    with pytest.raises(dirlp.InputError, match="both a user and an item"):
        predictor.update(remove_nodes=[1])
    for given, sizes in (({"user": [1]}, (2, 3, 2)), (write("item\n1\n"), (3, 2, 2)), ([3, 7], (2, 2, 3))):
        facts = dirlp.info(predictor.update(remove_nodes=given))
        assert (facts["users"], facts["items"], facts["links"]) == sizes
