"""Whether a column that was left unused says that some rows are no links: false, negative, or of another relation."""

import re
from collections.abc import Collection

from dirlp_gpu.io.links import Unused
from dirlp_gpu.io.values import VERDICTS, number_in
from dirlp_gpu.support.messages import Message, Option

_RELATION = re.compile(
    r"(edge|link|event|rel)?_?(type|kind)|rel(ation(ship)?)?(_?type)?|predicate|action|event|interaction"
)
_SIGNED = re.compile(r"sign|vote|sentiment|polarity|stance|opinion|effect|trust|rat(e|ing)|corr|feedback|^mor$")
_DECIDING = re.compile(r"^(is|has)|ed$|active|valid|exist|true|truth|present|status|result|outcome|success|target")
_BESIDE_THE_POINT = re.compile(r"direct|mutual|recipro|weekend|^(source|target|src|dst|from|to)_|^(lat|lon|[xyz]$)")


def may_decide(name: str, values: Collection[str]) -> bool:
    """By a sample of its values, in which the deciding ones may be lacking."""
    name, words = name.lower(), {value.lower() for value in values}
    if _BESIDE_THE_POINT.search(name) or not words:
        return False
    is_flag = words <= {"-1", "0", "1"} and ("-1" in words or bool(_DECIDING.search(name)))
    is_signed = bool(_SIGNED.search(name)) or ("-1" in words and bool(name) and all(len(word) < 4 for word in words))
    return is_flag or is_signed or is_relation(name) or (len(words) <= 8 and not words.isdisjoint(VERDICTS))


def is_relation(name: str) -> bool:
    return bool(_RELATION.fullmatch(name.lower().lstrip(":")))


def unused(column: str | int, values: Collection[str], as_relation: bool) -> Unused | None:
    """`values` are the distinct ones of a column that `may_decide`."""
    weights = {value: VERDICTS.get(value.lower(), number_in(value)) for value in sorted(filter(None, values))}
    lowest = min(weights, key=lambda value: (not weights[value] <= 0, weights[value]), default="")
    is_flag = set(weights.values()) <= {-1, 0, 1}
    if len(weights) > 1 and (weights[lowest] < 0 or (weights[lowest] == 0 and (is_flag or lowest.lower() in VERDICTS))):
        finding = f"column {column} is {lowest!r:.20} in some rows, which were read as links too"
        can_weigh = "" not in values and all(weight == weight for weight in weights.values())
        options = Message(Option("weight_column", column), Option("min_weight", 1 if is_flag else 0))
        return Unused(finding, options if can_weigh else None)
    kinds = [value for value in weights if value.lower() not in ("directed", "undirected", "mutual")]
    if as_relation and len(kinds) > 1:
        return Unused(f"column {column} has relations such as {kinds[0]!r:.30} and {kinds[1]!r:.30}, all read as links")
    return None
