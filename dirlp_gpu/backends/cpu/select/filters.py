"""What is wanted of one source's row, a `Filter` included."""

from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.cpu.runtime.compiling import helper
from dirlp_gpu.backends.cpu.runtime.lists import first_at_least


class Sieve(NamedTuple):
    """`Filter.target_bits`, and the excluded pair keys of all sources or of one."""

    targets: np.ndarray
    excluded: np.ndarray


class Goal(NamedTuple):
    """A row may leave out candidates below `floor` or outside the best `quota`, and must leave out what is sieved."""

    floor: float
    quota: int
    sieve: Sieve


@helper
def for_source(sieve: Sieve, source: Any) -> Sieve:
    keys, key = sieve.excluded, np.int64(source) << 32
    low = first_at_least(keys, 0, len(keys), key)
    return Sieve(sieve.targets, keys[low : first_at_least(keys, low, len(keys), key + 2**32)])


@helper
def is_open(sieve: Sieve) -> bool:
    return len(sieve.targets) + len(sieve.excluded) == 0


@helper
def lets_through(sieve: Sieve, source: Any, target: Any) -> bool:
    if len(sieve.targets) and not sieve.targets[target >> 5] >> (target & 31) & 1:
        return False
    keys, key = sieve.excluded, np.int64(source) << 32 | target
    place = first_at_least(keys, 0, len(keys), key)
    return place == len(keys) or keys[place] != key
