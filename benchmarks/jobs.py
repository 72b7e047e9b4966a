"""What work folders, shards and Dask cost, on rmat(17) with the top 10 of each source."""

import tempfile
import time
from functools import partial
from multiprocessing import get_context

import numpy as np

import dirlp_gpu as dirlp
from benchmarks.graphs import rmat
from benchmarks.measure import agree, once, table, target
from benchmarks.speed import predict

_SHARDS, _ROUNDS = 8, 3


def _one_round(graph: dirlp.Graph) -> dict[str, float]:
    from distributed import Client, LocalCluster

    job, warm_up = partial(predict, graph, per_source=10), partial(predict, rmat(12), per_source=10)
    warm_up()
    times = {}
    times["plain"], expected = once(job)
    with tempfile.TemporaryDirectory() as folder:
        times["work folder"], result = once(partial(job, work_dir=folder))
        agree("work folder", result, expected, tolerance=0)
    with tempfile.TemporaryDirectory() as folder:
        shards = [once(partial(job, work_dir=folder, shard=(number, _SHARDS)))[0] for number in range(_SHARDS)]
        agree("shards", dirlp.merge(folder), expected, tolerance=0)
    times["mean of 8 shards"], times["slowest of 8 shards"] = float(np.mean(shards)), max(shards)
    for workers in (1, 2):
        local = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
        with LocalCluster(n_workers=workers, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
            warm_up(client=client)
            times[f"Dask, {workers} × 1 thread"], result = once(partial(job, client=client))
            agree("Dask", result, expected, tolerance=0)
        times[f"bare processes, {workers} × 1 thread"] = _bare_processes(graph, workers)
    return times


def jobs() -> None:
    """As in a race, the ways take turns, and the best time of each counts."""
    graph = dirlp.read_graph(rmat(17))
    rounds = [_one_round(graph) for _ in range(_ROUNDS)]
    times = {way: min(each[way] for each in rounds) for way in rounds[0]}
    table("Jobs: alg2 on rmat(17), top 10 per source", ["run", "seconds"], times.items())
    target("work folder against plain", times["work folder"] / times["plain"], most=1.1)
    target("slowest shard against the mean", times["slowest of 8 shards"] / times["mean of 8 shards"], most=1.3)
    dask, bare = (
        times[f"{kind}, 1 × 1 thread"] / times[f"{kind}, 2 × 1 thread"] for kind in ("Dask", "bare processes")
    )
    target(f"two workers against one, where two bare processes gain {bare:.3g}", dask, least=min(1.7, 0.9 * bare))


def _share(graph: dirlp.Graph, number: int, count: int) -> None:
    predict(graph, per_source=10, threads=1, sources=np.arange(number, graph.node_count, count))


def _bare_processes(graph: dirlp.Graph, count: int) -> float:
    """The same job, split evenly among forked processes that return nothing."""
    processes = [get_context("fork").Process(target=_share, args=(graph, number, count)) for number in range(count)]
    start = time.perf_counter()
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    return time.perf_counter() - start
