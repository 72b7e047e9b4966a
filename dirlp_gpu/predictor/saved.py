"""The saved predictor: one file with the graph, its labels, the settings and the model. See docs/predictors.md."""

import hashlib
import json
import os
import shlex
import struct
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from dirlp_gpu import __version__
from dirlp_gpu.errors import DirlpError, InputError
from dirlp_gpu.graph.adjacency import Adjacency, pair_keys
from dirlp_gpu.graph.building import with_sides
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.graph.origin import Origin
from dirlp_gpu.graph.parts import PARTS, Arrays, parts_of
from dirlp_gpu.graph.topology import Copies
from dirlp_gpu.io.files import storage
from dirlp_gpu.io.opening.detect import SAVED_MAGIC
from dirlp_gpu.methods.method import Changes
from dirlp_gpu.methods.scoring import Scoring
from dirlp_gpu.methods.table import METHODS
from dirlp_gpu.predictor import object_labels
from dirlp_gpu.support import arrow

FORMAT = 3
# The arrays that an earlier format lacks. A file is written in the earliest format that holds it.
_FORMAT_OF = {"weights": 2, "dropped_keys": 2, "first_item": 2, "attributes": 3, "pair_attributes": 3}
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

    def check(self) -> None:
        if storage.last_bytes(self.address, _DIGEST_BYTES) not in (self.digest, b""):
            raise Overtaken(f"{self.address}: another job has changed it since it was loaded; load it and update again")


def address_of(path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a predictor is kept in a file or a bucket; give a path, not a {type(path).__name__}")
    return os.fspath(path)


class Saved(NamedTuple):
    """A model that this release cannot use is left out, and `outdated` is the notice of that."""

    graph: Graph
    scoring: Scoring
    model: str | None
    changes: Changes = Changes()
    version: Version | None = None
    outdated: str | None = None


def write(address: str, saved: Saved) -> None:
    graph, scoring = saved.graph, saved.scoring
    arrays = {"start": graph.out.start, "nodes": graph.out.nodes, **_label_arrays(address, graph.labels)}
    if graph.labels.first_item is not None:
        arrays["first_item"] = np.array([graph.labels.first_item], np.int64)
    if saved.model is not None:
        arrays["model"] = _bytes_of(saved.model)
    for part in parts_of(graph):
        arrays |= {name: values for name, values in part.arrays(graph).items() if values is not None}
    header = {
        "written_by": f"dirlp {__version__}",
        "graph": {"name": graph.name, "self_loops": graph.self_loops, "duplicates": graph.duplicates},
        **graph.origin.as_stored(),
        "changes": saved.changes._asdict(),
        "settings": {"method": scoring.method.name, "horizon": scoring.horizon, "seed": scoring.seed},
        "revision": scoring.method.revision,
        "arrays": [[name, values.dtype.str, len(values)] for name, values in arrays.items()],
    }
    form = max(_FORMAT_OF.get(name, 1) for name in arrays)
    text, digest = json.dumps(header).encode(), hashlib.sha256()
    pieces: list[Any] = [_PREFIX.pack(SAVED_MAGIC, form, len(text)), text, *arrays.values()]
    replaced = saved.version if saved.version and saved.version.address == storage.resolved(address) else None
    with storage.writing(address, access=graph.origin.access, check=replaced.check if replaced else None) as file:
        for piece in pieces:
            digest.update(piece)
            file.write(piece)
        file.write(digest.digest())
    if replaced:
        replaced.digest = digest.digest()


def read(name: str, data: bytes) -> Saved:
    if not data.startswith(SAVED_MAGIC):
        raise InputError(f"{name}: not a saved predictor, or a damaged one; make one with `dirlp fit` or save()")
    version = Version(storage.resolved(name), data[-_DIGEST_BYTES:])
    try:
        header, arrays = _unpack(name, data)
        settings = header["settings"]
        if settings["method"] not in METHODS:
            raise InputError(f"{name}: fitted with {settings['method']!r}, which this dirlp lacks; upgrade to open it")
        scoring = Scoring.of_one(settings["method"], settings["horizon"], settings["seed"])
        graph = Graph(
            Copies(Adjacency(arrays["start"], arrays["nodes"])),
            replace(_labels_in(arrays), first_item=int(arrays["first_item"][0]) if "first_item" in arrays else None),
            **header["graph"],
            **{part.field: part.restored(arrays) for part in PARTS},
            origin=Origin.from_stored(header, storage.access_to(name)),
        )
        _check(graph)
        graph = with_sides(graph)
        if not graph.may_join(graph.out.owners(), graph.out.nodes).all():
            raise ValueError
        model = arrays["model"].tobytes().decode() if "model" in arrays else None
        if model is None or (model := scoring.method.migrated(model, graph)):
            return Saved(graph, scoring, model, Changes(**header.get("changes", {})), version)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, RecursionError, struct.error):
        raise InputError(f"{name}: the saved predictor is damaged or cut short; get a new copy, or fit again") from None
    outdated = (
        f"{name}: its model is from another release ({header.get('written_by')}), so it is fitted again; "
        f"to do that only once, save it anew: dirlp fit {shlex.quote(name)} -o NEW.dirlp"
    )
    return Saved(graph, scoring, None, version=version, outdated=outdated)


def _unpack(name: str, data: bytes) -> tuple[dict[str, Any], Arrays]:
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


def _check(graph: Graph) -> None:
    """Kernels trust a graph, so a file that was edited and sealed anew must still be one."""
    start, nodes = graph.out
    whole = len(start) == graph.node_count + 1 and start[0] == 0 and start[-1] == len(nodes)
    if (start.dtype, nodes.dtype) != (np.int64, np.uint32) or not whole or (nodes >= graph.node_count).any():
        raise ValueError
    owners = graph.out.owners()  # which fails where `start` falls
    if (owners == nodes).any() or (np.diff(pair_keys(owners, nodes)) <= 0).any():
        raise ValueError


def _bytes_of(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), np.uint8)


def _label_arrays(address: str, labels: Labels) -> Arrays:
    """Objects keep their text too: work folders hash it, and a set, for one, may print otherwise once loaded."""
    if labels.values.type != arrow.TEXT:
        return {"labels": arrow.to_numpy(labels.values)}
    offsets, text = arrow.text_buffers(labels.values)
    arrays = {"label_offsets": offsets - offsets[0], "label_text": text[offsets[0] : offsets[-1]]}
    if labels.objects is not None:
        arrays["label_json"] = _bytes_of(object_labels.as_json(address, labels.objects))
    return arrays


def _labels_in(arrays: Arrays) -> Labels:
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
