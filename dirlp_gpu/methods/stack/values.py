"""Values of a pair, written as arithmetic, and turned into a program for the backends."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.learned import DOT, MATCH, MEASURED, MINUS, MOST_SLOTS, OVER, PLUS, SOURCE, TARGET, TIMES
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.weighted import Weighted
from dirlp_gpu.support.parallel import for_each

_MEASURED = -1
_ROWS_IN_CACHE = 2048

Profile = dict[str, np.ndarray]  # a number or a vector for each node, by name


def in_float32(profile: Profile) -> Profile:
    return {name: values.astype(np.float32) for name, values in profile.items()}


@dataclass(frozen=True)
class Value:
    operation: int
    a: Any
    b: Any = None

    def __add__(self, other: "Value") -> "Value":
        return Value(PLUS, self, other)

    def __sub__(self, other: "Value") -> "Value":
        return Value(MINUS, self, other)

    def __mul__(self, other: "Value") -> "Value":
        return Value(TIMES, self, other)

    def __truediv__(self, other: "Value") -> "Value":
        """The divisor must never be 0."""
        return Value(OVER, self, other)


def measured(slot: int) -> Value:
    return Value(_MEASURED, slot)


def total(values: Iterable[Value]) -> Value:
    return reduce(Value.__add__, values)


def source(column: str) -> Value:
    return Value(SOURCE, column)


def target(column: str) -> Value:
    return Value(TARGET, column)


def dot(of_source: str, of_target: str) -> Value:
    return Value(DOT, of_source, of_target)


def match(of_source: str, of_target: str) -> Value:
    """As `dot`, for the rows of two sparse tables."""
    return Value(MATCH, of_source, of_target)


def columns_of(values: Iterable[Value]) -> set[str]:
    """The names of the columns that they read."""
    names: set[str] = set()
    for value in values:
        if value.operation in (SOURCE, TARGET):
            names.add(value.a)
        elif value.operation not in (_MEASURED, DOT, MATCH):
            names |= columns_of((value.a, value.b))
    return names


class Program(NamedTuple):
    """As `PairTerms` takes them, with the slot of each value that was asked for."""

    columns: np.ndarray
    vectors: np.ndarray
    tables: Weighted
    steps: np.ndarray
    slots: np.ndarray


def _joined(parts: Sequence[np.ndarray], nodes: int, dtype: type, threads: int) -> np.ndarray:
    """`np.hstack`, where a part may have one row for all. The host takes so few at a time that they stay cached."""
    shape = nodes, sum(part.shape[1] for part in parts)
    if parts and device.holds(parts[0]):
        table, first = np.zeros(shape, dtype, like=parts[0]), 0
        for part in parts:
            table[:, first : (first := first + part.shape[1])] = part.astype(dtype, copy=False)
        return table
    table, parts = np.empty(shape, dtype), [np.broadcast_to(part, (nodes, part.shape[1])) for part in parts]

    def fill(start: int) -> None:
        rows = slice(start, start + _ROWS_IN_CACHE)
        np.concatenate([part[rows] for part in parts], axis=1, out=table[rows])

    for_each(fill, range(0, nodes if parts else 0, _ROWS_IN_CACHE), threads)
    return table


def compiled(
    values: Sequence[Value], profile: Profile, lists: dict[str, Weighted], nodes: int, threads: int
) -> Program:
    """What occurs twice is computed once."""
    steps: dict[Hashable, int] = {}
    columns: dict[str, int] = {}
    vectors: dict[str, int] = {}
    tables: dict[str, int] = {}
    # `slot_of` refers to itself, so what it reads lives on until a garbage collection. It therefore reads these
    # widths, and not the profile, whose arrays would double the memory of the node table.
    widths = {name: values.shape[-1] for name, values in profile.items()}

    def offset_of(name: str) -> int:
        return vectors.setdefault(name, sum(widths[each] for each in vectors))

    def slot_of(value: Value) -> int:
        if value.operation == _MEASURED:
            return value.a
        if value.operation in (SOURCE, TARGET):
            operands = columns.setdefault(value.a, len(columns)), 0, 0
        elif value.operation == DOT:
            operands = offset_of(value.a), offset_of(value.b), widths[value.a]
        elif value.operation == MATCH:
            operands = tables.setdefault(value.a, len(tables)), tables.setdefault(value.b, len(tables)), 0
        else:
            operands = slot_of(value.a), slot_of(value.b), 0
        return steps.setdefault((value.operation, *operands), MEASURED + len(steps))

    slots = np.array([slot_of(value) for value in values], np.int32)
    if MEASURED + len(steps) > MOST_SLOTS:
        raise ValueError("the features take more steps than MOST_SLOTS allows")
    table = _joined([profile[name][:, None] for name in columns], nodes, np.float32, threads)
    joined = _joined([profile[name] for name in vectors], nodes, np.int16, threads)
    stacked = Weighted.stacked([lists[name] for name in tables])
    return Program(table, joined, stacked, np.array(list(steps), np.int32).reshape(-1, 4), slots)
