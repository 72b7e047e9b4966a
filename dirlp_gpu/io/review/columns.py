"""Whether a column that was left unused says that some rows are no links. Its name and its values must both say so."""

import re
from collections.abc import Collection

from dirlp_gpu.io.doubts import Doubt
from dirlp_gpu.io.names import words
from dirlp_gpu.io.values import VERDICTS, number_in
from dirlp_gpu.support.messages import Message, Option

_AFFIRMING = re.compile(r"accepted|approved|confirmed|valid|active|exists?|ok|success(ful)?|linked|liked|trusted")
_DENYING = re.compile(
    r"deleted|removed|rejected|declined|denied|cancell?ed|revoked|failed|blocked|invalid|inactive|unfollowed|disliked"
)
_JUDGING = re.compile(r"sign|vote|sentiment|polarity|stance|opinion|feedback")
_OF_STATE = re.compile(r"status|state|result|outcome|decision|action|event|type|kind|relation(ship)?|reaction|")
_BESIDE_A_NAME = ("is", "was", "has", "been", "link", "edge", "request", "follow", "friend", "friendship", "order")
_AGAINST = re.compile(rf"{_DENYING.pattern}|pending|(un(follow|friend)|dislike|distrust|block|oppose)s?|foe|enemy")
_FALSE = ("", "0", "0.0", "false", "f", "no", "n", "null", "none", "nan", "na", "nat", "\\n")
_FEW_STATES = 12


def _core(name: str) -> str:
    """`is_deleted` and `deleted_at` are about the row itself, and `user_deleted` is not."""
    return "".join(word for word in words(name) if word not in (*_BESIDE_A_NAME, "at", "on"))


def may_decide(name: str, values: Collection[str]) -> bool:
    """By its name and a sample of its values, in which the deciding ones may be lacking."""
    core = _core(name)
    if _OF_STATE.fullmatch(core):
        return len(values) <= _FEW_STATES and any(value[:1].isalpha() for value in values)
    return any(pattern.fullmatch(core) for pattern in (_AFFIRMING, _DENYING, _JUDGING))


def _against(name: str, values: list[str]) -> list[str]:
    """The values that, in a column of this name, say that their row is no link."""
    core = _core(name)
    if _DENYING.fullmatch(core):
        return [value for value in values if value.lower() not in _FALSE]
    if _AFFIRMING.fullmatch(core):
        return [value for value in values if value and value.lower() in _FALSE]
    is_judgement = bool(_JUDGING.fullmatch(core))
    weigh = number_in if core == "sign" else _weight  # a gene's sign is written + or -
    return [value for value in values if _AGAINST.fullmatch(value.lower()) or (is_judgement and weigh(value) < 0)]


def _weight(value: str) -> float:
    return VERDICTS.get(value.lower(), number_in(value))


def doubt_over_column(file: str, name: str, column: str | int, values: Collection[str]) -> Doubt | None:
    """`values` are the distinct ones of a column that `may_decide`, and `column` is how a user would give it."""
    if not (against := _against(name, sorted(values))):
        return None
    weights = {value: _weight(value) for value in values}
    least = 0 if all(weights[value] < 0 for value in against) else 1
    parts_them = all(weight < least if value in against else weight >= least for value, weight in weights.items())
    return Doubt(
        f"{file}: column {column} is {against[0]!r:.20} in some rows, which may be no links",
        "remove those rows",
        Message(Option("weight_column", column), Option("min_weight", least)) if parts_them else None,
    )
