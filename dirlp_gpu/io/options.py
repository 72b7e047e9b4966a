"""The reader options."""

import codecs
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any, NamedTuple

from dirlp_gpu.errors import InputError
from dirlp_gpu.support.messages import Option

SHAPES = ("adjlist", "sif", "matrix", "edge-index")  # of a table, whatever kind of file holds it
FORMATS = (
    *("text", "parquet", "feather", "xlsx", *SHAPES, "arrows", "networkx", "tuples", "lgl", "tgf"),
    *("json", "dot", "graphml", "gexf", "gml", "pajek", "dl", "mtx", "npy", "npz", "mat"),
)
BLANKS = " "  # as a delimiter: any run of spaces and tabs

_DELIMITER_NAMES = {"tab": "\t", "space": BLANKS}


class Precedent(NamedTuple):
    """What a graph's own input was like, for input that goes with it. Unlike an option, none of it has to fit."""

    encoding: str | None = None  # for text that is no UTF-8
    delimiter: str | None = None  # to be tried first
    shape: str | None = None  # for rows that leave it open
    width: int | None = None  # of an array that lists links
    day_first: bool | None = None
    match: Callable[[Any, "ReadOptions"], "ReadOptions"] | None = None  # gives the options for a table's columns


_NO_PRECEDENT = Precedent()


@dataclass
class ReadOptions:
    """See `read_graph`."""

    input_format: str | None = None
    source_column: str | int | None = None
    target_column: str | int | None = None
    weight_column: str | int | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None
    min_weight: float | None = None
    as_listed: bool = False
    undirected: bool = False
    labels: str | None = None
    time_column: str | int | None = None
    bipartite: bool = False
    weighted: bool = False
    relation_column: str | int | None = None
    attributes: Any = None
    item_attributes: Any = None
    pair_attributes: Any = None
    usual: Precedent = _NO_PRECEDENT

    def __post_init__(self) -> None:
        if self.input_format is not None:
            given = self.input_format = str(self.input_format).lower()
            if self.input_format not in FORMATS:
                raise InputError(f"unknown input format {given!r}; choose one of {', '.join(FORMATS)}")
        if self.delimiter is not None:
            self.delimiter = _DELIMITER_NAMES.get(self.delimiter, self.delimiter)
            if not re.fullmatch(r'[^"\r\n\0]|[^\w"\r\n\0]{2,8}', self.delimiter):
                raise InputError(
                    f"the delimiter must be a character, marks like ::, tab or space, not {self.delimiter!r}"
                )
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                self.encoding = codecs.lookup(self.encoding).name
            except (LookupError, UnicodeError):
                raise InputError(f"unknown encoding {self.encoding!r}; try utf-8, utf-16 or cp1252") from None
        if self.min_weight is not None and (not isinstance(self.min_weight, Real) or math.isnan(self.min_weight)):
            raise InputError(Option("min_weight"), f" must be a number, not {self.min_weight!r}")
        if self.labels not in (None, "names", "ids"):
            raise InputError(Option("labels"), f" must be names or ids, not {self.labels!r}")
        if self.undirected and self.bipartite:
            both = Option("bipartite", True), " and ", Option("undirected", True)
            raise InputError(*both, " contradict each other; give one of them")

    @property
    def needs_weights(self) -> bool:
        return self.weighted or self.min_weight is not None

    @property
    def names_columns(self) -> bool:
        return self.source_column is not None or self.target_column is not None

    @property
    def are_plain(self) -> bool:
        """Whether two columns without names are just the source and the target."""
        return not self.given() and self.usual.width is None

    def without_ends(self) -> "ReadOptions":
        return replace(self, source_column=None, target_column=None)

    def given(self) -> list[str]:
        """The options that are not at their defaults."""
        public = (each for each in fields(self) if each.name != "usual")
        return [each.name for each in public if getattr(self, each.name) is not each.default]

    def as_stored(self) -> dict[str, Any]:
        """The options that were given, as JSON can hold them."""
        given = {name: getattr(self, name) for name in self.given()}
        return {name: each if isinstance(each, str | bool) else _plain_number(each) for name, each in given.items()}


def _plain_number(number: Any) -> int | float:
    return int(number) if isinstance(number, Integral) else float(number)
