"""Which two columns of a table hold the ends of its links, by their names and by what is in them."""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

from dirlp_gpu.io import names as naming
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables.cell_lists import listing_in
from dirlp_gpu.io.tables.sample import MOST_COLUMNS, Cells, Sample
from dirlp_gpu.io.tables.table import SAMPLE_ROWS

Pair = tuple[int, int]
_EPOCH = 6e8  # seconds since 1970, in 1989
_EITHER_WAY = ("citations",)


class Ends(NamedTuple):
    """The likeliest pair, if any. With a `doubt`, the user chooses between it and the `other` readings."""

    pair: Pair | None
    doubt: str | None = None
    other: Sequence[Pair] = ()
    by_labels: bool = False  # whether --labels picked them


def _ask(doubt: str, *pairs: Pair) -> Ends:
    return Ends(None, doubt, pairs)


def _numbers(*columns: int) -> str:
    *most, last = (str(column + 1) for column in columns)
    return f"columns {', '.join(most)} and {last}" if most else f"column {last}"


def unnamed_ends(sample: Sample, columns: list[int]) -> Ends:
    """The first two of these columns, unless their cells speak against it."""
    usual, (first, second) = (columns[0], columns[1]), (sample[column] for column in columns[:2])
    if len(columns) == 2:
        return _two_columns(sample, usual)
    if first.shared(second) and not {first.kind, second.kind} & {"time", "fraction"}:
        return _unless_rivalled(sample, columns, usual)

    faults = {column: fault for column in columns[:3] if (fault := _no_labels(sample, columns, column))}
    fit = [each for each in columns if each not in faults and sample[each].kind in ("text", "integer")]
    if fault := faults.get(usual[0]) or faults.get(usual[1]):
        return _without_faults(sample, usual, fit, fault)
    if rivals := sample.kindred(columns, "text"):
        doubt = f"{_numbers(*usual)} have no label in common, but {_numbers(*rivals[0])} do"
        by_chance = first.kind == second.kind and len(sample.head) >= SAMPLE_ROWS - 1 and rivals[0][0] > usual[1]
        return Ends(usual) if by_chance else _ask(doubt, *rivals[:2], usual)
    later, third = (columns[1], columns[2]), sample[columns[2]]
    if sample.counts_rows(usual[0]) and second.kind == third.kind == "integer":
        doubt = f"{_numbers(usual[0])} seems to count the rows"
        return _ask(doubt, later, usual) if second.same_range(third) else Ends(usual, doubt, [later])
    if second.same_range(third) and (first.kind == "text" or min(first.numbers) > max(second.numbers)):
        if first.kind == "integer" and min(first.numbers) > _EPOCH and first.numbers == sorted(first.numbers):
            return _ask(f"{_numbers(usual[0])} looks like times", later, usual)
        return Ends(usual, f"{_numbers(*later)} are more alike than {_numbers(*usual)}", [later])
    return _unless_rivalled(sample, columns, usual)


def _unless_rivalled(sample: Sample, columns: list[int], pair: Pair) -> Ends:
    """A pair for which there is only weak evidence, with a doubt if another column looks like an end too."""
    for end, other in (pair, pair[::-1]):
        for column in (each for each in columns if each not in pair):
            own, its = sample[end], sample[column]
            shares_words = own.kind == "text" and 2 * own.shared(its) > len(its.values) > 1
            is_odd = (
                sample[other].kind != own.kind
                or sample.counts_rows(other)
                or 10 * len(sample[other].values) < len(own.values)
            )
            if shares_words or (is_odd and own.same_range(its)):
                doubt = f"{_numbers(end, column)} draw on the same labels, as they would in an adjacency list"
                return Ends(pair, doubt, [(min(end, column), max(end, column))])
    return Ends(pair)


def _two_columns(sample: Sample, usual: Pair) -> Ends:
    first, second = sample[usual[0]], sample[usual[1]]
    if first.shared(second):
        return Ends(usual)
    if "time" in (first.kind, second.kind) and first.kind != second.kind:
        return _ask("one of its two columns holds dates or times, which are seldom nodes", usual)
    if "fraction" in (first.kind, second.kind):
        return Ends(usual, "its labels look like measurements")
    return Ends(usual)


