"""Notices for methods that do not fit the graph that they were given."""

from collections.abc import Sequence

import numpy as np

from dirlp_gpu.gpu import device
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.parts import parts_of
from dirlp_gpu.methods.method import Method
from dirlp_gpu.support.notices import log

LONG_WALK = 250_000_000  # paths
_SAMPLED_LINKS = 2**14


def _named(methods: Sequence[Method], singular: str, plural: str) -> str:
    names = ", ".join(method.name for method in methods) if len(methods) < 4 else f"{len(methods)} of the formulas"
    return f"{names} {singular if len(methods) == 1 else plural}"


def mention_pathless(graph: Graph, methods: Sequence[Method]) -> None:
    if graph.items is not None and (pathless := [method for method in methods if method.needs_paths]):
        log.warning(
            f"{graph.name}: {_named(pathless, 'follows', 'follow')} paths of two links, of which a two-sided graph has "
            "none; --method stack and dpat can score it"
        )


def mention_hub(graph: Graph, methods: Sequence[Method]) -> None:
    """Before a long walk, if one node is the middle of most paths of two links. A sample of the links tells."""
    walking, lists = [method for method in methods if method.needs_paths], graph.copies.home
    if not (walking and graph.link_count):
        return
    with device.of(lists.out.start):
        middles = lists.out.nodes[:: graph.link_count // _SAMPLED_LINKS + 1]
        nodes, which = np.unique(device.download(middles), return_inverse=True)
        through = np.bincount(which, device.download(lists.out_degree[middles]))
        if 2 * through.max() <= through.sum():
            return
        hub = int(nodes[through.argmax()])
        paths = int(np.count_nonzero(lists.out.nodes == hub)) * int(lists.out_degree[hub])
    if 2 * paths >= LONG_WALK:
        log.warning(
            f"{graph.name}: most paths of two links, {paths:,} of them, go through {graph.labels[hub]!r:.60}. "
            f"{_named(walking, 'walks', 'walk')} those, which may take long; drop that node's links, "
            "or give --method stack, which samples them"
        )


def mention_unused(graph: Graph, methods: Sequence[Method], splits_by_time: bool = False) -> None:
    """Of what was read with the graph, or could have been."""
    for part in parts_of(graph):
        ignoring = [method for method in methods if part.word not in (None, *method.uses)]
        if ignoring and not (part.word == "times" and splits_by_time):
            log.warning(f"{graph.name}: {_named(ignoring, 'does', 'do')} not use {part.word}; --method stack does")
    if graph.weight_hint and any("weights" in method.uses for method in methods):
        log.info(f"{graph.name}: has weights, which stack can use; give --weighted")
