"""Link weights that several workers share. `test_dask.py` runs the exchange on Dask."""

import pickle

import pytest

import dirlp_gpu as dirlp
from dirlp_gpu.backends.cpu import engine
from dirlp_gpu.backends.cpu.formulas import weight_shares
from dirlp_gpu.jobs import sharing
from dirlp_gpu.jobs.parts import Part, PartRunner
from dirlp_gpu.methods.query import Query
from tests.helpers.graphs import RANDOM, TOYS, complete, cycle, star


class Job:
    """All candidates of a graph, as a single part."""

    def __init__(self, graph, method="alg2", horizon=2):
        self.graph, self.method, self.horizon = graph, method, horizon

    def worker(self, backend="cpu"):
        fitted = dirlp.fit(self.graph, self.method, horizon=self.horizon, backend=backend).fitted
        query = Query.checked(None, None, True, None)
        self.part = Part(0, fitted.graph.node_count, query.want)
        return pickle.loads(pickle.dumps(PartRunner(fitted, query)))

    def result(self, worker, *shares):
        return [column.tobytes() for column in worker.several([self.part], 2, *shares)[0]]


@pytest.fixture
def weighed(monkeypatch):
    """Every node that the CPU weighs."""
    nodes, weigh = [], weight_shares.weigh
    monkeypatch.setattr(weight_shares, "weigh", lambda *given: nodes.extend(given[1].tolist()) or weigh(*given))
    return nodes


@pytest.mark.parametrize("hubs", [False, True])
@pytest.mark.parametrize(("count", "method", "horizon"), [(2, "alg2", 2), (3, "alg2r", 2), (8, "alg2", 3)])
def test_each_node_is_weighed_once_and_no_bit_changes(count, method, horizon, hubs, weighed, monkeypatch):
    monkeypatch.setattr(engine, "_HUBS_FROM_PATHS", 0 if hubs else 10**6)
    monkeypatch.setattr(engine, "_HUB_FROM", 2)
    for graph in [*RANDOM.values(), TOYS["star"], TOYS["cycle"], TOYS["diamond"], TOYS["one link"]]:
        job = Job(graph, method, horizon)
        alone, workers, late = job.result(job.worker()), [job.worker() for _ in range(count)], job.worker()
        weighed.clear()
        shares = [worker.share((number, count), 2) for number, worker in enumerate(workers)]
        assert sum(len(share.weights) for share in shares) == graph.nnz
        assert all(job.result(worker, *shares) == alone for worker in [*workers, late])
        assert sorted(weighed) == list(range(graph.shape[0]))


def test_a_worker_that_is_ranking_gives_a_lost_share_without_touching_its_weights(weighed):
    job = Job(RANDOM["hubs"])
    workers = [job.worker(), job.worker()]
    shares = [worker.share((number, 2), 1) for number, worker in enumerate(workers)]
    job.result(workers[0], *shares)
    weighed.clear()
    assert [each.tobytes() for each in workers[0].share((1, 2), 1)] == [each.tobytes() for each in shares[1]]
    assert not weighed


def test_a_gpu_gives_no_share_so_the_others_weigh_its_part(emulator, weighed):
    job = Job(RANDOM["hubs"])
    alone = [job.result(job.worker(backend)) for backend in ("cuda", "cpu")]
    workers = [job.worker("cuda"), job.worker()]
    shares = [worker.share((number, 2), 1) for number, worker in enumerate(workers)]
    assert shares[0] is None
    weighed.clear()
    assert job.result(workers[1], *shares) == alone[1] and sorted(weighed) == list(range(0, 45, 2))
    assert job.result(workers[0], *shares) == alone[0]


def test_weights_are_shared_where_weighing_takes_longer_than_sending(emulator, monkeypatch):
    def pays(graph, threads, method="alg2", backend="auto"):
        return sharing.pays_to_share(dirlp.fit(graph, method, backend=backend).fitted, threads)

    assert pays(complete(500), [1, 1]) and not pays(complete(100), [1, 1])
    monkeypatch.setattr(sharing, "_ROUND_SECONDS", 0)
    dense = complete(100)
    assert pays(dense, [4, 4]) and pays(dense, [1, 64]) and pays(dense, [1, 1], "alg2r")
    assert not any(pays(dense, threads) for threads in ([1], [64, 64]))
    assert not any(pays(graph, [4, 4]) for graph in (cycle(1000), star(1000), TOYS["no links"]))
    assert not any(pays(dense, [1, 1], method) for method in ("alg1", "dada", "dpat"))
    assert not pays(dense, [1, 1], backend="cuda")
