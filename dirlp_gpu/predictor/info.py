"""A graph in figures."""

from typing import Any

import numpy as np

from dirlp_gpu.io.read import load_graph


def info(graph: Any) -> dict[str, int | float]:
    """The size of a graph, and what was dropped on reading it.

    `reciprocity` is the share of links that are returned. `two_hop_paths` counts every i→v→j, those back to
    i included; running time follows it.

    >>> facts = info([(1, 2), (2, 1), (2, 3), (3, 3)])
    >>> facts["links"], facts["self_loops"], facts["two_hop_paths"]
    (3, 1, 3)
    """
    graph = load_graph(graph)
    return {
        "nodes": graph.node_count,
        "isolated_nodes": int(np.count_nonzero(graph.degree == 0)),
        "links": graph.link_count,
        "self_loops": graph.self_loops,
        "duplicates": graph.duplicates,
        "reciprocity": int(graph.mutual_degree.sum()) / max(graph.link_count, 1),
        "two_hop_paths": graph.two_hop_paths,
    }
