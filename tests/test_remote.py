"""Dask and S3, against servers that these tests start on loopback."""

import os
import signal
import socket

import boto3
import pytest
from distributed import Client, LocalCluster
from moto.server import ThreadedMotoServer

import dirlp_gpu
from dirlp_gpu.jobs import run
from dirlp_gpu.jobs.parts import PartRunner
from tests import cli
from tests.checks import assert_same
from tests.graphs import RANDOM, communities, random_graph

GRAPH = random_graph(1500, 30_000, seed=3)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


def held(dask_worker):
    return [plugin.task for name, plugin in dask_worker.plugins.items() if name.startswith("dirlp")]


def test_results_are_those_of_a_plain_run(client, tmp_path):
    small = communities(5, 12, seed=0)
    for graph, mode in [(GRAPH, {"top": 500}), (GRAPH, {"per_source": 3}), (small, {"method": "stack", "all": True})]:
        assert_same(dirlp_gpu.predict(graph, **mode, client=client), dirlp_gpu.predict(graph, **mode))
    settings = {"graph": RANDOM["hubs"], "methods": "alg2,dada", "trials": 6}
    assert_same(dirlp_gpu.evaluate(**settings, client=client), dirlp_gpu.evaluate(**settings))
    assert not any(client.run(held).values())

    address = client.scheduler.address
    through = cli.process("predict", "--example", "--all", "--scheduler", address, "--work-dir", tmp_path)
    assert through.out == cli.dirlp("predict", "--example", "--all").out == cli.dirlp("merge", tmp_path).out


def test_the_graph_travels_once_tasks_get_the_threshold_and_a_worker_may_die(client, monkeypatch):
    floors, pickled, part, reduce = [], [], run.Run._part, PartRunner.__reduce__

    def meddle(self, number):
        if number == 60:
            os.kill(next(iter(client.run(os.getpid).values())), signal.SIGKILL)
        floors.append(part(self, number).want.floor)
        return part(self, number)

    monkeypatch.setattr(run.Run, "_part", meddle)
    monkeypatch.setattr(PartRunner, "__reduce__", lambda self: pickled.append(1) or reduce(self))
    assert_same(dirlp_gpu.predict(GRAPH, top=500, client=client), dirlp_gpu.predict(GRAPH, top=500))
    assert len(floors) > 100 and floors[0] == 0 < floors[-1] and floors == sorted(floors)
    assert len(pickled) == 1
    client.wait_for_workers(2, timeout=60)


def test_workers_start_from_a_saved_predictor_and_apply_filters(client, tmp_path):
    dirlp_gpu.fit(communities(5, 12, seed=0), "stack").save(tmp_path / "x.dirlp")
    for predictor in (dirlp_gpu.load(tmp_path / "x.dirlp"), dirlp_gpu.fit(GRAPH)):
        query = {"per_source": 2, "targets": range(0, 60, 2), "exclude": predictor.predict()}
        assert_same(predictor.predict(**query, client=client), predictor.predict(**query))


def test_an_unreachable_scheduler():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        ran = cli.process("predict", "--example", "--scheduler", address)
    ran.assert_refused(address, "no Dask scheduler")
    assert len(ran.err.splitlines()) == 1


@pytest.fixture
def bucket(monkeypatch):
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    for name, value in {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    }.items():
        monkeypatch.setenv(name, value)
    yield boto3.resource("s3").create_bucket(Bucket="graphs")
    server.stop()


def test_s3(bucket):
    bucket.put_object(Key="in/links.txt", Body=b"1 2\n2 3\n")
    for name in ("out.csv", "parts/0.parquet"):
        assert (
            cli.dirlp("predict", "s3://graphs/in/links.txt", "--method", "dcne", "-o", f"s3://graphs/{name}").code == 0
        )
    assert bucket.Object("out.csv").get()["Body"].read() == b"source,target,score\n1,3,1.0\n"
    assert dirlp_gpu.info("s3://graphs/parts/")["links"] == 1
    assert not [each.key for each in bucket.objects.all() if each.key.endswith(".tmp")]
    assert cli.dirlp("fit", "s3://graphs/in/links.txt", "-o", "s3://graphs/x.dirlp").code == 0
    assert dirlp_gpu.load("s3://graphs/x.dirlp").predict().target.tolist() == [3]
    cli.dirlp("info", "s3://graphs/none.csv").assert_refused("no such file")
    cli.dirlp("predict", "--example", "-o", "s3://absent/out.csv").assert_refused("cannot be written")
    cli.dirlp("predict", "s3://graphs/out.csv", "-o", "s3://graphs/out.csv").assert_refused("is an input")
