"""The one way in for input that goes with a graph.

The readers do not know what they read for. Here the graph's own options become theirs, or a `Precedent` for them.
"""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from dirlp_gpu.errors import InputError
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.io import objects, readers
from dirlp_gpu.io.companions.list_columns import fitting
from dirlp_gpu.io.companions.update_columns import as_the_first
from dirlp_gpu.io.doubts import NoRows, NoSuchColumn, without_advice
from dirlp_gpu.io.escapes import unescaped
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.opening.detect import Opened, format_by_name
from dirlp_gpu.io.options import SHAPES, Precedent, ReadOptions
from dirlp_gpu.io.read import is_path, opened
from dirlp_gpu.support.messages import Option

_OF_FILES = ("input_format", "delimiter", "encoding", "header", "source_column", "target_column")


class Companion(NamedTuple):
    """An update is read as the graph was, or refused. For a list, each of the graph's options holds where it fits."""

    graph: Graph
    source: Any
    options: ReadOptions
    kind: str  # "update" or "list"

    @classmethod
    def of_update(cls, graph: Graph, source: Any) -> "Companion":
        own, layout = _options_of(graph, source), graph.origin.layout
        usual = Precedent(encoding=own.encoding, width=layout and layout.width, day_first=graph.origin.day_first)
        if layout or own.input_format not in SHAPES:
            usual = usual._replace(match=partial(as_the_first, graph))
        time_column = None if graph.activity is None else own.time_column or "time"
        options = replace(own, encoding=None, weighted=graph.weights is not None, time_column=time_column, usual=usual)
        return cls(graph, source, options, "update")

    @classmethod
    def of_list(cls, graph: Graph, source: Any) -> "Companion":
        own = _options_of(graph, source)
        usual = Precedent(own.encoding, own.delimiter, own.input_format, match=partial(fitting, graph))
        options = replace(own, input_format=None, delimiter=None, encoding=None, time_column=None, usual=usual)
        return cls(graph, source, options, "list")

    def opened(self) -> Opened:
        """Ends that were told make an update a table, and say nothing of a list's format.

        A file whose name tells its shape keeps that, unless the graph's ends were told the other way round.
        """
        source, target = (str(each or 1) for each in (self.options.source_column, self.options.target_column))
        is_reversed = source.isdecimal() and target.isdecimal() and int(source) > int(target)
        is_told = is_reversed if format_by_name(os.fspath(self.source)) in SHAPES else self.kind == "update"
        try:
            return opened(self.source, self.options if is_told else self.options.without_ends())
        except InputError as error:  # no encoding can be given for this file alone
            raise InputError(error.message.parts[0]) if "encoding" in _options_in(error) else error from None

    def links(self) -> tuple[str, Links]:
        """With the input's name. Labels that dirlp escaped for a spreadsheet are the graph's again."""
        with without_advice():
            source = self.opened() if is_path(self.source) else self.source
            links = self._links_in(list(source) if _is_used_up(source) else source, self.options)
        links.sources, links.targets = (
            end if device.holds(end) else unescaped(end, self.graph.labels.side(side))
            for end, side in ((links.sources, "source"), (links.targets, "target"))
        )
        return source.name if isinstance(source, Opened) else "the graph", links

    def _links_in(self, source: Any, options: ReadOptions) -> Links:
        if isinstance(source, list | tuple | set) and all(isinstance(row, tuple) and len(row) == 2 for row in source):
            options = ReadOptions()  # plain pairs are always a source and a target
        elif isinstance(source, Opened) and source.format == "tuples":
            options = options.without_ends()
        try:
            return (readers if isinstance(source, Opened) else objects).links_in(source, options)
        except (NoRows, NoSuchColumn) as error:
            lacking = {name: None for name in _options_in(error) if getattr(options, name) is not None}
            if self.kind != "list" or not (lacking or isinstance(error, NoRows)):
                raise
        return self._links_in(source, replace(options, **lacking)) if lacking else Links([], [])  # type: ignore[arg-type]


def _options_of(graph: Graph, source: Any) -> ReadOptions:
    """A file gets all the options that the graph was read with, and an object those that are not about files."""
    given = {name: each for name, each in graph.origin.options.items() if is_path(source) or name not in _OF_FILES}
    return replace(ReadOptions(**given), bipartite=graph.labels.first_item is not None)


def _options_in(error: InputError) -> Iterable[str]:
    return [part.name for part in error.message.parts if isinstance(part, Option)]


def _is_used_up(source: Any) -> bool:
    """By being read once, as a generator is."""
    return isinstance(source, Iterator) and not hasattr(source, "read")
