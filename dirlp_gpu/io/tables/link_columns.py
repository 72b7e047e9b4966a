"""What each column of a list of links holds: the ends, the weight, the time. Doubts are put to the user."""

import re
from collections.abc import Sequence
from typing import NamedTuple, cast

from dirlp_gpu.errors import InputError
from dirlp_gpu.io import names as naming
from dirlp_gpu.io.doubts import Doubt
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables.cell_lists import Listing, listing_in, mark_in
from dirlp_gpu.io.tables.ends import Ends, Pair, listing_ends, named_ends, other_end, unnamed_ends
from dirlp_gpu.io.tables.layout import Layout, names_ends
from dirlp_gpu.io.tables.sample import Sample
from dirlp_gpu.io.tables.squares import Square
from dirlp_gpu.io.times.column import looks_like_times
from dirlp_gpu.io.values import is_number
from dirlp_gpu.support.messages import Message, Option, joined


class Columns(NamedTuple):
    """Positions in a row. `kind` is Gephi's Type column, which says Directed or Undirected."""

    source: int
    target: int
    weight: int | None = None
    time: int | None = None
    kind: int | None = None


class Decision(NamedTuple):
    """`shape` is "links", with `columns`, or one of SHAPES."""

    shape: str
    layout: Layout
    columns: Columns | None = None
    square: Square | None = None
    doubts: Sequence[Doubt] = ()
    by_labels: bool = False
    listings: Sequence[Listing | None] = (None, None)  # how the cells of each end list nodes, if they do
    clock: Sequence[int] = ()  # the columns that complete a date
    guessed: bool = False  # whether neither names nor options told the ends


def list_of_links(
    place: str, layout: Layout, sample: Sample, start: int | None, told: list[int | None], options: ReadOptions
) -> Decision:
    source, target, weight, time = told
    names = layout.names if start is None else None
    free = [column for column in range(start or 0, layout.width) if column not in told]
    if len(free) < (source is None) + (target is None):
        extra = "weight" if time is None else "time"
        raise InputError(
            f"{place}: too few columns for a source, a target and a {extra}; check ", Option(f"{extra}_column")
        )
    ends = _ends_among(free, names, sample, source, target, options)
    others = joined(" or ", (as_options(pair, layout) for pair in ends.other))
    if ends.pair is None:
        raise _unsure_ends(place, ends, names, others)

    free = [column for column in free if column not in ends.pair]
    is_asked_for = options.min_weight is not None or (options.weighted and (weight is not None or bool(names)))
    weight = _usual_weight(free, names, ends.pair, options) if weight is None else weight
    if weight is not None and not is_asked_for and not any(map(is_number, sample[weight].cells)):
        weight = None
    if weight is not None and options.weighted and options.weight_column is None:
        _check_is_no_time(place, weight, names, sample)
    kind = next((column for column in free if names and naming.plain(names[column]) == "type"), None)

    listings = _listings(place, sample, ends.pair, options)
    doubts = []
    if layout.doubtful:
        doubts.append(Doubt(f"{place}: may be the names that pandas gives", "remove it", Option("header", True)))
    if ends.doubt:
        remedy = "check that this is the file of links, and give it the header source,target"
        doubts.append(
            Doubt(f"{place}: {ends.doubt}, so the ends may be elsewhere", remedy, others if ends.other else None)
        )
    is_told = options.names_columns or options.bipartite or any(listings)
    return Decision(
        "links",
        layout,
        Columns(*ends.pair, weight, time, kind),
        doubts=doubts,
        by_labels=ends.by_labels,
        listings=listings,
        clock=[] if time is None else _clock_after(time, sample, free),
        guessed=not (is_told or (names and names_ends(names, options))),
    )


