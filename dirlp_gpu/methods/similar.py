"""The nodes most like a given one: by the cosine of their neighbours, whichever way the links run."""

import numpy as np

from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.backends.contract import Pairs
from dirlp_gpu.backends.selection import by_source
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.topology import Copies
from dirlp_gpu.graph.weighted import Weighted
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.scoring import Scoring


def cosines_on(engines: Engines) -> Fitted:
    """Salton's formula, on the graph with every link returned."""
    graph, home = engines.graph, engines.graph.copies.home
    with device.of(home.out.start):
        out, into = (Weighted.alike(lists, np.uint8(1)) for lists in (home.out, home.into))
        both = out.united(into, adding=False).lists
        ties = Graph(Copies(both, both), graph.labels, name=graph.name)
    return Fitted(Engines(ties, engines.resources), Scoring.of_one("dsai", 2, 0))


def most_similar(cosines: Fitted, nodes: np.ndarray | None, top: int) -> Pairs:
    """Of these ascending nodes, or of all. A ranking leaves out a node's own neighbours, so those are scored apart."""
    ties = cosines.graph
    found = [pairs.on_host() for pairs in cosines.predictions(Query(None, top, 0.0, nodes))]
    ends = ties.out.ends_of(np.arange(ties.link_count) if nodes is None else ties.out.entries(nodes))
    neighbours = Pairs(*ends, cosines.score(*ends)[0])
    return by_source(Pairs.joined([*found, neighbours.take(neighbours.scores > 0)]), top)
