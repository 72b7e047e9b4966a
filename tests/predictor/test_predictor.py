"""A predictor prepares once, and its saved file stands for the graph."""

import hashlib
import json
import pickle
import struct
import tracemalloc
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime

import numpy as np
import pyarrow as pa
import pytest

import dirlp_gpu as dirlp
from dirlp_gpu.methods.stack import fitting
from dirlp_gpu.methods.stack.evidence import links
from dirlp_gpu.methods.stack.method import Stack
from tests.helpers import cli
from tests.helpers.checks import assert_same
from tests.helpers.graphs import RANDOM, communities, cycle, random_graph
from tests.helpers.places import FIXTURES

HUBS, GROUPS = RANDOM["hubs"], communities(5, 12, seed=0)


@pytest.fixture(scope="module")
def stack_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "groups.dirlp"
    dirlp.fit(GROUPS, "stack", seed=3).save(path)
    return path


def test_a_saved_stack_is_not_fitted_again(stack_file, tmp_path, monkeypatch):
    expected = dirlp.predict(GROUPS, "stack", seed=3, per_source=2)
    terms = dirlp.explain(GROUPS, *expected.values[0, :2].astype(int), "stack", seed=3)
    monkeypatch.setattr(fitting, "fit", lambda *_: pytest.fail("fitted again"))
    predictor = dirlp.load(stack_file)
    assert_same(predictor.predict(per_source=2), expected)
    assert_same(predictor.explain(*expected.values[0, :2].astype(int)), terms)
    assert predictor.score(expected)["stack"].tolist() == expected.score.tolist()
    for shard in range(2):
        assert (
            cli.dirlp("predict", stack_file, "--per-source", 2, "--work-dir", tmp_path, "--shard", f"{shard}/2").code
            == 0
        )
    assert_same(dirlp.merge(tmp_path), expected)


def test_it_loads_on_another_backend(stack_file, emulator):
    on_cpu, on_gpu = (
        dirlp.load(stack_file, backend=name).predict(top=10, sources=range(9)) for name in ("cpu", "cuda")
    )
    np.testing.assert_allclose(on_gpu, on_cpu, atol=1e-9)
    assert emulator.launches


def test_a_work_folder_with_another_model_is_refused(stack_file, tmp_path):
    predictor = dirlp.load(stack_file)
    predictor.predict(work_dir=tmp_path, shard="0/2")
    predictor.fitted.model += " "
    with pytest.raises(dirlp.InputError, match="another model"):
        predictor.predict(work_dir=tmp_path, shard="1/2")


def test_stored_trees_outlive_a_new_feature_and_a_new_revision(stack_file, monkeypatch):
    expected = dirlp.load(stack_file).predict(reasons=True)
    new = links.Feature("new", "one more", links.source("out") + links.target("out"))
    monkeypatch.setattr(links, "FEATURES", (new, *reversed(links.FEATURES)))
    monkeypatch.setattr(Stack, "revision", Stack.revision + 1)
    monkeypatch.setattr(fitting, "fit", None)
    assert dirlp.load(stack_file).predict(reasons=True).equals(expected)


def test_a_model_of_a_later_revision_is_fitted_again_with_a_notice(stack_file, monkeypatch, caplog):
    expected, fits, fit = dirlp.load(stack_file).predict(), [], fitting.fit
    monkeypatch.setattr(Stack, "revision", Stack.revision - 1)
    monkeypatch.setattr(fitting, "fit", lambda fitted: fits.append(fitted.seed) or fit(fitted))
    assert_same(dirlp.load(stack_file).predict(), expected)
    assert fits == [3] and caplog.text.count("fitted again") == 1


def test_the_graph_stays_on_the_device(emulator):
    predictor = dirlp.fit(random_graph(300, 3000, seed=5), backend="cuda")
    first = predictor.predict(sources=[7])
    emulator.crossings.clear(), emulator.launches.clear()
    assert_same(predictor.predict(sources=[7]), first)
    assert emulator.crossed("up") < 3000 and not emulator.launches["weigh_links"]


@pytest.mark.parametrize("method", ["alg2", "dada", "dpat", "stack"])
def test_many_threads_may_query_one_predictor(stack_file, method):
    def predictor():
        return dirlp.load(stack_file) if method == "stack" else dirlp.fit(GROUPS, method)

    def ask(predictor, node):
        ranked = predictor.predict(sources=[node], targets=range(node % 3, 60, 2))
        return ranked.values.tolist(), predictor.explain(node, 59).values.tolist()

    alone, shared = predictor(), predictor()
    with ThreadPoolExecutor(6) as threads:
        assert list(threads.map(lambda node: ask(shared, node), range(40))) == [ask(alone, node) for node in range(40)]


