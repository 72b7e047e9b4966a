"""From the parts in a work folder to the result."""

from collections.abc import Iterator, Sequence

from dirlp_gpu.backends.contract import Pairs, Want
from dirlp_gpu.backends.selection import Best
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.jobs.folder import LABELS, Folder
from dirlp_gpu.ranking.by_target import merged_by_target
from dirlp_gpu.ranking.ranker import in_final_order


def finished_job(address: str) -> tuple[Labels, Iterator[Pairs], Sequence[str]]:
    """The labels, the result, and the names of its reasons if it has any.

    Every part is checked first, so that no result is begun that cannot be completed.
    """
    folder = Folder(address)
    _refuse(folder, [number for number in folder.manifest.parts_of(None) if folder.read_part(number) is None])
    labels = folder.labels()
    if labels is None:
        raise InputError(f"{folder.path / LABELS}: missing or damaged; run any shard again to restore it")
    return labels, merged(folder, None), folder.manifest.reason_names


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

    if quota := folder.manifest.settings.get("per_target"):
        return iter([merged_by_target(parts(), quota, folder.manifest.graph["nodes"])])
    top = folder.manifest.settings["top"] or 0
    return in_final_order(parts(), Best(Want(top, top)))
