"""Named attributes of links, and the options that pick from them."""

import shlex
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.doubts import Doubt, NoSuchColumn
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.review.columns import doubt_over_column, may_decide
from dirlp_gpu.io.times.column import is_named_as_time, times_in
from dirlp_gpu.io.values import doubts_over_commas, weights_in
from dirlp_gpu.support.messages import Option

_FIRST_LINKS = 200


class Attributes(NamedTuple):
    """`values(name)` has an entry for each link, None where it lacks one. `place_of(link)` is for messages."""

    file: str
    names: Collection[Any]
    values: Callable[[Any], Any]
    place_of: Callable[[int], str]

    @classmethod
    def of_dicts(
        cls, file: str, dicts: Sequence[Mapping[Any, Any]], place_of: Callable[[int], str] | None = None
    ) -> "Attributes":
        names = dict.fromkeys(name for each in dicts for name in each)
        place_of = place_of or (lambda link: f"{file}, link {link + 1}")
        return cls(file, names, lambda name: [each.get(name) for each in dicts], place_of)

    def find(self, wanted: object) -> Any:
        """The attribute of this name, in any case if need be; or None."""
        if wanted in self.names:
            return wanted
        return next((name for name in self.names if str(name).lower() == str(wanted).lower()), None)

    def _chosen(self, options: ReadOptions, option: str) -> Any:
        wanted = getattr(options, f"{option}_column")
        found = None if wanted is None else self.find(wanted)
        if wanted is not None and found is None:
            known = (
                f"one of {', '.join(map(str, list(self.names)[:12]))}" if self.names else "only where links have any"
            )
            raise NoSuchColumn(
                f"{self.file}: no link has an attribute {wanted!r}; give ", Option(f"{option}_column"), f" as {known}"
            )
        return found

    def _denial(self, name: Any) -> Doubt | None:
        values = self.values(name)
        if not may_decide(str(name), {str(value) for value in values[:_FIRST_LINKS] if value is not None}):
            return None
        distinct = {"" if value is None else str(value) for value in values}
        return doubt_over_column(self.file, str(name), str(name), distinct)

    def _add_weights(self, name: Any, links: Links, options: ReadOptions) -> None:
        values = self.values(name)
        lacking = np.array([value is None or (isinstance(value, str) and not value) for value in values], bool)
        links.weights = np.where(lacking, 1.0, weights_in(values))
        check_weights(links.weights, options, self.place_of)
        if options.needs_weights:
            links.doubting(*doubts_over_commas(self.file, values))
        if options.needs_weights and lacking.any():
            finding = f"{self.place_of(int(lacking.argmax()))}: lacks the {name} that others have, and may not weigh 1"
            links.doubting(Doubt(finding, "give each link its weight"))

    def add_to(self, links: Links, options: ReadOptions) -> Links:
        name = self._chosen(options, "weight") or self.find("weight") or self.find("value")
        if name is not None:
            self._add_weights(name, links, options)
        links.denials = list(filter(None, (self._denial(other) for other in self.names if other != name)))
        if (name := self._chosen(options, "time")) is not None:
            links.times = times_in(self.values(name), self.place_of, options.usual.day_first)
        else:
            links.time_hint = next((shlex.quote(str(name)) for name in self.names if is_named_as_time(str(name))), None)
        return links.noting(None, "weight_column", "time_column")


def check_weights(weights: np.ndarray, options: ReadOptions, place_of: Callable[[int], str]) -> None:
    if not options.needs_weights:
        return
    unusable = ~np.isfinite(weights) if options.weighted else np.isnan(weights)
    if unusable.any():
        raise InputError(
            f"{place_of(int(unusable.argmax()))}: the weight is missing or not a number; correct it, or "
            "choose the column for ",
            Option("weighted", True) if options.weighted else Option("min_weight"),
            " with ",
            Option("weight_column"),
        )
