"""Which columns of a table hold the source, the target and the weight."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.options import ReadOptions

# The usual names of the two ends, the surest first. Case, punctuation and words like "id" do not count.
_ENDS = [
    ("source src from", "target tgt trg dst dest destination to"),
    ("origin start sender caller", "destination dest end receiver recipient callee"),
    ("follower citing trustor truster rater", "followee followed following cited trustee ratee"),
    ("ego parent u 1 a i", "alter child v 2 b j"),
]
_ENDS_BY_RANK = [(sources.split(), targets.split()) for sources, targets in _ENDS]
_WEIGHT = ["weight", "weights", "w", "rating", "sign", "value", "strength", "trust", "count", "score"]
_OTHER = re.compile(r"|id|idx|index.*|unnamed\d*|row|key|edge(id)?|type|label|year|.*(time|date|stamp).*|ts")
_FILLER = re.compile(r"(node|vertex|user|name|label|id)")


class Columns(NamedTuple):
    """Positions in a row. `kind` is Gephi's Type column, which says Directed or Undirected."""

    source: int
    target: int
    weight: int | None = None
    kind: int | None = None


def plain(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name).lower())


def _ends_named(names: Sequence[str], ranks: int) -> tuple[list[int], list[int]]:
    exact = [plain(name) for name in names]
    for spelled in (exact, [_FILLER.sub("", name) for name in exact]):
        for sources, targets in _ENDS_BY_RANK[:ranks]:
            found = [[place for place, name in enumerate(spelled) if name in usual] for usual in (sources, targets)]
            if all(found):
                return found[0], found[1]
    return [], []


def names_ends(row: Sequence[str], options: ReadOptions) -> bool:
    """Whether a row is surely a header. Names like a, b or user1, user2 may as well be labels."""
    given = [str(name) for name in (options.source_column, options.target_column) if name is not None]
    named = [name for name in given if not name.isdigit()]
    if named and all(_by_name(row, name) is not None for name in named):
        return True
    return bool(_ends_named(row, len(_ENDS) - 1)[0]) or {"node1", "node2"} <= set(map(plain, row))


def node_column(names: Sequence[str], end: str) -> int | None:
    """The column of a node list, if these are the names of its columns."""
    for usual in (_ENDS_BY_RANK[0][end == "target"], [f"{end}s", "nodes", ""], _ENDS_BY_RANK[0][end != "target"]):
        for place, name in enumerate(names):
            if plain(name) and _FILLER.sub("", plain(name)) in usual:
                return place
    return None


def _by_name(names: Sequence[str], wanted: str) -> int | None:
    for spell in (str, str.casefold):
        for place, name in enumerate(names):
            if spell(name) == spell(wanted):
                return place
    return None


def _chosen(place: str, names: Sequence[str] | None, width: int, options: ReadOptions, end: str) -> int | None:
    wanted = getattr(options, f"{end}_column")
    if wanted is None:
        return None
    found = _by_name(names or [], str(wanted))
    if found is None and str(wanted).isdecimal() and 1 <= int(wanted) <= width and not options.hints:
        found = int(wanted) - 1
    if found is None and not options.hints:
        choices = f"{', '.join(names[:12])} or " if names else ""
        raise InputError(f"{place}: no column {wanted!r}; give --{end}-column as {choices}a number from 1 to {width}")
    return found


def pick_columns(place: str, names: Sequence[str] | None, width: int, options: ReadOptions) -> Columns:
    """`names` is None for a table without a header, whose columns are source, target and weight."""
    if width < 2:
        raise InputError(f"{place}: one column, but a link needs a source and a target; check --delimiter")
    source, target, weight = (_chosen(place, names, width, options, end) for end in ("source", "target", "weight"))
    if source is not None and source == target:
        raise InputError(f"{place}: --source-column and --target-column name the same column; change one")
    free = [column for column in range(width) if column not in (source, target, weight)]
    if names is None:
        if len(free) < (source is None) + (target is None):
            raise InputError(f"{place}: too few columns for a source, a target and a weight; check --weight-column")
        source = free.pop(0) if source is None else source
        target = free.pop(0) if target is None else target
        return Columns(source, target, 2 if weight is None and 2 in free else weight)

    spelled = [plain(name) for name in names]
    if source is None or target is None:
        source, target = _find_ends(place, names, free, source, target)
    free = [column for column in free if column not in (source, target)]
    if weight is None:
        weight = next((column for usual in _WEIGHT for column in free if spelled[column] == usual), None)
    return Columns(source, target, weight, next((column for column in free if spelled[column] == "type"), None))


def _find_ends(
    place: str, names: Sequence[str], free: list[int], source: int | None, target: int | None
) -> tuple[int, int]:
    named = _ends_named(names, len(_ENDS))
    sources = [column for column in named[0] if column in free] if source is None else [source]
    targets = [column for column in named[1] if column in free] if target is None else [target]
    if not sources or not targets:
        sources, targets = ([] if end is None else [end] for end in (source, target))
        missing = [end for end in (sources, targets) if not end]
        if len(free) > len(missing):
            free = [
                each for each in free if not _OTHER.fullmatch(plain(names[each])) and plain(names[each]) not in _WEIGHT
            ]
        if len(free) == len(missing) and "weight" not in (plain(names[each]) for each in free):
            first = plain(names[free[0]])
            backwards = first in _ENDS_BY_RANK[0][1] or plain(names[free[-1]]) in _ENDS_BY_RANK[0][0]
            for end, column in zip(missing, free[::-1] if backwards else free, strict=True):
                end.append(column)
    if len(sources) != 1 or len(targets) != 1:
        raise InputError(
            f"{place}: cannot tell which of the columns {', '.join(names[:12])} are the source and the target; "
            "name them with --source-column and --target-column"
        )
    return sources[0], targets[0]
