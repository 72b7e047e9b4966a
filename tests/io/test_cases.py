"""Files of the kinds that people bring: each is read rightly, or stops with what it is and the option for that."""

import csv
import gzip

import pytest

import dirlp_gpu as dirlp
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.predictor.reading import load_graph
from tests.helpers import cli
from tests.helpers.checks import links_of
from tests.helpers.graphs import random_graph
from tests.helpers.places import INPUTS

CASES = list(csv.DictReader((INPUTS / "cases.tsv").read_text().splitlines(), delimiter="\t"))


def pairs(text):
    return {tuple(link.split(">")) for link in text.split()}


def as_text(graph):
    return {(str(i), str(j)) for i, j in links_of(graph)}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_the_cases(case, tmp_path):
    ran = cli.dirlp("fit", INPUTS / case["file"], *case["options"].split(), "-o", tmp_path / "x.dirlp", "--method=dpat")
    if ran.code:
        assert "ask" in case["must"] and "is missing" not in ran.err
        ran.assert_refused("; ")
    else:
        assert "read" in case["must"] and as_text(dirlp.load(tmp_path / "x.dirlp").fitted.graph) == pairs(case["links"])


NAMED, NUMBERED = "a>b a>c b>c b>d c>d d>a", "1>2 1>3 2>3 2>4 3>4 4>1"


def table(header, form, links=NAMED):
    rows = (form.format(*link.split(">"), row=row) for row, link in enumerate(links.split()))
    return "\n".join([*[header] * bool(header), *rows]) + "\n", links


