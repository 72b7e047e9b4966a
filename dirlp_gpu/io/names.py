"""What the names in a header say of their columns."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from itertools import product

# The usual names of the two ends, the surest first.
_SURE = [
    ("source src from", "target tgt trg dst dest destination to"),
    (
        "origin orig start sender caller payer regulator tf presynaptic",
        "destination dest end receiver receivers recipient recipients callee payee postsynaptic",
    ),
    (
        "follower followers citing trustor truster rater retweeter",
        "followee followees followed following cited trustee ratee retweeted",
    ),
]
_WEAK = ("ego parent u 1 a i subject", "alter child v 2 b j object")  # these may as well be labels
_MIXED = (" ".join(sources for sources, _ in _SURE), " ".join(targets for _, targets in _SURE))  # as in sender and to
ENDS = [(sources.split(), targets.split()) for sources, targets in [*_SURE, _MIXED, _WEAK]]
_SOURCE_WORDS, _TARGET_WORDS = ({word for ends in ENDS[:-1] for word in ends[side]} for side in (0, 1))
_ROLES = "|".join(sorted(_SOURCE_WORDS | _TARGET_WORDS, key=lambda word: (-len(word), word)))
_JOINED = re.compile(f"^({_ROLES})|({_ROLES})(?=(id|name)?$)", re.I)  # as in citingcorpusid
_COUNTS = [("1", "2"), ("a", "b"), ("0", "1"), ("x", "y")]  # as in protein1 and protein2

WEIGHTS = ["weight", "weights", "w", "rating", "sign", "value", "strength", "trust", "count", "score"]
FLAGS = re.compile(r"label|y|class|exists?|(is|has)(link|edge).*|link|edge")  # 1 for a link, 0 for none
_FILLER = re.compile(r"(node|vertex|user|name|label|id)")
_OTHER = re.compile(r"|id|idx|index.*|unnamed\d*|row|key|edge(id)?|type|label|year|.*(time|date|stamp).*|ts")
# A column with one of these words describes an end or a link, and is no end itself.
_OF_TIME_AND_PLACE = "time date timestamp at year month day hour lat lon lng latitude longitude port"
_OF_KIND_AND_SIZE = "type kind class weight score count relation predicate interaction degree amount balance"
_DESCRIBING = frozenset(f"{_OF_TIME_AND_PLACE} {_OF_KIND_AND_SIZE}".split())
_DONE_TO = ("mentioned", "mention", "friend", "contact", "reference", "retweeted", "liked", "called", "neighbor")
_PREFERRED = {"ids": ["id", "ids", "key", "index", "code", "ip"], "names": ["name", "label", "title"]}
_TYPES = r"u?int(eger)?|bigint|long|float|double|short|byte|bool(ean)?|str(ing)?|text|varchar|date(time)?|token"
_TYPE_MARK = re.compile(rf"(?<=\w)(\(.*?\)|(: ?| [<\[(])({_TYPES})(\d+|_seq)?\b.*)", re.I)
_INBOUND = re.compile(
    r"^in(cit|link|edge|neighb|coming|bound)|by$|backlink|predecessor|parent|referrer|^fans|subscriber"
)
_INDEX = re.compile(r"|Unnamed: 0|index|X|\.\.\.1|__index_level_0__")
_DEFAULT_PREFIXES = ("", "V", "X", "Var", "f", "_c", "column_", "column", "Column", "column0", "col", "X.")


def plain(name: object) -> str:
    return re.sub(r"[\W_]", "", re.sub(rf":({_TYPES})(\d+|_seq)?$", "", str(name).lower()))


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """`citedPaper_ID2` has cited, paper, id and 2. Neo4j's marks, as in `:START_ID(Person)`, are left out."""
    found = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+", _TYPE_MARK.sub("", name[:200]))
    return tuple(word.lower() for word in found)


def role(name: str) -> str | None:
    """Which end a name speaks of, if just one: `follower_id` and `cited_by` are sources."""
    its = words(name)
    source, target = bool(_SOURCE_WORDS.intersection(its)), bool(_TARGET_WORDS.intersection(its))
    if source == target or describes(name):
        return None
    return "source" if source or "by" in its else "target"


def lists_sources(name: str) -> bool:
    """Of a column of lists, such as `followers` or `inCitations`."""
    return role(name) == "source" or bool(_INBOUND.search(plain(name)))


def is_index(name: str) -> bool:
    return bool(_INDEX.fullmatch(name))


def is_usual_in_headers(name: str) -> bool:
    """Like `author` or `replied_to`, which are seldom labels."""
    return _is_bare(name) or name in _DONE_TO or (len(words(name)) > 1 and words(name)[-1] in ("to", "by"))


def describes(name: str) -> bool:
    return bool(_DESCRIBING.intersection(words(name)))


def is_no_end(name: str) -> bool:
    return bool(_OTHER.fullmatch(plain(name))) or plain(name) in WEIGHTS or describes(name)


def is_filler(name: str) -> bool:
    """Like `id`, `user_name` or `NodeLabel`."""
    return bool(plain(name)) and not _FILLER.sub("", plain(name))


def usual_pairs(names: Sequence[str], weak: bool) -> Iterator[list[tuple[int, int]]]:
    """The pairs of columns that have the usual names, under each way of matching them, the strictest first."""
    exact = [plain(name) for name in names]
    for spelled in (exact, [_FILLER.sub("", name) for name in exact]):
        for ends in ENDS if weak else ENDS[:-1]:
            sources, targets = ([at for at, name in enumerate(spelled) if name in usual] for usual in ends)
            yield list(product(sources, targets))


