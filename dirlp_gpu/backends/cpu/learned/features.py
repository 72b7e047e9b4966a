"""Pairs through the features and the trees of `stack`, a block at a time."""

from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Pairs
from dirlp_gpu.backends.cpu.learned.shortlist import list_candidates
from dirlp_gpu.backends.cpu.learned.trees import ROWS, add_up_trees, probability, room_for
from dirlp_gpu.backends.cpu.learned.walk import (
    ROUTED_CELL,
    Neighbourhood,
    forget,
    measure,
    walk,
    walk_to,
)
from dirlp_gpu.backends.cpu.runtime.renumber import inner_number
from dirlp_gpu.backends.cpu.select.filters import Allowed, for_source
from dirlp_gpu.backends.learned import (
    DOT,
    MATCH,
    MEASURED,
    MINUS,
    MOST_SLOTS,
    PLUS,
    REVERSE,
    ROUTED,
    SOURCE,
    TARGET,
    TIMES,
    TOTAL_IN,
    Forest,
    ListTerms,
    PairTerms,
)
from dirlp_gpu.numerics.jit.compiling import helper, kernel
from dirlp_gpu.numerics.jit.float_vectors import WIDTH, load
from dirlp_gpu.numerics.jit.lists import at, fill_at, first_at_least, length, position, prefetch, span
from dirlp_gpu.numerics.jit.vector_types import store

_STEPS_OF_A_SEARCH = 16  # it takes as long as reading so many entries in a row


class Block(NamedTuple):
    """One thread's room for ROWS pairs. Slot s of row r is at slots[s · ROWS + r]."""

    slots: np.ndarray
    measured: np.ndarray
    leaves: np.ndarray
    sums: np.ndarray
    marks: np.ndarray  # a source's row of a sparse table, spread out; 0 between steps

    @classmethod
    def allocate(cls, columns: int) -> "Block":
        slots, leaves = room_for(MOST_SLOTS)
        return cls(slots, np.zeros(ROUTED, np.float32), leaves, np.zeros(ROWS), np.zeros(columns, np.float32))


@helper
def _dot(left: np.ndarray, right: np.ndarray, size: int) -> int:
    total = np.int32(0)
    for place in range(size):
        total = np.int32(total + np.int32(left[place]) * np.int32(right[place]))
    return total  # type: ignore[return-value]


@helper
def _combined(operation: int, x: Any, y: Any) -> Any:
    if operation == PLUS:
        return x + y
    if operation == MINUS:
        return x - y
    return x * y if operation == TIMES else x / y


@helper
def _dot_of_rows(terms: PairTerms, own: Any, other: Any, marks: np.ndarray) -> Any:
    """Row `own` is spread out in `marks`. A far longer `other` row is bisected instead, which adds the same terms."""
    tables, values, total = terms.tables, terms.table_values, np.float32(0)
    if length(tables, other) <= _STEPS_OF_A_SEARCH * length(tables, own):
        for place in span(tables, other):
            total += at(marks, at(tables.nodes, place)) * values[place]
        return total
    low, high = tables.start[other], tables.start[other + 1]
    for place in span(tables, own):
        low = first_at_least(tables.nodes, low, high, tables.nodes[place])
        if low < high and tables.nodes[low] == tables.nodes[place]:
            total += values[place] * values[low]
    return total


@helper
def _match(
    terms: PairTerms, a: int, b: int, sources: np.ndarray, targets: np.ndarray, marks: np.ndarray, result: np.ndarray
) -> None:
    nodes = len(terms.columns)
    for target in targets:  # their rows lie anywhere, so all are sent for at once
        first = terms.tables.start[b * nodes + np.int64(target)]
        for ahead in (0, 16):
            prefetch(terms.tables.nodes, first + ahead)
            prefetch(terms.table_values, first + ahead)
    for row in range(len(sources)):
        own = a * nodes + np.int64(sources[row])
        if row == 0 or sources[row] != sources[row - 1]:
            for place in span(terms.tables, own):
                marks[at(terms.tables.nodes, place)] = terms.table_values[place]
        result[row] = _dot_of_rows(terms, own, b * nodes + np.int64(targets[row]), marks)
        if row + 1 == len(sources) or sources[row] != sources[row + 1]:
            fill_at(terms.tables, own, 0, marks)


@helper
def _run_program(terms: PairTerms, block: Block, sources: np.ndarray, targets: np.ndarray) -> None:
    slots = block.slots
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
        elif operation == MATCH:
            _match(terms, a, b, sources, targets, block.marks, result)
        else:
            for row in range(0, ROWS, WIDTH):
                store(result, row, _combined(operation, load(slots, a * ROWS + row), load(slots, b * ROWS + row)))


