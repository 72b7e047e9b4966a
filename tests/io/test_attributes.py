"""Tables of attributes: each form gives the same graph, and what cannot be right is refused with its place."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse as sp

import dirlp_gpu as dirlp
from tests.helpers import cli
from tests.helpers.graphs import papers

LINKS, TABLE = papers()
ABC = [("a", "b"), ("b", "c")]


def columns_of(graph):
    return [(each.name, each.kind, each.values.to_pylist()) for each in graph.attributes.columns]


def as_text(table, tags=";".join):
    return table.assign(tags=table.tags.map(tags), embedding=table.embedding.map(lambda each: json.dumps([*each])))


def test_each_column_is_taken_by_its_kind_and_that_is_said(caplog):
    graph = dirlp.read_graph(LINKS, attributes=TABLE)
    assert graph.node_count == len(TABLE) and dirlp.info(graph)["isolated_nodes"] == 12
    assert "words as text, tags as tags, venue as categories, year as numbers, embedding as vectors" in caplog.text


WRITERS = {
    "plain.csv": lambda path: as_text(TABLE).to_csv(path, index=False),
    "index.csv": lambda path: as_text(TABLE).to_csv(path),
    "shuffled.tsv.gz": lambda path: as_text(TABLE).sample(frac=1, random_state=0).to_csv(path, index=False, sep="\t"),
    "python.csv": lambda path: TABLE.to_csv(path, index=False),
    "excel.csv": lambda path: as_text(TABLE, "|".join).to_csv(
        path, index=False, sep=";", decimal=",", encoding="utf-16"
    ),
    "twice.csv": lambda path: as_text(pd.concat([TABLE, TABLE[:3]])).to_csv(path, index=False),
    "typed.parquet": lambda path: TABLE.astype({"venue": "category"}).to_parquet(path),
    "lines.jsonl": lambda path: TABLE.to_json(path, orient="records", lines=True),
    "records.json": lambda path: TABLE.to_json(path, orient="records"),
    "book.xlsx": lambda path: as_text(TABLE).to_excel(path, index=False),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_table_as_users_save_it_is_the_table(name, tmp_path):
    WRITERS[name](tmp_path / name)
    assert columns_of(dirlp.read_graph(LINKS, attributes=tmp_path / name)) == columns_of(
        dirlp.read_graph(LINKS, attributes=TABLE)
    )


@pytest.mark.parametrize(
    "table",
    [TABLE.set_index("paper"), pa.table(TABLE), TABLE.to_dict("list"), TABLE.set_index("paper").to_dict("index")],
)
def test_a_table_in_memory_is_the_table(table):
    assert columns_of(dirlp.read_graph(LINKS, attributes=table)) == columns_of(
        dirlp.read_graph(LINKS, attributes=TABLE)
    )


def test_cells_may_be_empty_and_dates_are_numbers(write):
    graph = dirlp.read_graph(
        ABC, attributes=write("id,size,born,tags\na,NA,1970-01-02,x;y\nb,2,,\nd,,1970-01-01,y;z\n")
    )
    assert columns_of(graph) == [
        ("size", "numbers", [None, 2.0, None, None]),
        ("born", "numbers", [86400.0, None, None, 0.0]),
        ("tags", "tags", [["x", "y"], None, None, ["y", "z"]]),
    ]


def test_a_file_without_a_header_keeps_its_first_row(write):
    assert columns_of(dirlp.read_graph(ABC, attributes=write("a,1\nb,2\nc,3\n"))) == [
        ("column 2", "numbers", [1, 2, 3])
    ]


def test_a_matrix_has_a_row_for_each_node(tmp_path):
    dense, edge_index = np.random.default_rng(0).normal(size=(5, 30)), np.array([[0, 1, 2], [1, 2, 3]])
    np.save(tmp_path / "x.npy", dense)
    for given in (dense, tmp_path / "x.npy"):
        ((_, kind, values),) = columns_of(dirlp.read_graph(edge_index, attributes=given))
        assert kind == "vectors" and np.allclose(values, dense)
    for counts in (np.eye(5, 30), sp.eye_array(5, 30)):
        assert columns_of(dirlp.read_graph(edge_index, attributes=counts)) == [
            ("x", "tags", [[*each] for each in "01234"])
        ]
    wide = pd.DataFrame(dense).add_prefix("f").rename_axis("node")
    assert columns_of(dirlp.read_graph(edge_index, attributes=wide))[0][:2] == ("f0 to f29", "vectors")
    with pytest.raises(dirlp.InputError, match="a row for each node"):
        dirlp.read_graph(edge_index, attributes=dense[:3])


@pytest.mark.parametrize(
    ("option", "text", "words"),
    [
        ("--attributes", "id,size\na,1\nb,2\na,3\n", ["line 4", "'a'", "line 2"]),
        ("--attributes", "id,size\nx,1\ny,2\n", ["none of its labels", "'x'", "'a'"]),
        ("--attributes", 'id,v\na,"[0.5, 1]"\nb,"[1.5, 2, 3]"\nc,"[2.5, 1]"\n', ["line 3", "3 numbers"]),
        ("--attributes", "id,v\na,[0.5 0.1 ... 1.5]\nb,[0.5 0.2 ... 1.5]\n", ["line 2", "lacks a number"]),
        ("--attributes", "id,size\na,1\n,2\n", ["line 3", "label is missing"]),
        ("--attributes", "id,size\na,1\nb,2,3\nc,1\n", ["line 3", "more cells"]),
        ("--attributes", "id,x,x\na,1,2\n", ["two columns", "'x'"]),
        ("--attributes", "id\na\nb\n", ["one column"]),
        ("--attributes", "id,size\na,1\nB,2\n", ["'B'", "may be its 'b'"]),
        ("--attributes", "", ["empty"]),
        ("--pair-attributes", "source,target,n\na,c,1\na,c,2\n", ["line 3", "'a' → 'c'"]),
        ("--pair-attributes", "source,target,n\na,c,often\n", ["line 2", "'often'", "no number"]),
    ],
)
def test_a_wrong_table_is_refused_with_its_place(option, text, words, write):
    links = write("source,target\na,b\nb,c\n")
    cli.dirlp("info", links, option, write(text, "table.csv")).assert_refused("table.csv", *words)


def test_a_row_of_totals_is_not_taken_for_a_numbered_node(write):
    links, table = write("source,target\n1,2\n2,3\n"), write("id,size\n1,5\n2,6\nTotal,11\n", "table.csv")
    cli.dirlp("info", links, "--attributes", table).assert_refused("table.csv", "no whole numbers", "--as-listed")
    assert dirlp.read_graph(links, attributes=table, as_listed=True).node_count == 4


def test_item_attributes_make_two_sides():
    graph = dirlp.read_graph([(1, 1), (2, 1), (2, 3)], item_attributes={1: "jazz", 3: "folk", 4: "jazz"})
    assert (dirlp.info(graph)["users"], dirlp.info(graph)["items"]) == (2, 3)


def test_new_items_are_not_taken_for_users():
    plays = [(f"u{user}", f"i{user % 3}") for user in range(12)]
    with pytest.raises(dirlp.InputError, match="item_attributes"):
        dirlp.read_graph(plays, attributes={"i0": 1, "i7": 2})


def test_no_result_is_written_over_a_table(write):
    table = write("id,size\na,1\n", "table.csv")
    cli.dirlp("info", write("a,b\nb,c\n"), "--attributes", table, "-o", table).assert_refused("table.csv")
