"""The learned method."""

import gc
import shutil
import threading
from functools import cache

import numpy as np
import pandas as pd
import pytest

import dirlp_gpu as dirlp
from dirlp_gpu.evaluation.measures import Ranking
from dirlp_gpu.graph.adjacency import among, pair_keys
from dirlp_gpu.graph.holdout import random_split
from dirlp_gpu.methods.stack import fitting, groundwork, listing, rounds, terms
from dirlp_gpu.methods.stack.evidence import links
from dirlp_gpu.methods.stack.evidence.links import FEATURES
from dirlp_gpu.support import blas
from tests.helpers import cli
from tests.helpers.checks import assert_same, links_of
from tests.helpers.graphs import RANDOM, communities, random_graph
from tests.helpers.places import FIXTURES

GROUPS = communities(5, 12, seed=0)


@cache
def sparse_predictor():
    """Of a graph so large that its shortlists hold few of the nodes."""
    return dirlp.fit(random_graph(3000, 2500, seed=1), "stack")


def test_feature_names_are_distinct():
    assert len({feature.name for feature in FEATURES}) == len({feature.words for feature in FEATURES}) == len(FEATURES)


def test_any_pair_has_one_score_and_lists_are_filled():
    predictor, sources = sparse_predictor(), [0, 1500, 2999]
    shortlists, filled = (
        predictor.predict(all=True, sources=sources),
        predictor.predict(per_source=2000, sources=sources),
    )
    assert len(shortlists) < 2000 and filled.source.value_counts().tolist() == [2000] * 3
    assert filled.score.tolist() == predictor.score(filled[["source", "target"]])["stack"].tolist()
    assert filled.score.between(0, 1, inclusive="neither").all() and not filled.duplicated(["source", "target"]).any()
    assert len(predictor.predict(per_source=10)) == 10 * 3000


def test_a_short_list_of_targets_is_scored_whole():
    predictor, targets = sparse_predictor(), list(range(2000, 2100))
    every = predictor.score([(2999, target) for target in targets]).sort_values("stack", ascending=False, kind="stable")
    assert predictor.predict(sources=[2999], targets=targets, top=5).target.tolist() == every.target.head(5).tolist()
    terms = predictor.explain(2999, every.target.iloc[-1]).set_index("term").value
    assert terms["score"] == every["stack"].iloc[-1] and terms["shortlisted"] is False


def test_auroc_and_aupr_are_of_every_pair_and_top_precision_of_the_list():
    predictor = sparse_predictor()
    fitted, graph = predictor.fitted, predictor.fitted.graph
    sources, targets = np.nonzero(~graph.out.matrix().toarray().astype(bool) & ~np.eye(3000, dtype=bool))
    scores, rng = fitted.score(sources, targets)[0], np.random.default_rng(0)
    held_out = rng.choice(len(scores), 300, replace=False, p=scores / scores.sum())
    test = np.c_[sources[held_out], targets[held_out]]
    exact = Ranking.of_scores(scores[held_out], np.delete(scores, held_out)).measures()
    found = dirlp.evaluate(graph, "stack", test=test).set_index("metric")["mean"]
    assert found["auroc"] == pytest.approx(exact["auroc"], abs=0.003)
    assert found["aupr"] == pytest.approx(exact["aupr"], rel=0.05)
    best = predictor.predict(top=300).merge(pd.DataFrame(test, columns=["source", "target"]))
    assert found["tpr"] == pytest.approx(len(best) / 300, abs=1 / 300)


def test_a_finished_folder_of_the_first_release_keeps_its_bytes(tmp_path):
    folder, expected = (
        shutil.copytree(FIXTURES / "work-v1-stack", tmp_path / "job"),
        (FIXTURES / "work-v1-stack.csv").read_text(),
    )
    again = cli.dirlp("predict", FIXTURES / "groups.csv", "--method", "stack", "--per-source", 2, "--work-dir", folder)
    assert cli.dirlp("merge", folder).out == again.out == expected


def test_an_unfinished_folder_of_the_first_release_finishes_with_one_model(tmp_path):
    folder = shutil.copytree(FIXTURES / "work-v1-stack", tmp_path / "job")
    (folder / "parts" / "000002.parquet").unlink()
    command = "predict", FIXTURES / "groups.csv", "--method", "stack", "--per-source", 2
    ran = cli.dirlp(*command, "--work-dir", folder)
    assert "another release's model" in ran.err and "damaged" not in ran.err
    assert ran.out == cli.dirlp(*command).out == cli.dirlp("merge", folder).out != ""


def test_modes_agree_for_any_threads_and_memory():
    everything = dirlp.predict(GROUPS, "stack", all=True, threads=1)
    assert everything.score.between(0, 1, inclusive="right").all()
    assert not GROUPS.toarray()[everything.source, everything.target].any()
    best = everything.sort_values("score", ascending=False, kind="stable").head(30)
    assert_same(dirlp.predict(GROUPS, "stack", top=30, threads=3, memory="100KB"), best)
    assert_same(dirlp.predict(GROUPS, "stack", per_source=2), everything.groupby("source").head(2))
    pairs = best[["source", "target"]].values.tolist()
    assert dirlp.score(GROUPS, pairs, "stack")["stack"].tolist() == best.score.tolist()
    assert dirlp.predict(GROUPS, "stack", top=30, seed=1).score.tolist() != best.score.tolist()

    terms = dirlp.explain(GROUPS, *pairs[0], "stack").set_index("term")
    assert terms.value["score"] == best.score.iloc[0]
    assert terms.meaning["reason_1"].startswith("the target links to the source: raises the odds")


