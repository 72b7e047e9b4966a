"""Work folders and shards, with real processes where processes matter."""

import json
import multiprocessing
import os
import pickle
import random
import resource
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pytest

import dirlp_gpu
from dirlp_gpu.jobs import parts
from dirlp_gpu.jobs.manifest import Manifest
from dirlp_gpu.jobs.parts import plan
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.stack import fitting
from tests.helpers import cli
from tests.helpers.checks import assert_same
from tests.helpers.cli import dirlp
from tests.helpers.graphs import RANDOM, communities, random_graph
from tests.helpers.places import FIXTURES
from tests.helpers.stalling import run_until_killed

MODES = ["--top 50", "--per-source 3", "--all --min-score 0.3", "--top 40 --method dpat", "--all --method dada"]


def finished(folder):
    return {path.name: path.stat().st_ino for path in Path(folder, "parts").glob("*.parquet")}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.mark.parametrize("mode", MODES)
def test_folders_and_shards_give_the_bytes_of_a_plain_run(tmp_path, mode):
    job = ["predict", "--example", *mode.split()]
    plain = dirlp(*job).out
    assert plain.count("\n") > 40
    assert dirlp(*job, "--work-dir", tmp_path / "whole").out == dirlp("merge", tmp_path / "whole").out == plain
    for shard in (2, 0, 1):
        dirlp("merge", tmp_path / "split").assert_refused(*([] if shard == 2 else [f"{shard}/3"]))
        assert dirlp(*job, "--work-dir", tmp_path / "split", "--shard", f"{shard}/3")[:2] == (0, "")
    assert dirlp("merge", tmp_path / "split").out == plain


def test_shards_on_different_backends_and_chosen_sources(emulator, tmp_path):
    job = {"graph": RANDOM["hubs"], "per_source": 2, "sources": range(5, 40)}
    for shard, backend in enumerate(["cpu", "cuda"]):
        dirlp_gpu.predict(**job, work_dir=tmp_path, shard=(shard, 2), backend=backend)
    np.testing.assert_allclose(dirlp_gpu.merge(tmp_path), dirlp_gpu.predict(**job), atol=1e-9)
    assert emulator.launches


def test_more_shards_than_sources(tmp_path):
    for shard in range(5):
        dirlp_gpu.predict([(1, 2), (2, 3)], work_dir=tmp_path, shard=f"{shard}/5")
    assert dirlp_gpu.merge(tmp_path).target.tolist() == [3]


def test_shards_have_equal_work():
    query = Query.checked(None, 10, False, None)
    work = dirlp_gpu.fit(random_graph(20_000, 200_000, seed=0)).fitted.work(query)
    parts = np.add.reduceat(work, plan(work, query, 8)[:-1])
    assert max(parts[shard::8].sum() for shard in range(8)) < 1.1 * work.sum() / 8


def test_stack_uses_one_model_throughout(tmp_path, monkeypatch):
    graph = communities(5, 12, seed=0)
    plain = dirlp_gpu.predict(graph, "stack", per_source=2)
    dirlp_gpu.predict(graph, "stack", per_source=2, work_dir=tmp_path, shard="0/2")
    monkeypatch.setattr(fitting, "examples", lambda *_: pytest.fail("fitted again"))
    dirlp_gpu.predict(graph, "stack", per_source=2, work_dir=tmp_path, shard="1/2")
    assert_same(dirlp_gpu.merge(tmp_path), plain)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ("--example --top 6", ["top 5 there, 6 here"]),
        ("--example --top 5 --method alg1 --horizon 3", ["method alg2 there, alg1 here", "horizon 2 there, 3 here"]),
        ("--example --top 5 --shard 0/2", ["shards 1 there, 2 here"]),
        ("--example --top 5 --undirected", ["another graph"]),
    ],
)
def test_another_job_is_refused(tmp_path, other, words):
    dirlp("predict", "--example", "--top", 5, "--work-dir", tmp_path)
    dirlp("predict", *other.split(), "--work-dir", tmp_path).assert_refused(*words)


