"""Columns as the text of CSV cells and JSON values.

A column's text is a list of parts, which `joined` puts together row by row, once for a whole line.
Few labels need quotes or escapes, and a pattern costs far more than a copy. So their bytes are looked at first.
"""

import json
from itertools import groupby
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.support import arrow

Part: TypeAlias = str | pa.Array  # the same text in every row, or one for each; if they are few, as a dictionary

_QUOTE = '"'
_COMMENT, _BLANK = "#%", " \t\n\f\r\u00a0"
_JSON_ESCAPES = {each: json.dumps(each)[1:-1] for each in ["\\", _QUOTE, *map(chr, range(32))]}  # the backslash first


def joined(*parts: Part) -> pa.Array:
    """The parts are gathered in the order of the rows, which is twice as fast as Arrow's own join."""
    rows = max(len(part) for part in parts if not isinstance(part, str))
    texts: list[pa.Array] = []
    for is_constant, run in groupby(parts, lambda part: isinstance(part, str)):
        alike = list(run)
        texts += [arrow.from_strings(["".join(alike)])] if is_constant else alike
    places, first = np.empty((rows, len(texts)), np.int64), 0
    for number, each in enumerate(texts):
        if pa.types.is_dictionary(each.type):
            own_places, texts[number] = arrow.to_numpy(each.indices), each.dictionary
        else:
            own_places = np.arange(len(each))
        np.add(own_places, first, out=places[:, number], dtype=np.int64)
        first += len(texts[number])
    gathered = pc.take(pa.concat_arrays(texts), arrow.from_numpy(places.ravel()), boundscheck=False)
    offsets, data = arrow.text_buffers(gathered)
    return arrow.from_text_buffers(offsets[:: len(texts)].copy(), data)


def bytes_of(texts: pa.Array) -> np.ndarray:
    """All of them, one after another."""
    offsets, data = arrow.text_buffers(texts)
    return data[offsets[0] : offsets[-1]]


def may_start_or_end_with(texts: pa.Array, characters: str) -> bool:
    """If not, none does."""
    offsets, data = arrow.text_buffers(texts)
    if len(data) == 0:
        return False
    ends = data.take(offsets[:-1], mode="clip").tobytes() + data.take(offsets[1:] - 1, mode="clip").tobytes()
    return any(byte in ends for byte in characters.encode())


def _found_in(texts: pa.Array, characters: str) -> str:
    """Those of these ASCII characters that occur."""
    content = bytes_of(texts).tobytes()
    return "".join(each for each in characters if ord(each) in content)


def as_delimited(column: pa.Array, delimiter: str) -> list[Part]:
    """A list is written as JSON, which keeps its labels apart whatever is in them."""
    if column.type == arrow.TEXT:
        return [_quoted_where_needed(column, delimiter)]
    if pa.types.is_dictionary(column.type):
        return [_recoded(column, as_delimited(column.dictionary, delimiter))]
    if pa.types.is_large_list(column.type):
        return _list(column, 2 * _QUOTE, splitting=_QUOTE + delimiter)
    return [_number(column)]


def as_json(column: pa.Array) -> list[Part]:
    if column.type == arrow.TEXT:
        return [_QUOTE, _escaped(column, _QUOTE), _QUOTE]
    if pa.types.is_dictionary(column.type):
        return [_recoded(column, as_json(column.dictionary))]
    if pa.types.is_large_list(column.type):
        return _list(column, _QUOTE, splitting="")
    return [_number(column)]


def _recoded(column: pa.Array, dictionary: list[Part]) -> pa.Array:
    return pa.DictionaryArray.from_arrays(column.indices, joined(*dictionary), safe=False)


def _number(column: pa.Array) -> pa.Array:
    """Arrow writes the shortest text that reads back as the same float. A whole one gets its `.0` back."""
    text = column.cast(arrow.TEXT)
    if pa.types.is_floating(column.type):
        values = arrow.to_numpy(column)
        if (values == np.floor(values)).any():
            text = pc.if_else(pc.ascii_is_decimal(text), joined(text, ".0"), text)
    return text


def _quoted_where_needed(texts: pa.Array, delimiter: str) -> pa.Array:
    """Only what a reader would otherwise split, trim or take for a comment."""
    splitting = f"{delimiter}{_QUOTE}\r\n"
    if not (_found_in(texts, splitting) or may_start_or_end_with(texts, _COMMENT + _BLANK)):
        return texts
    needed = pc.match_substring_regex(texts, f"[{splitting}]|^[{_COMMENT}{_BLANK}]|[{_BLANK}]$")
    return pc.if_else(needed, joined(_QUOTE, pc.replace_substring(texts, _QUOTE, 2 * _QUOTE), _QUOTE), texts)


def _escaped(texts: pa.Array, quote: str) -> pa.Array:
    """The inside of JSON strings, where a quotation mark is written as `quote`."""
    for character in _found_in(texts, "".join(_JSON_ESCAPES)):
        texts = pc.replace_substring(texts, character, _JSON_ESCAPES[character].replace(_QUOTE, quote))
    return texts


def _list(lists: pa.Array, quote: str, splitting: str) -> list[Part]:
    """As JSON, where a quotation mark is written as `quote`. One with a `splitting` character is quoted."""
    values, offsets = lists.flatten(), arrow.to_numpy(lists.offsets)
    mark, items = (quote, _escaped(values, quote)) if values.type == arrow.TEXT else ("", _number(values))
    separator = f"{mark}, {mark}"

    # What stands around the items depends on whether there are none, one or more.
    openings, closings = ["["], ["]"]
    for inside in (mark, separator):
        outer = _QUOTE if any(each in inside for each in splitting) else ""
        openings.append(f"{outer}[{mark}")
        closings.append(f"{mark}]{outer}")
    sizes = np.minimum(np.diff(offsets), 2)
    lists = pa.LargeListArray.from_arrays(arrow.from_numpy(offsets - offsets[0]), items)
    return [
        arrow.from_codes(sizes, openings),
        pc.binary_join(lists, arrow.text(separator)),
        arrow.from_codes(sizes, closings),
    ]
