"""The CUDA backend beyond the contract: its harness can fail, it recovers, and `auto` chooses well."""

import ast
import sys
from pathlib import Path

import numpy as np
import pytest

import dirlp_gpu
import dirlp_gpu as dirlp
from dirlp_gpu.backends import choose
from dirlp_gpu.backends.cuda import program
from tests import cli
from tests.checks import assert_per_source, assert_same, assert_top, candidate_scores
from tests.emulator import device, emulated
from tests.graphs import RANDOM, random_graph

HUBS = RANDOM["hubs"]
MUTANTS = {
    "no barrier after clearing": ("*overflowed = 0;\n  __syncthreads();", "*overflowed = 0;", ""),
    "no barrier before reading": ("  __syncthreads();\n\n  if (*overflowed)", "  if (*overflowed)", ""),
    "divergent barrier": ("*overflowed = 0;\n  __sync", "*overflowed = 0;\n  if (threadIdx.x) __sync", "divergent"),
    "plain add": (": atomicAdd(cell, value)", ": (*cell += value) - value", "differ from the reference"),
    "off by one": ("entry + 1] = live", "entry + 2] = live", "out of bounds"),
    "off by one in shared memory": (
        "overflowed = targets + slots",
        "overflowed = targets + slots + 1",
        "out of bounds",
    ),
    "memory taken to be zero": ("    values[slot] = 0;\n", "", "failed its self-check"),
}


def mutate(monkeypatch, name):
    right, wrong, _ = MUTANTS[name]
    source = program.source()
    assert source.count(right) == 1
    monkeypatch.setattr(program, "source", lambda: source.replace(right, wrong))


def test_the_self_check_passes_and_reaches_every_kernel():
    with emulated(trusted=False) as state:
        assert choose.why_check_failed() is None
    assert set(state.launches) == set(program.kernels())


@pytest.mark.parametrize("name", MUTANTS)
def test_the_harness_catches_faults(monkeypatch, name):
    mutate(monkeypatch, name)
    with emulated(trusted=False):
        assert MUTANTS[name][2] in choose.why_check_failed()


def test_device_arrays_are_opaque(emulator):
    array = device.zeros(3, np.int64)
    for misuse in (np.asarray, len, bool, lambda each: each[0], lambda each: each + 1):
        with pytest.raises(TypeError):
            misuse(array)


def test_launches_are_checked_against_the_signature(emulator):
    from dirlp_gpu.backends.cuda.launch import launch

    kept, halves = {"capacity": 0}, device.zeros(2, np.uint64)
    for arguments, message in [
        ((kept, 0, 0), "takes 4 arguments"),
        ((kept, 0, 2**31, halves), "by_source must be an integer that fits i32"),
        ((kept, 0.0, 0, halves), "count must be an integer"),
        ((kept, 0, 0, device.zeros(2, np.int32)), "halves must be a contiguous device array of u64"),
        ((kept, 0, 0, np.zeros(2, np.uint64)), "halves must be a contiguous device array"),
        (({"capacity": 0, "size": 1}, 0, 0, halves), "fields of Found"),
        (({}, 0, 0, halves), "kept.capacity"),
    ]:
        with pytest.raises(TypeError, match=message):
            launch("sort_keys", (1, 32, 0), *arguments)
    assert not emulator.launches


def test_shrunk_limits_force_every_bin_overflow_and_retry(emulator, monkeypatch):
    from dirlp_gpu.backends.cuda import rows

    seen, splits = [], []
    launch, count = rows.launch, rows._count

    def spy(name, shape, *arguments):
        if name != "light_rows":
            return launch(name, shape, *arguments)
        sizes, number = arguments[4]["sizes"], arguments[6]
        before = device.download(sizes)[number + 1]
        launch(name, shape, *arguments)
        seen.append((number, shape[0] > 0, device.download(sizes)[number + 1] > before))

    def counting(found):
        splits.append(device.download(found["count"])[0] > found["capacity"])
        return count(found)

    monkeypatch.setattr(rows, "launch", spy)
    monkeypatch.setattr(rows, "_count", counting)
    graph = random_graph(150, 500, seed=4, skew=1.5, mutual=0)
    assert_per_source(dirlp.predict(graph, all=True, backend="cuda"), candidate_scores(graph, "alg2"), None)
    assert {(0, True, True), (1, True, True)} <= set(seen)
    assert any(splits) and emulator.launches["expand"]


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
    assert state.counts["bytes up"] < 8 * graph.nnz + 80 * 300
    assert state.counts["bytes down"] < 2000 and state.counts["downloads"] < 30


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
    mutate(monkeypatch, "plain add")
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
    cli.process("predict", "--example", "--backend", "cuda").assert_refused("CuPy is missing", "dirlp-gpu[cuda12]")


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
