"""Facts with relations: reading them, the method `rules`, its reasons, its measures, and its saved file."""

import re
from functools import cache

import pytest

import dirlp_gpu as dirlp
from cpu_reference import relations as reference
from tests.helpers import cli
from tests.helpers.checks import assert_same
from tests.helpers.graphs import world

ROLES = ["source", "relation", "target"]


ALL = world()
TEST = ALL[ALL.relation.isin(["citizen_of", "friend"])][::31]
TRAIN = ALL.drop(TEST.index)
CITIZENS = TEST[TEST.relation == "citizen_of"].reset_index(drop=True)


def triples(table):
    return list(table[ROLES].itertuples(index=False, name=None))


def facts_in(graph):
    numbers = graph.triples_of(graph.keys)
    return {
        tuple(known[each] for known, each in zip(graph.of_roles, row, strict=True))
        for row in zip(*numbers, strict=True)
    }


@cache
def fitted():
    return dirlp.fit(dirlp.read_graph(TRAIN, relation_column="relation"))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("head,relation,tail\n007,r,b\nb,s,b\n007,r,b\n", {"relation_column": "relation"}),
        ("007\tr\tb\nb\ts\tb\n", {"relation_column": 2}),
        ("007 b r\nb b s\n", {"relation_column": 3}),
        (",object,Kind,subject\n0,b,r,007\n1,b,s,b\n", {"relation_column": "kind"}),
        ("x,y,z,note\nr,007,b,hm\ns,b,b,\n", {"relation_column": "x", "source_column": "y", "target_column": 3}),
    ],
)
def test_facts_keep_their_labels_and_their_loops(text, options, write):
    assert facts_in(dirlp.read_graph(write(text), **options)) == {("007", "r", "b"), ("b", "s", "b")}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "a,relation,b\n" + "".join(f"x,r{row},y\n" for row in range(30)),
            ["30 different values", "--relation-column"],
        ),
        ("a,relation,b\nx,r,y\nx,,z\n", ["line 3", "relation is missing"]),
        ("a,kind,b\nx,r,y\n", ["no column 'relation'", "kind"]),
        ("a,relation,b,c\nx,r,y,z\n", ["--source-column"]),
    ],
)
def test_wrong_facts_are_refused(text, words, write):
    cli.dirlp("info", write(text), "--relation-column", "relation").assert_refused(*words)


def test_a_header_of_unusual_names_is_not_taken_for_a_fact(write):
    path = write("drug,effect,disease\na,treats,x\nb,treats,y\nb,causes,x\n")
    cli.dirlp("info", path, "--relation-column", 2).assert_refused("line 1", "--header")
    assert len(facts_in(dirlp.read_graph(path, relation_column=2, header=True))) == 3


def test_queries_are_completed_from_either_end_and_known_facts_left_out():
    found = fitted().complete(CITIZENS.assign(target=None), top=1)
    assert [*found] == ["query", *ROLES, "score"] and triples(found) == triples(CITIZENS) and found.score.min() > 0.5
    found = fitted().complete([(None, "citizen_of", CITIZENS.target[0]), ("p3", "friend", "")], top=5)
    assert found["query"].tolist() == [0] * 5 + [1] * 5 and not {*triples(found)} & {*triples(TRAIN)}
    assert triples(CITIZENS)[0] in triples(found) and found.groupby("query").score.is_monotonic_decreasing.all()


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        (("p1", "born in", None), "row 2: the facts have no relation 'born in'.*did you mean 'born_in'"),
        (("p1", "born_in", "city1"), "row 2: has both ends"),
        ((None, "born_in", None), "row 2: has neither end"),
    ],
)
def test_a_wrong_query_is_refused(query, cause):
    with pytest.raises(dirlp.InputError, match=cause):
        fitted().complete([("p1", "friend", None), query])


def test_the_reason_is_the_rule_with_its_plain_confidence_and_a_true_path():
    source, relation, target = triples(CITIZENS)[0]
    (row,) = fitted().complete([(source, relation, None)], top=1, reasons=True).itertuples()
    terms = fitted().explain(source, relation, target).set_index("term").value
    assert (terms["score"], terms["rule"], terms["confidence"], terms["path"]) == (
        row.score,
        row.reason,
        row.confidence,
        row.path,
    )
    assert row.reason == "X -born_in→ A -lies_in→ Y ⇒ X -citizen_of→ Y"
    assert row.confidence == reference.confidence({*triples(TRAIN)}, relation, [("born_in", True), ("lies_in", True)])
    for path in fitted().predict(per_source=2, sources=["p1", "city2"], reasons=True).path:
        for tail, back, kind, head in re.findall(r"(?=(?:^| )(\w+) (←|-)(\w+)[→-] (\w+))", path):
            assert ((head, kind, tail) if back == "←" else (tail, kind, head)) in triples(TRAIN)


