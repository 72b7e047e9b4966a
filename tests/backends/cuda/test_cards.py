"""Real cards: old ones, small ones, shared ones and second ones; and when `auto` takes the GPU."""

import gc
import sys
import threading

import numpy as np
import pytest

import dirlp_gpu as dirlp
from dirlp_gpu.backends import choose, costs
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.gpu import card
from dirlp_gpu.graph import adjacency
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.stack.model import Model
from tests.emulator import cupy, emulated
from tests.helpers import cli
from tests.helpers.checks import assert_same
from tests.helpers.graphs import RANDOM, communities, random_graph, timed

HUBS = RANDOM["hubs"]
LINKS = np.argwhere(random_graph(400, 2400, seed=5).toarray())


@pytest.mark.parametrize(
    ("architecture", "nvrtc", "cupy", "advice"),
    [
        (52, "12.9", "14.2.0", "needs sm_60"),
        (70, "13.0", "14.2.0", "install 'cupy-cuda12x"),
        (89, "12.9", "14.0.1", "14.0.1 is too old"),
        (60, "12.9", "14.1.1", None),
        (75, "13.0", "15.0.0a1", None),
    ],
)
def test_advice_by_card(architecture, nvrtc, cupy, advice):
    reason = card.why_unfit(card.Card("card", architecture, 10**10, 50), {"NVRTC": nvrtc, "CuPy": cupy})
    assert advice in reason if advice else reason is None


def test_without_cupy_the_message_says_how_to_install_it(monkeypatch):
    hidden = "import sys; sys.modules['cupy'] = None; from dirlp_gpu.cli.main import main; main()"
    monkeypatch.setattr(cli, "COMMAND", [sys.executable, "-c", hidden])
    cli.process("predict", "--example", "--backend", "cuda").assert_refused("CuPy is missing", "cupy-cuda12x")


@pytest.mark.parametrize("method", ["alg2r", "dada", "dpat", "stack", "stack times", "stack weights", "stack sides"])
def test_a_footprint_covers_what_stays_on_the_device(emulator, small_forests, method):
    method, _, kind = method.partition(" ")
    options = {"time_column": "time", "weighted": kind == "weights", "bipartite": kind == "sides"}
    graph = dirlp.read_graph(timed(60, 900), **options) if kind else communities(4, 15, seed=0)
    on_cpu = dirlp.fit(graph, method, backend="cpu").fitted
    one_tree = on_cpu.model and Model.parsed(on_cpu.model)._replace(trees=Model.parsed(on_cpu.model).trees[:1]).text()
    fitted = Fitted(choose.Engines(on_cpu.graph, Resources.checked("cuda")), on_cpu.scoring, one_tree)
    fitted.prepared(1)
    gc.collect()
    footprint = fitted.method.footprint(fitted.graph)
    footprint = footprint._replace(besides=max(footprint.besides - 2**19 + 2**14, 64))
    assert emulator.used <= footprint.bytes_for(fitted.graph) < 3 * emulator.used


@pytest.mark.parametrize("ask", [{"per_source": 10}, {"per_source": 40}, {"top": 900}, {"per_source": 3, "horizon": 3}])
def test_a_small_card_is_slower_and_not_refused(ask):
    expected, launches = dirlp.predict(LINKS, **ask, backend="cpu"), []
    for memory in (2**30, 160_000):  # the graph takes 104,000
        with emulated() as state:
            state.memory = memory
            assert_same(dirlp.predict(LINKS, **ask, backend="cuda"), expected)
        launches.append(state.launches.total())
    assert launches[1] > 3 * launches[0]


def test_a_card_too_small_to_sort_on_gets_the_lists_from_the_host(emulator, monkeypatch):
    monkeypatch.setattr(adjacency, "_LINKS_AT_ONCE", 100)
    dense = np.argwhere(random_graph(60, 9000, seed=0, skew=1).toarray())
    emulator.memory = 14 * len(dense)
    assert_same(dirlp.predict(dense, "dcne", backend="cuda"), dirlp.predict(dense, "dcne", backend="cpu"))
    assert emulator.counts["out of memory"] and emulator.launches


@pytest.mark.parametrize("horizon", [2, 3])
def test_out_of_memory_halves_the_batch(emulator, horizon):
    predictor = dirlp.fit(HUBS, horizon=horizon, backend="cuda")
    plain = predictor.predict(all=True)
    emulator.largest_allocation = 4000
    assert_same(predictor.predict(all=True), plain)
    assert emulator.counts["out of memory"] > 0