@pytest.mark.parametrize("method", ["alg2", "dada", "dpat"])
@pytest.mark.parametrize("spell", [int, "user{}".format])
def test_a_query_makes_no_array_of_all_nodes(method, spell):
    nodes = 200_000
    predictor = dirlp.fit([(spell(i), spell(j)) for i, j in zip(*cycle(nodes).nonzero(), strict=True)], method)

    def ask(node):
        a, b = spell(node), spell(node + 2)
        assert len(predictor.predict(per_source=1, sources=[a], exclude=[(b, a)])) == 1
        assert len(predictor.predict(top=1, targets=[b])) == 1
        assert predictor.score([(a, b)])[method][0] == predictor.explain(a, b).value[0] > 0

    ask(5)
    in_arrow = pa.default_memory_pool().total_bytes_allocated()
    tracemalloc.start()
    ask(70_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak + pa.default_memory_pool().total_bytes_allocated() - in_arrow < nodes / 2


@pytest.mark.parametrize("spell", [int, str])
@pytest.mark.parametrize("nodes", [30, 3000])
def test_a_short_list_of_sources_is_read_like_any_other(nodes, spell):
    predictor = dirlp.fit([(spell(node), spell((node + 1) % nodes)) for node in range(nodes)], "dcne")
    for sources in ([7], ["7", "12"], [12, "7", 12, "nobody"]):
        assert_same(predictor.predict(sources=sources), predictor.predict(sources=tuple(sources)))
    with pytest.raises(dirlp.InputError, match="row 2: an endpoint is empty"):
        predictor.predict(sources=["7", ""])


@pytest.mark.parametrize("labels", [["b", "é", "Z", "a"], ["-3", "007", "7", "10"], [-3, 7, 10, 2**40], [7, 2**63 + 1]])
def test_few_labels_are_found_as_many_are(labels):
    padding = [type(labels[0])(number) for number in range(100, 5000)]
    known = dirlp.read_graph([(label, padding[0]) for label in labels + padding]).labels
    asked = [*labels, *map(str, labels), 7, 7.0, 7.5, "07", " 7", "nobody", (7,), 10**30]
    assert [known.find([label])[0] for label in asked] == known.find(asked + padding)[: len(asked)].tolist()


LABELS = {
    "integers": [-5, 2**60, 7],
    "huge integers": [2**63 + 1, 1, 2],
    "text": ["007", "é\n", "\U0001f600"],
    "objects": [(1, ("a", 2.5)), frozenset([b"x", None]), 10**30],
    "objects that print otherwise once loaded": [namedtuple("Cell", "row column")(1, 2), (np.int64(3),), "x"],
    "times": [date(2026, 1, 2), datetime(2026, 1, 2, 3, 4), "3"],
}


@pytest.mark.parametrize("kind", LABELS)
def test_labels_and_facts_survive_saving(tmp_path, kind):
    a, b, c = LABELS[kind]
    predictor = dirlp.fit([(a, b), (b, c), (b, c), (c, c)])
    predictor.save(tmp_path / "x")
    loaded = dirlp.load(tmp_path / "x")
    assert loaded.predict(sources=[a]).values.tolist()[0][:2] == predictor.predict().values.tolist()[0][:2]
    assert [loaded.fitted.graph.labels[node] for node in range(3)] == [
        predictor.fitted.graph.labels[node] for node in range(3)
    ]
    assert loaded.fitted.graph.fingerprint() == predictor.fitted.graph.fingerprint()
    assert dirlp.info(tmp_path / "x") == dirlp.info(predictor) | {"duplicates": 1, "self_loops": 1}


def test_objects_saved_without_their_text_are_loaded(tmp_path, monkeypatch):
    only_json = {"label_json": np.frombuffer(b'[3, ["tuple", [1, 2]], "x"]', np.uint8)}
    monkeypatch.setattr("dirlp_gpu.predictor.container.label_arrays", lambda address, labels: only_json)
    predictor = dirlp.fit([((1, 2), "x"), ("x", 3)])
    predictor.save(tmp_path / "x")
    assert dirlp.load(tmp_path / "x").fitted.graph.fingerprint() == predictor.fitted.graph.fingerprint()


def test_a_label_that_would_need_a_pickle_is_refused(tmp_path):
    with pytest.raises(dirlp.InputError, match="is a range, which cannot be saved"):
        dirlp.fit([(range(2), 1)]).save(tmp_path / "x")
    assert not list(tmp_path.iterdir())


def test_a_predictor_can_be_sent_to_another_process():
    predictor = dirlp.fit(HUBS)
    expected = predictor.predict()
    assert_same(pickle.loads(pickle.dumps(predictor)).predict(), expected)


def test_the_file_stands_for_the_graph_in_each_command(write, tmp_path):
    path, settings = tmp_path / "imports.dirlp", ["--method", "alg2r", "--horizon", 3]
    assert cli.dirlp("fit", "--example", *settings, "-o", path).code == 0
    for command, *rest in (["predict", "--per-source", 1], ["score", write("json,re\n")], ["explain", "json", "re"]):
        expected = cli.dirlp(command, "--example", *rest, *settings).rows
        assert cli.dirlp(command, path, *rest).rows == cli.dirlp(command, path, *rest, *settings).rows == expected
    assert [row[:7] for row in cli.dirlp("info", path).rows] == cli.dirlp("info", "--example").rows
    assert_same(dirlp.predict(path), dirlp.predict(dirlp.example(), "alg2r", horizon=3))

    cli.dirlp("predict", path, "--method", "alg2").assert_refused("fitted with", "alg2r, not alg2")
    cli.dirlp("predict", path, "--horizon", 2).assert_refused("--horizon 3, not 2")
    cli.dirlp("score", path, write("a,b\n"), "--method", "alg2r,dada").assert_refused("--method")
    cli.dirlp("info", path, "--min-weight", 0, "--no-header").assert_refused("--header, --min-weight")
    cli.dirlp("evaluate", path).assert_refused("--test")
    cli.dirlp("fit", path, "-o", path).assert_refused("is an input")
    cli.dirlp("fit", "--example", "-o", tmp_path / "x.csv").assert_refused(".dirlp")


def resealed(content, old, new):
    assert content.count(old) == 1
    content = content[:-32].replace(old, new)
    return content + hashlib.sha256(content).digest()


def test_damaged_and_later_files(write, tmp_path):
    dirlp.fit([(1, 2), (2, 3)]).save(tmp_path / "whole")
    whole = (tmp_path / "whole").read_bytes()
    flipped = [whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :] for place in range(len(whole))]
    stray_link = resealed(whole, struct.pack("<IIq", 1, 2, 1), struct.pack("<IIq", 1, 9, 1))
    for content in (*flipped, *(whole[:end] for end in range(len(whole))), whole + b"x", stray_link):
        for opener in (dirlp.load, dirlp.info):
            with pytest.raises(dirlp.InputError, match=r"x.dirlp: .*damaged"):
                opener(write(content, "x.dirlp"))
    for content in (whole[:8] + struct.pack("<I", 4) + b"anything", resealed(whole, b"alg2", b"alg9")):
        cli.dirlp("predict", write(content)).assert_refused("upgrade")


