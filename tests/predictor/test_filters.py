"""`targets` and `exclude` equal filtering the whole list afterwards, whichever way the search goes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import dirlp_gpu as dirlp
from dirlp_gpu.backends.cpu import engine as cpu
from dirlp_gpu.ranking import inbound, top
from tests.backends.test_pruning import CASES
from tests.helpers import cli
from tests.helpers.checks import assert_same
from tests.helpers.graphs import RANDOM, communities, star

HUBS = RANDOM["hubs"]


def assert_filters_are_exact(predictor, nodes, count, seed):
    rng, listed = np.random.default_rng(seed), predictor.predict(all=True)
    best = listed.sort_values("score", ascending=False, kind="stable")
    filters, kept = {}, np.ones(len(listed), bool)
    if seed % 4:
        filters["targets"] = rng.choice(nodes, rng.choice([1, 3, nodes]))
        kept &= listed.target.isin(filters["targets"])
    if seed % 3:
        # Striking out the very best pairs is what a threshold could get wrong.
        struck = pd.concat(
            [best.head(count), listed.groupby("source").head(1), listed.sample(frac=0.2, random_state=0)]
        )
        filters["exclude"] = struck[["source", "target"]]
        kept &= ~listed.index.isin(struck.index)
    if seed % 5 == 0:
        filters["sources"] = rng.choice(nodes, nodes // 2)
        kept &= listed.source.isin(filters["sources"])
    expected = listed[kept]
    assert_same(predictor.predict(all=True, **filters), expected)
    assert_same(predictor.predict(per_source=1 + count % 3, **filters), expected.groupby("source").head(1 + count % 3))
    assert_same(predictor.predict(top=count, **filters), best[best.index.isin(expected.index)].head(count))


def assert_on_a_formula(graph, method, horizon, count, seed, path_cost, **on):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(inbound, "_PATH_COST", path_cost)
        patch.setattr(top, "_GUESS_FROM_SOURCES", 1)
        patch.setattr(top, "_SAMPLE_EVERY", 2)
        patch.setattr(cpu, "_HUBS_FROM_PATHS", 60 * (count % 2))  # at 0, a small graph is renumbered too
        assert_filters_are_exact(dirlp.fit(graph, method, horizon=horizon, **on), graph.shape[0], count, seed)


FILTERED = CASES | {
    "horizon": st.sampled_from([2, 2, 1, 3, 5, 10**9]),
    "seed": st.integers(0, 999),
    "path_cost": st.sampled_from([1e-9, 1, 1e9]),  # always from the targets, either way, always from the sources
}


@settings(max_examples=250)
@given(**FILTERED)
def test_on_the_cpu(graph, method, horizon, count, seed, path_cost):
    assert_on_a_formula(graph, method, horizon, count, seed, path_cost, backend="cpu", memory=40_000)


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(**FILTERED)
def test_in_the_cuda_kernels(emulator, graph, method, horizon, count, seed, path_cost):
    assert_on_a_formula(graph, method, horizon, count, seed, path_cost, backend="cuda")


def test_with_rough_weights(monkeypatch):
    for name, value in (("_GUESS_FROM_SOURCES", 1), ("_HUB_DEGREE", 2), ("_PATHS_PER_RESULT", 0), ("_HUB_SHARE", 0)):
        monkeypatch.setattr(top, name, value)
    best = dirlp.predict(HUBS, top=10**6)
    expected = best[5:][best.target[5:] % 2 == 0].head(20)
    assert_same(dirlp.predict(HUBS, top=20, targets=range(0, 45, 2), exclude=best[:5]), expected)


def test_on_stack():
    predictor = dirlp.fit(communities(5, 12, seed=0), "stack")
    for seed in (1, 3, 4, 5):
        assert_filters_are_exact(predictor, 60, 7, seed)


@pytest.mark.parametrize(("method", "horizon"), [("alg2", 2), ("alg2r", 4), ("dada", 2), ("dpat", 2)])
def test_who_should_link_to_this_page_does_not_walk_the_graph(method, horizon):
    graph = star(300_000)  # walking from all its sources would not end
    best = dirlp.predict(graph, method, top=3, targets=[2], horizon=horizon, backend="cpu")
    assert best[["source", "target"]].values.tolist() == [[1, 2], [3, 2], [4, 2]]


def test_unknown_labels_get_one_notice(caplog):
    links = [("ann", "bo"), ("bo", "cy"), ("bo", "di")]
    result = dirlp.predict(links, targets=["zed", "cy", "di", "yan"], exclude=[("ann", "cy"), ("ann", "xi")])
    assert result.target.tolist() == ["di"]
    (notice,) = caplog.messages
    assert notice.startswith("skipped 2 targets and 1 excluded pair not in the graph, such as 'zed' and 'xi'")
    assert dirlp.predict(links, targets="di").target.tolist() == ["di"]
    assert dirlp.predict(links, targets="zed").empty and dirlp.predict(links, targets=[]).empty
    assert len(dirlp.predict(links, exclude=[])) == 2


def test_files_of_targets_and_pairs(write):
    graph, blocked = write("ann,bo\nbo,cy\nbo,di\nbo,ed\n"), write("target;source\ncy;ann\n", "blocked.csv")
    targets = write("source,target\ned,cy\ned,di\n", "targets.csv")
    assert [row[1] for row in cli.dirlp("predict", graph, "--targets", targets, "--exclude", blocked).rows[1:]] == [
        "di"
    ]
    assert len(cli.dirlp("predict", graph, "--exclude", write("", "nothing.csv")).rows) == 4
    cli.dirlp("predict", graph, "--exclude", blocked, "-o", blocked).assert_refused("is an input")


@pytest.mark.parametrize("mode", [{"top": 9}, {"per_source": 2}, {"all": True, "method": "dpat"}])
@pytest.mark.parametrize("path_cost", [1e-9, 1e9])
def test_in_jobs(tmp_path, monkeypatch, mode, path_cost):
    monkeypatch.setattr(inbound, "_PATH_COST", path_cost)
    job = {"graph": HUBS, **mode, "targets": range(0, 45, 3), "exclude": dirlp.predict(HUBS, top=50)}
    for shard in range(2):
        dirlp.predict(**job, work_dir=tmp_path, shard=(shard, 2))
    assert_same(dirlp.merge(tmp_path), dirlp.predict(**job))
    for name in ("targets", "exclude"):
        with pytest.raises(dirlp.InputError, match=f"other .*{name}"):
            dirlp.predict(**job | {name: None}, work_dir=tmp_path, shard=(0, 2))
