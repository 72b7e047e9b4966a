"""UCINET DL files in the `edgelist1` and `nodelist1` formats."""

import re

from dirlp_gpu.errors import InputError
from dirlp_gpu.io import limits
from dirlp_gpu.io.decoding import line_at, numbered_lines
from dirlp_gpu.io.links import Links, distinct_labels, node_in, weight_in, words
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.values import text_columns
from dirlp_gpu.labels import Labels


def read(name: str, data: bytes, options: ReadOptions) -> Links:
    start = re.search(rb"\bdata[ \t]*:", data, re.I)
    header = data[: start.start()].decode() if start else ""
    size = re.search(r"\bn[\s=]+([0-9]{1,30})\b", header, re.I)
    form = re.search(r"\bformat[\s=]+(edgelist1|el1|nodelist1|nl1)\b", header, re.I)
    if not (start and size and form):
        raise InputError(
            f"{name}, line 1: a DL header needs 'n=', 'format=edgelist1' (or nodelist1) and 'data:'; "
            "export the network as an edge list"
        )
    count = int(size[1])
    limits.check_declared_nodes(f"{name}, line 1", count, len(data))
    embedded = re.search(r"\bembedded\b", header, re.I)
    listed = re.search(r"^\s*labels\s*:(.*?)(?=^\s*(?:[a-z ]*labels|format)\b|\Z)", header, re.I | re.S | re.M)
    labels = [word for line in listed[1].split("\n") for word in words(line, ",")] if listed else []
    if len(labels) > count:
        raise InputError(f"{name}, line 1: {len(labels):,} labels for n={count:,}; quote labels that hold blanks")
    places = {label: place for place, label in enumerate(dict.fromkeys(labels))}

    def node(place: str, word: str) -> int:
        if not embedded:
            return node_in(place, word, count)
        if not word or places.setdefault(word, len(places)) >= count:
            raise InputError(f"{place}: the label {word[:40]!r} is empty or beyond n={count:,}; correct it or n")
        return places[word]

    sources, targets, weights = [], [], []
    above = line_at(data, start.end()) - 1
    for number, line in numbered_lines(data[start.end() :]):
        place, fields = f"{name}, line {above + number}", words(line, ",")
        if not fields or fields == ["!"]:
            continue
        source, ends, weight = node(place, fields[0]), fields[1:], 1.0
        if form[1].lower().startswith("e"):
            if not ends:
                raise InputError(f"{place}: the target is missing; give both ends of the link, or drop the line")
            ends, weight = ends[:1], weight_in(place, fields[2]) if len(fields) > 2 else 1.0
        for end in ends:
            sources.append(source)
            targets.append(node(place, end))
            weights.append(weight)
    if embedded:
        nodes = text_columns(places)[0]
    elif labels:
        nodes = distinct_labels(name, range(1, count + 1), [*labels, *[None] * (count - len(labels))])
    else:
        nodes = Labels.numbered(count, first=1).column
    return Links.indexed(nodes, sources, targets, weights, False)