DOT = """strict digraph "a b" { // a remark
  node [shape=box]; rankdir=LR; /* x -> y */
  a:port:n -> {b; "c"} [label="x -> y", weight=2]
  subgraph cluster_0 { b -> c -> d; label=<<b>x</b>> }
  b -> "" + "d"; d -> subgraph { a }
}"""
READ = {
    "capitals": table("SOURCE_SUBREDDIT\tTARGET_SUBREDDIT\tPOST_ID\tTIMESTAMP", "{}\t{}\tp{row}\t2020-01-01 10:00:00"),
    "camel case": table("step,nameDest,amount,nameOrig", "1,{1},9.5,{0}"),
    "ports": table("src_port,dst_ip,dst_port,src_ip", "80,{1},443,{0}"),
    "trips": table("start_time,end_time,end_station,start_station", "2020-01-01 10:00,2020-01-01 11:00,{1},{0}"),
    "times named like ends": table("start,end,callee,caller", "10:00,10:05,{1},{0}"),
    "cited by": table("paper,cited_by", "{1},{0}", NUMBERED),
    "followers over text": table("user_id,follower_id", "{1},{0}"),
    "subject and object": table("subject,predicate,object", "{},p,{}"),
    "unknown names": table("city,fan,idol,date", "x{row},{},{},2020-01-01"),
    "a database as the source": table("Gene,Target,Source", "{},{},db"),
    "pandas over integers": table(",0,1", "{row},{},{}", "5>6 0>1 6>5 1>5"),
    "pandas without a header": table("", "{row},{},{}"),
    "pandas as text": table("  source target", "{row}  {}  {}"),
    "R without row names": table('"V1","V2"', '"{}","{}"'),
    "date and clock first": table("", "2020-01-0{row} 10:00:00 {} {} 5", NUMBERED),
    "weight first": table("", "0.5\t{}\t{}"),
    "n-triples": table("", "{} <knows> {} ."),
    "relation between integers": table("", "{} pp {}", NUMBERED),
    "tight arrows": table("", "{}->{}"),
    "arrows backwards": table("", "{1} <- {0}"),
    "arrows with semicolons": table("", '"{}" → "{}";'),
    "dicts with commas": table("", "{},{},{{'w': 1, 'k': 2}}"),
    "quoted tuples": table("", "('{}', '{}', 2.5),"),
    "json arrays": table("", '["{}", "{}"]'),
    "json with other names": table("", '{{"to_user": "{1}", "from_user": "{0}", "tags": []}}'),
    "chains": ("a -> b -> c -> d -> a\na -> c\nb -> d\n", NAMED),
    "lists after arrows": ("a -> b, c\nb -> c, d\nc -> d\nd -> a\ne ->\n", NAMED),
    "integers after colons": ("1: [2, 3]\n2: [3, 4]\n3: [4]\n4: [1]\n", NUMBERED),
    "padded lists": ("a,b,c\nb,c,d\nc,d,\nd,a,\n", NAMED),
    "lists of integers": ("1 2 3 4\n2 3 4\n3 1\n4\n", "1>2 1>3 1>4 2>3 2>4 3>1"),
    "sif with several targets": ("a pp b c\nb pd c d\nc pp d\nd pp a\ne\n", NAMED),
    "json lists": ('{"1": [2, 3], "2": [3, 4], "3": [4], "4": [1]}', NUMBERED),
    "json wrapped": ('{"count": 1, "edges": [{"from": "a", "to": "b"}]}', "a>b"),
    "one json line": ('{"from": "a", "to": "b"}', "a>b"),
    "one json line with more": ('{"source": "a", "target": "b", "via": ["c"], "tags": {"new": true}}', "a>b"),
    "json wrapped, with a period": ('{"from": "May", "to": "June", "edges": [["a", "b"]]}', "a>b"),
    "early d3": ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}', "b>a"),
    "json graph": ('{"graph": {"nodes": {"a": {}, "b": {}}, "edges": [{"source": "a", "target": "b"}]}}', "a>b"),
    "dot": (DOT, NAMED),
    "bare matrix": ("0,1,0\n0,0,1\n1,0,0\n", "0>1 1>2 2>0"),
    "weighted matrix": ("0 0.5 2 0\n1 0 0 0\n0 3 0 1\n1 0 0 0\n", "0>1 0>2 1>0 2>1 2>3 3>0"),
    "matrix below a title": ("Who calls whom\n\n,c,a,b\na,0,0,2\nb,1,0,0\nc,3,5,0\n", "a>b b>c c>a"),
    "matrix with trailing delimiters": (";a;b;c;\na;0;1;0;\nb;0;0;1;\nc;1;0;0;\n", "a>b b>c c>a"),
    "tail before head": table("tail,relation,head", "{1},p,{0}"),
    "matrix from R": ('"a" "b" "c"\n"a" NA 1 0\n"b" 0 NA 1\n"c" 1 0 NA\n', "a>b b>c c>a"),
    "unnamed matrix from R": ('"","V1","V2","V3"\n"1",0,1,0\n"2",0,0,1\n"3",1,0,0\n', "1>2 2>3 3>1"),
    "matrix without row names": ("a,b,c\n0,1,0\n0,0,1\n1,0,0\n", "a>b b>c c>a"),
    "cross table": ("source,b,c,d,a\na,1,1,0,0\nb,0,1,1,0\nc,0,0,1,0\n", "a>b a>c b>c b>d c>d"),
    "dl with labels": ("dl n=2\nlabels embedded\ndata:\nb a\na 1 0\nb 0 0\n", "a>b"),
    "dense matrix market": ("%%MatrixMarket matrix array real general\n2 2\n0\n0\n1\n0\n", "1>2"),
    "typed names": table("src:int64,dst:int64,w:float", "{},{},0.5", NUMBERED),
    "typed names in any order": table(
        "rating:float\tuser_id:token\titem_id:token\tnote:token_seq", "4\t{}\t{}\tx", "a>x b>x b>y"
    ),
    "two colons": table("UserID::MovieID::Rating", "{}::{}::4", "1>7 2>7 2>8"),
    "two colons between names": table("", "{}::{}::a long title, too"),
    "two pipes": table("", "{}||{}"),
    "pipes between tabs": table("", "{}\t|\t{}\t|", NUMBERED),
    "hive's delimiter": table("", "{}\x01{}"),
    "tildes": table("from~to", "{}~{}"),
    "one colon": table("", "{}:{}:5", NUMBERED),
    "joined words": table("targetid,sourceid", "{1},{0}"),
    "joined words at the end": table("userto,userfrom,n", "{1},{0},1"),
    "mail": table("subject,recipient,from", "s{row},{1},{0}"),
    "a header shorter than its rows": table("source,target", "{},{},0.5,0.25", NUMBERED),
    "lists in brackets": (
        'id,year,refs\n1,2001,"[2, 3]"\n2,2002,"[3, 4]"\n3,2003,[4]\n4,2004,[1]\n5,2005,[]\n',
        NUMBERED,
    ),
    "arrays of postgres": ('user,follows\na,"{b,c}"\nb,"{c,d}"\nc,{d}\nd,{a}\n', NAMED),
    "lists of followers": ('{"user": "a", "followers": ["d"]}\n{"user": "b", "followers": ["a"]}\n', "d>a a>b"),
    "lists both ways": (
        '{"id": 1, "in_links": [3], "out_links": [2, 3]}\n{"id": 2, "in_links": [1], "out_links": [3]}\n'
        '{"id": 3, "in_links": [1, 2], "out_links": [1]}\n',
        "1>2 1>3 2>3 3>1",
    ),
    # What only resembles those is still an edge list.
    "optional weights": ("1 2\n1 3 5\n2 3 2\n2 4\n3 4\n4 1 1\n", NUMBERED),
    "optional notes": ("a,b\na,c,a note\nb,c\nb,d\nc,d,another\nd,a\n", NAMED),
    "a few words last": table("", "{},{},likes"),
    "brackets in labels": ("f(x),[g]\n[g],f(x)\n", "f(x)>[g] [g]>f(x)"),
    "colons in labels": ("std::a,std::b\nstd::b,fe80::1\n", "std::a>std::b std::b>fe80::1"),
    "codes of countries": ("NA,ZA\nZA,BW\nBW,NA\n", "NA>ZA ZA>BW BW>NA"),
    "a tree": ("1 2 0.5\n2 3 0.5\n4 3 0.5\n5 4 0.5\n6 4 0.5\n", "1>2 2>3 4>3 5>4 6>4"),
    "flags beside the point": table("source,target,is_mutual,source_verified", "{},{},{row:.1f},true"),
    "an underlined title": table("Our links\n=========\nsource,target", "{},{}"),
    "labels like headers": ("x_start,x_end\nx_end,y\n", "x_start>x_end x_end>y"),
    "numbered labels": ("g1,g2\ng3,g4\ng4,g1\n", "g1>g2 g3>g4 g4>g1"),
    "dates as nodes": ("2020-01-01,2020-01-02\n2020-01-02,2020-01-03\n", "2020-01-01>2020-01-02 2020-01-02>2020-01-03"),
    "parts between comments": ("# first\n1 2\n1 3\n2 3\n#\n# second\n2 4\n3 4\n4 1\n", NUMBERED),
}