def test_predict_completes_each_source_and_relation_that_occurs():
    each = fitted().predict(per_source=2)
    assert {*zip(each.source, each.relation, strict=True)} == {*zip(TRAIN.source, TRAIN.relation, strict=True)}
    assert_same(fitted().predict(top=2), each.nlargest(2, "score"))
    assert fitted().score(each).rules.tolist() == each.score.tolist()
    assert triples(fitted().predict(top=1, exclude=each.nlargest(1, "score"))) == triples(each.nlargest(2, "score"))[1:]
    assert set(fitted().predict(per_target=2, targets=["land1"]).target) == {"land1"}
    assert fitted().score([triples(TRAIN)[0], ("who", "friend", "p1")]).rules.tolist() == [1, 0]


def test_the_measures_equal_the_plain_ones():
    nodes, known = sorted({*ALL.source, *ALL.target}), {*triples(ALL)}
    asked = [fitted().complete(TEST.assign(**{end: None}), top=200) for end in ("source", "source", "target")]
    scores = [dict(zip(triples(each), each.score, strict=True)) for each in asked]
    ranks = reference.filtered_ranks(triples(TEST), known, nodes, lambda triple, end: scores[end].get(triple, 0))
    expected = [(1 / ranks).mean(), (ranks <= 1).mean(), (ranks <= 10).mean()]
    for graded in (fitted(), fitted().facts):
        assert dirlp.evaluate(graded, test=TEST)["mean"].tolist() == pytest.approx(expected)
    assert expected[0] > 0.85


def test_the_trees_learn_from_validation_and_any_number_of_threads_gives_the_same_bytes(tmp_path):
    validation = TRAIN.sample(220, random_state=0)
    facts = dirlp.read_graph(TRAIN.drop(validation.index), relation_column="relation")
    for threads in (1, 3):
        (predictor := dirlp.fit(facts, validation=validation, threads=threads)).save(tmp_path / f"{threads}.dirlp")
    assert (tmp_path / "1.dirlp").read_bytes() == (tmp_path / "3.dirlp").read_bytes()
    assert predictor.completer.learn().trees and not {*triples(predictor.predict(per_source=3))} & {
        *triples(validation)
    }


def test_an_update_keeps_the_trees_and_survives_saving(tmp_path, write):
    fitted().save(path := tmp_path / "x.dirlp")
    later = write("source,relation,target\nzoe,born_in,city7\nzoe,owns,p1\n")
    assert cli.dirlp("update", path, later, "--remove-nodes", write("p12\n", "gone.txt"), "-o", path).code == 0
    loaded = dirlp.load(path)
    assert (
        loaded.completer.learn().trees == fitted().completer.learn().trees
        and "p12" not in loaded.facts.labels.values.to_pylist()
    )
    assert_same(loaded.predict(), fitted().update(later, remove_nodes=["p12"]).predict())
    assert cli.dirlp("complete", path, write("zoe\tcitizen_of\t\n", "q.tsv"), "--top", 1).rows[1][1:4] == [
        "zoe",
        "citizen_of",
        "land1",
    ]
    assert "born_in" in cli.dirlp("explain", path, "zoe", "citizen_of", "land1").out
    assert dirlp.info(loaded.update(remove=[("zoe", "owns", "p1")]))["facts"] == dirlp.info(loaded)["facts"] - 1


def test_the_commands_take_facts(write):
    facts, options = (
        write("a,likes,b\nb,likes,a\nc,likes,d\nd,likes,c\ne,likes,f\nf,likes,g\n"),
        ["--relation-column", 2],
    )
    assert cli.dirlp("predict", facts, *options, "--top", 1, "--reasons").rows[0] == [
        *ROLES,
        "score",
        "reason",
        "confidence",
        "path",
    ]
    assert cli.dirlp("score", facts, write("f,likes,e\n", "t.csv"), *options).rows[1][:3] == ["f", "likes", "e"]
    assert (
        cli.dirlp("evaluate", facts, *options, "--test", write("f,likes,e\n", "t.csv"), "--metric", "hits@1").rows[1][4]
        == "1.0"
    )
    assert cli.dirlp("evaluate", facts, *options).rows[1][3] == "mrr"


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        (["predict", "--backend", "cuda"], "CPU alone"),
        (["predict", "--work-dir", "job", "--shard", "0/2"], "no shards"),
        (["predict", "--method", "stack"], "one method is rules"),
        (["predict", "--weighted"], "leave out --weighted"),
        (["spurious"], "has relations"),
        (["similar"], "has relations"),
    ],
)
def test_what_facts_cannot_do_is_a_clear_error(arguments, word, write, emulator, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    cli.dirlp(*arguments, write("a,r,b\nb,r,c\n"), "--relation-column", 2).assert_refused(word)


def test_rules_need_relations():
    cli.dirlp("predict", "--example", "--method", "rules").assert_refused("--relation-column")
    with pytest.raises(dirlp.InputError, match="relation_column"):
        dirlp.fit([(1, 2)]).complete([(1, "r", None)])
