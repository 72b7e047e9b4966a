"""Running a ranking job in parts: into a work folder, on a Dask cluster, or both."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.backends.contract import Pairs
from dirlp_gpu.backends.selection import Best, ranked
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.adjacency import among, pair_keys
from dirlp_gpu.jobs.cluster import check_client, on_workers, threads_of
from dirlp_gpu.jobs.folder import MODEL, Folder, check_place
from dirlp_gpu.jobs.manifest import Manifest
from dirlp_gpu.jobs.merge import merged
from dirlp_gpu.jobs.parts import Part, PartRunner, in_tasks, most_parts_in_a_task, plan
from dirlp_gpu.jobs.sharing import pays_to_share
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.query import Query
from dirlp_gpu.ranking.by_target import merged_by_target
from dirlp_gpu.ranking.ranker import in_final_order
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import log, track
from dirlp_gpu.support.parallel import threaded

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
                raise InputError(Option("shard"), f" must be I/N with I from 0 to N-1, such as 0/8, not {shard!r}")
            if work_dir is None:
                raise InputError(Option("shard"), " needs ", Option("work_dir"), ", the folder that all shards share")
            number, shards = int(found[1]), int(found[2])
        if work_dir is not None:
            check_place(work_dir := os.fspath(work_dir))
        return cls(work_dir, number, shards, client)


class Run:
    def __init__(self, fitted: Fitted, query: Query, job: Job) -> None:
        self._fitted, self._query, self._job = fitted, query, job
        work = fitted.work(query)
        self._cuts, self._paths = plan(work, query, job.shards), float(work.sum())
        self._best = Best(query.want)  # the overall top so far, whose threshold later parts start from

    def predictions(self) -> Iterator[Pairs]:
        """The result, or this shard's share of it, piece by piece in its final order."""
        if self._job.work_dir is None:
            pieces = self._results(range(len(self._cuts) - 1), None)
            if self._query.per_target:
                return iter([merged_by_target(pieces, self._query.per_target, self._fitted.graph.node_count)])
            return in_final_order(pieces, self._best)
        folder = self.fill_folder()
        return iter([ranked(self._best.pairs())]) if self._query.top else merged(folder, self._job.shard)

    def fill_folder(self) -> Folder:
        """Do and store those parts of this shard that are not stored yet."""
        graph = self._fitted.graph
        asked = Manifest.of(graph, self._fitted.scoring, self._query, self._job.shards, self._cuts)
        folder = Folder.claim(str(self._job.work_dir), asked, graph.labels)
        self._cuts = folder.manifest.cuts  # another release may have cut otherwise
        self._drop_dislikes(folder)
        self._share_model(folder)
        for pairs in self._parts_in(folder):
            if self._query.top:
                self._best.add(pairs)
        return folder

    def _drop_dislikes(self, folder: Folder) -> None:
        """An earlier release suggested them, and under an overall top they raised the threshold of other parts."""
        dislikes = self._fitted.graph.dislikes
        if not len(dislikes) or "min_weight" in folder.manifest.settings:
            return
        parts = filter(None, map(folder.read_part, folder.manifest.parts_of(None)))
        if any(among(pair_keys(pairs.sources, pairs.targets), dislikes).any() for pairs in parts):
            log.warning(
                f"{folder.path}: an earlier release suggested pairs of negative weight, so all parts are done again"
            )
            folder.drop_parts()

    def _parts_in(self, folder: Folder) -> Iterator[Pairs]:
        """This shard's parts: first those that are stored, then the others as they are done."""
        mine, missing = folder.manifest.parts_of(self._job.shard), []
        for number in mine:
            if (pairs := folder.read_part(number)) is not None:
                yield pairs
                continue
            missing.append(number)
            if folder.part_path(number).exists():
                log.warning(f"{folder.part_path(number)}: damaged, so it is done again")
        if len(missing) < len(mine):
            log.info(f"{folder.path}: resuming; {len(mine) - len(missing):,} of {len(mine):,} parts are finished")
        if missing:
            yield from self._results(missing, folder)

    def _learn(self) -> str | None:
        """With a cluster the backend is the workers', and this machine may have no GPU."""
        fitted = self._fitted
        if self._job.client and not fitted.model:
            fitted = Fitted(
                Engines(fitted.graph, fitted.resources._replace(backend="auto")), fitted.scoring, fitted.model
            )
        return fitted.model or fitted.method.learn(fitted)

    def _share_model(self, folder: Folder) -> None:
        """One model for the whole job, wherever its parts run: the first that reached the folder."""
        kept = folder.model()
        if kept is None and (folder.path / MODEL).exists():
            log.warning(f"{folder.path / MODEL}: damaged, so it is written again")
        elif kept is not None and not self._fitted.method.can_use(kept):
            if all(folder.read_part(number) is not None for number in range(folder.manifest.parts)):
                return
            log.warning(
                f"{folder.path}: was begun with another release's model, so all its parts are done with a new one"
            )
            folder.drop_model()
            kept = None
        if kept is None and (model := self._learn()):
            kept = folder.keep_model(model)
        if self._fitted.model not in (None, kept):
            raise InputError(
                f"{folder.path}: holds this job under another model; start all its shards from one saved predictor, "
                "or use another ",
                Option("work_dir"),
            )
        self._fitted.model = kept

    def _part(self, number: int) -> Part:
        return Part(self._cuts[number], self._cuts[number + 1], self._best.want)

    def _on_cluster(self, runner: PartRunner, numbers: Sequence[int]) -> Iterator[Pairs]:
        client, threads = self._job.client, threads_of(self._job.client)
        groups = in_tasks(numbers, most_parts_in_a_task(self._paths, self._cuts, self._query), sum(threads))
        items = (list(map(self._part, each)) for each in groups)
        share = runner.share if pays_to_share(self._fitted, threads) else None
        return chain.from_iterable(on_workers(client, runner.several, items, share=share))

    def _results(self, numbers: Sequence[int], folder: Folder | None) -> Iterator[Pairs]:
        self._fitted.model = self._learn()
        runner, threads = PartRunner(self._fitted, self._query), self._fitted.resources.threads
        if self._job.client is not None:
            results = self._on_cluster(runner, numbers)
        else:
            abreast = runner.prepare(threads)[0].threads
            results = threaded(lambda number: runner(self._part(number), threads), numbers, abreast)
        with track("Ranking", len(numbers)) as advance:
            for number, pairs in zip(numbers, results, strict=True):
                if folder:
                    folder.write_part(number, pairs)
                advance(1)
                yield pairs
