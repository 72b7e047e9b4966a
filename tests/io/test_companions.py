"""The files that go with a graph are read with its care, and with its options where they fit."""

import numpy as np
import pandas as pd
import pytest

import dirlp_gpu as dirlp
from tests.helpers import cli
from tests.helpers.places import INPUTS

EXTRA = INPUTS / "extra"
RING, LINKS = EXTRA / "ring.csv", pd.read_csv(EXTRA / "ring.csv").values.tolist()
PAIRS, NODES = [["12", "15"], ["17", "20"], ["25", "28"]], {"12", "17", "25"}


def lines(header, form, pairs):
    return "".join([f"{header}\n" * bool(header), *(form.format(*pair) + "\n" for pair in pairs)])


@pytest.mark.parametrize(
    ("graph", "options", "pairs"),
    [
        (("", "{1} {0}"), "--source-column 2 --target-column 1", ("", "{1} {0}")),
        (("", "{1} {0}"), "--source-column 2 --target-column 1", ("source,target,score", "{},{},0.5")),
        (("source,target", "{1},{0}"), "--source-column 2 --target-column 1", ("source,target", "{1},{0}")),
        (("", "{} 7 {}"), "--source-column 1 --target-column 3", ("", "{} 7 {}")),
        (("", "{} 7 {}"), "--source-column 1 --target-column 3", ("", "{} {}")),
        (("", "7 {} {}"), "--source-column 2 --target-column 3", ("", "{} {} 0.5")),
        (("", "{1} pp {0}"), "--source-column 3 --target-column 1", ("", "{1} pp {0}")),
        (("lender,borrower", "{},{}"), "", ("borrower,note,lender", "{1},x,{0}")),
        (("0,1", "{},{}"), "--header", ("0,1", "{},{}")),
        (("source,target", "{},{}"), "--header", ("0,1", "{},{}")),
        (("source,target", "{},{}"), "--header", ("", "{},{}")),
        (("", "{},{}"), "--no-header", ("from,to", "{},{}")),
    ],
)
def test_options_apply_where_they_fit(tmp_path, graph, options, pairs):
    (tmp_path / "graph").write_text(lines(*graph, LINKS))
    (tmp_path / "pairs").write_text(lines(*pairs, PAIRS))
    given = tmp_path / "graph", *options.split(), "--method", "dada"
    ran = cli.dirlp("score", *given, tmp_path / "pairs")
    assert [row[:2] for row in ran.rows[1:]] == PAIRS and len(ran.err.splitlines()) == 1
    assert not any(
        row[:2] in PAIRS for row in cli.dirlp("predict", *given, "--all", "--exclude", tmp_path / "pairs").rows
    )
    tested = cli.dirlp("evaluate", *given, "--metric", "auroc", "--test", tmp_path / "pairs").rows[1][4]
    assert float(tested) == pytest.approx(dirlp.evaluate(RING, "dada", test=PAIRS, metrics="auroc")["mean"][0])


def test_a_saved_predictor_knows_its_columns(tmp_path):
    dirlp.fit(EXTRA / "ring-loans.csv").save(tmp_path / "x.dirlp")
    predictor = dirlp.load(tmp_path / "x.dirlp")
    assert predictor.score(EXTRA / "side-swapped-a.csv").values[0, :2].tolist() == [12, 15]
    assert predictor.update(EXTRA / "side-swapped-a.csv").explain(12, 15).set_index("term").value["is_link"]


def test_what_dirlp_wrote_and_plain_pairs_are_always_source_and_target():
    predictor = dirlp.fit(dirlp.read_graph(RING, source_column=2, target_column=1))
    best = predictor.predict(top=3)
    assert predictor.score(best).alg2.tolist() == best.score.tolist()
    assert predictor.update([(0, 15)]).explain(0, 15).set_index("term").value["is_link"]


def test_doubts_are_passed_on():
    cli.dirlp("score", RING, EXTRA / "side-doubt-a.csv").assert_refused("line 1", "remove it")
    cli.dirlp("evaluate", RING, "--test", EXTRA / "test-labels-a.csv").assert_refused("remove those rows")