def test_memory_that_another_program_takes_meanwhile_is_named(emulator):
    predictor = dirlp.fit(HUBS, backend="cuda")
    predictor.predict(sources=[0])
    emulator.watch = lambda *launch: setattr(emulator, "largest_allocation", 0)
    with pytest.raises(dirlp.DirlpError, match="no room left for even one source"):
        predictor.predict(per_source=2)


def test_a_graph_too_large_for_the_gpu(emulator, caplog, gpu_always_pays):
    emulator.memory = 60_000
    with pytest.raises(
        dirlp.BackendError, match=r"does not fit the GPU: it needs 0.1\d* MB there.* 0.0[56]\d* MB are free"
    ):
        dirlp.predict(LINKS, backend="cuda")
    assert_same(dirlp.predict(LINKS), dirlp.predict(LINKS, backend="cpu"))
    assert "using the CPU: the graph does not fit" in caplog.text and not emulator.launches


def test_running_out_of_memory_in_set_up(emulator, caplog, gpu_always_pays):
    emulator.largest_allocation = 100
    with pytest.raises(dirlp.BackendError, match="does not fit"):
        dirlp.predict(HUBS, backend="cuda")
    assert_same(dirlp.predict(HUBS), dirlp.predict(HUBS, backend="cpu"))
    assert "using the CPU" in caplog.text


def test_what_a_pool_has_free_counts_as_free(emulator):
    emulator.memory, emulator.pooled = 10**7, 10**7 - 1000
    assert 0.7 * 10**7 < card.room_for(10**8) <= 10**7 and card.room_for(10**6) == 10**6
    assert_same(dirlp.predict(LINKS, backend="cuda"), dirlp.predict(LINKS, backend="cpu"))


def test_a_job_leaves_nothing_on_the_device_even_before_a_collection(emulator):
    gc.disable()
    try:
        dirlp.predict(LINKS, per_source=2, targets=range(99), backend="cuda", reasons=True)
        assert emulator.peak > emulator.used == 0
    finally:
        gc.enable()


@pytest.mark.parametrize("method", ["alg2", "stack"])
def test_helper_threads_and_other_callers_keep_to_the_graphs_device(emulator, small_forests, method):
    """The emulator refuses an array of another device than the thread's, and threads start on device 0."""
    emulator.memory = 2**34  # ample, so that steps run side by side
    links, found = np.argwhere(communities(4, 12, seed=0).toarray()), []
    with cupy.cuda.Device(1):
        predictor = dirlp.fit(links, method, backend="cuda", threads=3)

    def ask(predictor):
        best = predictor.predict(per_source=2, targets=range(30), reasons=True)
        return best.astype(str), predictor.predict(top=9), predictor.score(links), predictor.explain(0, 1)

    caller = threading.Thread(target=lambda: found.extend(ask(predictor)))
    caller.start()
    caller.join()
    for actual, expected in zip(found, ask(dirlp.fit(links, method, backend="cpu")), strict=True):
        assert_same(actual, expected)
    assert predictor.predict(output="device")["score"].device.id == 1


@pytest.mark.parametrize(
    ("cost", "threads", "is_started", "favours_gpu"),
    [
        (costs.of_formulas(10**6, 10**8), 16, False, False),
        (costs.of_formulas(10**6, 10**8), 16, True, True),
        (costs.of_formulas(10**7, 10**9), 64, False, True),
        (costs.of_formulas(10**6, 2 * 10**9), 2, False, True),
        (costs.of_formulas(10**4, 10**6), 1, True, False),
        (costs.of_stack(10**5), 64, True, False),
        (costs.of_stack(10**7), 4, False, True),
    ],
)
def test_start_up_and_the_cores_count_in_the_choice(cost, threads, is_started, favours_gpu):
    assert cost.favours_gpu(threads, is_started) == favours_gpu


def test_auto_starts_the_gpu_only_for_a_job_that_pays_for_that(emulator, monkeypatch):
    def is_on_gpu():
        emulator.launches.clear()
        assert_same(dirlp.predict(LINKS, threads=1), dirlp.predict(LINKS, backend="cpu"))
        return bool(emulator.launches)

    monkeypatch.setattr(costs, "JOB_SECONDS", 0)
    assert not is_on_gpu()
    dirlp.predict(HUBS, backend="cuda")
    assert is_on_gpu()
