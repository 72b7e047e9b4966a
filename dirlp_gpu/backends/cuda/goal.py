"""What is wanted of a batch, as the kernels take it."""

from collections.abc import Mapping
from typing import Any

from dirlp_gpu.backends.contract import Want
from dirlp_gpu.backends.cuda.launch import Packed, pack
from dirlp_gpu.backends.cuda.program import MARGIN
from dirlp_gpu.backends.formulas import ALG1, ALG2

EVERY_CANDIDATE = -1  # in place of a formula
_HIGHEST_FLOOR = 1e30  # above any score, and within FP32


def goal_of(want: Want, formula: int, filter_fields: Mapping[str, Any]) -> Packed:
    """Under alg2r a reverse link can carry a distant candidate to the floor, so its paths are not pruned."""
    low = min(want.floor, _HIGHEST_FLOOR) * (1 - MARGIN)
    inverse = 1 / max(low, 1 / _HIGHEST_FLOOR)
    slope, pull, offset = (inverse - 1, 0.0, 0.0) if formula == ALG1 else (inverse, inverse, 1.0)
    return pack(
        "Goal",
        **{"excluded_count": 0, **filter_fields},
        score=float(want.floor),
        last=want.last,
        quota=want.quota,
        per_link=want.per_link,
        low=low,
        slope=slope,
        pull=pull,
        offset=offset,
        prunes=want.floor > 0 and formula in (ALG1, ALG2),
        formula=formula,
    )


def no_goal() -> Packed:
    return goal_of(Want(2**32), EVERY_CANDIDATE, {})
