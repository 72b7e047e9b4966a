"""Running a ranking job in parts: into a work folder, on a Dask cluster, or both."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Pairs
from dirlp_gpu.backends.selection import Best
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph import Graph
from dirlp_gpu.jobs.cluster import check_client, on_workers
from dirlp_gpu.jobs.folder import Folder, check_place
from dirlp_gpu.jobs.manifest import Manifest
from dirlp_gpu.jobs.merge import in_final_order, merged
from dirlp_gpu.jobs.parts import Part, PartRunner, plan
from dirlp_gpu.methods.stack.model import Model, fit
from dirlp_gpu.notices import log, track
from dirlp_gpu.parallel import threaded
from dirlp_gpu.ranking.ranker import Query
from dirlp_gpu.resources import Resources

_MOST_SHARDS = 100_000


class Job(NamedTuple):
    """`shard` is None where this process does the whole job."""

    work_dir: str | None
    shard: int | None
    shards: int
    client: Any

    @classmethod
    def checked(cls, work_dir: Any, shard: str | tuple[int, int] | None, client: Any) -> "Job":
        check_client(client)
        number, shards = None, 1
        if shard is not None:
            found = re.fullmatch(
                r"(\d+)/(\d+)", "/".join(map(str, shard)) if isinstance(shard, tuple | list) else str(shard)
            )
            if not found or not int(found[1]) < int(found[2]) <= _MOST_SHARDS:
                raise InputError(f"--shard must be I/N with I from 0 to N-1, such as 0/8, not {shard!r}")
            if work_dir is None:
                raise InputError("--shard needs --work-dir, the folder that all shards share")
            number, shards = int(found[1]), int(found[2])
        if work_dir is not None:
            check_place(work_dir := os.fspath(work_dir))
        return cls(work_dir, number, shards, client)


class Run:
    def __init__(self, graph: Graph, query: Query, sources: np.ndarray, resources: Resources, job: Job) -> None:
        self._graph, self._query, self._sources, self._resources, self._job = graph, query, sources, resources, job
        self._work = np.zeros(graph.node_count, np.int64)
        self._work[sources] = query.work(graph)[sources]
        self._cuts = plan(self._work, query, job.shards)
        self._best = Best(query.want)  # for its threshold

    def predictions(self) -> Iterator[Pairs]:
        """The result, or this shard's share of it, piece by piece in its final order."""
        if self._job.work_dir is not None:
            return merged(self.fill_folder(), self._job.shard)
        return in_final_order(
            self._results(range(len(self._cuts) - 1), self._model(None), lambda *_: None), self._query.top
        )

    def fill_folder(self) -> Folder:
        """Do and store those parts of this shard that are not stored yet."""
        asked = Manifest.of(self._graph, self._query, self._sources, self._job.shards, self._cuts)
        folder = Folder.claim(str(self._job.work_dir), asked, self._graph.labels)
        self._cuts = folder.manifest.cuts  # another release may have cut otherwise
        model = self._model(folder)
        mine, missing = folder.manifest.parts_of(self._job.shard), []
        for number in mine:
            pairs = folder.read_part(number)
            if pairs is not None:
                self._learn_from(pairs)
                continue
            missing.append(number)
            if folder.part_path(number).exists():
                log.warning(f"{folder.part_path(number)}: damaged, so it is done again")
        if len(missing) < len(mine):
            log.info(f"{folder.path}: resuming; {len(mine) - len(missing):,} of {len(mine):,} parts are finished")
        for _ in self._results(missing, model, folder.write_part) if missing else ():
            pass
        return folder

    def _model(self, folder: Folder | None) -> Model | None:
        """One model for the whole job, wherever its parts run."""
        if self._query.scoring.method.terms != "model":
            return None
        trees = folder and folder.model()
        if not trees:
            # With a cluster the backend is the workers', and this machine may have no GPU.
            here = self._resources._replace(backend="auto") if self._job.client else self._resources
            trees = fit(self._graph, here, self._query.scoring.seed).text
            trees = folder.keep_model(trees) if folder else trees
        return Model(trees)

    def _learn_from(self, pairs: Pairs) -> None:
        if self._query.top:
            self._best.add(pairs)

    def _part(self, number: int) -> Part:
        return Part(self._cuts[number], self._cuts[number + 1], self._best.want)

    def _results(
        self, numbers: Sequence[int], model: Model | None, store: Callable[[int, Pairs], None]
    ) -> Iterator[Pairs]:
        runner = PartRunner(self._graph, self._query, self._work, self._resources, model)
        if self._job.client is not None:
            results = on_workers(self._job.client, runner, map(self._part, numbers))
        else:
            threads = runner.prepare(self._resources.threads)[0].threads
            results = threaded(lambda number: runner(self._part(number), threads), numbers, threads)
        with track("Ranking", len(numbers)) as advance:
            for number, pairs in zip(numbers, results, strict=True):
                store(number, pairs)
                self._learn_from(pairs)
                advance(1)
                yield pairs
