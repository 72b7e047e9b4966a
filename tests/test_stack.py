"""The learned method."""

import numpy as np
import pytest

import cpu_reference
import dirlp_gpu as dirlp
from dirlp_gpu.backends.choose import open_engine
from dirlp_gpu.graph import among, pair_keys
from dirlp_gpu.holdout import random_split
from dirlp_gpu.methods.stack import model
from dirlp_gpu.methods.stack.features import Features
from dirlp_gpu.methods.stack.paths import ORIENTATIONS, probe_terms
from dirlp_gpu.methods.stack.shortlist import Shortlist
from dirlp_gpu.resources import Resources
from tests.checks import assert_same, links_of
from tests.graphs import RANDOM, communities, cycle, matrix, random_graph

GROUPS = communities(5, 12, seed=0)


def engine_for(adjacency, on):
    return open_engine(dirlp.read_graph(adjacency), Resources.checked(**on), 0)


@pytest.mark.parametrize("sample", [4, 256])
@pytest.mark.parametrize(("first_out", "second_out"), ORIENTATIONS.values())
def test_path_sums_equal_the_reference(on, first_out, second_out, sample):
    links = RANDOM["hubs"]
    engine = engine_for(links, on)
    terms = probe_terms(engine.graph, first_out, second_out)[0]._replace(sample=sample)
    pairs = np.argwhere(~np.eye(links.shape[0], dtype=bool))[::9].astype(np.uint32)
    packed, *around = engine.prober(terms)(*pairs.T.copy())
    low_bits = (1 << terms.shift) - 1
    first, second = (links if forward else links.T for forward in (first_out, second_out))
    expected = cpu_reference.probe(links, first, second, terms.walk.value & low_bits, terms.damping, sample, pairs)
    assert np.array_equal([packed >> terms.shift, packed & low_bits, *around], expected)


def test_features_and_shortlists_are_the_same_on_every_backend(on):
    made = []
    for engine in (engine_for(GROUPS, on), engine_for(GROUPS, {"backend": "cpu"})):
        keys = Shortlist(engine).keys(np.arange(60, dtype=np.uint32))
        made.append((keys, Features(engine).matrix((keys >> 32).astype(np.uint32), keys.astype(np.uint32))))
    assert made[0][0].tolist() == made[1][0].tolist()
    np.testing.assert_allclose(made[0][1], made[1][1], rtol=1e-6)


def test_the_shortlist_has_follow_backs_and_bi_fans():
    engine = engine_for(matrix([(0, 1), (2, 1), (2, 3), (4, 0)], 6), {"backend": "cpu"})
    assert Shortlist(engine).keys(np.array([0], np.uint32)).tolist() == [2, 3, 4]


def test_modes_agree_for_any_threads_and_memory():
    everything = dirlp.predict(GROUPS, "stack", all=True, threads=1)
    assert everything.score.between(0, 1, inclusive="right").all()
    assert not GROUPS.toarray()[everything.source, everything.target].any()
    best = everything.sort_values("score", ascending=False, kind="stable").head(30)
    assert_same(dirlp.predict(GROUPS, "stack", top=30, threads=3, memory="100KB"), best)
    assert_same(dirlp.predict(GROUPS, "stack", per_source=2), everything.groupby("source").head(2))
    pairs = [*best[["source", "target"]].values.tolist(), (0, 59)]
    assert dirlp.score(GROUPS, pairs, "stack")["stack"].tolist() == [*best.score, 0]
    assert dirlp.predict(GROUPS, "stack", top=30, seed=1).score.tolist() != best.score.tolist()

    terms = dirlp.explain(GROUPS, *pairs[0], "stack").set_index("term")
    assert terms.value["score"] == best.score.iloc[0]
    assert terms.meaning["reason_1"].startswith("the target links to the source: raises the odds")


def test_it_runs_on_the_cuda_kernels(emulator, monkeypatch):
    monkeypatch.setattr(model, "_POSITIVES", 60)  # a few rounds are enough, and the emulator is slow
    graph = communities(2, 16, seed=1)
    assert graph.nnz >= model.FEWEST_LINKS
    on_cpu, on_gpu = (dirlp.predict(graph, "stack", top=10, backend=backend) for backend in ("cpu", "cuda"))
    np.testing.assert_allclose(on_gpu, on_cpu, atol=1e-9)
    assert emulator.launches["probe_pairs"]


def test_it_beats_the_formulas_and_is_calibrated():
    graph = dirlp.read_graph(communities(40, 25, seed=2))
    count = graph.link_count // 10
    train, sources, targets = random_split(graph, count, [0])
    precision = {}
    for method in ("alg2", "dada", "stack"):
        best = dirlp.predict(train, method, top=count)
        precision[method] = among(pair_keys(best.source.values, best.target.values), pair_keys(sources, targets)).mean()
    assert precision["stack"] > 2 * max(precision["alg2"], precision["dada"])
    assert best.score.mean() == pytest.approx(precision["stack"], abs=0.1)


def test_no_leak_on_a_uniformly_random_graph(monkeypatch):
    graph, fitted_on, fit = dirlp.read_graph(random_graph(200, 2000, seed=0, skew=1, mutual=0)), [], model.fit
    monkeypatch.setattr(model, "fit", lambda train, *rest: fitted_on.append(links_of(train)) or fit(train, *rest))
    result = dirlp.evaluate(graph, "stack", trials=2, threads=1).set_index("metric")["mean"]
    held_out = round(graph.link_count / 10)
    assert fitted_on == [links_of(random_split(graph, held_out, [0, trial]).train) for trial in range(2)]
    assert result["tpr"] < 4 * held_out / 200**2 and abs(result["auroc"] - 0.5) < 0.05


@pytest.mark.parametrize("graph", [RANDOM["sparse"], cycle(300)], ids=["small", "nothing to learn"])
def test_a_graph_it_cannot_learn_from(graph):
    with pytest.raises(dirlp.InputError, match="use --method alg2"):
        dirlp.predict(graph, "stack")


def test_among_all_methods_it_is_left_out_of_a_small_graph(caplog):
    assert dirlp.evaluate(RANDOM["sparse"], "all", trials=1).method.nunique() == 12
    assert "stack is left out" in caplog.text
