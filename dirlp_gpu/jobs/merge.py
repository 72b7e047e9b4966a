"""From the parts in a work folder to the result."""

import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from dirlp_gpu.backends.contract import Pairs, Want
from dirlp_gpu.backends.selection import Best, ranked
from dirlp_gpu.errors import InputError
from dirlp_gpu.jobs.folder import LABELS, Folder
from dirlp_gpu.labels import Labels
from dirlp_gpu.predictor.results import as_frame

if TYPE_CHECKING:
    import pandas as pd


def merge(work_dir: str | os.PathLike[str]) -> "pd.DataFrame":
    """The result of a job whose shards have all run: what `predict` gives without a work folder.

    >>> import tempfile
    >>> from dirlp_gpu import predict
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for shard in range(2):
    ...         _ = predict([(1, 2), (2, 3), (3, 4)], "dcne", work_dir=folder, shard=(shard, 2))
    ...     merge(folder).values.tolist()
    [[1.0, 3.0, 1.0], [2.0, 4.0, 1.0]]
    """
    return as_frame(*finished_job(Folder(os.fspath(work_dir))))


def finished_job(folder: Folder) -> tuple[Labels, Iterator[Pairs]]:
    """Every part is checked first, so that no result is begun that cannot be completed."""
    _refuse(folder, [number for number in folder.manifest.parts_of(None) if folder.read_part(number) is None])
    labels = folder.labels()
    if labels is None:
        raise InputError(f"{folder.path / LABELS}: missing or damaged; run any shard again to restore it")
    return labels, merged(folder, None)


def _refuse(folder: Folder, lacking: list[int]) -> None:
    if not lacking:
        return
    shards = folder.manifest.settings["shards"]
    names = [f"{shard}/{shards}" for shard in sorted({number % shards for number in lacking})]
    which = f"shard{'s' * (len(names) > 1)} {', '.join(names)}" if shards > 1 else "the same predict command"
    raise InputError(
        f"{folder.path}: {len(lacking):,} of {folder.manifest.parts:,} parts are missing or damaged; run {which} again"
    )


def merged(folder: Folder, shard: int | None) -> Iterator[Pairs]:
    def parts() -> Iterator[Pairs]:
        for number in folder.manifest.parts_of(shard):
            if (pairs := folder.read_part(number)) is None:
                _refuse(folder, [number])
            else:
                yield pairs

    return in_final_order(parts(), folder.manifest.settings["top"])


def in_final_order(parts: Iterable[Pairs], top: int | None) -> Iterator[Pairs]:
    """Parts follow each other in source order, so only the overall top needs any merging."""
    if top is None:
        yield from parts
        return
    best = Best(Want(top, top))
    for pairs in parts:
        best.add(pairs)
    yield ranked(best.pairs())
