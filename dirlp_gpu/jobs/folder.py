"""A work folder. Every file is written whole and renamed, so processes may share it, and die at any moment."""

import hashlib
import json
import os
import time
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import cast

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from dirlp_gpu.backends.contract import Pairs
from dirlp_gpu.errors import DirlpError, InputError, cause_of
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.io.files import storage
from dirlp_gpu.jobs.manifest import Manifest
from dirlp_gpu.methods.reasons import Reasoned
from dirlp_gpu.support import arrow
from dirlp_gpu.support.messages import Option, joined

MANIFEST, LABELS, MODEL, PARTS = OWN_NAMES = ("manifest.json", "labels.parquet", "model.json", "parts")
_COLUMNS = ("source", "target", "score", "reason", "via_1", "via_2", "via_3")
_STALE_SECONDS = 3600


def own_files(address: str) -> list[str]:
    return [os.path.join(address, name) for name in OWN_NAMES]


def check_place(address: str) -> None:
    """Make the folder, and find out whether it can be written."""
    if storage.is_remote(address):
        raise InputError(f"{address}: a work folder needs atomic renames; use a local or mounted file system")
    try:
        os.makedirs(address, exist_ok=True)
    except OSError as error:
        raise InputError(f"{address}: cannot be a work folder: {cause_of(error)}; choose another place") from None
    storage.check_writable(os.path.join(address, MANIFEST))


class Folder:
    def __init__(self, address: str) -> None:
        self.path = Path(address)
        self.manifest = Manifest.read(self.path / MANIFEST)
        self._job = self.manifest.job

    @classmethod
    def claim(cls, address: str, asked: Manifest, labels: Labels) -> "Folder":
        """Start this job in the folder, or join it there."""
        path = Path(address)
        taken = [name for name in OWN_NAMES if (path / name).exists()]
        if not (path / MANIFEST).exists():
            if taken:
                raise InputError(f"{path}: holds {taken[0]} but no {MANIFEST}; use an empty folder")
            with storage.writing(str(path / MANIFEST), replace=False) as file:
                file.write(asked.text().encode())
        folder = cls(address)
        if differences := folder.manifest.differences(asked):
            raise InputError(
                f"{path}: holds a different job: ", joined("; ", differences), "; use another ", Option("work_dir")
            )
        (path / PARTS).mkdir(exist_ok=True)
        if folder.labels() is None:
            folder._write(path / LABELS, pa.Table.from_arrays([labels.values], ["label"]), "labels")
        for leftover in path.rglob(".*.tmp"):
            with suppress(OSError):
                if leftover.parent in (path, path / PARTS) and time.time() - leftover.stat().st_mtime > _STALE_SECONDS:
                    leftover.unlink()
        return folder

    def labels(self) -> Labels | None:
        table = self._read(self.path / LABELS, "labels")
        return None if table is None else Labels(arrow.whole(table["label"]))

    def model(self) -> str | None:
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            stored = json.loads((self.path / MODEL).read_bytes())
            if stored["sha256"] == hashlib.sha256(stored["trees"].encode()).hexdigest():
                return stored["trees"]
        return None

    def keep_model(self, trees: str) -> str:
        """The folder's model: this one, unless another process was first."""
        stored = json.dumps({"sha256": hashlib.sha256(trees.encode()).hexdigest(), "trees": trees})
        for replace in (False, True):  # the second time, over a damaged one
            with storage.writing(str(self.path / MODEL), replace) as file:
                file.write(stored.encode())
            if kept := self.model():
                return kept
        raise DirlpError(f"{self.path / MODEL}: does not read back as written; check the disk")

    def drop_parts(self) -> None:
        for number in range(self.manifest.parts):
            if self.read_part(number) is not None:
                self.part_path(number).unlink(missing_ok=True)

    def drop_model(self) -> None:
        """Its parts go first, so that an interruption leaves none without it."""
        self.drop_parts()
        (self.path / MODEL).unlink(missing_ok=True)
        vars(self).pop("_model_hash", None)

    @cached_property
    def _model_hash(self) -> str:
        return hashlib.sha256((self.model() or "").encode()).hexdigest()

    def part_path(self, number: int) -> Path:
        return self.path / PARTS / f"{number:06}.parquet"

    def write_part(self, number: int, pairs: Pairs) -> None:
        columns = list(pairs)
        if isinstance(pairs, Reasoned):
            columns[-1:] = pairs.via.T
        table = pa.Table.from_arrays([*map(arrow.from_numpy, columns)], list(_COLUMNS[: len(columns)]))
        self._write(self.part_path(number), table, f"{number} {self._model_hash}")

    def read_part(self, number: int) -> Pairs | None:
        """None if the part is missing or damaged, or belongs to another job, place or model."""
        table = self._read(self.part_path(number), f"{number} {self._model_hash}")
        if table is None:
            return None
        sources, targets, scores, *more = map(arrow.to_numpy, table.columns)
        if more:
            return cast(Pairs, Reasoned(sources, targets, scores, more[0], np.stack(more[1:], axis=1)))
        return Pairs(sources, targets, scores)

    def _seal(self, table: pa.Table, role: str) -> bytes:
        digest = hashlib.sha256(f"{self._job} {role}".encode())
        for column in table.columns:
            digest.update(str(column.type).encode())
            if column.type == arrow.TEXT:
                offsets, text = arrow.text_buffers(arrow.whole(column))
                digest.update(np.diff(offsets).data)
                digest.update(text[offsets[0] : offsets[-1]].data)
            else:
                digest.update(arrow.to_numpy(column).data)
        return digest.hexdigest().encode()

    def _write(self, path: Path, table: pa.Table, role: str) -> None:
        content = pa.BufferOutputStream()
        parquet.write_table(
            table.replace_schema_metadata({"seal": self._seal(table, role)}), content, use_dictionary=False
        )
        with storage.writing(str(path)) as file:
            file.write(content.getvalue())

    def _read(self, path: Path, role: str) -> pa.Table | None:
        with suppress(OSError, ValueError, TypeError, KeyError, pa.ArrowException):
            table = parquet.ParquetFile(pa.BufferReader(path.read_bytes())).read(use_threads=False)
            table.validate(full=True)
            if table.schema.metadata[b"seal"] == self._seal(table, role):
                return table
        return None