def _no_labels(sample: Sample, columns: list[int], column: int) -> str | None:
    cells, where = sample[column], _numbers(column)
    if cells.kind in ("time", "fraction"):
        return f"{where} holds {'dates or times' if cells.kind == 'time' else 'fractions'}"
    if (
        column == columns[0]
        and sample.counts_rows(column)
        and sample[columns[1]].kind == sample[columns[2]].kind == "text"
    ):
        return f"{where} seems to count the rows"
    if column == columns[1] and is_relation(sample, column):
        return f"{where} has a few repeated words, like a relation between the ends"
    return None


def is_relation(sample: Sample, column: int) -> bool:
    before, middle, after = sample[column - 1], sample[column], sample[column + 1]
    if middle.kind != "text" or before.kind != after.kind or middle.shared(before) or middle.shared(after):
        return False
    if before.shared(after):
        return len(middle.values) <= max(len(after.values), 3) or middle.few_words
    return middle.few_words and len(after.values) > len(middle.values) and (len(after.values) > 3 or after.all_distinct)


def _without_faults(sample: Sample, usual: Pair, fit: list[int], fault: str) -> Ends:
    """One of the first two columns holds no labels. `fit` are those that may."""
    if len(fit) < 2:
        return Ends(usual) if sample[usual[0]].shared(sample[usual[1]]) else _ask(fault, usual)
    pair, (source, target) = (fit[0], fit[1]), (sample[column] for column in fit[:2])
    rivals = [each for each in sample.kindred(range(sample.width), "text") if each != pair]
    timed = any(sample[column].kind == "time" for column in usual)
    if source.kind == target.kind and not rivals and (source.shared(target) or (timed and len(fit) == 2)):
        return Ends(pair)
    return _ask(fault, pair, usual)


def listing_ends(names: Sequence[str] | None, sample: Sample, free: list[int]) -> Ends | None:
    """A column of nodes, and one whose cells list the same kind of labels. Of two such lists, the outbound one."""
    found = []
    for own, other in permutations(free[:MOST_COLUMNS], 2):
        if (len(free) == 2 or sample[own].all_distinct) and (listing := listing_in(sample[other], sample[own])):
            items = listing.all_items(sample[other])
            if len(free) == 2 or (listing.sure and items.shared(sample[own]) > 1):
                found.append((own, other))
    if not found or not names:
        return Ends((min(found[0]), max(found[0]))) if len(found) == 1 else None
    outbound = [pair for pair in found if not naming.lists_sources(names[pair[1]])]
    clear = [pair for pair in outbound if naming.plain(names[pair[1]]) not in _EITHER_WAY]
    pairs = clear or outbound or [(other, own) for own, other in found]
    if outbound and not clear:
        return _ask(f"{names[pairs[0][1]]} may list each row's targets or its sources", pairs[0], pairs[0][::-1])
    return Ends(pairs[0]) if len(pairs) == 1 else _ask("several columns list nodes", *pairs[:3])


def named_ends(names: Sequence[str], sample: Sample, free: list[int], options: ReadOptions) -> Ends:
    """By the names of the `free` columns; failing that, the two that are nothing else, or that share labels."""
    timed = {column for column in free if sample[column].kind == "time"}
    usable = [
        name if column in free and (column not in timed or len(free) == 2) else "" for column, name in enumerate(names)
    ]
    worded, contested = naming.worded_pairs(usable), False
    counted = naming.counted_pairs(usable)
    if options.labels and len(chosen := naming.preferred(names, worded or counted, options.labels)) == 1:
        return Ends(chosen[0], by_labels=True)
    for pairs in (*naming.usual_pairs(usable, weak=True), worded, naming.preferred(names, worded, "ids")):
        if len(pairs) == 1:
            return _named_source(names, sample, free, pairs[0])
        contested |= len(pairs) > 1
    sources, targets = ([at for at in free if naming.role(usable[at]) == end] for end in ("source", "target"))
    if not contested and len(sources) == len(targets) == 1 and sample[sources[0]].kind == sample[targets[0]].kind:
        return _named_source(names, sample, free, (sources[0], targets[0]))
    if not contested and len(chosen := naming.preferred(names, counted, "ids") or counted) == 1:
        return _unless_rivalled(sample, free, chosen[0])
    if len(free) >= 2 and all(naming.is_filler(names[at]) for at in free[:2]) and _lists_nodes(names, sample, free):
        return _ask(
            "it looks like a table of nodes with their names, so the links may be in another file",
            *sample.kindred(free, "integer")[:1],
        )
    return Ends(None) if contested else _by_exclusion(names, sample, free, timed)


