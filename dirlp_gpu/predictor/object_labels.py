"""Labels that are Python values of any other kind, as JSON: a saved predictor holds no pickle."""

import json
from collections.abc import Callable, Hashable
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.files import limits

# What JSON lacks is written as [kind, content]. A datetime is a date too, so it comes first.
_GROUPS: dict[str, Any] = {"tuple": tuple, "frozenset": frozenset}
_SPELLED: dict[str, tuple[type, Callable[[Any], str], Callable[[str], Hashable]]] = {
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "datetime": (datetime, datetime.isoformat, datetime.fromisoformat),
    "date": (date, date.isoformat, date.fromisoformat),
    "decimal": (Decimal, str, Decimal),
    "uuid": (UUID, str, UUID),
}


def as_json(address: str, labels: list[Hashable]) -> str:
    text = json.dumps([_encoded(address, label) for label in labels])
    for label, restored in zip(labels, from_json(text), strict=True):
        if label != restored:
            raise _unsaveable(address, label)
    return text


def from_json(text: str | bytes) -> list[Hashable]:
    return [_decoded(each) for each in json.loads(text)]


def _unsaveable(address: str, label: object) -> InputError:
    return InputError(
        f"{address}: the label {label!r:.60} is a {type(label).__name__}, which cannot be saved; "
        "label the nodes with text, numbers or tuples of those"
    )


def _encoded(address: str, label: Any, depth: int = 0) -> Any:
    if depth > limits.NESTING:
        raise InputError(
            f"{address}: a label is nested more than {limits.NESTING} deep, so it cannot be saved; flatten it"
        )
    label = label.item() if isinstance(label, np.generic) else label
    if label is None or isinstance(label, str | int | float):
        return label
    for kind, group in _GROUPS.items():
        if isinstance(label, group):
            return [kind, [_encoded(address, part, depth + 1) for part in label]]
    for kind, (its_type, spell, _) in _SPELLED.items():
        if isinstance(label, its_type):
            return [kind, spell(label)]
    raise _unsaveable(address, label)


def _decoded(value: Any) -> Hashable:
    if not isinstance(value, list):
        return value
    kind, content = value
    return _GROUPS[kind](map(_decoded, content)) if kind in _GROUPS else _SPELLED[kind][2](content)