def test_damage_is_detected_and_only_that_is_redone(tmp_path):
    job = ["predict", "--example", "--per-source", 3, "--work-dir", tmp_path]
    whole = dirlp(*job, "--shard", "0/1").code, dirlp("merge", tmp_path).out
    parts = sorted((tmp_path / "parts").iterdir())
    content = bytearray(parts[0].read_bytes())
    content[100] ^= 1
    parts[0].write_bytes(content)
    parts[1].write_bytes(parts[1].read_bytes()[:-9])
    shutil.copy(parts[3], parts[2])
    (tmp_path / "labels.parquet").write_text("x")
    before = finished(tmp_path)
    dirlp("merge", tmp_path).assert_refused("3 of", "damaged")
    resumed = dirlp(*job)
    assert resumed[:2] == whole and resumed.err.count("damaged") == 3
    assert {name for name, _ in before.items() - finished(tmp_path).items()} == {part.name for part in parts[:3]}


def test_foreign_damaged_and_newer_folders(tmp_path):
    (tmp_path / "labels.parquet").write_text("mine")
    dirlp("predict", "--example", "--work-dir", tmp_path).assert_refused("empty folder")
    dirlp("predict", "--example", "--work-dir", tmp_path / "w")
    manifest = tmp_path / "w/manifest.json"
    stored = json.loads(manifest.read_text())
    for change, word in (({"format": 4}, "upgrade"), ({"cuts": [0, 1]}, "damaged")):
        manifest.write_text(json.dumps(stored | change))
        dirlp("merge", tmp_path / "w").assert_refused(word)


def test_a_format_1_folder_opens_and_resumes(tmp_path):
    """The fixture is never regenerated: every later release must pass this with the same files."""
    folder, expected = shutil.copytree(FIXTURES / "work-v1", tmp_path / "w"), (FIXTURES / "work-v1.csv").read_text()
    assert dirlp("merge", folder).out == expected
    (folder / "parts/000001.parquet").unlink()
    resumed = dirlp(
        "predict",
        FIXTURES / "follows.csv",
        "--method",
        "djid",
        "--per-source",
        2,
        "--work-dir",
        folder,
        "--shard",
        "1/2",
    )
    assert "resuming" in resumed.err and dirlp("merge", folder).out == expected


@pytest.fixture(scope="module")
def long_job(tmp_path_factory):
    """A job of many parts, and its result."""
    path = tmp_path_factory.mktemp("graph") / "links.txt"
    np.savetxt(path, np.column_stack(random_graph(4000, 150_000, seed=0).nonzero()), "%d")
    job = ["predict", path, "--per-source", 5, "--method", "alg2r", "--threads", 1]
    return job, dirlp(*job).out


def test_twenty_kills_then_a_resume(long_job, tmp_path):
    (job, expected), rng, done = long_job, random.Random(0), {}
    # Real processes, but forked from one that has the imports behind it.
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["tests.helpers.warm"])
    for _ in range(20):
        # Twenty children write at most 100 of the 128 parts, however late each kill comes.
        line = *job, "--work-dir", tmp_path, "-o", tmp_path / "out.csv"
        child = processes.Process(target=run_until_killed, args=(5, *line))
        child.start()
        goal = len(done) + rng.randrange(3)
        wait_for(lambda goal=goal: len(finished(tmp_path)) >= goal and (tmp_path / "manifest.json").exists())
        time.sleep(rng.random() * 0.02)
        child.kill()
        child.join()
        assert child.exitcode == -signal.SIGKILL
        assert done.items() <= finished(tmp_path).items()
        done = finished(tmp_path)
    assert done and not (tmp_path / "out.csv").exists()
    resumed = cli.process(*job, "--work-dir", tmp_path)
    assert resumed.out == expected and "damaged" not in resumed.err
    assert done.items() < finished(tmp_path).items()


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_stops_the_job_and_says_how_to_resume(long_job, tmp_path, stop):
    with cli.start(*long_job[0], "--work-dir", tmp_path) as child:
        wait_for(lambda: finished(tmp_path))
        child.send_signal(stop)
        message = child.communicate(timeout=60)[1]
    assert child.returncode == 1 and "run the same command again to resume" in message and "Traceback" not in message


