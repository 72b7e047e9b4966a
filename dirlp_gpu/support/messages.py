"""Messages that name options. The command spells an option `--per-source 5`, and Python `per_source=5`."""

import shlex
from collections.abc import Iterable
from typing import NamedTuple

_KEYWORDS = {"scheduler": "client", "metric": "metrics"}  # where Python has another word than the command
_OF_READ_GRAPH = {
    *("source_column", "target_column", "weight_column", "time_column", "input_format", "delimiter", "encoding"),
    *("header", "as_listed", "undirected", "min_weight", "labels", "bipartite", "weighted"),
    *("item_attributes", "relation_column"),
}


class Option(NamedTuple):
    """An option by its name, with underscores. With a value of None, only the name is shown."""

    name: str
    value: str | float | None = None

    def as_flag(self) -> str:
        flag = self.name.replace("_", "-")
        if self.value is None or self.value is True:
            return f"--{flag}"
        return f"--no-{flag}" if self.value is False else f"--{flag} {shlex.quote(str(self.value))}"

    def as_keyword(self) -> str:
        keyword = _KEYWORDS.get(self.name, self.name)
        return keyword if self.value is None else f"{keyword}={self.value!r}"


class Message:
    """Text and options, in the order in which they are read. As a string, it is spelled for the command."""

    def __init__(self, *parts: object) -> None:
        self.parts: list[object] = []
        for part in parts:
            self.parts += part.parts if isinstance(part, Message) else [part]

    def __str__(self) -> str:
        return self._spelled(flags=True)

    def for_python(self) -> str:
        """Only `read_graph` takes the reader's options, so a message that names one points there."""
        text = self._spelled(flags=False)
        names_a_reader_option = any(isinstance(part, Option) and part.name in _OF_READ_GRAPH for part in self.parts)
        return f"{text} (see read_graph)" if names_a_reader_option else text

    def _spelled(self, flags: bool) -> str:
        """Options that follow each other are given together."""
        words, follows_option = [], False
        for part in self.parts:
            if isinstance(part, Option):
                gap = (" " if flags else ", ") if follows_option else ""
                words.append(gap + (part.as_flag() if flags else part.as_keyword()))
            else:
                words.append(str(part))
            follows_option = isinstance(part, Option)
        return "".join(words)


def joined(separator: str, parts: Iterable[object]) -> Message:
    """As `str.join`, but the options stay options."""
    return Message(*[each for part in parts for each in (separator, part)][1:])
