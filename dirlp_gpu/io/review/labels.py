"""Whether the labels look like labels. They were read exactly as written, but may not have been meant so.

Only distinct labels are looked at, and most checks end at a glance at which bytes they hold.
"""

import re
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.graph.rows import Rows
from dirlp_gpu.io.doubts import Doubt
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.values import is_number, numbers_in
from dirlp_gpu.support import arrow
from dirlp_gpu.support.messages import Message
from dirlp_gpu.support.notices import counted

_NO_VALUE = ["\\N", "<NA>", "#N/A", "(null)", "<null>", "[NULL]", "NaT", "#REF!", "#VALUE!", "#NAME?", "[deleted]"]
_OR_A_WORD = [
    "NULL",
    "null",
    "None",
    "NaN",
    "nan",
    "NA",
    "N/A",
    "n/a",
    "nil",
    "undefined",
    "unknown",
    "Unknown",
    "-",
    "?",
]
_DRAWN = re.compile(r"[-=+|─-╿ ]*[-=─]{3}[-=+|─-╿ ]*$|(?i:insert into|values ?\()")
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|count)\b.{0,9}")
_ENDS = ("source", "target")
_MOST_LOOKED_AT, _MANY_TWINS, _WORDS = 2000, 0.02, 1000


class _Texts:
    def __init__(self, labels: pa.Array) -> None:
        self.labels = labels

    @cached_property
    def _bytes(self) -> bytes:
        offsets, data = arrow.text_buffers(self.labels)
        return data[offsets[0] : offsets[-1]].tobytes()

    def may_hold(self, characters: str) -> bool:
        return any(each.encode() in self._bytes for each in characters)

    @cached_property
    def are_ascii(self) -> bool:
        return self._bytes.isascii()

    @cached_property
    def have_capitals(self) -> bool:
        return not self.are_ascii or self._bytes != self._bytes.lower()

    def matching(self, pattern: str, characters: str) -> pa.Array:
        """The labels that match. The pattern must need one of the `characters`, which are looked for first."""
        if not self.may_hold(characters):
            return self.labels[:0]
        return self.labels.filter(pc.match_substring_regex(self.labels, pattern))

    def are_mostly(self, some: pa.Array) -> bool:
        return 2 * len(some) > len(self.labels)

    def among(self, texts: Sequence[str]) -> set[str]:
        """Which of the texts are labels."""
        return set(self.labels.filter(pc.is_in(self.labels, arrow.from_strings(texts))).to_pylist()) if texts else set()


def doubts_over_labels(name: str, labels: Labels, rows: Rows, links: Links, known: Labels | None) -> Iterator[Doubt]:
    """What the `known` labels of a graph show too is not doubted again, in further links of it."""
    for label, doubt in _over_single_labels(labels, rows):
        if known is None or max(known.find([label], end)[0] for end in _ENDS) < 0:
            yield doubt._replace(finding=f"{name}: {doubt.finding}")
    if found := _over_spellings(labels, links):
        held = _over_spellings(known, links) if known else {}
        yield from (
            each._replace(finding=f"{name}: {each.finding}") for kind, each in found.items() if kind not in held
        )


def _over_single_labels(labels: Labels, rows: Rows) -> Iterator[tuple[Hashable, Doubt]]:
    if labels.objects is not None or len(labels) < 2 or not len(rows.sources):
        return
    if labels.numbers is not None:
        yield from _minus_one(labels, rows)
    else:
        yield from _no_values(labels, rows)
        yield from _edge_rows(labels, rows)


def _over_spellings(labels: Labels, links: Links) -> dict[str, Doubt]:
    """At most one doubt of each kind."""
    if labels.objects is not None:
        return dict(_over_objects(labels.objects, from_file=bool(links.layout) and "input_format" in links.heeded))
    if labels.numbers is not None:
        return dict(_padded_with_zeros(labels.numbers))
    sides = [_Texts(labels.side(end).values) for end in _ENDS[: 1 + (labels.first_item is not None)]]
    found = {"lists": links.as_lists and _lists(sides[-1], links.as_lists)}
    for check in (_quoted, _rounded, _same_numbers, _twins):
        found[check.__name__] = next(filter(None, (check(side) for side in sides if len(side.labels))), None)
    return {kind: doubt for kind, doubt in found.items() if doubt}


