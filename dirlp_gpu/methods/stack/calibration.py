"""From the trees' odds to the chance of being a missing link, if a tenth of all links are missing.

In fitting, those missing links pass for non-links. They number 10/9 of the hidden ones and look the same, so the true
chance is 10/9 of the fitted odds, bent to stay below 1. But trees hold back where they should be sure. So the scale is
set by a count: over the shortlisted non-links, the chances must add up to 10/9 of the shortlisted hidden links. It
changes no order.
"""

import numpy as np

from dirlp_gpu.backends.cpu.runtime.maths import exp, power
from dirlp_gpu.methods.stack.examples import Examples

BENDS = 3  # see `Forest`
_MOST_ROWS, _STEPS = 10_000, 20
_LEAST_SCALE, _MOST_SCALE = 0.5, 2.0  # beyond these, the count is too small to trust


def rows_to_count(sample: Examples) -> np.ndarray:
    """Evenly spaced among the shortlisted non-links."""
    rows = np.flatnonzero(sample.listed & ~sample.found)
    return rows[:: len(rows) // _MOST_ROWS + 1]


def scale_for(sample: Examples, rows: np.ndarray, log_odds: np.ndarray, hidden_share: float) -> float:
    missing = np.count_nonzero(sample.listed & sample.found) / (1 - hidden_share)
    spacing = np.count_nonzero(sample.listed & ~sample.found) / max(len(rows), 1)
    stands_for, odds = exp(sample.offsets[rows]) * spacing, exp(np.minimum(log_odds, 20))
    scale = 1 / (1 - hidden_share)
    for _ in range(_STEPS if len(rows) else 0):
        chances = scale * odds / power(1 + power(scale * odds, 2**BENDS), 1 / 2**BENDS)
        scale = float(np.clip(scale * missing / (stands_for * chances).sum(), _LEAST_SCALE, _MOST_SCALE))
    return round(scale, 3)
