"""The look at what was read: it speaks up where something is amiss, and its advice works."""

import networkx as nx
import pandas as pd
import pytest

import dirlp_gpu as dirlp
from tests.helpers import cli
from tests.helpers.checks import links_of
from tests.helpers.graphs import network

LINKS = [("ann", "bo"), ("ann", "cy"), ("bo", "cy"), ("bo", "di"), ("cy", "di"), ("di", "ann")]
PLAIN = "source,target\n" + "".join(f"{source},{target}\n" for source, target in LINKS)
NOTICES = {
    PLAIN + "cy,\\N\n": "became a node",
    PLAIN + "None,bo\nbo,None\n": "became a node",
    PLAIN + "Ann,di\n": "only in case",
    PLAIN + "'ann',di\n": "quotes",
    PLAIN + "b'ann',di\n": "quotes",
    PLAIN + "Total,6\n": "footer",
    PLAIN + "1-Mar,di\n": "for dates",
    PLAIN + "x,y\n" * 9 + "-----,-----\n": "rules of a table",
    PLAIN + "ann,cy\n" * 300 + "cy,ann;bo\n": "list other labels",
    "1,2\n1,3\n2,3\n3,-1\n": "-1 became a node",
    "a;b\n4,477E+11;4,478E+11\n4,478E+11;4,479E+11\n": "rounded",
    "".join(f"12345678901234{i}0000,12345678901234{i + 1}0000\n" for i in range(4)): "15 digits",
    "id,town\n7,Oslo\n8,Rome\n9,Oslo\n3,Bern\n": "attributes",
    "".join(f"{i}|{i % 3 + 1}|F|clerk|{i}000\n" for i in range(1, 9)): "attributes",
    "source,relation,target\na,likes,b\nb,is_a,c\nc,likes,a\n": "relations such as",
    "source,target,status\na,b,sent\nb,c,rejected\nc,a,sent\n": "'rejected'",
}


@pytest.mark.parametrize("text", NOTICES, ids=NOTICES.values())
def test_what_is_amiss_gets_a_notice(write, caplog, text):
    dirlp.read_graph(write(text))
    assert NOTICES[text] in caplog.text


def links_after_advice(path, tmp_path):
    advice = cli.dirlp("info", path).err.split(", give ")[1].splitlines()[0]
    ran = cli.dirlp("fit", path, *advice.split(), "-o", tmp_path / "x.dirlp")
    assert ran.code == 0 and ", give" not in ran.err
    return links_of(dirlp.load(tmp_path / "x.dirlp").fitted.graph)


@pytest.mark.parametrize(
    ("name", "yes", "no"),
    [
        ("ok", "TRUE", "FALSE"),
        ("confirmed", "yes", "no"),
        ("is_active", 1, 0),
        ("kind", "+", "-"),
        ("sentiment", 0.5, -2),
    ],
)
def test_a_column_that_denies_rows_can_be_heeded(write, tmp_path, name, yes, no):
    rows = "".join(f"{source},{target},{yes}\n" for source, target in LINKS * 100)
    assert links_after_advice(write(f"source,target,{name}\n{rows}ann,di,{no}\n"), tmp_path) == set(LINKS)


def test_rare_lists_can_be_split(write, tmp_path):
    found = links_after_advice(write(PLAIN + "ann,cy\n" * 300 + "cy,ann;bo\n"), tmp_path)
    assert found == {*LINKS, ("cy", "ann"), ("cy", "bo")}


@pytest.mark.parametrize("mark", [";", "|", ", ", " "])
def test_lists_in_cells_are_split_unless_taken_as_listed(write, mark):
    path = write(f'From,To,Sent\nann,"bo{mark}cy",1\nbo,"cy{mark}di",2\ncy,di,3\ndi,ann,4\ned,,5\n')
    graph = dirlp.read_graph(path, time_column="Sent")
    assert links_of(graph) == set(LINKS) and graph.node_count == 5 and len(graph.activity.times) == 6
    path.write_text(path.read_text().replace("ed,,5\n", ""))
    assert ("ann", f"bo{mark}cy") in links_of(dirlp.read_graph(path, as_listed=True))


def test_lists_in_frames_and_in_parquet(tmp_path):
    frame = pd.DataFrame({"id": [1, 2, 3, 4], "title": list("wxyz"), "refs": [[2, 3], [3], [], None]})
    frame.to_parquet(tmp_path / "x.parquet")
    for source in (frame, tmp_path / "x.parquet", pd.read_parquet(tmp_path / "x.parquet")):
        graph = dirlp.read_graph(source)
        assert links_of(graph) == {(1, 2), (1, 3), (2, 3)} and graph.node_count == 4


def test_every_reader_is_looked_at(caplog):
    dirlp.read_graph([*LINKS, ("cy", "NULL")])
    dirlp.read_graph(nx.DiGraph([("a", "b", {"sign": 1}), ("b", "c", {"sign": -1})]))
    assert "'NULL' became a node" in caplog.text and "--weight-column sign" in caplog.text


def test_published_files_get_no_doubt():
    """Dictionaries among them have NULL, commas, quotes and both cases in true labels."""
    for entry in pd.read_csv(network("catalog.tsv"), sep="\t").fillna("").itertuples():
        said = cli.dirlp("info", network(f"published/{entry.file}"), *entry.options.split()).err.splitlines()
        assert all("; dropped" in line or "share a label" in line or "UTF-8" in line for line in said), said


def test_groups_are_read_from_the_index():
    frame = pd.DataFrame(LINKS, columns=["source", "target"]).assign(n=range(6), m=1)
    grouped = frame.groupby(["source", "target"])
    for table in (
        grouped.agg(["sum", "max"]),
        grouped.n.agg(["sum", "max"]),
        grouped.agg(["sum", "max"]).reset_index(),
    ):
        assert links_of(dirlp.read_graph(table)) == set(LINKS)
    renamed = frame.rename(columns={"source": "lender", "target": "borrower"}).groupby(["lender", "borrower"])
    assert links_of(dirlp.read_graph(renamed.agg(["sum", "max"]))) == set(LINKS)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_carriage_return_in_quotes_stays(tmp_path, ending):
    (tmp_path / "x.csv").write_bytes(ending.join(["source,target", '"a\rb","c\r\nd"', 'e,"a\rb"', ""]).encode())
    assert links_of(dirlp.read_graph(tmp_path / "x.csv")) == {("a\rb", "c\r\nd"), ("e", "a\rb")}


def test_ids_that_are_nested_too_deeply_are_refused(write, tmp_path):
    deep = "[" * 900 + "1" + "]" * 900
    text = f'{{"nodes": [{{"id": {deep}}}, {{"id": 2}}], "links": [{{"source": {deep}, "target": 2}}]}}'
    cli.dirlp("fit", write(text), "-o", tmp_path / "x.dirlp").assert_refused("nested")
    label = 1
    for _ in range(400):
        label = (label,)
    with pytest.raises(dirlp.InputError, match="nested"):
        dirlp.fit([(label, 2)]).save(tmp_path / "x.dirlp")
