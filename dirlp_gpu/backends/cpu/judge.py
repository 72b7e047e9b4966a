"""Pairs through the features and the trees of `stack`, a block at a time."""

from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Pairs, Want
from dirlp_gpu.backends.cpu.best import write_best
from dirlp_gpu.backends.cpu.floats import WIDTH, load, store
from dirlp_gpu.backends.cpu.forest import ROWS, add_up_trees, probability
from dirlp_gpu.backends.cpu.jit import helper, kernel
from dirlp_gpu.backends.cpu.lists import at, position
from dirlp_gpu.backends.cpu.neighbourhood import Neighbourhood, forget, measure, walk
from dirlp_gpu.backends.learned import (
    DOT,
    MEASURED,
    MINUS,
    MOST_SLOTS,
    PLUS,
    REVERSE,
    SOURCE,
    TARGET,
    TIMES,
    Forest,
    PairTerms,
)


class Block(NamedTuple):
    """One thread's room for ROWS pairs. Slot s of row r is at slots[s · ROWS + r]."""

    slots: np.ndarray
    measured: np.ndarray
    leaves: np.ndarray
    sums: np.ndarray

    @classmethod
    def allocate(cls) -> "Block":
        lines = np.zeros(MOST_SLOTS * ROWS + 16, np.float32)
        slots = lines[-lines.ctypes.data % 64 // 4 :]
        return cls(slots, np.zeros(MEASURED, np.float32), np.zeros(4 * ROWS, np.uint32), np.zeros(ROWS))


@helper
def _dot(left: np.ndarray, right: np.ndarray, size: int) -> int:
    total = np.int32(0)
    for place in range(size):
        total = np.int32(total + np.int32(left[place]) * np.int32(right[place]))
    return total  # type: ignore[return-value]


@helper
def _run_program(terms: PairTerms, slots: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> None:
    for step in range(len(terms.program)):
        operation, a, b, size = terms.program[step]
        result = slots[(MEASURED + step) * ROWS :]
        if operation in (SOURCE, TARGET):
            nodes = sources if operation == SOURCE else targets
            for row in range(len(nodes)):
                result[row] = terms.columns[at(nodes, row), np.uint64(a)]
        elif operation == DOT:
            for row in range(len(sources)):
                result[row] = _dot(terms.vectors[sources[row], a:], terms.vectors[targets[row], b:], size)
        else:
            for row in range(0, ROWS, WIDTH):
                x, y = load(slots, a * ROWS + row), load(slots, b * ROWS + row)
                store(
                    result,
                    row,
                    x + y
                    if operation == PLUS
                    else x - y
                    if operation == MINUS
                    else x * y
                    if operation == TIMES
                    else x / y,
                )


@kernel
def judge(
    terms: PairTerms,
    forest: Forest,
    near: Neighbourhood,
    block: Block,
    pairs: Pairs,
    wanted: np.ndarray,
    features: np.ndarray,
) -> None:
    """Write the pairs' scores; or, if any slots are `wanted`, a row of `features` for each."""
    sources, targets, count, walked = pairs.sources, pairs.targets, np.uint64(0), -1
    for first in range(0, len(sources), ROWS):
        rows = min(ROWS, len(sources) - first)
        for row in range(rows):
            source, target = sources[first + row], targets[first + row]
            if source != walked:
                forget(near, count)
                count, walked = walk(terms, near, source), source
            measure(terms, near, target, block.measured)
            link = position(terms.into, source, target)
            block.measured[REVERSE] = terms.reverse[link] if link >= 0 else 0
            for slot in range(MEASURED):
                block.slots[np.uint64(slot * ROWS + row)] = at(block.measured, slot)
        _run_program(terms, block.slots, sources[first : first + rows], targets[first : first + rows])
        if len(wanted):
            for row in range(rows):
                for column in range(len(wanted)):
                    features[first + row, column] = block.slots[wanted[column] * ROWS + row]
        else:
            add_up_trees(forest, block.slots, block.leaves, block.sums)
            for row in range(rows):
                pairs.scores[first + row] = probability(forest, block.sums[row])
    forget(near, count)


@kernel
def keep_wanted(pairs: Pairs, want: Want, floor_bits: int, best: Pairs) -> int:
    """Of scored pairs, source by source. Scores are held as bits. `pairs` is used up; both have 32 places to spare."""
    first, written = 0, 0
    while first < len(pairs.sources):
        source, stop, passing = pairs.sources[first], first, first
        last = want.last - (np.int64(source) << 32)
        while stop < len(pairs.sources) and pairs.sources[stop] == source:
            score, target = pairs.scores[stop], pairs.targets[stop]
            pairs.scores[passing], pairs.targets[passing] = score, target
            passing, stop = passing + (score > 0 and score + (target <= last) > floor_bits), stop + 1
        size = min(passing - first, want.quota)
        write_best(
            pairs.scores[first:],
            pairs.targets[first:],
            passing - first,
            size,
            best.scores[written:],
            best.targets[written:],
        )
        for place in range(written, written + size):
            best.sources[place] = source
        first, written = stop, written + size
    return written
