"""Which files a Delta table consists of now, by its log. See PROTOCOL.md of the Delta Lake project."""

import json
import posixpath
import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from urllib.parse import unquote

import pyarrow as pa

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.files import storage
from dirlp_gpu.io.files.archives import parsing

LOG = "_delta_log/"
_ENTRY = re.compile(rf"{LOG}(\d{{20}})\.(json|checkpoint\.parquet)")
# Features that change nothing for a reader, or whose use shows in the actions.
_UNDERSTOOD = {"timestampNtz", "vacuumProtocolCheck", "deletionVectors", "columnMapping"}


def unreadable(folder: str, what: str) -> InputError:
    return InputError(f"{folder}: is {what}, which dirlp cannot read rightly; export the table as plain Parquet")


class DeltaTable(NamedTuple):
    files: dict[str, dict[str, str | None]]  # their paths in the folder, each with its values of the partition columns
    columns: list[str]


def table_in(folder: str, names: list[str]) -> DeltaTable:
    files: dict[str, Any] = {}
    columns: list[str] = []
    with parsing(folder, "Delta log"):
        for action in _actions(folder, names):
            _check_is_understood(folder, action)
            if schema := (action.get("metaData") or {}).get("schemaString"):
                columns = [field["name"] for field in json.loads(schema)["fields"]]
            if added := action.get("add"):
                files[unquote(added["path"])] = added
            elif (removed := action.get("remove")) and _is_same(files.get(unquote(removed["path"])), removed):
                del files[unquote(removed["path"])]
        if any(added.get("deletionVector") for added in files.values()):
            raise unreadable(folder, "a Delta table with deletion vectors")
        for path in sorted(files.keys() - set(names))[:1]:
            raise InputError(f"{folder}: its Delta log lists {path}, which is not in the folder; get a whole copy")
        return DeltaTable({path: dict(files[path]["partitionValues"] or {}) for path in sorted(files)}, columns)


def _is_same(added: dict[str, Any] | None, removed: dict[str, Any]) -> bool:
    """A file is known by its path and its deletion vector."""
    return added is not None and added.get("deletionVector") == removed.get("deletionVector")


def _actions(folder: str, names: list[str]) -> Iterator[dict[str, Any]]:
    """The log's actions: those of the last checkpoint, if any, and of each commit since."""
    from pyarrow import parquet

    entries = {(int(found[1]), found[2] == "json"): name for name in names if (found := _ENTRY.fullmatch(name))}
    start = max((version for version, is_commit in entries if not is_commit), default=-1)
    commits = sorted(version for version, is_commit in entries if is_commit and version > start)
    if not entries or commits != list(range(start + 1, start + 1 + len(commits))):
        raise unreadable(folder, "a Delta table whose log has gaps, or checkpoints of another kind")
    if start >= 0:
        checkpoint = pa.BufferReader(storage.read_bytes(posixpath.join(folder, entries[start, False])))
        yield from parquet.ParquetFile(checkpoint).read(["add", "metaData", "protocol"]).to_pylist()
    for version in commits:
        lines = storage.read_bytes(posixpath.join(folder, entries[version, True])).splitlines()
        yield from (json.loads(line) for line in lines if line.strip())


def _check_is_understood(folder: str, action: dict[str, Any]) -> None:
    features = set((action.get("protocol") or {}).get("readerFeatures") or ()) - _UNDERSTOOD
    settings = dict((action.get("metaData") or {}).get("configuration") or {})
    if settings.get("delta.columnMapping.mode", "none") != "none":
        features.add("columnMapping")
    if features:
        raise unreadable(folder, f"a Delta table that uses {', '.join(sorted(features))}")
