"""The file of a saved predictor: a header, arrays and a checksum. See docs/predictors.md."""

import hashlib
import json
import os
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from dirlp_gpu import __version__
from dirlp_gpu.errors import DirlpError, InputError
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.graph.parts import Arrays
from dirlp_gpu.io.files import storage
from dirlp_gpu.io.opening.detect import SAVED_MAGIC
from dirlp_gpu.predictor import object_labels
from dirlp_gpu.support import arrow

FORMAT = 3
# The arrays that an earlier format lacks. A file is written in the earliest format that holds it.
_FORMAT_OF = {"weights": 2, "dropped_keys": 2, "first_item": 2, "attributes": 3, "pair_attributes": 3, "facts": 3}
_PREFIX = struct.Struct("<8sII")  # the magic, the format, and the length of the header
_DIGEST_BYTES = 32
_DTYPES = ("<i8", "<u8", "<u4", "|u1", "<f8", "<f4")


class Overtaken(DirlpError):
    """Another job has written the file that a predictor was loaded from, and saving over it would lose that work."""


@dataclass
class Version:
    """Of the file that a predictor was loaded from. Those that are updated from it share this."""

    address: str
    digest: bytes

    @classmethod
    def of(cls, name: str, data: bytes) -> "Version":
        return cls(storage.resolved(name), data[-_DIGEST_BYTES:])

    def check(self) -> None:
        if storage.last_bytes(self.address, _DIGEST_BYTES) not in (self.digest, b""):
            raise Overtaken(f"{self.address}: another job has changed it since it was loaded; load it and update again")


def address_of(path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a predictor is kept in a file or a bucket; give a path, not a {type(path).__name__}")
    return os.fspath(path)


def write(address: str, header: dict[str, Any], arrays: Arrays, version: Version | None, access: int) -> None:
    listed = [[name, values.dtype.str, len(values)] for name, values in arrays.items()]
    header = {"written_by": f"dirlp {__version__}", **header, "arrays": listed}
    form = max(_FORMAT_OF.get(name, 1) for name in arrays)
    text, digest = json.dumps(header).encode(), hashlib.sha256()
    pieces: list[Any] = [_PREFIX.pack(SAVED_MAGIC, form, len(text)), text, *arrays.values()]
    replaced = version if version and version.address == storage.resolved(address) else None
    with storage.writing(address, access=access, check=replaced.check if replaced else None) as file:
        for piece in pieces:
            digest.update(piece)
            file.write(piece)
        file.write(digest.digest())
    if replaced:
        replaced.digest = digest.digest()


def unpack(name: str, data: bytes) -> tuple[dict[str, Any], Arrays]:
    _, form, header_bytes = _PREFIX.unpack_from(data)
    if form > FORMAT:
        raise InputError(f"{name}: written in format {form} by a newer dirlp, or damaged; upgrade to open it")
    if hashlib.sha256(memoryview(data)[:-_DIGEST_BYTES]).digest() != data[-_DIGEST_BYTES:]:
        raise ValueError
    offset = _PREFIX.size + header_bytes
    header, arrays = json.loads(data[_PREFIX.size : offset]), {}
    for array, dtype, length in header["arrays"]:
        if dtype not in _DTYPES:
            raise ValueError
        arrays[array] = np.frombuffer(data, dtype, length, offset).copy()  # aligned and writable, as kernels expect
        offset += arrays[array].nbytes
    return header, arrays


def bytes_of(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), np.uint8)


def label_arrays(address: str, labels: Labels) -> Arrays:
    """Objects keep their text too: work folders hash it, and a set, for one, may print otherwise once loaded."""
    if labels.values.type != arrow.TEXT:
        return {"labels": arrow.to_numpy(labels.values)}
    offsets, text = arrow.text_buffers(labels.values)
    arrays = {"label_offsets": offsets - offsets[0], "label_text": text[offsets[0] : offsets[-1]]}
    if labels.objects is not None:
        arrays["label_json"] = bytes_of(object_labels.as_json(address, labels.objects))
    return arrays


def labels_in(arrays: Arrays) -> Labels:
    if "labels" in arrays:
        return Labels(arrow.from_numpy(arrays["labels"]))
    if "label_json" not in arrays:
        return Labels(_texts_in(arrays))
    objects = object_labels.from_json(arrays["label_json"].tobytes())
    texts = _texts_in(arrays) if "label_text" in arrays else arrow.from_strings(map(str, objects))
    if len(texts) != len(objects):
        raise ValueError
    return Labels(texts, objects)


def _texts_in(arrays: Arrays) -> pa.Array:
    values = arrow.from_text_buffers(arrays["label_offsets"], arrays["label_text"])
    values.validate(full=True)
    return values
