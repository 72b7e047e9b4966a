"""The CPU backend's side of the contract: it lends each thread its scratch and calls the kernels."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from dirlp_gpu.backends.contract import Counter, Pairs, Want
from dirlp_gpu.backends.cpu.pairs import score_paths, score_sums
from dirlp_gpu.backends.cpu.probe import probe
from dirlp_gpu.backends.cpu.rows import Prepared
from dirlp_gpu.backends.cpu.scratch import BYTES_PER_NODE, GROUPS, Scratch
from dirlp_gpu.backends.cpu.select import select
from dirlp_gpu.backends.cpu.tally import Ladder, tally
from dirlp_gpu.backends.cpu.weights import END, OUTLOOK, Weighted, look_ahead, weigh
from dirlp_gpu.backends.selection import Best
from dirlp_gpu.backends.terms import PathTerms, ProbeTerms, SumTerms, Terms
from dirlp_gpu.graph import Graph
from dirlp_gpu.notices import track
from dirlp_gpu.parallel import cut, threaded
from dirlp_gpu.resources import Resources

_BATCH_PATHS = 2**24  # a fraction of a second, so that progress and Ctrl-C are prompt
_BYTES_PER_PATH = 64  # at worst a pair for each path, in each of the four batches that a thread may run ahead
_PAUSE = 2**18  # pairs that a kernel writes before it hands them over

Item = TypeVar("Item")


class _Shelf(Generic[Item]):
    """Things made on demand, and lent to one thread at a time."""

    def __init__(self, make: Callable[[], Item]) -> None:
        self._make = make
        self._free: list[Item] = []

    @contextmanager
    def borrow(self) -> Iterator[Item]:
        try:
            item = self._free.pop()
        except IndexError:
            item = self._make()
        yield item
        self._free.append(item)


class CpuEngine:
    name = "cpu"

    def __init__(self, graph: Graph, resources: Resources) -> None:
        self.graph, self.resources = graph, resources
        self.threads, self.batch_paths = resources.threads, _BATCH_PATHS
        if resources.memory is not None:
            half = resources.memory // 2
            self.threads = max(1, min(self.threads, half // (BYTES_PER_NODE * (graph.node_count + 1))))
            self.batch_paths = max(1, min(_BATCH_PATHS, half // (_BYTES_PER_PATH * self.threads)))
        self._probe_scratch = _Shelf(partial(Scratch.allocate, graph.node_count, 0, False))

    def scorer(self, terms: Terms, formulas: Sequence[int]) -> "CpuScorer":
        return CpuScorer(self.graph, self._weigh(terms) if isinstance(terms, PathTerms) else terms, formulas)

    def link_weights(self, terms: PathTerms) -> np.ndarray:
        return self._weigh(terms).weights

    def prober(self, terms: ProbeTerms) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
        def run(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
            rows = np.zeros((5, len(sources)), np.int64)
            with self._probe_scratch.borrow() as scratch:
                probe(terms, scratch, sources, targets, rows)
            return rows

        return run

    def _weigh(self, terms: PathTerms) -> Weighted:
        nodes, links = self.graph.node_count, self.graph.link_count
        weighted = Weighted(terms, np.empty(links), np.empty(nodes, END), np.empty(nodes, OUTLOOK))
        shelf = _Shelf(lambda: np.zeros((2, nodes), np.int64))

        def weigh_run(run: slice) -> None:
            with shelf.borrow() as marks:
                weigh(weighted, run.start, run.stop, marks[0], marks[1])

        runs = cut(self.graph.degree, min(max(links / (8 * self.threads), 2**15), 2**19))
        threads = min(self.threads, max(len(runs), 1))
        with track("Weighing links", len(runs)) as advance:
            for _ in threaded(weigh_run, runs, threads):
                advance(1)
        list(threaded(lambda run: look_ahead(weighted, run.start, run.stop), runs, threads))
        return weighted


class CpuScorer:
    def __init__(self, graph: Graph, terms: Prepared, formulas: Sequence[int]) -> None:
        self._graph, self._terms, self._formulas = graph, terms, np.array(formulas, np.int64)
        nodes = graph.node_count
        self._scratch = _Shelf(partial(Scratch.allocate, nodes, len(formulas), isinstance(terms, Weighted)))

    def select(self, sources: np.ndarray, want: Want) -> Pairs:
        best = Best(want)
        nodes = self._graph.node_count
        pause = min(_PAUSE, max(want.top, 256) if want.top else len(sources) * (want.quota + 8 * want.per_link))
        room = pause + GROUPS + (nodes if want.per_link else min(nodes, want.quota))
        with self._scratch.borrow() as scratch:
            while len(sources):
                found = Pairs.empty(room)
                as_bits = found._replace(scores=found.scores.view(np.int64))
                done, written = select(
                    self._terms, self._graph.out, scratch, self._formulas, sources, best.want, as_bits, pause
                )
                del as_bits
                for column in found:
                    column.resize(written, refcheck=False)  # in place: a copy would cost as much as the selection
                best.add(found)
                sources = sources[done:]
        return best.pairs()

    def score(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        terms, scores = self._terms, np.zeros((len(self._formulas), len(sources)))
        with self._scratch.borrow() as scratch:
            if isinstance(terms, Weighted):
                score_paths(terms, scratch, self._formulas, sources, targets, scores)
            elif isinstance(terms, SumTerms):
                score_sums(terms, self._graph.into, scratch, self._formulas, sources, targets, scores)
            else:
                scores[0] = self._graph.out_degree[sources] * terms.in_degree[targets]
        return scores

    def counter(self, thresholds: Sequence[np.ndarray]) -> Counter:
        ladder = Ladder.of(thresholds)

        def count(sources: np.ndarray) -> list[np.ndarray]:
            counts = np.zeros((len(thresholds), 2 * ladder.steps.shape[1]), np.int64)
            with self._scratch.borrow() as scratch:
                tally(self._terms, scratch, self._formulas, sources, ladder, counts)
            return [row[: 2 * len(values) + 1] for row, values in zip(counts, thresholds, strict=True)]

        return count
