"""The look at what was read: it stops the job where something is amiss, and its advice works."""

import networkx as nx
import pandas as pd
import pytest

import dirlp_gpu as dirlp
from tests.helpers import cli
from tests.helpers.checks import links_of
from tests.helpers.graphs import network

LINKS = [("ann", "bo"), ("ann", "cy"), ("bo", "cy"), ("bo", "di"), ("cy", "di"), ("di", "ann")]
PLAIN = "source,target\n" + "".join(f"{source},{target}\n" for source, target in LINKS)
DOUBTS = {
    PLAIN + "cy,\\N\n": "stand for none",
    PLAIN + "None,bo\nbo,None\n": "'None', in 2 rows",
    PLAIN + "Ann,di\n": "only in case",
    PLAIN + "'ann',di\n": "quotes",
    PLAIN + "b'ann',di\n": "brackets",
    PLAIN + "Total,6\n": "footer",
    PLAIN + "x,y\n" * 9 + "-----,-----\n": "rule of a table",
    PLAIN + "ann,cy\n" * 300 + "cy,ann;bo\n": "list other labels",
    PLAIN + "# of pages,ann\n": "no comment",
    "1,2\n#python,3\n3,4\n": "line 2: may be a link",
    "1,2\n1,3\n2,3\n3,-1\n": "the label -1",
    "1,2.0\n2,3.0\n": "the same number",
    "Jos\u00e9,bo\nbo,Jose\u0301\n": "look alike",
    "a;b\n4,477E+11;4,478E+11\n4,478E+11;4,479E+11\n": "rounded",
    "".join(f"12345678901234{i}0000,12345678901234{i + 1}0000\n" for i in range(4)): "15 digits",
    "".join(f"{i}|{i % 3 + 1}|F|clerk|{i}000\n" for i in range(1, 9)): "attributes",
    "source,target,status\na,b,sent\nb,c,rejected\nc,a,sent\n": "'rejected'",
    "source,target,deleted_at\na,b,\nb,c,2024-01-31\nc,a,\n": "deleted_at",
    "source,target,action\na,b,follow\nb,c,unfollow\nc,a,follow\n": "'unfollow'",
    "a,b,follows\nb,c,blocked\nc,a,follows\n": "column 3",
    "0,1\n5,6\n6,7\n": "pandas",
    "fan,idol\nann,bo\nbo,cy\n": "name the columns",
    ",a,b,c\na,0,1,0\nb,0,0,1\nc,1,0,0\nTotal,1,1,1\n": "sum up",
    "3 4\n1 2 0.5\n2 3 1\n3 1 1\n1 3 1\n": "count the nodes",
    "1 2 1\n2 3 0\n3 1 1\n1 3 0\n": "--min-weight 1",
    "*Network a\n*Vertices 2\n*Arcs\n1 2\n*Network b\n*Vertices 2\n*Arcs\n2 1\n": "second graph",
}


@pytest.mark.parametrize("text", DOUBTS, ids=DOUBTS.values())
def test_a_doubt_stops_the_job_until_the_file_is_said_to_be_as_it_stands(write, text):
    cli.dirlp("info", write(text)).assert_refused(DOUBTS[text], "give --as-listed")
    assert cli.dirlp("info", write(text), "--as-listed").code == 0


