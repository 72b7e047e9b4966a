"""`stack` fits and ranks on the GPU with the CPU's bytes, for every kind of graph; and little crosses."""

import threading
from functools import cache

import numpy as np
import pandas as pd
import pytest

import dirlp_gpu as dirlp
from dirlp_gpu.backends import arithmetic, trees
from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.backends.growing import BORDERS, SPLIT_LANES, Task
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.holdout import time_split
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.stack import examples, fitting, groundwork, lengthening, listing, rounds, ties
from dirlp_gpu.methods.stack import trees as forests
from dirlp_gpu.methods.stack.model import Model
from dirlp_gpu.methods.stack.survey import similar, vectors
from dirlp_gpu.predictor.reading import load_graph
from dirlp_gpu.support.notices import ignore
from tests.emulator import emulated
from tests.helpers.graphs import timed

ROWS = timed(48, 420).assign(weight=lambda rows: 1 + (rows.source * rows.target) % 5)
KINDS = {
    "plain": {},
    "undirected": {"undirected": True},
    "times and weights": {"time_column": "time", "weighted": True},
    "sides": {"bipartite": True, "min_weight": 2, "as_listed": True},
    "sides, times and weights": {"bipartite": True, "time_column": "time", "weighted": True},
}
GPU = pytest.param("gpu", marks=pytest.mark.gpu)


@pytest.fixture(autouse=True)
def quick_fits(monkeypatch):
    monkeypatch.setattr(rounds, "_POSITIVES", 30)
    monkeypatch.setattr(rounds, "_MORE_FOR_TWO_SIDES", 1)
    monkeypatch.setattr(listing, "_SHARED", 0)
    monkeypatch.setattr(listing, "_FOR_A_USER", 4)
    monkeypatch.setattr(listing, "_FEWEST_FOR_A_USER", 4)
    for name in ("FOR_HIDDEN", "FOR_LATER", "FOR_ITEMS"):
        monkeypatch.setattr(forests, name, getattr(forests, name)._replace(trees=3))


@pytest.fixture(params=["emulated", GPU])
def card(request):
    if request.param == "gpu":
        yield None
        return
    with emulated() as state:
        yield state


def assert_same(first, second):
    assert first.to_json(double_precision=15) == second.to_json(double_precision=15)
    assert first.select_dtypes(float).equals(second.select_dtypes(float)) and len(first)


def read(kind, on_gpu):
    return load_graph(ROWS, ReadOptions(**KINDS[kind]), lambda links: on_gpu)


@cache
def on_cpu(kind):
    return dirlp.fit(read(kind, on_gpu=False), "stack", backend="cpu")


def with_its_model(kind):
    fitted = on_cpu(kind).fitted
    return dirlp.Predictor(Fitted(Engines(read(kind, True), Resources.checked("cuda")), fitted.scoring, fitted.model))


@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_gives_the_same_model_and_the_same_rows(card, kind):
    here, there = dirlp.fit(read(kind, on_gpu=True), "stack", backend="cuda"), on_cpu(kind)
    assert here.fitted.graph.copies.host_copy is None
    assert here.fitted.model == there.fitted.model and any(
        tree.features for tree in Model.parsed(here.fitted.model).trees
    )
    best = there.predict(top=30)
    for ask in (
        {"per_source": 3, "reasons": True},
        {"per_source": 35, "exclude": best, "sources": [0, 1, 7]},
        {"top": 30, "reasons": True},
        {"all": True, "min_score": best.score.min(), "targets": best.target[:4].tolist()},
    ):
        assert_same(here.predict(**ask), there.predict(**ask))
    assert_same(here.score(best), there.score(best))
    assert_same(*(each.explain(best.source[0], best.target[0]) for each in (here, there)))


@pytest.mark.parametrize("kind", ["plain", "undirected"])
def test_a_large_graph_is_fitted_alike_in_its_one_round(card, monkeypatch, kind):
    monkeypatch.setattr(rounds, "_FEW_SOURCES", 2)
    here, there = (dirlp.fit(read(kind, gpu), "stack", backend=on) for gpu, on in ((True, "cuda"), (False, "cpu")))
    assert rounds.hides_little(here.fitted.graph) and here.fitted.model == there.fitted.model
    assert_same(here.predict(per_source=2), there.predict(per_source=2))
    assert here.fitted.graph.copies.host_copy is None


