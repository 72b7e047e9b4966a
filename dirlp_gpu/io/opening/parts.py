"""Which files of a folder are the parts of its one table, as Spark, Dask and databases write them."""

import json
import posixpath
import re
from urllib.parse import unquote

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.files import storage
from dirlp_gpu.io.files.archives import parsing
from dirlp_gpu.io.opening import delta

Parts = dict[str, dict[str, str | None]]  # each address, with its values of the partition columns

_HIDDEN = re.compile(r"(^|/)(\.|_[^/=]*(/|$))|_\$folder\$$")  # markers like _SUCCESS, and Hadoop's for a folder
_SPARK_LOG = "_spark_metadata/"
_VERSIONED = {"an Iceberg table": r"metadata/.*\.metadata\.json(\.gz)?", "a Hudi table": r"\.hoodie/.*"}
_SPLIT = re.compile(r"(?<![a-z])(train|test|val|dev|hold_?out|neg|pos)(?:ing|id|idation|atives?|itives?)?(?![a-z])")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def parts_in(folder: str) -> Parts:
    """A partition of a table that keeps a log is read by that log too."""
    top, within = _table_above(folder)
    names = sorted(storage.files_in(top))
    _check_has_no_old_versions(top, names)
    if any(name.startswith(delta.LOG) for name in names):
        parts = delta.table_in(top, names).files
    else:
        parts = {name: _partition_of(name) for name in _committed(top, names) if not _HIDDEN.search(name)}
    parts = {name.removeprefix(within): values for name, values in parts.items() if name.startswith(within)}
    if not parts:
        raise InputError(f"{folder}: a folder without parts; name a file instead")
    _check_is_one_split(folder, parts)
    return {posixpath.join(folder, name): values for name, values in parts.items()}


def column_order(folder: str) -> list[str]:
    """With the partition columns in their places, where a log tells them."""
    top, _ = _table_above(folder)
    is_delta = storage.is_folder(posixpath.join(top, delta.LOG))
    return delta.table_in(top, sorted(storage.files_in(top))).columns if is_delta else []


def _table_above(folder: str) -> tuple[str, str]:
    """The folder of the table with a log whose partition this is, and the way from there; or else the folder itself."""
    top, within = storage.resolved(folder).rstrip("/"), ""
    while "=" in posixpath.basename(top):
        top, within = posixpath.dirname(top), f"{posixpath.basename(top)}/{within}"
        has_log = any(storage.is_folder(posixpath.join(top, log)) for log in (delta.LOG, _SPARK_LOG, ".hoodie"))
        if has_log or _is_data_of_iceberg(top):
            return top, within
    return folder, ""


def _check_has_no_old_versions(folder: str, names: list[str]) -> None:
    for kind, marker in _VERSIONED.items():
        if any(re.fullmatch(f"(.*/)?{marker}", name) for name in names):
            raise delta.unreadable(folder, kind)
    if _is_data_of_iceberg(folder):
        raise delta.unreadable(folder, "the data of an Iceberg table")
    for kind, log in (("Delta table", delta.LOG), ("Spark stream", _SPARK_LOG)):
        for inner in (name.partition(f"/{log}")[0] for name in names if f"/{log}" in name):
            raise InputError(f"{folder}: holds a {kind} with a log of its own; name {posixpath.join(folder, inner)}")


def _committed(folder: str, names: list[str]) -> list[str]:
    """A Spark stream lists its files in a log, a line of JSON for each. Any others are left from failed tasks."""
    logs = [name for name in names if re.fullmatch(rf"{_SPARK_LOG}\d+(\.compact)?", name)]
    if not any(name.startswith(_SPARK_LOG) for name in names):
        return names
    listed: set[str] = set()
    with parsing(folder, "Spark log"):
        for log in sorted(logs, key=lambda name: int(re.sub(r"\D", "", name))):
            for entry in map(json.loads, storage.read_bytes(posixpath.join(folder, log)).splitlines()[1:]):
                name = posixpath.basename(unquote(entry["path"]))
                (listed.discard if entry.get("action") == "delete" else listed.add)(name)
    return [name for name in names if posixpath.basename(name) in listed]


def _is_data_of_iceberg(folder: str) -> bool:
    """An Iceberg table's `data` folder has the files of all its versions, so it must not be read as parts."""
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
    """A partition by an end may have any labels, so only one with a few values, such as train, is a split."""
    partitions = {" ".join(map(str, values.values())).lower() for values in parts.values()}
    is_split = len(partitions) <= 6 and any({"train", "neg"} & {*_SPLIT.findall(each)} for each in partitions)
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
