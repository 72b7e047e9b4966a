"""The splits that a user can ask for, checked against the graph."""

from typing import Any, NamedTuple, cast

import numpy as np

from dirlp_gpu.errors import InputError
from dirlp_gpu.evaluation.protocol import Protocol
from dirlp_gpu.graph.adjacency import among, pair_ends, pair_keys
from dirlp_gpu.graph.building import with_sides
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.holdout import Split, new_node_split, random_split, time_split
from dirlp_gpu.graph.rows import Rows
from dirlp_gpu.io.companions.lists import read_links
from dirlp_gpu.predictor.choices import Choices
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import counted, log


class Splits(NamedTuple):
    """The split of each trial: the `given` one, or a cut in time, or one of new nodes, or a random one."""

    graph: Graph
    protocol: Protocol
    given: Split | None
    sources: np.ndarray | None  # ascending: the only ones that are measured

    @classmethod
    def checked(cls, graph: Graph, protocol: Protocol, keeps_sides: bool = False) -> "Splits":
        """Without `keeps_sides`, the test links may show that a seemingly two-sided graph has only one side."""
        with Choices(graph) as choices:
            sources = choices.nodes(protocol.sources, "source", "sources", needs_one=True)
        given = None if protocol.test is None else given_split(graph, protocol.test, keeps_sides)
        if protocol.by_time and graph.activity is None:
            example = f", such as {graph.time_hint}" if graph.time_hint else ""
            raise InputError(
                f"{graph.name}: ",
                Option("split", "time"),
                " needs the links' times; name them with ",
                Option("time_column"),
                example,
            )
        if protocol.split == "random" and given is None and (graph.activity or graph.time_hint):
            flags = "--split time" if graph.activity else f"--time-column {graph.time_hint} --split time"
            log.info(f"{graph.name}: hiding links at random; to test on those that came later, give {flags}")
        splits = cls(graph, protocol._replace(test=None, negatives=None, sources=None), given, sources)
        return splits._replace(given=given and splits._narrowed(given))

    def of(self, trial: int) -> Split:
        return self.given or self._narrowed(self._drawn(trial))

    def sources_of(self, split: Split) -> np.ndarray:
        """The nodes of its training graph that are measured, ascending."""
        if self.sources is None:
            return np.arange(split.train.node_count, dtype=np.uint32)
        if not self.protocol.by_time:
            return self.sources
        return np.flatnonzero(among(cast(np.ndarray, split.train.labels.numbers), self.sources)).astype(np.uint32)

    def _narrowed(self, split: Split) -> Split:
        if self.sources is None:
            return split
        if not (is_asked := among(split.sources, self.sources_of(split))).any():
            raise InputError(
                f"{self.graph.name}: no held-out link is from any of the ", Option("sources"), "; name more"
            )
        return split._replace(sources=split.sources[is_asked], targets=split.targets[is_asked])

    def _drawn(self, trial: int) -> Split:
        graph, fraction = self.graph, self.protocol.fraction
        if self.protocol.split == "new-nodes":
            held_out_count(graph, fraction)
            return new_node_split(graph, fraction, [self.protocol.scoring.seed, trial])
        if not self.protocol.by_time:
            return random_split(graph, held_out_count(graph, fraction), [self.protocol.scoring.seed, trial])
        split = time_split(graph, 1 - (trial + 1) * fraction, 1 - trial * fraction)
        if not len(split.sources):
            lack = (
                "no later link joins two known nodes"
                if split.train.link_count
                else "its times are too few to leave a past"
            )
            raise InputError(
                f"{graph.name}: cannot be cut in time: {lack}; give finer times, or another ", Option("test_fraction")
            )
        return split

    def fewest_links(self) -> int:
        """Of any training graph. Splits that cannot be made are refused here."""
        if self.given or self.protocol.split != "random" or self.sources is not None:
            return min(self.of(trial).train.link_count for trial in range(self.protocol.trials))
        return self.graph.link_count - held_out_count(self.graph, self.protocol.fraction)


def held_out_count(graph: Graph, fraction: float) -> int:
    unit = 2 if graph.is_undirected else 1
    count = unit * round(fraction * graph.link_count / unit)
    if not 0 < count < graph.link_count:
        raise InputError(
            f"{graph.name}: too small to split: {fraction:g} of {counted(graph.link_count, 'link')} leaves "
            f"nothing to {'learn from' if count else 'test on'}; use a larger graph or another ",
            Option("test_fraction"),
        )
    return count


def given_split(graph: Graph, test: Any, keeps_sides: bool) -> Split:
    """The user's own held-out links, less those that are no candidates of the graph."""
    later = read_links(graph, test)
    new_nodes = ~later.known
    sources, targets = pair_ends(graph.with_reverses(pair_keys(later.sources, later.targets)[later.known]))
    graph = graph if keeps_sides else with_sides(graph, Rows(sources, targets))
    known = graph.has_links(sources, targets) | among(pair_keys(sources, targets), graph.dislikes)
    known |= ~graph.may_join(sources, targets)
    fate = f"{known.sum():,} known already and {new_nodes.sum():,} with new nodes left out"
    if known.all():
        raise InputError(f"{graph.name}: no test link is a candidate ({fate}); give links that the graph lacks")
    say = log.warning if known.any() or new_nodes.any() else log.info
    say(f"{graph.name}: testing on {(~known).sum():,} of {counted(len(known) + int(new_nodes.sum()), 'link')}; {fate}")
    return Split(graph, sources[~known], targets[~known])