@helper
def _take_into_block(terms: PairTerms, near: Neighbourhood, block: Block, pairs: Pairs, place: int) -> None:
    """Measure a pair, whose source has been walked from."""
    target = inner_number(terms.numbering, pairs.targets[place])
    measure(terms, near, target, block.measured)
    link = position(terms.into, pairs.sources[place], pairs.targets[place])
    for value in range(ROUTED - REVERSE):
        is_there = link >= 0 and value < terms.reverse.shape[1]
        block.measured[REVERSE + value] = terms.reverse[link, value] if is_there else 0
    for slot in range(ROUTED):
        block.slots[np.uint64(slot * ROWS + place % ROWS)] = at(block.measured, slot)
    for value in range(ROUTED_CELL if len(terms.routes.numbers) else 0):
        block.slots[np.uint64((ROUTED + value) * ROWS + place % ROWS)] = at(near.routed, ROUTED_CELL * target + value)


@helper
def _take_paths_into_block(terms: PairTerms, near: Neighbourhood, block: Block, pairs: Pairs, place: int) -> None:
    """Of the pair at this place, only the counts and weights of its paths."""
    cell = 8 * inner_number(terms.numbering, pairs.targets[place])
    for slot in range(TOTAL_IN):
        block.slots[np.uint64(slot * ROWS + place % ROWS)] = at(near.cells, cell + slot)


@helper
def _write_scores(forest: Forest, block: Block, scores: np.ndarray) -> None:
    add_up_trees(forest, block.slots, block.leaves, block.sums)
    for row in range(len(scores)):
        scores[row] = probability(forest, block.sums[row])


@helper
def _score_block(terms: PairTerms, forest: Forest, block: Block, pairs: Pairs, stop: int) -> None:
    """The pairs of the block that ends before `stop`."""
    first = (stop - 1) // ROWS * ROWS
    _run_program(terms, block, pairs.sources[first:stop], pairs.targets[first:stop])
    _write_scores(forest, block, pairs.scores[first:stop])


@helper
def _walk_for(terms: PairTerms, near: Neighbourhood, pairs: Pairs, first: int) -> Any:
    """For the pairs from `first` on that have its source."""
    source, stop = pairs.sources[first], first
    if terms.looks_around:
        return walk(terms, near, source)
    while stop < len(pairs.sources) and pairs.sources[stop] == source:
        stop += 1
    return walk_to(terms, near, source, pairs.targets[first:stop])


@kernel
def score_pairs(
    terms: PairTerms,
    forest: Forest,
    near: Neighbourhood,
    block: Block,
    pairs: Pairs,
    wanted: np.ndarray,
    features: np.ndarray,
) -> None:
    """Write the pairs' scores; or, if any slots are `wanted`, a row of `features` for each."""
    sources, count, walked = pairs.sources, np.uint64(0), -1
    for first in range(0, len(sources), ROWS):
        stop = min(first + ROWS, len(sources))
        for place in range(first, stop):
            if sources[place] != walked:
                forget(near, count)
                count, walked = _walk_for(terms, near, pairs, place), sources[place]
            if terms.looks_around:
                _take_into_block(terms, near, block, pairs, place)
            else:
                _take_paths_into_block(terms, near, block, pairs, place)
        _run_program(terms, block, sources[first:stop], pairs.targets[first:stop])
        if len(wanted):
            for place in range(first, stop):
                for column in range(len(wanted)):
                    features[np.uint64(place), column] = at(block.slots, wanted[column] * ROWS + place - first)
        else:
            _write_scores(forest, block, pairs.scores[first:stop])
    forget(near, count)


@kernel
def score_shortlists(
    terms: PairTerms,
    listing: ListTerms,
    forest: Forest,
    near: Neighbourhood,
    block: Block,
    sources: np.ndarray,
    allowed: Allowed,
    fill: int,
    found: Pairs,
    pause: int,
) -> tuple[int, int]:
    """Write until `found` holds `pause` pairs or more. Returns the numbers of sources done and of pairs written.

    If the forest has trees, the walk that lists a pair also serves to score it.
    """
    done, written, with_trees = 0, 0, len(forest.start) > 1
    while done < len(sources) and written < pause:
        source, first = sources[done], written
        count, own = walk(terms, near, source), for_source(allowed, source)
        written = list_candidates(terms, listing, near, source, count, own, fill, found, written)
        for place in range(first, written if with_trees else 0):
            _take_into_block(terms, near, block, found, place)
            if (place + 1) % ROWS == 0:
                _score_block(terms, forest, block, found, place + 1)
        forget(near, count)
        done += 1
    if with_trees and written % ROWS:
        _score_block(terms, forest, block, found, written)
    return done, written