@pytest.mark.parametrize("name", READ)
def test_clear_evidence_is_followed_without_a_word(write, caplog, name):
    text, links = READ[name]
    assert as_text(dirlp.read_graph(write(text))) == pairs(links)
    assert not caplog.text


def test_nearest_neighbours_are_not_taken_for_one_link_each(write):
    path = write("a,b,c\nb,c,a\nc,a,b\n")
    with pytest.raises(dirlp.InputError, match="adjacency list"):
        dirlp.read_graph(path)
    assert as_text(dirlp.read_graph(path, input_format="adjlist")) == pairs("a>b a>c b>c b>a c>a c>b")


def test_a_count_above_the_links_is_refused_with_its_line(write):
    with pytest.raises(dirlp.InputError, match="line 1: this looks like"):
        dirlp.read_graph(write("3\n1 2\n2 3\n"))


def test_arrows_inside_labels_are_labels(write):
    for mark in ",\t":
        assert links_of(dirlp.read_graph(write(f"a -> b{mark}c -> d\nc -> d{mark}e->f\n"))) == {
            ("a -> b", "c -> d"),
            ("c -> d", "e->f"),
        }


ASK = {
    "short lists of integers": ("1 2 3\n2 3 4\n3 4\n4 1\n", "adjacency list", {"input_format": "adjlist"}, NUMBERED),
    "a lone sink": ("a b\nb c\nc\n", "adjacency list", {"input_format": "adjlist"}, "a>b b>c"),
    "a header above prose": (
        table("boss\tstaff\tremark", "{}\t{}\twent from here to there {row}")[0],
        "may name the columns",
        {"header": True},
        NAMED,
    ),
    "lists in cells": (
        "source,target\na,w;x\nb,y;z\nc,v\n",
        "one cell",
        {"input_format": "adjlist", "source_column": 1, "target_column": 2},
        "a>w a>x b>y b>z c>v",
    ),
    "a pivot table": ("user,7,8,9,6\na,,4,,\nb,1,,,\nc,,,2,5\n", "each item", {"bipartite": True}, "a>8 b>7 c>9 c>6"),
    "what a post came from": (
        table("user,source,in_reply_to", "{},app,{}")[0],
        "repeated words",
        {"source_column": "user", "target_column": "in_reply_to"},
        NAMED,
    ),
    "citations either way": (
        'id,citations\n1,"[2, 3]"\n2,"[3, 4]"\n3,[4]\n4,[1]\n',
        "or its sources",
        {"source_column": "id", "target_column": "citations"},
        NUMBERED,
    ),
    "lists below a header": (
        "source,target\na,b,c\nb,c,d\nc,d\nd,a\n",
        "adjacency",
        {"input_format": "adjlist"},
        NAMED,
    ),
    "a small weighted square": ("0 2 5\n0 0 3\n7 0 0\n", "3×3 matrix", {"input_format": "matrix"}, "0>1 0>2 1>2 2>0"),
    "two rows": ("1,1,2,2,3,4\n2,3,3,4,4,1\n", "sources above", {"input_format": "edge-index"}, NUMBERED),
    "epoch first": (
        table("", "160000000{row} {} {}", NUMBERED)[0],
        "times",
        {"source_column": 2, "target_column": 3},
        NUMBERED,
    ),
    "relations to other things": (
        "a,eats,x\nb,eats,y\n",
        "relation",
        {"source_column": 1, "target_column": 3},
        "a>x b>y",
    ),
    "a manager's id": (
        "id,name,manager_id\n1,a,3\n2,b,1\n3,c,2\n",
        "nodes",
        {"source_column": 1, "target_column": 3},
        "1>3 2>1 3>2",
    ),
}


