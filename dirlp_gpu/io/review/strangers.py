"""Whether a label that a graph lacks is one of its own, spelt otherwise: 7.0, 7E+00 or 007 for 7, or Ann for ann."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.graph.labels import Column, Labels
from dirlp_gpu.io.doubts import Doubt
from dirlp_gpu.support import arrow


def doubts_over_strangers(name: str, known: Labels, unknown: Column) -> Iterator[Doubt]:
    """Labels that already differ only in such ways do so by right, and then new ones may too."""
    texts = pa.chunked_array([arrow.from_strings(map(str, unknown))]) if isinstance(unknown, list) else unknown
    if not len(texts) or (known.numbers is not None and texts.type != arrow.TEXT):
        return
    strangers, forms = pc.unique(texts.cast(arrow.TEXT)), _plain(known.values.cast(arrow.TEXT))
    twins = pc.index_in(_plain(strangers), value_set=forms)
    if twins.null_count < len(twins) and pc.count_distinct(forms).as_py() == len(forms):
        place = int(np.argmax(arrow.to_numpy(pc.is_valid(twins))))
        stranger, own = strangers[place].as_py()[:44], str(known[twins[place].as_py()])[:44]
        yield Doubt(f"{name}: {stranger!a} is not in the graph, but may be its {own!a}", "spell it as the graph does")


def doubts_over_order(name: str, known: Labels, sources: Column, targets: Column) -> Iterator[Doubt]:
    """Whether, on two sides, labels are known only at the end where they do not stand."""

    def fits(users: Column, items: Column) -> bool:
        return bool((known.find(users, "source") >= 0).any() or (known.find(items, "target") >= 0).any())

    if known.first_item is not None and not fits(sources, targets) and fits(targets, sources):
        yield Doubt(f"{name}: may have the items before the users", "give it the header target,source")


def _plain(texts: pa.Array) -> pa.Array:
    """Without case, blanks around, an exponent, or zeros that change no whole number."""
    if not pc.all(pc.string_is_ascii(texts)).as_py():
        texts = pc.utf8_normalize(texts, "NFKC")
    texts = pc.utf8_lower(pc.utf8_trim_whitespace(texts))
    if pc.any(has_exponent := pc.match_substring_regex(texts, r"^[0-9](\.[0-9]+)?e\+[0-9]{1,2}$")).as_py():
        numbers = pc.if_else(has_exponent, texts, arrow.text("0")).cast(pa.float64())
        texts = pc.if_else(has_exponent, numbers.cast(arrow.TEXT), texts)
    return pc.replace_substring_regex(texts, r"^0*(\d+?)(\.0*)?$", r"\1")
