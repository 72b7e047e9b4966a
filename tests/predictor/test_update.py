"""Updating a predictor."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dirlp_gpu as dirlp
from dirlp_gpu.methods.stack import fitting
from tests.helpers import cli
from tests.helpers.checks import assert_same, links_of
from tests.helpers.graphs import communities, plays, timed
from tests.helpers.places import FIXTURES

NODE = st.integers(0, 9)
ROWS = st.lists(st.tuples(NODE, NODE, st.integers(-2, 3)), max_size=12)
STEPS = st.lists(
    st.tuples(ROWS, st.lists(st.tuples(NODE, NODE), max_size=4), st.lists(st.integers(0, 12), max_size=2)), max_size=3
)
OPTIONS = [
    {},
    {"min_weight": 1},
    {"min_weight": 2, "weighted": True},
    {"undirected": True},
    {"bipartite": True, "min_weight": 1},
]


def table(rows, spell):
    return pd.DataFrame([(spell(i), spell(j), weight) for i, j, weight in rows], columns=["source", "target", "weight"])


@settings(max_examples=60)
@given(
    ROWS.filter(len),
    STEPS,
    st.sampled_from(OPTIONS),
    st.sampled_from(["alg2", "alg2r", "dada", "dpat"]),
    st.sampled_from([int, "n{}".format]),
)
def test_a_formula_equals_a_fresh_fit(tmp_path_factory, rows, steps, options, method, spell):
    predictor, path = (
        dirlp.fit(dirlp.read_graph(table(rows, spell), as_listed=True, **options), method),
        tmp_path_factory.mktemp("u") / "x.dirlp",
    )
    for added, removed, nodes in steps:
        removed = [(spell(i), spell(j)) for i, j in removed]
        gone = {*removed, *(pair[::-1] for pair in removed if predictor.fitted.graph.is_undirected)}
        rows = [row for row in rows if (spell(row[0]), spell(row[1])) not in gone] + added
        predictor.update(table(added, spell) if added else None, remove=removed, nodes=[*map(spell, nodes)]).save(path)
        predictor = dirlp.load(path)
    if rows:
        fresh = dirlp.read_graph(table(rows, spell), as_listed=True, **options)
        assert links_of(predictor.fitted.graph) == links_of(fresh)
        if (fresh.items is None) == (predictor.fitted.graph.items is None):
            assert_same(predictor.predict(all=True), dirlp.predict(fresh, method, all=True))


@cache
def stack():
    return dirlp.fit(communities(5, 12, seed=0), "stack")


def test_stack_keeps_its_trees_and_gives_new_nodes_a_list(monkeypatch, caplog):
    before = stack().predict()
    monkeypatch.setattr(fitting, "fit", lambda fitted: pytest.fail("fitted again"))
    newer = stack().update([(100, 3)], nodes=[101])
    lists = newer.predict(per_source=3, sources=[100, 101])
    assert lists.source.tolist() == [100] * 3 + [101] * 3 and lists.target[0] < 12
    assert_same(stack().predict(), before)
    assert newer.fitted.model == stack().fitted.model and "is due" not in caplog.text
    stack().update([(node, (node + step) % 60) for node in range(60) for step in (20, 30)])
    assert "a fresh fit is due" in caplog.text


def test_labels_keep_their_type(write):
    predictor = dirlp.fit([(1, 2), (2, 10)], "dcne")
    assert predictor.update([("10", "4")]).predict().values.tolist() == [[1, 10, 1], [2, 4, 1]]
    assert predictor.update([(10, "zoe")]).predict().values.tolist() == [[1, 10, 1], [2, "zoe", 1]]
    assert_same(predictor.update(write("10,zoe\n")).predict(), dirlp.predict(write("1,2\n2,10\n10,zoe\n"), "dcne"))
    assert dirlp.fit(write("007,8\n"), "dcne").update([(8, 9)]).predict().values.tolist() == [["007", "9", 1]]


def test_new_links_are_read_as_the_first_ones(write):
    first = write("when;b;a\n1;y;x\n", "first.csv")
    predictor = dirlp.fit(dirlp.read_graph(first, source_column="a", target_column="b", time_column="when"), "dcne")
    assert predictor.update(write("when;b;a\n2;z;y\n")).predict().values.tolist() == [["x", "z", 1]]
    assert predictor.update([("y", "z", 2)]).fitted.graph.activity.times.tolist() == [1, 2]
    with pytest.raises(dirlp.InputError):
        predictor.update([("y", "z")])


def test_sides_weights_and_times_carry_over():
    rows, options = plays(), {"bipartite": True, "weighted": True, "time_column": "time"}
    graph = dirlp.fit(dirlp.read_graph(rows[:300], **options), "dpat").update(rows[300:], nodes=[200]).fitted.graph
    whole = dirlp.read_graph(rows, **options)
    assert links_of(graph) == links_of(whole) and graph.labels.first_item == 91
    assert np.array_equal(graph.weights, whole.weights) and np.array_equal(graph.activity.times, whole.activity.times)


@pytest.mark.parametrize(
    ("name", "links"), [("stack", [(0, 59)]), ("stack-times", timed(60, 20, seed=1)), ("alg2r", [("ann", "zoe")])]
)
def test_a_released_predictor_can_be_updated(name, links):
    old = dirlp.load(FIXTURES / "9003a81" / f"{name}.dirlp")
    new = old.update(links)
    assert new.fitted.graph.link_count > old.fitted.graph.link_count and new.fitted.model == old.fitted.model
    assert len(new.predict(top=3)) == 3


def test_the_command(write, tmp_path):
    path = tmp_path / "x.dirlp"
    assert "saved dcne on 3 nodes" in cli.dirlp("fit", write("ann,bo\nbo,cy\n"), "--method", "dcne", "-o", path).err
    files = (
        write("cy,di\n", "new.csv"),
        "--remove",
        write("ann,bo\nann,cy\nx,y\n", "gone.csv"),
        "--nodes",
        write("zoe\n", "z.txt"),
    )
    ran = cli.dirlp("update", path, *files, "-o", path)
    assert ran.code == 0 and ran.err.count("could not remove 2 links") == 1
    assert cli.dirlp("predict", path).rows[1:] == [["bo", "di", "1.0"]]
    assert (
        dirlp.info(path).items() >= {"method": "dcne", "links_added": 1, "links_removed": 1, "nodes_added": 2}.items()
    )
    assert "'zoe' has no link out yet" in cli.dirlp("predict", path, "--sources", files[-1]).err
    cli.dirlp("explain", path, "Anne", "bo").assert_refused("did you mean 'ann'", "update")
    cli.dirlp("update", path, write("a,b,\n,\nc"), "-o", path).assert_refused()
    assert (
        cli.dirlp("fit", path, "-o", tmp_path / "y.dirlp").code == 0 == dirlp.info(tmp_path / "y.dirlp")["links_added"]
    )
    assert dirlp.info(path)["links_added"] == 1


def test_a_formula_says_that_it_uses_no_times(write):
    assert (
        "does not use times" in cli.dirlp("predict", write("a,b,1\nb,c,2\n"), "--time-column", 3, "--method=dcne").err
    )


def test_a_new_node_is_likelier_to_be_linked_by_busier_sources():
    newer = stack().update(nodes=[100])
    rows, graph = newer.predict(targets=[100], all=True, reasons=True), newer.fitted.graph
    expected = (graph.out_degree[rows.source] + 0.5) / (graph.link_count + 1)
    assert len(rows) == 60 and rows.score.tolist() == pytest.approx(expected)
    assert newer.explain(0, 100).value[0] == rows.score[0]


def test_saving_over_the_work_of_another_job_is_refused(tmp_path):
    path = tmp_path / "x.dirlp"
    dirlp.fit([(1, 2), (2, 3)]).save(path)
    first, second = dirlp.load(path), dirlp.load(path)
    first.update([(3, 4)]).save(path)
    with pytest.raises(dirlp.DirlpError, match="another job has changed it"):
        second.update([(3, 5)]).save(path)
    first.update([(3, 4), (4, 1)]).save(path)
    assert dirlp.info(path)["links"] == 4 and [each.name for each in tmp_path.iterdir()] == ["x.dirlp"]


def test_rows_that_were_removed_can_be_added_again(write):
    predictor = dirlp.fit(dirlp.read_graph(write("a,b,1\nb,c,2\n"), time_column=3), "dcne")
    today = write("c,a,3\n", "today.csv")
    assert predictor.update(today).update(remove=[("c", "a")]).update(today).fitted.graph.link_count == 3


FIRST = "item,user,rating\nx,u1,5\ny,u1,4\nx,u2,1\n"


@pytest.mark.parametrize(
    ("today", "outcome"),
    [
        ("rating,user,item\n5,u3,x\n1,u3,y\n", None),
        ("x,u3,5\ny,u3,1\n", None),
        ("source,target,rating\nu3,x,5\nu3,y,1\n", None),
        ("item,user\nx,u3\n", "has no rating"),
        ("x,u3\n", "no header"),
        ("film,viewer,rating\nx,u3,5\n", "no column user"),
        ("item,user,rating\nX,u3,5\n", "may be its 'x'"),
        ("item,user,rating\nNULL,u3,5\n", "may stand for none"),
        ("item,user,rating\nx,u2,2\n", "add up"),
    ],
)
def test_a_later_file_is_read_as_the_first_or_refused(write, today, outcome):
    predictor = dirlp.fit(dirlp.read_graph(write(FIRST), bipartite=True, weighted=True, min_weight=3), "dpat")
    if outcome:
        with pytest.raises(dirlp.InputError, match=outcome):
            predictor.update(write(today))
    else:
        assert links_of(predictor.update(write(today)).fitted.graph) == {("u1", "x"), ("u1", "y"), ("u3", "x")}


def test_one_update_can_be_taken_as_it_stands(write, tmp_path):
    path, today = tmp_path / "x.dirlp", write("source,target\ncy,None\n", "today.csv")
    dirlp.fit([("ann", "bo"), ("bo", "cy")]).save(path)
    cli.dirlp("update", path, today, "-o", path).assert_refused("'None'", "give --as-listed")
    assert cli.dirlp("update", path, today, "-o", path, "--as-listed").code == 0
    assert dirlp.load(path).update([("ann", "None")]).fitted.graph.link_count == 4


def test_an_update_is_as_private_as_its_inputs(write, tmp_path):
    dirlp.fit([("ann", "bo"), ("bo", "cy")]).save(path := tmp_path / "x.dirlp")
    (today := write("cy,di\n")).chmod(0o600)
    for files in ((path, today, "-o", path), (path, "-o", tmp_path / "y.dirlp")):
        assert cli.dirlp("update", *files).code == 0 and not files[-1].stat().st_mode & 0o077