def _lists_nodes(names: Sequence[str], sample: Sample, free: list[int]) -> bool:
    ids, labels = sample[free[0]], sample[free[1]]
    named = not {"name", "label"}.isdisjoint(naming.words(names[free[1]]))
    return named and ids.all_distinct and (ids.cells == labels.cells or not ids.shared(labels))


def _named_source(names: Sequence[str], sample: Sample, free: list[int], pair: Pair) -> Ends:
    """A column called Source may tell where the link was found, and one called Target what it is to predict."""
    if sample[pair[0]].shared(sample[pair[1]]):
        return Ends(pair)
    for odd, end in (pair, pair[::-1]):
        is_prose = _is_spaced(sample[odd]) and not _is_spaced(sample[end])
        kindred = [
            a + b - end for a, b in sample.kindred(free, sample[end].kind if is_prose else "text") if end in (a, b)
        ]
        rivals = [each for each in kindred if sample[each].cells != sample[end].cells]
        if rivals and (sample[odd].few_words or is_prose):
            other = (rivals[0], end) if odd == pair[0] else (end, rivals[0])
            is_in_its_place = odd == pair[0] > end and (
                rivals[0] == end - 1 or naming.role(names[rivals[0]]) == "source"
            )
            if len(rivals) == 1 and is_in_its_place and sample[end].kind == "text":
                return Ends(other)
            held = "prose" if is_prose else "a few repeated words"
            return _ask(f"{names[odd]} has {held}, and none of the labels in {names[end]}", other, pair)
    return Ends(pair)


def _is_spaced(cells: Cells) -> bool:
    return 2 * sum(" " in cell for cell in cells.cells) > len(cells.cells)


def _by_exclusion(names: Sequence[str], sample: Sample, free: list[int], timed: set[int]) -> Ends:
    if len(free) == 2:
        weighed = "weight" in (naming.plain(names[column]) for column in free)
        return Ends(None) if weighed else _two_columns(sample, _oriented(names, (free[0], free[1])))
    left = [column for column in free if not naming.is_no_end(names[column]) and column not in timed]
    if len(left) == 2:
        return _unless_rivalled(sample, free, _oriented(names, (left[0], left[1])))
    kindred = [pair for pair in sample.kindred(left, "text") if sample[pair[0]].shared(sample[pair[1]]) > 1]
    # Columns of attributes, like two cities, can share values too; but those have fewer than the ends.
    richest = max((len(sample[column].values) for column in left if sample[column].kind == "text"), default=0)
    if len(kindred) == 1 and 2 * len(sample[kindred[0][0]].values | sample[kindred[0][1]].values) >= richest:
        return Ends(_oriented(names, kindred[0]))
    return Ends(None, other=kindred[:2])


def _oriented(names: Sequence[str], pair: Pair) -> Pair:
    """As they stand, unless a name says otherwise: in `user_id, follower_id` the follower is the source."""
    roles = naming.role(names[pair[0]]), naming.role(names[pair[1]])
    if (
        len(names) > 2
        and [naming.plain(names[column]) for column in pair] == ["tail", "head"]
        and "relation" in map(naming.plain, names)
    ):
        roles = "target", "source"  # as knowledge graphs have it; graph theory has it the other way round
    return (pair[1], pair[0]) if roles[0] != roles[1] and (roles[0] == "target" or roles[1] == "source") else pair


def other_end(names: Sequence[str], sample: Sample, free: list[int], told: int, end: str) -> int | None:
    """The column for this `end`, when the user has `told` the other."""
    side = int(end == "target")
    for pairs in (*naming.usual_pairs(names, weak=True), naming.worded_pairs(names), naming.counted_pairs(names)):
        found = {pair[side] for pair in pairs if pair[side] in free}
        if len(twins := {pair[side] for pair in pairs if pair[1 - side] == told} & found or found) == 1:
            return twins.pop()
    left = free if len(free) == 1 else [column for column in free if not naming.is_no_end(names[column])]
    if len(left) > 1:
        left = [column for column in left if sample[column].kind == "text" and sample[column].shared(sample[told]) > 1]
    return left[0] if len(left) == 1 and naming.plain(names[left[0]]) != "weight" else None