@pytest.mark.parametrize(
    "text",
    [
        ",customer_id\n0,12\n1,17\n2,25\n",
        ",0\n3,12\n9,17\n4,25\n",
        '"x"\n"1",12\n"2",17\n"3",25\n',
        "id,user_id,plan\n1,12,free\n2,17,paid\n3,25,free\n",
        "plan,customer\nfree,12\npaid,17\nfree,25\n",
        "rank,customer\n1,12\n2,17\n3,25\n",
        "customer,visits\n12,3\n17,9\n25,1\n",
        "Our customers\n\n,customer,\n0,12,\n1,17,\n2,25,\n",
        "customer\n12\n17\n25\n",
        "12,17,25\n",
        "12 17 25",
        "[12, 17, 25]\n",
        "12;17\n25\n",
    ],
)
def test_lists_of_nodes(write, text):
    ran = cli.dirlp("predict", RING, "--all", "--sources", write(text))
    assert {row[0] for row in ran.rows[1:]} == NODES and len(ran.err.splitlines()) == 1


def test_labels_may_hold_the_delimiter(write):
    graph = [("Lee, Ann", "Kim, Bo"), ("Kim, Bo", "Young, Cy"), ("Young, Cy", "Lee, Ann")]
    assert len(dirlp.predict(graph, sources=write("Lee, Ann\nKim, Bo\n"))) == 2


def test_labels_may_start_like_comments():
    found = dirlp.predict(EXTRA / "ring-tags.csv", all=True, sources=EXTRA / "nodes-hash-a.txt")
    assert set(found.source) == {f"#t{node}" for node in NODES}


def test_a_first_0_is_in_doubt_only_where_pandas_may_have_written_it(write, tmp_path):
    cli.dirlp("predict", RING, "--sources", EXTRA / "nodes-pandas-a.csv").assert_refused("line 1", "header `node`")
    (tmp_path / "nodes.txt").write_text("0\n12\n")
    for path in (tmp_path / "nodes.txt", write("node\n0\n12\n")):
        assert set(dirlp.predict(RING, all=True, sources=path).source) == {0, 12}


def test_a_mask_is_no_list_of_labels():
    mask = np.arange(30) < 3
    for given in (mask, mask.tolist(), pd.Series(mask)):
        with pytest.raises(dirlp.InputError, match="targets is a mask"):
            dirlp.predict(RING, targets=given)


@pytest.mark.parametrize(
    "line",
    ["score", "predict --sources", "predict --targets", "evaluate --test", "evaluate --negatives"],
)
def test_a_file_without_any_known_label_is_an_error(write, line):
    command, *flag = line.split()
    cli.dirlp(command, RING, *flag, write("source,target\nx,y\ny,z\n")).assert_refused("none of", "in the graph")


def test_a_list_in_which_two_columns_fit_is_refused(write):
    cli.dirlp("predict", RING, "--sources", write("12,3\n17,9\n25,1\n")).assert_refused("columns 1 and 2", "`node`")


def test_a_saved_predictor_and_python_read_a_list_as_the_command_does(write, tmp_path):
    graph, blocked = write(lines("", "{1} {0}", LINKS), "graph.txt"), write(lines("", "{1} {0}", PAIRS), "blocked.txt")
    expected = cli.dirlp("predict", graph, "--source-column=2", "--target-column=1", "--all", "--exclude", blocked)
    dirlp.fit(dirlp.read_graph(graph, source_column=2, target_column=1)).save(tmp_path / "x.dirlp")
    assert cli.dirlp("predict", tmp_path / "x.dirlp", "--all", "--exclude", blocked).rows == expected.rows
    assert not any(row[:2] in PAIRS for row in expected.rows)


def test_a_block_list_with_the_items_first_is_refused(write):
    graph = dirlp.read_graph([("u1", "x"), ("u2", "y")], bipartite=True)
    with pytest.raises(dirlp.InputError, match="items before the users"):
        dirlp.predict(graph, "dpat", exclude=write("y,u1\nx,u2\n"))


