"""Routes, their picture, and the features of pairs."""

from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

import dirlp_gpu as dirlp
from tests.helpers import cli
from tests.helpers.checks import links_of
from tests.helpers.graphs import communities, plays


@pytest.mark.parametrize("method", ["alg2", "dada", "dpat", "stack", "two-sided"])
def test_routes_are_paths_of_true_links_and_agree_with_via(method, small_forests):
    graph = (
        dirlp.read_graph(plays(), bipartite=True) if method == "two-sided" else dirlp.read_graph(communities(3, 12, 1))
    )
    predictor, links = dirlp.fit(graph, None if method == "two-sided" else method), links_of(graph)
    for source, target, _, _, via in predictor.predict(per_source=1, reasons=True)[:12].values:
        routes = [
            rows[["source", "target"]].values.tolist() for _, rows in predictor.routes(source, target).groupby("route")
        ]
        assert (method != "dpat") <= len(routes) <= 5 and all(
            len(route) <= 3 and {*map(tuple, route)} <= links for route in routes
        )
        assert all(source in route[0] and target in route[-1] for route in routes)
        assert all(node in route[0] for node, route in zip(via, routes[: len(via)], strict=True))
        terms = predictor.explain(source, target).set_index("term").value
        assert terms["via"] == list(via) and len(terms["routes"]) == len(routes)


def test_routes_keep_each_link_s_direction_and_put_quiet_nodes_first():
    hub = [("a", "hub"), ("hub", "z"), *((f"fan{each}", "hub") for each in range(9))]
    predictor = dirlp.fit(
        [*hub, ("a", "quiet"), ("quiet", "z"), ("a", "p"), ("q", "p"), ("q", "z"), ("z", "a")], "dcne"
    )
    assert predictor.explain("a", "z").set_index("term").value["routes"][2:] == ["a ← z", "a → p ← q → z"]
    assert predictor.routes("a", "z", top=4).values.tolist()[-3:] == [[3, "a", "p"], [3, "q", "p"], [3, "q", "z"]]
    assert (
        predictor.routes("fan0", "p", top=1).route.tolist() == [0, 0, 0]
        and predictor.routes("fan0", "q").route.max() == 0
    )


def test_the_picture_holds_labels_as_text(write, tmp_path):
    links = write("source,target\na,<script>x</script>\n<script>x</script>,z&\x01\n")
    assert cli.dirlp("explain", links, "a", "z&\x01", "--picture", tmp_path / "why.svg").code == 0
    picture = ElementTree.parse(tmp_path / "why.svg")
    assert {"a", "<script>x</script>", "z&\\x01"} <= {each.text for each in picture.findall(".//{*}text")}
    assert len(picture.findall(".//{*}polygon")) == 3 and not picture.findall(".//{*}script")
    cli.dirlp("explain", links, "a", "z", "--picture", tmp_path / "why.png").assert_refused(".svg")


@pytest.mark.parametrize("method", ["dcne", "stack"])
def test_features_come_in_the_pairs_order(method, roomy, small_forests):
    adjacency, pairs = communities(3, 12, seed=1), [(9, 2), (0, 5), (0, 99), (3, 3), (0, 5)]
    table = dirlp.fit(adjacency, method, **roomy).features(pairs)
    assert table[["source", "target"]].values.tolist() == [*map(list, pairs)] and table.shape[1] > 70
    assert table.source_out[[0, 1, 4]].tolist() == adjacency.sum(axis=1)[[9, 0, 0]].tolist()
    assert table.iloc[2:4, 2:].isna().all(axis=None)


def test_geometric_data_is_a_graph_with_attributes():
    data = SimpleNamespace(edge_index=np.array([[0, 1], [1, 2]]), x=np.arange(8.0).reshape(4, 2), num_nodes=4)
    graph = dirlp.read_graph(data)
    assert links_of(graph) == {(0, 1), (1, 2)} and graph.attributes.columns[1].values.to_pylist() == [1, 3, 5, 7]
    data.x = None
    assert dirlp.info(data)["nodes"] == 4
