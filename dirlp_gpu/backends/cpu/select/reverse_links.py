"""For selected pairs, whether the target links to the source. This is the host's work, for both backends."""

import numpy as np

from dirlp_gpu.backends.cpu.runtime.compiling import kernel
from dirlp_gpu.backends.cpu.runtime.lists import position
from dirlp_gpu.graph.adjacency import Adjacency


def has_reverse_link(into: Adjacency, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """A source's pairs all search the same list, that of its links in."""
    found = np.empty(len(sources), bool)
    _find_reverse_links(into, sources, targets, found)
    return found


@kernel
def _find_reverse_links(into: Adjacency, sources: np.ndarray, targets: np.ndarray, found: np.ndarray) -> None:
    for row in range(len(sources)):
        found[row] = position(into, sources[row], targets[row]) >= 0
