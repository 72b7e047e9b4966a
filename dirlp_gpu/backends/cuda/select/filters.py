"""What is wanted of a batch, as the kernels take it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dirlp_gpu.backends.contract import Filter, Want
from dirlp_gpu.backends.cuda.runtime import device
from dirlp_gpu.backends.cuda.runtime.launch import Packed, pack
from dirlp_gpu.backends.cuda.runtime.program import MARGIN
from dirlp_gpu.backends.formulas import ALG1, ALG2

EVERY_CANDIDATE = -1  # in place of a formula
_HIGHEST_FLOOR = 1e30  # above any score, and within FP32


def filter_fields(filter: Filter, nodes: int) -> dict[str, Any]:
    return {
        "targets": device.upload(filter.target_bits(nodes)),
        "excluded": device.upload(filter.excluded.view(np.uint64)),
        "excluded_count": len(filter.excluded),
    }


def goal_of(want: Want, formula: int, filtered: Mapping[str, Any]) -> Packed:
    """Under alg2r a reverse link can carry a distant candidate to the floor, so its paths are not pruned."""
    low = min(want.floor, _HIGHEST_FLOOR) * (1 - MARGIN)
    inverse = 1 / max(low, 1 / _HIGHEST_FLOOR)
    slope, pull, offset = (inverse - 1, 0.0, 0.0) if formula == ALG1 else (inverse, inverse, 1.0)
    return pack(
        "Goal",
        **{"excluded_count": 0, **filtered},
        score=float(want.floor),
        last=want.last,
        quota=want.quota,
        low=low,
        slope=slope,
        pull=pull,
        offset=offset,
        prunes=want.floor > 0 and formula in (ALG1, ALG2),
        formula=formula,
    )


def no_goal() -> Packed:
    return goal_of(Want(2**32), EVERY_CANDIDATE, {})