@pytest.mark.parametrize("options", [{}, {"undirected": True}, {"weighted": True}])
def test_a_cut_in_time_leaves_the_lists_on_the_card(card, options):
    here, there = (
        load_graph(ROWS, ReadOptions(time_column="time", **options), lambda links, on=on: on) for on in (1, 0)
    )
    (train, *later), (expected, *expected_later) = (time_split(graph, 0.3, 0.6) for graph in (here, there))
    assert here.copies.host_copy is None and train.copies.host_copy is None
    assert train.fingerprint() == expected.fingerprint() and np.array_equal(later, expected_later) and len(later[0])
    assert np.array_equal(train.activity.links, expected.activity.links)


@pytest.mark.parametrize(
    ("kind", "positives", "on_host", "on_card"),
    [
        ("plain", 60, (rounds, "random_split"), (groundwork, "survey")),
        ("plain", 5, (examples._Chances, "by"), (groundwork, "survey")),
        ("sides", 5, (vectors, "principal_axes"), (similar, "closest")),
        ("plain", 5, (forests, "binned"), (groundwork.Groundwork, "for_ranking")),
    ],
)
def test_the_hosts_steps_run_beside_the_cards_work(monkeypatch, kind, positives, on_host, on_card):
    """The first calls of both steps wait for each other. With 60 positives there are two rounds, and else one."""
    monkeypatch.setattr(rounds, "_POSITIVES", positives)
    monkeypatch.setattr(fitting, "_FEWEST_EXAMPLES", 1)
    expected, meeting, met = dirlp.fit(read(kind, False), "stack", backend="cpu").fitted.model, threading.Barrier(2), []

    def waiting(shipped, first):
        def step(*arguments, **keywords):
            if first.acquire(blocking=False):
                met.append(meeting.wait(30))
            return shipped(*arguments, **keywords)

        return step

    for step in (on_host, on_card):
        monkeypatch.setattr(*step, waiting(getattr(*step), threading.Lock()))
    with emulated() as state:
        state.memory = 2**34
        assert dirlp.fit(read(kind, on_gpu=True), "stack", backend="cuda", threads=2).fitted.model == expected
    assert len(met) == 2


def test_doubtful_links_and_measures_are_the_same(card, monkeypatch):
    links = ROWS[["source", "target"]]
    monkeypatch.setattr("dirlp_gpu.methods.spurious.FOLDS", 2)
    monkeypatch.setattr("dirlp_gpu.methods.spurious._CHECKED", 40)
    assert_same(*(dirlp.spurious(links, backend=on) for on in ("cuda", "cpu")))
    metrics = ["tpr", "auroc", "recall@3"]
    assert_same(*(dirlp.evaluate(links, "stack", metrics=metrics, trials=1, backend=on) for on in ("cuda", "cpu")))


@pytest.mark.parametrize("kind", KINDS)
def test_in_ranking_only_the_graph_the_model_and_the_result_cross(kind):
    """All else is a few numbers at a time, such as the sums of the columns of the nodes' vectors."""
    with emulated() as state:
        predictor = with_its_model(kind)
        graph, few = predictor.fitted.graph, 8 * 128
        state.crossings.clear()
        rows = predictor.predict(per_source=10)
        up, down = ([size for way, size in state.crossings if way == each and size > few] for each in ("up", "down"))
        assert sum(down) == 24 * len(rows)
        model, program = 8 * 514 + 8 * 32 * 16, 16 * 384
        values = 8 * graph.link_count * (graph.weights is not None) + 16 * len(ROWS) * bool(graph.activity)
        assert sum(up) <= model + program + values + 8 * len(graph.dislikes) + 3 * 8 * graph.link_count * (
            "sides" in kind
        )


@pytest.mark.parametrize("kind", ["plain", "undirected", "sides"])
def test_a_small_budget_takes_more_batches(kind):
    with emulated(shrunk=True) as state:
        for ask in ({"per_source": 2, "reasons": True}, {"top": 20}):
            assert_same(with_its_model(kind).predict(**ask), on_cpu(kind).predict(**ask))
        assert state.launches["describe_shortlists"] > 20