@pytest.mark.parametrize("name", ASK)
def test_unclear_evidence_is_put_to_the_user_whose_answer_works(write, name):
    text, looks_like, options, links = ASK[name]
    with pytest.raises(dirlp.InputError, match=looks_like) as asked:
        dirlp.read_graph(write(text))
    assert f"--{next(iter(options)).replace('_', '-')}" in asked.value.for_command
    assert f"{next(iter(options))}=" in str(asked.value)
    assert as_text(dirlp.read_graph(write(text), **options)) == pairs(links)


@pytest.mark.parametrize(
    "text",
    [
        "Ann Lee Bo Kim 1.0\nBo Kim Cy Lee 2.0\nCy Lee Ann Lee 1.0\n",
        "Ann Lee Bo\nAnn Lee Cy Young\nBo Cy Young\n",
        "2020-01-01,a\n2020-01-02,b\n",
        "a -> b 0.5\nb -> c 0.7\n",
        "| source | target |\n|---|---|\n| a | b |\n",
        '// a remark\n{"source": "a", "target": "b"}\n',
        ",a,b,c\na,0,1,0\nb,0,0,#REF!\nc,1,0,0\n",
        "c a remark\np sp 2 1\na 1 2 5\n",
        "source,target\n1.23457E+18,2.5E+18\n",
        "+-----+-----+\n| src | dst |\n+-----+-----+\n| a   | b   |\n+-----+-----+\n",
        "┌─────┬─────┐\n│ src │ dst │\n├─────┼─────┤\n│ a   │ b   │\n└─────┴─────┘\n",
        "src,dst\n---,---\na,b\nb,c\n",
        "a b\nb c\n\n2 rows selected.\n",
        "src|dst\na|b\nb|c\n(2 rows)\n",
        "-- MySQL dump\n/*!40101 SET NAMES utf8 */;\nDROP TABLE IF EXISTS `t`;\nINSERT INTO `t` VALUES (1,2),(2,3);\n",
        "COPY public.follows (src, dst) FROM stdin;\n1\t2\n2\t3\n\\.\n",
        "PRAGMA foreign_keys=OFF;\nBEGIN TRANSACTION;\n",
        "CREATE (a:User {name: 'ann'})-[:FOLLOWS]->(b:User {name: 'bo'})\n",
        "edgedef>node1,node2\na,b\n",
    ],
)
def test_other_forms_are_never_taken_for_the_first_two_columns(write, text):
    with pytest.raises(dirlp.InputError) as refused:
        dirlp.read_graph(write(text))
    assert "is missing" not in str(refused.value)


