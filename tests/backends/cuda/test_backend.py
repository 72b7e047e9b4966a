"""The CUDA backend beyond the contract: its harness can fail, it recovers, and `auto` chooses well."""

import ast
import gc
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import dirlp_gpu
import dirlp_gpu as dirlp
from dirlp_gpu.backends import choose
from dirlp_gpu.backends.cuda.runtime import card, program
from dirlp_gpu.backends.cuda.runtime.resident import Resident
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.stack.model import Model
from dirlp_gpu.support.parallel import side_by_side
from tests.emulator import device, emulated
from tests.helpers import cli
from tests.helpers.checks import assert_per_source, assert_same, assert_top, candidate_scores
from tests.helpers.graphs import RANDOM, communities, random_graph, timed

HUBS = RANDOM["hubs"]
MUTANTS = {
    "no barrier after clearing": ("table.cells[word] = 0;\n  __syncthreads();", "table.cells[word] = 0;", ""),
    "no barrier before reading": ("  __syncthreads();  // all targets are in\n", "", ""),
    "divergent barrier": (
        "  __syncthreads();  // all targets are in",
        "if (threadIdx.x) __syncthreads();",
        "divergent",
    ),
    "plain add": (
        "atomicAdd(find<true>(table, j) + 1, value);",
        "find<true>(table, j)[1] += value;",
        "differ from the",
    ),
    "off by one": ("frontier.offsets[entry + 1] = 1", "frontier.offsets[entry + 2] = 1", "out of bounds"),
    "off by one in shared memory": ("shared_memory + TALLY_WORDS", "shared_memory + TALLY_WORDS + 1", "out of bounds"),
    "memory taken to be zero": ("BLOCK_EACH(digit, 256 + 16) fine[digit] = 0;", "", "failed its self-check"),
}
# Only one lane of a warp gets there, so with blocks of one warp it takes two blocks to race.
BETWEEN_BLOCKS = (
    "first = atomicAdd(count, (u64)__popc(lanes));",
    "first = *count, *count = first + __popc(lanes);",
    "",
)


def mutate(monkeypatch, mutant):
    right, wrong, _ = mutant
    source = program.source()
    assert source.count(right) == 1
    monkeypatch.setattr(program, "source", lambda: source.replace(right, wrong))


def test_the_self_check_passes_and_reaches_every_kernel():
    with emulated(trusted=False) as state:
        assert choose.why_check_failed() is None
    assert set(state.launches) == set(program.kernels())


@pytest.mark.parametrize("name", MUTANTS)
def test_the_harness_catches_faults(monkeypatch, name):
    mutate(monkeypatch, MUTANTS[name])
    with emulated(trusted=False):
        assert MUTANTS[name][2] in choose.why_check_failed()


def test_the_harness_catches_a_race_that_takes_two_blocks(monkeypatch):
    mutate(monkeypatch, BETWEEN_BLOCKS)

    def rows_found(side_by_side):
        with emulated(shrunk=True) as state:
            state.side_by_side = side_by_side
            return len(dirlp.predict(HUBS, "dpat", per_source=3, backend="cuda"))

    assert rows_found(1) == len(dirlp.predict(HUBS, "dpat", per_source=3))
    with pytest.raises((AssertionError, device.KernelFault)):
        assert rows_found(3) == rows_found(1)


def test_device_arrays_are_opaque(emulator):
    array = device.zeros(3, np.int64)
    for misuse in (np.asarray, len, bool, lambda each: each[0], lambda each: each + 1):
        with pytest.raises(TypeError):
            misuse(array)


def test_launches_are_checked_against_the_signature(emulator):
    from dirlp_gpu.backends.cuda.runtime.launch import launch

    frontier, start = {"size": 0}, device.zeros(2, np.int64)
    for arguments, message in [
        ((frontier, 0, start), "takes 4 arguments"),
        ((frontier, 2**63, start, 0), "rows must be an integer that fits i64"),
        ((frontier, 0.0, start, 0), "rows must be an integer"),
        ((frontier, 0, device.zeros(2, np.int32), 0), "item_start must be a contiguous device array of i64"),
        ((frontier, 0, np.zeros(2, np.int64), 0), "item_start must be a contiguous device array"),
        (({"size": 0, "count": 1}, 0, start, 0), "fields of Frontier"),
        (({}, 0, start, 0), "frontier.size"),
    ]:
        with pytest.raises(TypeError, match=message):
            launch("find_rows", (1, 32, 0), *arguments)
    assert not emulator.launches