def test_no_file_is_dropped_for_being_named_second():
    cli.dirlp("predict", RING, "--sources", "a.txt", "--sources=b.txt").assert_refused("--sources is given 2 times")


@pytest.mark.parametrize("options", [{}, {"source_column": "source", "target_column": "target"}])
def test_a_shape_is_read_whole_beside_a_graph_from_a_table(write, tmp_path, options):
    predictor, pairs = dirlp.fit(dirlp.read_graph(RING, **options)), [[12, 15], [12, 20], [17, 25]]
    lists, edge_index = write("12 15 20\n17 25\n", "more.adjlist"), tmp_path / "more.npy"
    np.save(edge_index, np.transpose(pairs))
    for given in (lists, edge_index):
        assert predictor.score(given).iloc[:, :2].values.tolist() == pairs
    assert predictor.update(lists).fitted.graph.link_count == len(LINKS) + 3


def test_a_shape_follows_a_graph_whose_columns_were_turned_round(write):
    graph = dirlp.read_graph(write(lines("", "{1} pp {0}", LINKS), "all.sif"), source_column=3, target_column=1)
    assert dirlp.fit(graph).score(write("15 pp 12\n20 pp 17\n", "some.sif")).source.tolist() == [12, 17]


def test_attributes_in_utf8_keep_their_labels_beside_a_graph_in_another_encoding(write, tmp_path):
    (tmp_path / "graph.csv").write_text("source,target\nzoë,bo\nbo,cy\ncy,zoë\n", "cp1252")
    ages = write("node,age\nzoë,31\nbo,45\n", "ages.csv")
    assert dirlp.read_graph(tmp_path / "graph.csv", encoding="cp1252", attributes=ages).node_count == 3


def test_a_weight_column_holds_for_a_list_that_has_it_and_for_every_update(write):
    rows = pd.DataFrame(LINKS, columns=["source", "target"]).assign(amount=2)
    predictor = dirlp.fit(dirlp.read_graph(rows, weight_column="amount", weighted=True), "dada")
    pairs = [(12, 15), (17, 20)]
    for given in (write("source,target\n12,15\n17,20\n"), write("digraph { 12 -> 15; 17 -> 20 }"), iter(pairs)):
        assert predictor.score(given).source.tolist() == [12, 17]
    with pytest.raises(dirlp.InputError, match="has no amount, as the predictor's first links had"):
        predictor.update(write("12 -> 15\n17 -> 20\n"))


def test_the_graphs_encoding_serves_a_list_that_is_no_utf8(tmp_path):
    (tmp_path / "graph.csv").write_text("source,target\nzoë,bo\nbo,cy\ncy,zoë\n", "cp1252")
    predictor = dirlp.fit(dirlp.read_graph(tmp_path / "graph.csv", encoding="cp1252"))
    for encoding in ("utf-8", "cp1252"):
        (tmp_path / "pairs.csv").write_text("zoë,cy\n", encoding)
        assert predictor.score(tmp_path / "pairs.csv").source.tolist() == ["zoë"]
    with pytest.raises(dirlp.InputError, match=r"line 1: not valid UTF-8 text; save it as UTF-8$"):
        dirlp.score(RING, tmp_path / "pairs.csv")


def test_an_empty_file_is_an_empty_list_but_no_update(write):
    assert dirlp.predict(RING, exclude=write("")).equals(dirlp.predict(RING))
    with pytest.raises(dirlp.InputError, match="the file is empty"):
        dirlp.fit(RING).update(write(""))


@pytest.mark.parametrize("spelling", ["12.0", "012", "1.2E+01", "1.200e+1"])
def test_a_known_number_in_another_spelling_is_no_stranger(write, spelling):
    with pytest.raises(dirlp.InputError, match="may be its '12'"):
        dirlp.score(RING, write(f"source,target\n{spelling},15\n17,20\n"))