def _shown(label: pa.Scalar) -> str:
    return repr(label.as_py()[:44])


def _over_objects(labels: Sequence[Hashable], from_file: bool) -> Iterator[tuple[str, Doubt]]:
    """Values may also come as text, as where pandas has typed each chunk of a column by itself."""
    texts = {label for label in labels if isinstance(label, str)}
    twins = (label for label in labels if not isinstance(label, str) and str(label) in texts)
    if texts and (twin := next(twins, None)) is not None:
        yield "types", Doubt(f"{twin!r:.40} and {str(twin)!r:.40} may be one node", "give all labels one type")
    if from_file and (binary := next((label for label in labels if isinstance(label, bytes)), None)):
        finding = f"labels like {binary!r:.30} are bytes, which may be needed in a result, where they cannot stay exact"
        yield "bytes", Doubt(finding, "store them as text, such as hex")


def _minus_one(labels: Labels, rows: Rows) -> Iterator[tuple[Hashable, Doubt]]:
    """A true node -1 has others below it, or links both ways, or none."""
    is_lowest = len(labels) > 3 and cast(np.ndarray, labels.numbers).min() == -1
    if is_lowest and sum(bool((labels.numbers_of(end) == -1).any()) for end in rows[:2]) == 1:
        yield -1, Doubt("the label -1 may stand for none", "remove its rows")


def _padded_with_zeros(numbers: np.ndarray) -> Iterator[tuple[str, Doubt]]:
    if len(numbers) and numbers.max() >= 10**16:
        long = numbers[numbers >= 10**16]
        if len(long) > 2 and not (long % 10 ** (len(str(int(long.min()))) - 15)).any():
            finding = f"ids like {int(long[0])} end in zeros after 15 digits, so a spreadsheet may have rounded them"
            yield "rounded", Doubt(finding, "export them as text")


def _no_values(labels: Labels, rows: Rows) -> Iterator[tuple[Hashable, Doubt]]:
    """A word like NULL may be a true label among very many words, unless it is at one end only, or in most rows."""
    suspects = arrow.from_strings([*_NO_VALUE, *_OR_A_WORD])
    for node in np.flatnonzero(arrow.to_numpy(pc.is_in(labels.values, suspects))).tolist():
        label, uses = labels[node], [int(np.count_nonzero(end == node)) for end in (rows.sources, rows.targets)]
        is_a_code = label == "NA" and pc.max(pc.binary_length(labels.values)).as_py() <= 3 and _are_capitals(labels)
        stands_out = len(labels) < _WORDS or min(uses) == 0 or sum(uses) * len(labels) > 20 * len(rows.sources)
        if sum(uses) and (label in _NO_VALUE or (stands_out and not is_a_code)):
            yield label, Doubt(f"{label!r}, in {counted(sum(uses), 'row')}, may stand for none", "remove those rows")


def _are_capitals(labels: Labels) -> bool:
    return pc.all(pc.ascii_is_upper(labels.values)).as_py()


def _edge_rows(labels: Labels, rows: Rows) -> Iterator[tuple[Hashable, Doubt]]:
    """The first rows and the last one may be the rules of a drawn table, or its totals."""
    first, last = (labels[rows.sources[row]] for row in (0, -1))
    for label in (first, last):
        if _DRAWN.match(label):
            yield label, Doubt(f"{label!r:.44} may be the rule of a table, or SQL", "export plain CSV")
    is_sum = _TOTAL.fullmatch(last) and is_number(labels[rows.targets[-1]]) and len(rows.sources) > 2
    if is_sum and sum(int(np.count_nonzero(end == rows.sources[-1])) for end in (rows.sources, rows.targets)) == 1:
        yield last, Doubt(f"the last row, {last!r}, may be a footer", "remove it")