def test_shrunk_limits_force_every_bin_range_and_retry(monkeypatch):
    graph, bins, seen = random_graph(150, 500, seed=4, skew=1.5, mutual=0), set(), set()
    with emulated(shrunk=True) as state:
        from dirlp_gpu.backends.cuda.formulas import candidates

        launch, filled = candidates.launch, candidates.filled

        def spy(name, shape, *arguments):
            if name == "light_rows" and shape[0]:
                bins.add(shape[1])
            if name == "expand" and device.download(arguments[2].fields["low"]).any():
                seen.add("ranges of targets")
            launch(name, shape, *arguments)

        def counting(buffer):
            if device.download(buffer.fields["count"])[0] > buffer.fields["capacity"]:
                seen.add("retry")
            return filled(buffer)

        monkeypatch.setattr(candidates, "launch", spy)
        monkeypatch.setattr(candidates, "filled", counting)
        assert_per_source(dirlp.predict(graph, all=True, backend="cuda"), candidate_scores(graph, "alg2"), None)
    assert bins == {32, 64} and seen == {"retry", "ranges of targets"} and state.launches["expand_backward"]


def test_few_are_scored_for_each_source_and_a_batch_waits_four_times():
    graph = random_graph(300, 6000, seed=5)
    with emulated() as state:
        state.memory = 10**9
        returned = len(dirlp.predict(graph, per_source=5, backend="cuda"))
    assert state.counts["exp in score_paths"] / 2 < 4 * returned < np.count_nonzero(candidate_scores(graph, "alg2")) / 4
    assert state.counts["downloads"] == 4 * state.launches["gather_winners"]


@pytest.mark.parametrize("method", ["alg2", "dada", "dpat", "stack", "stack times", "stack weights", "stack sides"])
def test_a_footprint_covers_what_stays_on_the_device(emulator, small_forests, method):
    method, _, kind = method.partition(" ")
    options = {"time_column": "time", "weighted": kind == "weights", "bipartite": kind == "sides"}
    graph = dirlp.read_graph(timed(60, 900), **options) if kind else communities(4, 15, seed=0)
    on_cpu = dirlp.fit(graph, method, backend="cpu").fitted
    one_tree = on_cpu.model and Model.parsed(on_cpu.model)._replace(trees=Model.parsed(on_cpu.model).trees[:1]).text()
    fitted = Fitted(choose.Engines(on_cpu.graph, Resources.checked("cuda")), on_cpu.scoring, one_tree)
    gc.collect()
    before = sum(device._live.values())
    fitted.prepared(1)
    gc.collect()
    held, footprint = sum(device._live.values()) - before, fitted.method.footprint(fitted.graph)
    assert (
        held
        <= footprint._replace(besides=max(footprint.besides - 2**19 + 2**14, 64)).bytes_for(fitted.graph)
        < 3 * held
    )


def test_running_out_of_memory_in_set_up(emulator, monkeypatch, caplog):
    emulator.largest_allocation = 100
    with pytest.raises(dirlp.BackendError, match="does not fit"):
        dirlp.predict(HUBS, backend="cuda")
    monkeypatch.setattr(choose, "GPU_FROM_PATHS", 100)
    assert_top(dirlp.predict(HUBS), candidate_scores(HUBS, "alg2"), 100)
    assert "using the CPU" in caplog.text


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
    reason = card.why_unfit(device.CARD._replace(architecture=architecture), {"NVRTC": nvrtc, "CuPy": cupy})
    assert advice in reason if advice else reason is None


def test_a_compiler_error_is_named_and_doctor_prints_the_whole_log(monkeypatch):
    def refuse(*arguments):
        raise RuntimeError("nvrtc: warning: old target\ndirlp.cu(7): error: no such thing\n1 found in all")

    with emulated(trusted=False):
        monkeypatch.setattr(device, "launch", refuse)
        monkeypatch.setattr(choose, "cupy_is_installed", lambda: True)
        assert "(dirlp.cu(7): error: no such thing)" in choose.why_check_failed()
        assert all(part in cli.dirlp("doctor").out for part in ("old target", "no such thing", "1 found in all"))


