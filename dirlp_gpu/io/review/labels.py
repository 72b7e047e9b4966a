"""Notices for what was read exactly as written, but may not have been meant so."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.io.files.decoding import line_at
from dirlp_gpu.io.values import numbers_in
from dirlp_gpu.support import arrow
from dirlp_gpu.support.notices import counted, log


def mention_comments(name: str, data: bytes, first_row: int, integers: bool) -> None:
    """A line like `#python,3` among integers, or `# of pages,x` below the first row, may be a link."""
    if b"#" not in data and b"%" not in data:
        return
    if integers:
        found = re.search(rb"(?m)^[#%][^\s\d,;|#%][^,;|\s]*[,;|\t ]\d+(?:[,;|\t]|$)", data)
    else:
        found = re.compile(rb"(?m)^[#%][ #%][^,;|\t\n]*[,;|\t][^ \n]").search(data, first_row)
    if found:
        log.warning(f"{name}, line {line_at(data, found.start())}: skipped as a comment; if it is a link, quote it")


def mention_labels(name: str, labels: pa.Array) -> None:
    """Labels that a spreadsheet or a typist may have split in two, or that stray from a file of integers."""
    if labels.type != arrow.TEXT or len(labels) < 2:
        return
    integer = arrow.to_numpy(pc.match_substring_regex(labels, r"^[-+]?[0-9]+$"))
    if integer.all():
        return
    numeric = pc.all(pc.match_substring_regex(labels, r"^[-+]?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]+)?$")).as_py()
    if numeric and (pair := _alike(labels, arrow.from_numpy(numbers_in(pa.chunked_array([labels]))))):
        log.warning(f"{name}: labels like {pair} are the same number but different nodes; write ids one way")
    elif 2 * integer.sum() > len(labels):
        log.warning(
            f"{name}: most labels are integers, but {counted(int((~integer).sum()), 'other')} like "
            f"{labels[int(integer.argmin())].as_py()[:40]!r} also became nodes; if they are no ids, correct them"
        )
    elif not pc.all(pc.string_is_ascii(labels)).as_py() and (pair := _alike(labels, pc.utf8_normalize(labels, "NFKC"))):
        log.warning(f"{name}: labels like {pair} look alike but are different nodes; if they are one, spell it one way")


def mention_types(name: str, labels: Sequence[Hashable]) -> None:
    """Python values that also come as text, as where pandas has typed each chunk of a column by itself."""
    texts = {label for label in labels if isinstance(label, str)}
    twins = (label for label in labels if not isinstance(label, str) and str(label) in texts)
    if texts and (twin := next(twins, None)) is not None:
        log.warning(
            f"{name}: labels like {twin!r:.40} and {str(twin)!r:.40} are different nodes; "
            "if they are one, give all labels one type"
        )


def _alike(labels: pa.Array, forms: pa.Array) -> str | None:
    """Two labels that have the same form, if there are any."""
    groups = arrow.to_numpy(forms.dictionary_encode().indices)
    sizes = np.bincount(groups)
    places = np.flatnonzero(groups == sizes.argmax())[:2]
    return " and ".join(ascii(labels[int(place)].as_py()[:40]) for place in places) if len(places) > 1 else None