def _listings(place: str, sample: Sample, pair: Pair, options: ReadOptions) -> list[Listing | None]:
    source, target = (sample[column] for column in pair)
    listings = [listing_in(source, target), listing_in(target, source)]
    if options.input_format == "adjlist" and not any(listings):
        return [None, Listing(mark_in(target.values, source.values))]
    if "adjlist" in (options.input_format, options.usual.shape):
        return listings
    if options.as_listed:
        return [None, None]
    for column, listing in zip(pair, listings, strict=True):
        if listing and not listing.sure:
            cell = next(cell for cell in sample[column].cells if str(listing.mark) in cell)
            raise InputError(
                f"{place}: {cell!r:.40} may be several nodes in one cell; give ",
                Option("input_format", "adjlist"),
                Option("source_column", pair[0] + 1),
                Option("target_column", pair[1] + 1),
                " to split such cells, or ",
                Option("as_listed", True),
                " to keep them whole",
            )
    return listings


def _clock_after(time: int, sample: Sample, free: list[int]) -> list[int]:
    """A date may have its clock in the next column; between blanks, AM and a zone may follow."""
    if any(":" in cell for cell in sample[time].cells) or sample[time].kind != "time":
        return []
    clock: list[int] = []
    for pattern in (r"\d\d?:\d\d.*", r"(?i)[ap]m|[-+]\d\d:?\d\d|[a-z]{2,3}[TC]", r"[-+]\d{4}|[A-Z]{2,3}[TC]"):
        column = time + 1 + len(clock)
        if (
            column not in free
            or not sample[column].cells
            or not all(re.fullmatch(pattern, each) for each in sample[column].cells)
        ):
            break
        clock.append(column)
    return clock


def _check_is_no_time(place: str, column: int, names: list[str] | None, sample: Sample) -> None:
    if looks_like_times(names[column] if names else "", sample[column].cells) or _are_years(sample[column].cells):
        name = names[column] if names else column + 1
        raise InputError(
            f"{place}: column {name} looks like times, not weights; give ",
            Option("time_column", name),
            " to count each row as 1, or ",
            Option("weight_column", name),
            " if these are weights",
        )


def _are_years(cells: Sequence[str]) -> bool:
    """Also with a month and a day, as in 20240131."""
    return len(set(cells)) > 1 and all(re.fullmatch(r"(19|20)\d\d([01]\d[0-3]\d)?", cell) for cell in cells)


def _ends_among(
    free: list[int],
    names: list[str] | None,
    sample: Sample,
    source: int | None,
    target: int | None,
    options: ReadOptions,
) -> Ends:
    """What the user has not told is looked for in the `free` columns."""
    if source is not None and target is not None:
        return Ends((source, target))
    if source is not None:
        other = other_end(names, sample, free, source, "target") if names else free[0]
        return Ends(None if other is None else (source, other))
    if target is not None:
        other = other_end(names, sample, free, target, "source") if names else free[0]
        return Ends(None if other is None else (other, target))
    if names and options.bipartite and (pair := naming.user_and_item(names, free)):
        return Ends(pair)
    if not (names and names_ends(names, options)) and (ends := listing_ends(names, sample, free)):
        return ends
    if not names:
        return unnamed_ends(sample, free)
    ends = named_ends(names, sample, free, options)
    return ends if ends.pair or ends.doubt else ends._replace(pair=naming.user_and_item(names, free))


def _unsure_ends(place: str, ends: Ends, names: list[str] | None, others: Message) -> InputError:
    cause = (
        ends.doubt or f"cannot tell which of the columns {', '.join((names or [])[:12])} are the source and the target"
    )
    if ends.other:
        return InputError(f"{place}: {cause}; say which columns are the ends: ", others)
    return InputError(
        f"{place}: {cause}; name the ends with ", Option("source_column"), " and ", Option("target_column")
    )


def _usual_weight(free: list[int], names: list[str] | None, ends: Pair, options: ReadOptions) -> int | None:
    """By its name, or else the column after the ends."""
    if names:
        return naming.weight_column(names, free)
    after = 2 if options.names_columns else ends[1] + 1
    return after if after in free else None


def as_options(pair: Sequence[int | None], layout: Layout) -> Message:
    source, target = (layout.option(cast(int, column)) for column in pair)
    return Message(Option("source_column", source), Option("target_column", target))