def test_preparing_while_fitting_changes_nothing(monkeypatch):
    expected, threads = dirlp.predict(GROUPS, "stack", threads=1), []

    def prepare(engine, *given):
        threads.extend([threading.current_thread()] * (engine.graph.link_count == GROUPS.nnz))
        return terms.prepare(engine, *given)

    monkeypatch.setattr(groundwork, "prepare", prepare)
    monkeypatch.setattr(fitting, "_EARLY_FROM_LINKS", 0)
    assert_same(dirlp.predict(GROUPS, "stack", threads=2, backend="cpu"), expected)
    assert_same(dirlp.predict(GROUPS, "stack", threads=2, backend="cpu", memory="1GB"), expected)
    assert [each is threading.current_thread() for each in threads] == [False, True]


def test_a_large_graph_is_surveyed_once_and_again_after_loading(monkeypatch, tmp_path):
    graph, surveys, survey = communities(40, 25, seed=2), [], links.survey
    monkeypatch.setattr(rounds, "_POSITIVES", 100)
    monkeypatch.setattr(links, "survey", lambda engine, *rest: surveys.append(engine.graph) or survey(engine, *rest))
    predictor = dirlp.fit(graph, "stack", threads=1)
    expected = predictor.predict(per_source=2)
    assert len(surveys) == 1 and graph.nnz - 200 < surveys[0].link_count < graph.nnz
    predictor.save(tmp_path / "x.dirlp")
    assert_same(dirlp.load(tmp_path / "x.dirlp", threads=3).predict(per_source=2), expected)
    assert_same(predictor.update().predict(per_source=2), expected)

    surveys.clear()
    newer = predictor.update([(0, 999)], nodes=[1000])
    expected = newer.predict(per_source=2)
    assert [each.link_count for each in surveys] == [graph.nnz + 1]
    newer.save(tmp_path / "x.dirlp")
    assert_same(dirlp.predict(tmp_path / "x.dirlp", per_source=2, threads=3, work_dir=tmp_path / "job"), expected)


def test_a_large_graph_gets_shorter_lists(monkeypatch):
    graph = dirlp.read_graph(GROUPS)
    monkeypatch.setattr(listing, "_SHARED", 0)
    monkeypatch.setattr(listing, "_AMPLE_UP_TO", graph.link_count / 4)
    lists = listing.listing_of(graph.copies.home)
    assert lists.places.tolist() == (8 + 5 * graph.out_degree // 4).tolist()
    assert lists.popular.tolist() == (2 + graph.out_degree // 8).tolist()


def test_it_is_fitted_on_the_cuda_kernels(emulator, monkeypatch):
    monkeypatch.setattr(rounds, "_POSITIVES", 30)  # a few rounds are enough, and the emulator is slow
    graph = communities(2, 16, seed=1)
    on_cpu, on_gpu = (dirlp.fit(graph, "stack", backend=backend).fitted.model for backend in ("cpu", "cuda"))
    assert on_gpu == on_cpu and emulator.launches["describe_pairs"]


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
    graph, fitted_on, fit = dirlp.read_graph(random_graph(200, 2000, seed=0, skew=1, mutual=0)), [], fitting.fit
    monkeypatch.setattr(fitting, "fit", lambda fitted: fitted_on.append(links_of(fitted.graph)) or fit(fitted))
    result = dirlp.evaluate(graph, "stack", trials=2, threads=1).set_index("metric")["mean"]
    held_out = round(graph.link_count / 10)
    assert fitted_on == [links_of(random_split(graph, held_out, [0, trial]).train) for trial in range(2)]
    assert result["tpr"] < 4 * held_out / 200**2 and abs(result["auroc"] - 0.5) < 0.05


@pytest.mark.parametrize("graph", [RANDOM["sparse"], 1 - np.eye(12)], ids=["small", "complete"])
def test_a_graph_it_cannot_learn_from(graph):
    with pytest.raises(dirlp.InputError, match="use method='alg2'"):
        dirlp.predict(graph, "stack")


def test_among_all_methods_it_is_left_out_of_a_small_graph(caplog):
    assert dirlp.evaluate(RANDOM["sparse"], "all", trials=1).method.nunique() == 12
    assert "stack is left out" in caplog.text


def test_blas_gets_its_threads_back_when_the_last_survey_ends():
    def threads():
        return {each["num_threads"] for each in blas._libraries().info()}

    with blas._libraries().limit(limits=2):
        first, second = blas.one_blas_thread(), blas.one_blas_thread()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}


def test_no_array_waits_for_the_garbage_collector():
    """It seldom runs in the command. On a large graph, what fitting has left would then double the memory."""
    graph = communities(4, 12, seed=0)
    dirlp.predict(graph, "stack", per_source=3, reasons=True)  # compiles
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        dirlp.predict(graph, "stack", per_source=3, reasons=True)
        gc.collect()
        held = gc.get_referents(*gc.garbage)
        held += [value for each in held if isinstance(each, dict) for value in each.values()]
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
    assert not [each.shape for each in held if isinstance(each, np.ndarray)]