ORDINARY = {
    "a gene that became a date": PLAIN + "1-Mar,di\n",
    "a word among numbers": "1,2\n2,3\n3,root\n",
    "a user called ---": PLAIN + "---,bo\ncy,bo\n",
    "towns": "id,town\n7,Oslo\n8,Rome\n9,Oslo\n3,Bern\n",
    "relations": "source,relation,target\na,likes,b\nb,is_a,c\nc,likes,a\n",
    "a gene's mode": "tf,target,mor\na,b,1\nb,c,-1\nc,a,1\n",
    "a gene's sign": "regulator,target,sign\na,b,1\nb,c,-1\nc,a,1\n",
    "repression": "source,target,type\na,b,Activation\nb,c,Repression\nc,a,Unknown\n",
    "the state of an end": "source,target,source_status\na,b,active\nb,c,deleted\nc,a,active\n",
    "nothing deleted": "source,target,is_deleted\na,b,false\nb,c,false\n",
    "no retweets": "source,target,retweet_count\na,b,0\nb,c,1\nc,a,0\n",
    "a sorted list": "0,1\n0,2\n1,2\n",
    "a lone first pair of ids": "u1,u2\nu3,u4\nu4,u5\n",
    "a first pair that recurs late": "ann,bo\n" + "cy,di\n" * 300 + "bo,cy\n",
    "counts in comments": "#Nodes: 3\n#edges 2\n1 2\n2 3\n",
    "a title": "friends\n1 2\n2 3\n",
    "unused commas": '1,2,"1,200"\n2,3,5\n2,1,5\n1,3,5\n',
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_what_is_merely_odd_stops_nothing(write, caplog, kind):
    assert dirlp.read_graph(write(ORDINARY[kind])).link_count >= 2 and not caplog.text


def test_all_doubts_are_named_at_once_with_what_keeps_the_file_undirected(write):
    path = write("% sym\n1 2 1\n2 3 -1\n3 -1 1\n", "out.x")
    cli.dirlp("info", path).assert_refused("the label -1", "negative", "give --as-listed --undirected")
    assert dirlp.read_graph(path, as_listed=True, undirected=True).link_count == 6


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("digraph { a -> b [dir=back]; b -> c; c -> d [dir=both] }", "ba bc cd dc"),
        ("dl n=3 format=edgelist1 labels: a,b,c\ndata:\n1 2\n2 3\n", "ab bc"),
        ("dl n=3 labels: a b c format=edgelist1 data:\n1 2\n2 3\n", "ab bc"),
        ("gene,target,source\na,b,Smith et al. 2020\nb,c,Kim and Lee 2019\nc,a,Our own screen\n", "ab bc ca"),
    ],
)
def test_what_can_be_told_is_read_rightly(write, text, links):
    assert links_of(dirlp.read_graph(write(text))) == set(map(tuple, links.split()))


def test_weights_that_are_needed_must_be_there_and_clear():
    partly = nx.DiGraph([("a", "b", {"weight": 5}), ("b", "c")])
    assert dirlp.read_graph(partly).link_count == 2
    with pytest.raises(dirlp.InputError, match="link 2: lacks the weight"):
        dirlp.read_graph(partly, min_weight=2)
    assert dirlp.read_graph(partly, weighted=True, as_listed=True).weights.tolist() == [5, 1]


def links_after_advice(path, tmp_path):
    advice = cli.dirlp("info", path).err.split("if so, give ")[1].split(". ")[0]
    assert cli.dirlp("fit", path, *advice.split(), "-o", tmp_path / "x.dirlp").code == 0
    return links_of(dirlp.load(tmp_path / "x.dirlp").fitted.graph)


@pytest.mark.parametrize(
    ("name", "yes", "no"),
    [
        ("ok", "TRUE", "FALSE"),
        ("confirmed", "yes", "no"),
        ("is_active", 1, 0),
        ("kind", "like", "dislike"),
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


def test_every_reader_is_looked_at():
    with pytest.raises(dirlp.InputError, match="'NULL', in 1 row"):
        dirlp.read_graph([*LINKS, ("cy", "NULL")])
    with pytest.raises(dirlp.InputError, match="weight_column='sign', min_weight=0"):
        dirlp.read_graph(nx.DiGraph([("a", "b", {"sign": 1}), ("b", "c", {"sign": -1})]))


def test_published_files_get_no_doubt():
    """Dictionaries among them have NULL, commas, quotes and both cases in true labels."""
    for entry in pd.read_csv(network("catalog.tsv"), sep="\t").fillna("").itertuples():
        said = cli.dirlp("info", network(f"published/{entry.file}"), *entry.options.split()).err.splitlines()
        assert all("; dropped" in line or "share a label" in line for line in said), said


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


def test_a_node_minus_one_without_links_changes_none():
    assert dirlp.info({1: [2, 3], 2: [4], -1: []})["nodes"] == 5
    with pytest.raises(dirlp.InputError, match="-1 may stand for none"):
        dirlp.read_graph({1: [2, 3], 2: [4, -1]})