@pytest.mark.parametrize("form", ["u{} r{} u{}", "{} r{} {}"])
def test_evidence_comes_from_all_over_a_large_sorted_file(write, form):
    links = [(0, target) for target in range(9000, 9400)] + list(
        zip(*random_graph(3000, 20_000, seed=0).nonzero(), strict=True)
    )
    text = "".join(form.format(i, j % 3, j) + "\n" for i, j in links)
    assert dirlp.read_graph(write(text)).link_count == len(links)


def test_a_long_row_beyond_the_sample_is_accounted_for(write):
    text = "".join(f"n{node} n{node + 1}\n" for node in range(3000)) + "n3000 n1 n2 n3\n"
    assert dirlp.read_graph(write(text)).link_count == 3003


def test_the_line_that_says_what_was_read_says_how():
    said = cli.dirlp("info", INPUTS / "to-from-address.csv").err
    assert "text with commas, from_address → to_address, such as ann → bo" in said
    assert "taken as DOT, such as ann → bo" in cli.dirlp("info", INPUTS / "comment-first.dot").err


def test_names_and_ids(caplog):
    assert ("n0", "n1") in links_of(dirlp.read_graph(INPUTS / "yed.graphml")) and "--labels names" in caplog.text
    caplog.clear()
    assert ("n0", "n1") in links_of(dirlp.read_graph(INPUTS / "yed.graphml", labels="ids"))
    assert ("x1", "x2") in links_of(dirlp.read_graph(INPUTS / "source-id-and-name.csv", labels="names"))
    for name in ("weight-column.gml", "remark-first.net", "links.tgf"):
        assert as_text(dirlp.read_graph(INPUTS / name, labels="ids")) == pairs(NUMBERED)
    assert not caplog.text


OPTIONS = {
    "source_column": "nobody",
    "target_column": "nobody",
    "weight_column": "nobody",
    "delimiter": "@",
    "encoding": "utf-16",
    "labels": "names",
}


@pytest.mark.parametrize("option", OPTIONS)
def test_no_option_is_ignored(caplog, option):
    """It changes the graph, is refused, or gets a notice. Only names that are in use anyway need none."""
    for case in CASES:
        if case["must"] != "read" or case["options"]:
            continue
        plain = links_of(dirlp.read_graph(INPUTS / case["file"]))
        caplog.clear()
        try:
            changed = links_of(load_graph(INPUTS / case["file"], ReadOptions(**{option: OPTIONS[option]}))) != plain
        except dirlp.InputError:
            continue
        named_anyway = option == "labels" and case["file"] in (
            "remark-first.net",
            "links.cyjs",
            "networkx-cytoscape.json",
        )
        assert changed or named_anyway or f"--{option.replace('_', '-')}" in caplog.text, case["file"]


def test_a_message_about_a_part_names_the_commands_flags(tmp_path):
    for name in ("part-0.csv", "part-1.csv"):
        (tmp_path / name).write_text("src,dst\na,b\n")
    cli.dirlp("info", tmp_path, "--source-column", "who").assert_refused("part-0.csv, line 1", "give --source-column")


def test_a_folder_of_text_parts(tmp_path):
    (tmp_path / "part-0.csv.gz").write_bytes(gzip.compress(b"src,dst\na,b"))
    (tmp_path / "part-1.csv.gz").write_bytes(gzip.compress(b""))
    (tmp_path / "part-2.csv.gz").write_bytes(gzip.compress(b"src,dst\nb,c\n"))
    assert as_text(dirlp.read_graph(tmp_path)) == pairs("a>b b>c")
    for name, text, message in [
        ("part-3.csv.gz", b"src,dst\nc,d\ne,\n", r"part-3.csv.gz, line 3: the target is missing"),
        ("part-3.csv.gz", b"dst,src\nc,d\n", "not parts of one table"),
        ("users.csv", b"id,name\n1,a\n", "not parts of one table"),
    ]:
        (tmp_path / name).write_bytes(gzip.compress(text))
        with pytest.raises(dirlp.InputError, match=message):
            dirlp.read_graph(tmp_path)
        (tmp_path / name).unlink()
