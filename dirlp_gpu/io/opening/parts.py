"""Which files of a folder are the parts of its one table, as Spark, Dask and databases write them."""

import posixpath
import re
from urllib.parse import unquote

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.files import storage
from dirlp_gpu.io.opening import delta

Parts = dict[str, dict[str, str | None]]  # each address, with its values of the partition columns

_HIDDEN = re.compile(r"(^|/)(\.|_[^/=]*(/|$))")  # markers like _SUCCESS
_VERSIONED = {"an Iceberg table": r"metadata/.*\.metadata\.json(\.gz)?", "a Hudi table": r"\.hoodie/.*"}
_SPLIT = re.compile(r"(?<![a-z])(train|test|val|dev|hold_?out|neg|pos)(?:ing|id|idation|atives?|itives?)?(?![a-z])")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def parts_in(folder: str) -> Parts:
    names = sorted(storage.files_in(folder))
    for kind, marker in _VERSIONED.items():
        if any(re.fullmatch(marker, name) for name in names):
            raise delta.unreadable(folder, kind)
    if _is_data_of_iceberg(folder):
        raise delta.unreadable(folder, "the data of an Iceberg table")
    if any(name.startswith(delta.LOG) for name in names):
        parts = delta.live_files(folder, names)
    else:
        parts = {name: _partition_of(name) for name in names if not _HIDDEN.search(name)}
    if not parts:
        raise InputError(f"{folder}: a folder without parts; name a file instead")
    _check_is_one_split(folder, parts)
    return {posixpath.join(folder, name): values for name, values in parts.items()}


def _is_data_of_iceberg(folder: str) -> bool:
    """It has the files of all versions."""
    above, name = posixpath.split(folder.rstrip("/"))
    beside = posixpath.join(above, "metadata")
    if name != "data" or not storage.is_folder(beside):
        return False
    return any(each.endswith(".metadata.json") for each in storage.files_in(beside))


def _partition_of(name: str) -> dict[str, str | None]:
    """Hive keeps a column in the names of folders, as in day=2024-01-31/part-0.parquet."""
    named = (each.split("=", 1) for each in name.split("/")[:-1] if "=" in each)
    return {unquote(key): None if value == _NO_VALUE else unquote(value) for key, value in named}


def _check_is_one_split(folder: str, parts: Parts) -> None:
    """A partition by an end may have any labels, so only one with a few values can be a split."""
    is_split = len({tuple(values.values()) for values in parts.values()}) <= 6
    splits = {tuple(_SPLIT.findall(_told_apart(name, is_split))): name for name in parts}
    if len(splits) > 1:
        first, second = list(splits.values())[:2]
        raise InputError(
            f"{folder}: {first} and {second} look like splits for training and testing, which are not one graph; "
            "name the training file instead"
        )


def _told_apart(name: str, with_partitions: bool) -> str:
    return "/".join(each for each in name.lower().split("/") if with_partitions or "=" not in each)


def not_one_table(folder: str, first: str, second: str) -> InputError:
    pair = " and ".join(each.removeprefix(folder).lstrip("/") for each in (first, second))
    return InputError(f"{folder}: {pair} are not parts of one table; name the file of links instead")
