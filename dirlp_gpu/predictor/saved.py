"""A saved predictor's content: the graph, its labels, the settings and the model. See docs/predictors.md."""

import shlex
import struct
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.adjacency import Adjacency, pair_keys
from dirlp_gpu.graph.building import with_sides
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.origin import Origin
from dirlp_gpu.graph.parts import PARTS, parts_of
from dirlp_gpu.graph.topology import Copies
from dirlp_gpu.io.files import storage
from dirlp_gpu.io.opening.detect import SAVED_MAGIC
from dirlp_gpu.methods.method import Changes
from dirlp_gpu.methods.scoring import Scoring
from dirlp_gpu.methods.table import METHODS
from dirlp_gpu.predictor import container, saved_facts
from dirlp_gpu.predictor.container import Version
from dirlp_gpu.predictor.saved_facts import SavedFacts
from dirlp_gpu.relations.completer import METHOD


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
    arrays = {"start": graph.out.start, "nodes": graph.out.nodes, **container.label_arrays(address, graph.labels)}
    if graph.labels.first_item is not None:
        arrays["first_item"] = np.array([graph.labels.first_item], np.int64)
    if saved.model is not None:
        arrays["model"] = container.bytes_of(saved.model)
    for part in parts_of(graph):
        arrays |= {name: values for name, values in part.arrays(graph).items() if values is not None}
    header = {
        "graph": {"name": graph.name, "self_loops": graph.self_loops, "duplicates": graph.duplicates},
        **graph.origin.as_stored(),
        "changes": saved.changes._asdict(),
        "settings": {"method": scoring.method.name, "horizon": scoring.horizon, "seed": scoring.seed},
        "revision": scoring.method.revision,
    }
    container.write(address, header, arrays, saved.version, graph.origin.access)


def read(name: str, data: bytes) -> Saved | SavedFacts:
    if not data.startswith(SAVED_MAGIC):
        raise InputError(f"{name}: not a saved predictor, or a damaged one; make one with `dirlp fit` or save()")
    version = Version.of(name, data)
    try:
        header, arrays = container.unpack(name, data)
        settings, origin = header["settings"], Origin.from_stored(header, storage.access_to(name))
        if settings["method"] == METHOD:
            return saved_facts.restored(header, arrays, origin, version)
        if settings["method"] not in METHODS:
            raise InputError(f"{name}: fitted with {settings['method']!r}, which this dirlp lacks; upgrade to open it")
        scoring = Scoring.of_one(settings["method"], settings["horizon"], settings["seed"])
        graph = Graph(
            Copies(Adjacency(arrays["start"], arrays["nodes"])),
            replace(
                container.labels_in(arrays), first_item=int(arrays["first_item"][0]) if "first_item" in arrays else None
            ),
            **header["graph"],
            **{part.field: part.restored(arrays) for part in PARTS},
            origin=origin,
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


def _check(graph: Graph) -> None:
    """Kernels trust a graph, so a file that was edited and sealed anew must still be one."""
    start, nodes = graph.out
    whole = len(start) == graph.node_count + 1 and start[0] == 0 and start[-1] == len(nodes)
    if (start.dtype, nodes.dtype) != (np.int64, np.uint32) or not whole or (nodes >= graph.node_count).any():
        raise ValueError
    owners = graph.out.owners()  # which fails where `start` falls
    if (owners == nodes).any() or (np.diff(pair_keys(owners, nodes)) <= 0).any():
        raise ValueError