def test_a_format_1_file_opens():
    """Once released, the fixtures are never regenerated: every later release must pass this with the same files."""
    formula = cli.dirlp("predict", FIXTURES / "saved-v1-djid.dirlp", "--per-source", 2)
    assert formula.out == (FIXTURES / "work-v1.csv").read_text()


@pytest.mark.parametrize("name", ["saved-v1-stack", "saved-v1-stack-3", "saved-v1-stack-4"])
def test_a_format_1_file_with_trees_opens(name, caplog):
    content = (FIXTURES / f"{name}.dirlp").read_bytes()
    header = json.loads(content[16 : 16 + struct.unpack("<I", content[12:16])[0]])
    result = dirlp.load(FIXTURES / f"{name}.dirlp").predict(top=20)
    assert ("fitted again" in caplog.text) == (header["revision"] < 4)
    if header["revision"] >= 4:  # then the features must be those that its trees were fitted on
        then = np.loadtxt(FIXTURES / f"{name}.csv", delimiter=",", skiprows=1)
        now = dirlp.score(FIXTURES / f"{name}.dirlp", then[:, :2].astype(int))["stack"]
        np.testing.assert_allclose(now, then[:, 2], atol=0.02)  # by so much, those releases followed the processor
    else:
        assert_same(result, dirlp.predict(GROUPS, "stack", top=20))