def _twins(names: Sequence[str], source_words: Collection[str], target_words: Collection[str]) -> list[tuple[int, int]]:
    """The pairs of names that differ only in one such word, like from_address and to_address."""

    def rests(wanted: Collection[str]) -> Iterator[tuple[tuple[str, ...], int]]:
        for place, name in enumerate(names):
            its = () if describes(name) else words(name)
            yield from ((its[:at] + its[at + 1 :], place) for at, word in enumerate(its) if word in wanted)

    targets = dict(rests(target_words))
    return [(place, targets[rest]) for rest, place in rests(source_words) if rest and rest in targets]


def worded_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    spaced = [_JOINED.sub(r"_\g<0>_", name) if len(words(name)) == 1 else name for name in names]
    return _twins(names, _SOURCE_WORDS, _TARGET_WORDS) or _twins(spaced, _SOURCE_WORDS, _TARGET_WORDS)


def counted_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Like Gene1 and Gene2, where there is no Gene3."""
    if _twins(names, ["2"], ["3"]):
        return []
    return next(filter(None, (_twins(names, [first], [second]) for first, second in _COUNTS)), [])


def preferred(names: Sequence[str], pairs: list[tuple[int, int]], labels: str) -> list[tuple[int, int]]:
    """The pairs of columns that hold "ids", or "names", as `labels` says."""
    for word in _PREFERRED[labels]:
        if found := [pair for pair in pairs if word in words(names[pair[0]])]:
            return found
    return []


def surely_names_ends(row: Sequence[str]) -> bool:
    """Names like a, b or user1, user2 may as well be labels."""
    return any(usual_pairs(row, weak=False)) or {"node1", "node2"} <= set(map(plain, row))


def default_start(names: Sequence[str]) -> int | None:
    """If these are the names that pandas, R, Polars or Spark make up, the position of the first that is no index."""
    start = int(len(names) > 2 and is_index(names[0]))
    for prefix, first in product(_DEFAULT_PREFIXES, (0, 1)):
        if (prefix or not first) and all(name == f"{prefix}{at + first}" for at, name in enumerate(names[start:])):
            return start
    return None


def weight_column(names: Sequence[str], free: Sequence[int]) -> int | None:
    """By its whole name; else by a word, as in `weight:double`; else a column that tells links from non-links."""
    for spell in (lambda name: [plain(name)], words):
        for usual in WEIGHTS:
            if found := [column for column in free if usual in spell(names[column]) and not role(names[column])]:
                return found[0]
    return next((column for column in free if FLAGS.fullmatch(plain(names[column]))), None)


def node_column(names: Sequence[str], end: str, own_name: str | None) -> int | None:
    """The column of a list of nodes that are to stand at this `end`, which the graph's file calls `own_name`."""
    if own_name and not own_name.isdigit() and (place := by_name(names, own_name)) is not None:
        return place
    for usual in (ENDS[0][end == "target"], [f"{end}s", "nodes", ""], ENDS[0][end != "target"]):
        for place, name in sorted(enumerate(names), key=lambda each: plain(each[1]) == "id"):
            if plain(name) and _FILLER.sub("", plain(name)) in usual:
                return place
    return None


def by_name(names: Sequence[str], wanted: str) -> int | None:
    """In any case, and without its type mark, if need be."""
    for spell in (str, str.casefold, lambda name: _TYPE_MARK.sub("", name).casefold()):
        for place, name in enumerate(names):
            if spell(name) == spell(wanted):
                return place
    return None


_THINGS = re.compile(
    "item|movie|film|product|book|isbn|asin|sku|song|track|artist|album|video|article|business|game|course|anime|recipe"
    "|post|tag|hotel|restaurant|venue|place|app|job|group|page|news|content|question|paper|drug|disease|shop|store"
)


_PEOPLE = re.compile(
    "user|customer|uid|author|reader|viewer|student|visitor|member|buyer|listener|reviewer|player|client"
)


def _things(name: str) -> set[str]:
    return {word for word in words(name) if _THINGS.fullmatch(word.removesuffix("id").removesuffix("s"))}


def _is_person(name: str) -> bool:
    return bool(_PEOPLE.match(name.lower())) and not _things(name)


def names_a_kind(name: str) -> bool:
    return bool(_things(name)) or _is_person(name)


def name_two_kinds(first: str, second: str) -> bool:
    """Whether the columns seem to hold different kinds of thing, as users and movies are."""
    return _things(first) != _things(second) and names_a_kind(first) and names_a_kind(second)


def has_item_first(first: str, second: str) -> bool:
    return bool(_things(first)) and _is_person(second)


def user_and_item(names: Sequence[str], free: Sequence[int]) -> tuple[int, int] | None:
    """The column of the users and that of the items, by their names. Of `movie_id` and `movie_title`, the id."""
    found = []
    for is_one in (_is_person, _things):
        columns = [at for at in free if is_one(names[at]) and not describes(names[at]) and not role(names[at])]
        columns = [at for at in columns if plain(names[at]).endswith("id")] or columns
        if len(columns) != 1:
            return None
        found += columns
    return found[0], found[1]


def names_user_and_item(row: Sequence[str]) -> bool:
    """Words such as user1 and item1 are labels."""
    pair = user_and_item(row, range(len(row)))
    return pair is not None and all(_is_bare(row[at]) for at in pair)


def _is_bare(name: str) -> bool:
    word = plain(name).removesuffix("id")
    return bool(_PEOPLE.fullmatch(word) or _THINGS.fullmatch(word)) or plain(name) == "uid"