def _lists(texts: _Texts, as_lists: Message) -> Doubt | None:
    marked = texts.matching(r"[;|,]", ";|,")[:_MOST_LOOKED_AT].to_pylist()
    pieces = [[piece.strip(" []{}'\"") for piece in re.split("[;|,]", label)] for label in marked]
    known = texts.among([piece for each in pieces for piece in each])
    lists = [label for label, each in zip(marked, pieces, strict=True) if known.issuperset(each)]
    if 2 * len(lists) > len(marked):
        return Doubt(f"labels like {lists[0]!r:.44} may list other labels", "give each link a row", as_lists)
    return None


def _quoted(texts: _Texts) -> Doubt | None:
    """Quotes that an export left on most labels, or any marks that make two nodes of one."""
    marked = texts.matching(r"""^(b?'.*'|b?".*"|\\".*\\"|[‘“].*[’”]|=".*"|\[.*\])$""", "'\"‘“[")
    bare = [label.lstrip("b=").strip("'\"‘“’”\\[]") for label in marked[:_MOST_LOOKED_AT].to_pylist()]
    are_quoted = bare and texts.are_mostly(marked) and not marked[0].as_py().startswith("[")
    if are_quoted or (len(texts.labels) < _WORDS and texts.among(bare)):
        return Doubt(f"the quotes or brackets of labels like {_shown(marked[0])} may be no part of them", "remove them")
    return None


def _rounded(texts: _Texts) -> Doubt | None:
    """What a spreadsheet makes of long numbers."""
    if len(rounded := texts.matching(r"^-?[0-9]([.,][0-9]+)?[eE]\+[0-9]+$", "+")):
        return Doubt(f"labels like {_shown(rounded[0])} may be rounded ids, so that nodes merge", "export them as text")
    return None


def _same_numbers(texts: _Texts) -> Doubt | None:
    """One number under two labels, such as 2 and 2.0. Whole numbers with zeros before them are labels of their own."""
    numbers = texts.matching(r"^[-+]?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]+)?$", ".eE")
    if not texts.are_mostly(numbers) or pc.all(pc.match_substring_regex(numbers, r"^[-+]?[0-9]+$")).as_py():
        return None
    count, pair = _alike(numbers, arrow.from_numpy(numbers_in(pa.chunked_array([numbers]))))
    return Doubt(f"{pair} are the same number, and may be one node", "write all ids one way") if count else None


def _twins(texts: _Texts) -> Doubt | None:
    """A few words differ in case by right, as Bell and bell do. Addresses never do."""
    forms = texts.labels if texts.are_ascii else pc.utf8_normalize(texts.labels, "NFKC")
    forms = pc.utf8_trim_whitespace(forms) if texts.may_hold(" \t") else forms
    count, pair = (0, "") if forms.equals(texts.labels) else _alike(texts.labels, forms)
    if count:
        return Doubt(f"{pair} look alike, and may be one node", "spell it one way")
    count, pair = _alike(texts.labels, pc.utf8_lower(forms)) if texts.have_capitals else (0, "")
    if count > _MANY_TWINS * len(forms) or re.match(r"'(0[xX]\w{16}|[^ @']+@)", pair):
        return Doubt(f"{pair} differ only in case, and may be one node", "spell it one way")
    return None


def _alike(labels: pa.Array, forms: pa.Array) -> tuple[int, str]:
    """How many labels have the form of an earlier one, and two that share theirs."""
    encoded = forms.dictionary_encode()
    if not (count := len(labels) - len(encoded.dictionary)):
        return 0, ""
    groups = arrow.to_numpy(encoded.indices)
    places = np.flatnonzero(groups == np.bincount(groups).argmax())[:2]
    return count, " and ".join(ascii(labels[int(place)].as_py()[:44]) for place in places)
