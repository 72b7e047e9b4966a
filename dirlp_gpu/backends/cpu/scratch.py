"""The working memory of one thread: a few arrays of one entry per node."""

from typing import NamedTuple

import numpy as np

GROUPS = 32  # the width of the fixed loops in best.py


class Scratch(NamedTuple):
    """Kernels leave `marks` and `queued` zero and `distance` infinite. The rest holds anything."""

    targets: np.ndarray  # the candidates of the current source
    scores: np.ndarray  # a row for each formula, beside `targets`
    score_bits: np.ndarray  # the same memory as int64
    marks: np.ndarray
    sums: np.ndarray
    distance: np.ndarray
    lengths: np.ndarray  # distances beside `frontier`, later beside `targets`
    frontier: np.ndarray
    upcoming: np.ndarray
    queued: np.ndarray

    @classmethod
    def allocate(cls, nodes: int, formulas: int, with_paths: bool) -> "Scratch":
        size = max(nodes + 1, GROUPS)  # one spare, for writes that are made before it is known whether they count
        path_size = size if with_paths else 0
        scores = np.empty((formulas, size))
        return cls(
            targets=np.empty(size, np.uint32),
            scores=scores,
            score_bits=scores.view(np.int64),
            marks=np.zeros(size, np.int64),
            sums=np.zeros(size, np.int64),
            distance=np.full(path_size, np.inf),
            lengths=np.empty(path_size),
            frontier=np.empty(path_size, np.uint32),
            upcoming=np.empty(path_size, np.uint32),
            queued=np.zeros(path_size, bool),
        )


BYTES_PER_NODE = 85  # the above for a path method, the marks for weighing, and one source's output
