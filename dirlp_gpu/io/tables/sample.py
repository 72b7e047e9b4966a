"""What a sample of rows shows: the type of each column, and which columns draw on the same labels."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

from dirlp_gpu.io.tables.table import Row
from dirlp_gpu.io.values import number_in

INTEGER = re.compile(r"[-+]?[0-9]+")
_CLOCK = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[AP]M)?( ?(Z|UTC|[-+]\d\d:?\d\d))?"
_DATE = r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2\d{4}|\d\d?/\d\d?/\d\d|\d\d?[- ][A-Z][a-z]{2}[- ]\d{2,4}"
TIME = re.compile(rf"(?:{_DATE})(?:[T ]{_CLOCK})?|{_CLOCK}")
MOST_COLUMNS = 40  # that are compared with each other


def kind_of(field: str) -> str:
    """integer, fraction, time or text."""
    if INTEGER.fullmatch(field):
        return "integer"
    if TIME.fullmatch(field):
        return "time"
    number = number_in(field)
    return "text" if not math.isfinite(number) else "fraction" if number % 1 else "integer"


class Cells:
    """The filled cells of a column, or of several."""

    def __init__(self, cells: Sequence[str]) -> None:
        self.cells = list(filter(None, cells))
        self.values = set(self.cells)

    @cached_property
    def kind(self) -> str:
        """The kind of most cells, or "empty". Integers with some fractions among them count as fractions."""
        kinds = Counter(map(kind_of, self.cells[:: len(self.cells) // 100 + 1]))
        if not kinds:
            return "empty"
        kind = kinds.most_common(1)[0][0]
        return "fraction" if kind == "integer" and 10 * kinds["fraction"] > kinds["integer"] else kind

    @cached_property
    def numbers(self) -> list[float]:
        return [number for number in map(number_in, self.cells) if not math.isnan(number)] or [0.0]

    @property
    def all_distinct(self) -> bool:
        return len(self.values) == len(self.cells)

    @property
    def few_words(self) -> bool:
        return self.kind == "text" and 2 * len(self.values) <= len(self.cells) + 1

    def shared(self, other: "Cells") -> int:
        return len(self.values & other.values)

    def overlap(self, other: "Cells") -> float:
        """The share of the smaller set of values that is in the larger."""
        return self.shared(other) / max(min(len(self.values), len(other.values)), 1)

    def same_range(self, other: "Cells") -> bool:
        """For integers, of which a small sample of a large graph shares few: as high, and about as varied."""
        if not self.kind == other.kind == "integer" or min(len(self.values), len(other.values)) < 3:
            return False
        low, high = sorted((max(self.numbers), max(other.numbers)))
        fewer, more = sorted((len(self.values), len(other.values)))
        return high <= 2 * low and more <= 4 * fewer


class Sample:
    """`head` are the first rows of data, and `later` a sample of the rest."""

    def __init__(self, head: Sequence[Row], later: Sequence[Row], width: int) -> None:
        self.head, self.rows, self.width = head, [*head, *later], width
        self._columns: dict[int, Cells] = {}

    def __getitem__(self, column: int) -> Cells:
        if column not in self._columns:
            self._columns[column] = Cells([row.fields[column] for row in self.rows if column < len(row.fields)])
        return self._columns[column]

    def beyond(self, column: int) -> Cells:
        """All cells from this column on."""
        return Cells([field for row in self.rows for field in row.fields[column:]])

    @cached_property
    def lengths(self) -> Counter[int]:
        """How many rows end after each number of cells."""
        return Counter(max(at for at, field in enumerate(["x", *row.fields]) if field) for row in self.rows)

    def counts_rows(self, column: int) -> bool:
        """Whether it runs 0, 1, 2, … or 1, 2, 3, …"""
        cells = ["".join(row.fields[column : column + 1]) for row in self.head]
        return len(cells) > 2 and any(cells == [str(at + first) for at in range(len(cells))] for first in (0, 1))

    def kindred(self, columns: Sequence[int], kind: str) -> list[tuple[int, int]]:
        """The pairs of these columns, of this kind, that draw on the same labels."""
        alike = [column for column in columns[:MOST_COLUMNS] if self[column].kind == kind]
        return [
            (a, b) for a, b in combinations(alike, 2) if self[a].shared(self[b]) > 1 or self[a].overlap(self[b]) > 0.2
        ]
