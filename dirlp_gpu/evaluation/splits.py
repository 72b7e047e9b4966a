"""The splits that a user can ask for, checked against the graph."""

from typing import Any

import numpy as np

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph import Graph
from dirlp_gpu.holdout import Split
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.read import load_graph
from dirlp_gpu.notices import counted, log


def held_out_count(graph: Graph, fraction: float) -> int:
    count = round(fraction * graph.link_count)
    if not 0 < count < graph.link_count:
        raise InputError(
            f"{graph.name}: too small to split: {fraction:g} of {counted(graph.link_count, 'link')} leaves nothing "
            f"to {'learn from' if count else 'test on'}; use a larger graph or another --test-fraction"
        )
    return count


def given_split(graph: Graph, test: Any, options: ReadOptions | None) -> Split:
    """The user's own held-out links, less those that are no candidates of the graph."""
    later = load_graph(test, options and options.for_side_file())
    nodes = graph.labels.find(later.labels.column)
    sources, targets = nodes[later.out.owners()], nodes[later.out.nodes]
    new_nodes = (sources < 0) | (targets < 0)
    sources, targets = sources[~new_nodes], targets[~new_nodes]
    known = graph.has_links(sources, targets)
    fate = f"{known.sum():,} known already and {new_nodes.sum():,} with new nodes left out"
    if known.all():
        raise InputError(f"{graph.name}: no test link is a candidate ({fate}); give links that the graph lacks")
    say = log.warning if known.any() or new_nodes.any() else log.info
    say(f"{graph.name}: testing on {(~known).sum():,} of {counted(later.link_count, 'link')}; {fate}")
    order = np.flatnonzero(~known)[np.lexsort((targets[~known], sources[~known]))]
    return Split(graph, sources[order].astype(np.uint32), targets[order].astype(np.uint32))