@pytest.mark.parametrize("kind", ["plain", "undirected", "sides"])
@pytest.mark.parametrize("popular_pairs", [0, 10**6])
def test_a_top_has_the_same_longer_lists(card, monkeypatch, kind, popular_pairs):
    """The sample is small, and always finds that they gain."""
    there, sampled = on_cpu(kind), []
    monkeypatch.setattr(lengthening, "_FEWEST_PLACES", 200)
    monkeypatch.setattr(lengthening, "_AFFORDED_PAIRS", popular_pairs)
    monkeypatch.setattr(lengthening, "_FACTORS", () if popular_pairs else (2, 4))
    monkeypatch.setattr(lengthening, "_gains", lambda best, better, *_: not sampled.append(better.scores.tolist()))
    for ask in ({"top": 120, "reasons": True}, {"top": 110, "exclude": there.predict(per_source=1)}):
        sampled.clear()
        assert_same(with_its_model(kind).predict(**ask), there.predict(**ask))
        assert sampled and sampled[: len(sampled) // 2] == sampled[len(sampled) // 2 :]


def test_ties_that_do_not_fit_the_card_are_kept_on_the_host(monkeypatch):
    def no_room(keys, scores, shipped=ties.of_both_directions):
        if device.holds(keys):
            raise MemoryError
        return shipped(keys, scores)

    monkeypatch.setattr(ties, "of_both_directions", no_room)
    with emulated():
        assert_same(with_its_model("undirected").predict(per_source=30), on_cpu("undirected").predict(per_source=30))


def test_the_result_can_stay_on_the_gpu(card):
    columns = with_its_model("plain").predict(per_source=2, output="device")
    rows = pd.DataFrame({name: device.download(column) for name, column in columns.items()})
    assert_same(rows, on_cpu("plain").predict(per_source=2))


def test_forests_of_any_size_grow_alike(card):
    """The first is large enough for several blocks, the second stops early, and the third never splits."""
    rng, columns = np.random.default_rng(0), SPLIT_LANES + 5
    bins = rng.integers(BORDERS + 1, size=(2300, columns), dtype=np.uint8)
    labels = 1.0 * (rng.random(2300) < (bins[:, 3] > 30) * 0.5 + (bins[:, 66] > 9) * 0.2)

    def task(rows):
        tried = (
            rng.integers(5, size=3, dtype=np.int32),
            rng.integers(BORDERS, size=(3, 15, SPLIT_LANES), dtype=np.uint8),
        )
        weights = rng.random(len(rows)) + 0.5
        return Task(rows.astype(np.uint32), labels[rows], weights, rng.normal(size=len(rows)), *tried)

    tasks = [task(np.arange(2300)), task(np.arange(0, 2300, 9)), task(np.arange(40))]
    with device.using():
        here, there = (trees.grow(each, tasks, 0.3, 1, ignore) for each in (device.upload(bins), bins))
    assert [len(forest[0]) for forest in there] == [15, len(there[1][0]), 1] and 1 < len(there[1][0]) < 15
    for own, its in zip(
        np.concatenate([*map(np.concatenate, here)]), np.concatenate([*map(np.concatenate, there)]), strict=True
    ):
        assert (own["left"], own["value"]) == (its["left"], its["value"])
        assert not own["left"] or (own["column"], own["border"]) == (its["column"], its["border"])


@pytest.mark.parametrize("width", [1, 7, 8, 21, 128, 129, 200, 249, 255, 256])
def test_sums_have_the_bits_of_the_host(card, width):
    values = np.random.default_rng(width).normal(size=(1100 if width < 9 else 9, width)).astype(np.float32)
    with device.using():
        for step in (arithmetic.sum_rows, arithmetic.sum_columns, arithmetic.exp, lambda x: arithmetic.log(x * x)):
            assert np.array_equal(device.download(step(device.upload(values))), step(values))
        drawn = device.download(arithmetic.uniform(3, values.size, device.upload(values)))
    assert np.array_equal(drawn, np.random.default_rng(3).random(values.size, np.float32))