def test_processes_share_a_folder_and_even_a_shard(long_job, tmp_path):
    children = [cli.start(*long_job[0], "--work-dir", tmp_path, "--shard", f"{shard}/2") for shard in (0, 0, 1)]
    for child in children:
        assert "damaged" not in child.communicate(timeout=200)[1] and child.returncode == 0
    assert dirlp("merge", tmp_path).out == long_job[1]


@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.xlsx", "w"])
def test_a_full_disk_leaves_earlier_output_whole(long_job, tmp_path, name):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))

    output = tmp_path / name.replace("w", "out.csv")
    output.write_text("earlier")
    folder = ["--work-dir", tmp_path / "w"] * (name == "w")
    cli.process(*long_job[0], "-o", output, *folder, preexec_fn=fill_the_disk).assert_refused("free some space", code=1)
    assert output.read_text() == "earlier" and not list(tmp_path.rglob("*.tmp"))


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_no_space_left_on_device():
    dirlp("predict", "--example", "-o", "/dev/full").assert_refused("No space left", code=1)


def test_a_worker_on_a_gpu_uses_all_cores_for_the_hosts_share(emulator, monkeypatch):
    monkeypatch.setattr(parts, "cores", lambda: 5)
    for backend, threads in (("cuda", 5), ("cpu", 1)):
        fitted = dirlp_gpu.fit([(1, 2), (2, 3)], backend=backend, threads=3).fitted
        sent = pickle.dumps(parts.PartRunner(fitted, Query.checked(1, None, False, None)))
        assert pickle.loads(sent).prepare(1)[0].resources.threads == threads


@pytest.mark.parametrize(
    ("top", "per_source", "part_paths", "first"),
    [
        (None, 10, 2**22, 20),
        (10, None, 2**22, 20),
        (None, 10, 2**26, 4),
        (None, 10, 2**40, 1),
        (None, 2**11, 2**22, 2),
        (2**20, None, 2**22, 4),
        (None, None, 2**22, 1),
    ],
)
def test_tasks_shrink_to_single_parts_and_none_is_large(top, per_source, part_paths, first):
    query = Query.checked(top, per_source, not (top or per_source), None)
    most = parts.most_parts_in_a_task(240 * part_paths, list(range(0, 241 * 2**10, 2**10)), query)
    tasks = list(parts.in_tasks(range(0, 240, 2), most, threads=2))
    assert [number for task in tasks for number in task] == list(range(0, 240, 2))
    sizes = list(map(len, tasks))
    assert sizes == sorted(sizes, reverse=True) and sizes[0] == first and sizes[-4:] == [1] * 4


def test_the_parts_of_a_task_hand_on_their_threshold():
    fitted = dirlp_gpu.fit(random_graph(300, 3000, seed=1)).fitted
    query = Query.checked(20, None, False, None)
    runner, some = parts.PartRunner(fitted, query), [parts.Part(at, at + 30, query.want) for at in range(0, 300, 30)]
    together = np.sort(np.concatenate([pairs.scores for pairs in runner.several(some, 1)]))
    apart = np.sort(np.concatenate([runner(part, 1).scores for part in some]))
    assert len(together) < len(apart) / 2 and np.array_equal(together[-20:], apart[-20:])


def test_parts_from_before_dislikes_are_done_again_if_they_suggest_one(tmp_path, monkeypatch, caplog):
    links = [(1, 2, 1), (2, 3, 1), (2, 4, 1)]
    graph = dirlp_gpu.read_graph([*links, (1, 3, -1)], min_weight=0)
    manifest_of = Manifest.of

    def without_dislikes(*job):
        manifest = manifest_of(*job)
        del manifest.settings["min_weight"]
        return manifest

    with monkeypatch.context() as earlier:
        earlier.setattr(Manifest, "of", without_dislikes)
        assert dirlp_gpu.predict(dirlp_gpu.read_graph(links), work_dir=tmp_path).target.tolist() == [3, 4]
    assert dirlp_gpu.predict(graph, work_dir=tmp_path).target.tolist() == [4] and "done again" in caplog.text