@pytest.mark.parametrize("horizon", [2, 3])
def test_out_of_memory_halves_the_batch(horizon):
    with emulated() as state:
        plain = dirlp.predict(HUBS, top=300, horizon=horizon, backend="cuda")
        state.largest_allocation = 4000
        assert_same(dirlp.predict(HUBS, top=300, horizon=horizon, backend="cuda"), plain)
    assert state.counts["out of memory"] > 0


def test_the_graph_goes_up_once_and_only_winners_come_back():
    graph = random_graph(300, 3000, seed=5)
    with emulated() as state:
        dirlp.predict(graph, top=10, backend="cuda")
    assert state.counts["bytes up"] < 8 * graph.nnz + 120 * 300
    assert state.counts["bytes down"] < 16 * 300 + 2000 and state.counts["downloads"] < 30


def test_an_array_that_two_threads_ask_for_goes_up_once(emulator, monkeypatch):
    upload, values, resident = device.upload, np.arange(5), Resident(None, None, None, host_threads=2)
    monkeypatch.setattr(device, "upload", lambda values: time.sleep(0.05) or upload(values))
    one, other = side_by_side([lambda: resident.array(values)] * 2, threads=2)
    assert one is other and emulator.counts["bytes up"] == values.nbytes


def test_a_floor_saves_atomics():
    with emulated() as state:
        floor = dirlp.predict(HUBS, top=5, backend="cuda").score.min()
        unpruned = state.counts.pop("atomics")
        dirlp.predict(HUBS, top=5, min_score=floor, backend="cuda")
    assert state.counts["atomics"] < unpruned / 2


def test_auto_takes_the_gpu_only_for_large_jobs(emulator, monkeypatch):
    dirlp.predict(HUBS)
    assert not emulator.launches
    monkeypatch.setattr(choose, "GPU_FROM_PATHS", 100)
    assert_top(dirlp.predict(HUBS), candidate_scores(HUBS, "alg2"), 100)
    assert emulator.launches


def test_after_a_failed_check_auto_falls_back_and_cuda_does_not(monkeypatch, caplog):
    mutate(monkeypatch, MUTANTS["plain add"])
    monkeypatch.setattr(choose, "GPU_FROM_PATHS", 100)
    monkeypatch.setattr(choose, "cupy_is_installed", lambda: True)
    with emulated(trusted=False):
        assert_top(dirlp.predict(HUBS, "dada"), candidate_scores(HUBS, "dada"), 100)
        assert "using the CPU: the GPU failed its self-check" in caplog.text
        with pytest.raises(dirlp.BackendError, match="self-check"):
            dirlp.predict(HUBS, backend="cuda")
        doctor = cli.dirlp("doctor")
    assert doctor.code == 1 and "cpu check     passed" in doctor.out and "cuda check    FAILED" in doctor.out


def test_a_graph_too_large_for_the_gpu(emulator, monkeypatch, caplog):
    emulator.memory = 1000
    with pytest.raises(dirlp.BackendError, match="does not fit"):
        dirlp.predict(HUBS, backend="cuda")
    monkeypatch.setattr(choose, "GPU_FROM_PATHS", 100)
    assert len(dirlp.predict(HUBS)) == 100 and "using the CPU" in caplog.text


def test_without_cupy_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(
        cli,
        "COMMAND",
        [sys.executable, "-c", "import sys; sys.modules['cupy'] = None; from dirlp_gpu.cli.main import main; main()"],
    )
    cli.process("predict", "--example", "--backend", "cuda").assert_refused("CuPy is missing", "cupy-cuda12x")


def test_only_device_py_imports_cupy():
    importers = set()
    for file in Path(dirlp_gpu.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom) and "cupy" in ast.unparse(node).replace("cupy_is", ""):
                importers.add(file.name)
    assert importers == {"device.py"}


def test_the_stand_in_has_the_functions_of_the_real_device():
    def functions(path):
        tree = ast.parse(Path(path).read_text())
        public = [node for node in tree.body if isinstance(node, ast.FunctionDef) and not node.name.startswith("_")]
        return {node.name: [argument.arg for argument in node.args.args] for node in public}

    assert functions(Path(program.__file__).with_name("device.py")) == functions(device.__file__)


@pytest.mark.gpu
def test_doctor_on_real_hardware():
    assert "cuda check    passed" in cli.process("doctor").out
