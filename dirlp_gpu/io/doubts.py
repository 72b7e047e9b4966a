"""What may have been misread. Readers and `review/` collect their doubts, and they stop the job together, here."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.support.messages import Message, Option, joined
from dirlp_gpu.support.notices import log

_MOST_NAMED = 4
_advises = ContextVar("advises", default=True)


class Doubt(NamedTuple):
    """`finding` names the place, and what may be the matter there.

    If it is, the user gives the `options`. Where there are none, or the file is not the graph's own, they `mend` it.
    """

    finding: str
    mend: str
    options: Message | Option | None = None


class NoRows(InputError):
    """A table is empty."""


class NoSuchColumn(InputError):
    """The input lacks the column or attribute that an option names. The message holds that option."""


def stop_for(doubts: Iterable[Doubt], options: ReadOptions, *still_needed: Option, of: str = "graph") -> None:
    """The doubts are over the input `of` a "graph", an "update" or a "list". Only the first takes reader options.

    `as_listed` settles all doubts, so it is named once, after all of them. It also keeps a file from being mirrored or
    split. The options that are `still_needed` then do that.
    """
    if options.as_listed or not (found := list({doubt.finding: doubt for doubt in doubts}.values())):
        return
    told = (
        Message(f"{finding}; if so, ", *(("give ", given) if given and of == "graph" else (mend,)))
        for finding, mend, given in found[:_MOST_NAMED]
    )
    way = "read the graph with" if of == "list" else "give"
    raise InputError(joined(". ", told), f". To take it as it stands, {way} ", Option("as_listed", True), *still_needed)


def advise(notice: str, level: int = logging.WARNING) -> None:
    """A notice about a reader option, which only a graph's own input can be given."""
    if _advises.get():
        log.log(level, notice)


@contextmanager
def without_advice() -> Iterator[None]:
    token = _advises.set(False)
    try:
        yield
    finally:
        _advises.reset(token)
