"""Times: how active each node and each link has been of late."""

from collections.abc import Iterator

import numpy as np

from dirlp_gpu.backends.arithmetic import exp, largest_of_runs, sums_of_runs
from dirlp_gpu.backends.learned import RECENCY_SHIFT, REVERSE, SHARED, ListTerms, PairTerms
from dirlp_gpu.graph.activity import Activity
from dirlp_gpu.graph.adjacency import order_of
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.topology import Topology
from dirlp_gpu.graph.weighted import Weighted
from dirlp_gpu.methods.reasons import Reason
from dirlp_gpu.methods.stack.evidence.record import Draft, Evidence, Feature, Route, because
from dirlp_gpu.methods.stack.values import Profile, measured, source, target
from dirlp_gpu.numerics.maths import power

MEMORIES = {"short": 0.003, "middle": 0.02, "long": 0.1}  # the share of all rows after which one counts 1/e
MOST_ACTIVE = 300  # nodes, all of whose pairs are shortlisted
_RECENT = 0.05  # the memory for shared neighbours
_LONGEST, _POWER, _OTHER_WAY = 0.4, 0.7, 0.3
_OLDEST = 40  # memories; anything older counts as that old, which keeps products far from underflow
_SIDES = ("out", "in")
_NOT_ON_TWO_SIDES = ("source_in", "source_new_in", "target_out", "target_new_out", "both_any", "recent", "reverse")


def evidence(graph: Graph, link_values_before: int) -> Evidence | None:
    """With times, a link carries four values, in place of the single one that says that it exists."""
    if not (activity := graph.activity):
        return None

    def add_to(draft: Draft) -> None:
        recency = Recency(draft.topology, activity)
        draft.terms, draft.listing = recency.pair_terms(draft.terms), recency.listing(draft.listing, draft.items)
        draft.profile |= recency.profile
        draft.first_steps["latest"] = Weighted(draft.topology.out, recency.of_links())

    left_out = () if graph.items is None else _NOT_ON_TWO_SIDES
    latest = Route("the user's latest items that are like this one", Reason.recent)
    return Evidence(
        tuple(each for each in _features() if not each.name.startswith(left_out)), add_to, 3, {"latest": latest}
    )


def _of_activity() -> Iterator[Feature]:
    """A memory's name in braces stands for the time that it reaches back to."""
    kinds = {
        "out": "rows from the {}",
        "in": "rows to the {}",
        "new_out": "new links from the {}",
        "new_in": "new links to the {}",
    }
    for end, of_end in (("source", source), ("target", target)):
        yield Feature(f"{end}_age", f"when the {end} first appeared", of_end("age"), is_age=True)
        yield Feature(f"{end}_idle", f"when the {end} was last active", of_end("idle"), is_age=True)
        for memory in MEMORIES:
            for kind, words in kinds.items():
                yield Feature(
                    f"{end}_{kind}_{memory}",
                    f"{words.format(end)}, mostly since {{{memory}}}",
                    of_end(f"{kind}_{memory}"),
                )
    for memory in MEMORIES:
        for new, what in (("", "rows"), ("new_", "new links")):
            words = f"{what} from the source times {what} to the target, mostly since {{{memory}}}"
            yield Feature(f"both_{new}{memory}", words, source(f"{new}out_{memory}") * target(f"{new}in_{memory}"))
        words = f"rows with the source times rows with the target, mostly since {{{memory}}}"
        yield Feature(f"both_any_{memory}", words, source(f"any_{memory}") * target(f"any_{memory}"))
    drive, draw = source("drive"), target("draw")
    yield Feature("source_drive", "how readily the source has made links, the latest counting most", drive)
    yield Feature("target_draw", "how readily the target has drawn links, the latest counting most", draw)
    yield Feature("drive_and_draw", "how readily the source has made links, times the target drawn them", drive * draw)


def _features() -> Iterator[Feature]:
    yield from because(Reason.recent, _of_activity())
    yield Feature(
        "recent_shared",
        "shared neighbours, counting recent ones up to 4,000 times",
        measured(SHARED),
        Reason.shared_neighbours,
    )
    never = source("one") + source("one")  # the age of what has not happened
    first, last, rows = (measured(REVERSE + place) for place in (1, 2, 3))
    yield Feature(
        "reverse_age", "when the target first linked to the source", never - first, Reason.returns_link, is_age=True
    )
    yield Feature(
        "reverse_idle", "when the target last linked to the source", never - last, Reason.returns_link, is_age=True
    )
    yield Feature("reverse_rows", "rows from the target to the source", rows, Reason.returns_link)


class Recency:
    def __init__(self, topology: Topology, activity: Activity) -> None:
        self._topology = topology
        links, times = topology.here(activity.links), topology.here(activity.times)
        order = order_of(links)  # each link's rows together, the earliest first
        ages = activity._replace(times=times).ages()[order]
        start = np.searchsorted(links[order], np.arange(topology.link_count + 1, like=links))
        self._born, self._idle, self._row_counts = ages[start[:-1]], ages[start[1:] - 1], np.diff(start)
        self._rows: Profile = {name: sums_of_runs(start, _faded(ages, span)) for name, span in MEMORIES.items()}
        self.profile = self._profile()

    def _profile(self) -> Profile:
        by_end = self._topology.by_end
        profile: Profile = {
            "age": np.maximum(*(largest_of_runs(*by_end(side, self._born), 0) for side in _SIDES)),
            "idle": -np.maximum(*(largest_of_runs(*by_end(side, -self._idle), -1) for side in _SIDES)),
        }
        for side in _SIDES:
            for name, span in MEMORIES.items():
                profile[f"{side}_{name}"] = sums_of_runs(*by_end(side, self._rows[name]))
                profile[f"new_{side}_{name}"] = sums_of_runs(*by_end(side, _faded(self._born, span)))
        # Memories of all lengths at once fade like a power of the age. A link in one way hints at links in the other.
        first, *more = (
            _faded(self._born, span) / float(power(span, _POWER)) for span in (*MEMORIES.values(), _LONGEST)
        )
        out, into = (sums_of_runs(*by_end(side, sum(more, first))) for side in _SIDES)
        profile |= {"drive": out + _OTHER_WAY * into, "draw": into + _OTHER_WAY * out}
        return profile | {f"any_{name}": profile[f"out_{name}"] + profile[f"in_{name}"] for name in MEMORIES}

    def pair_terms(self, terms: PairTerms) -> PairTerms:
        topology, levels = self._topology, np.rint(63 * _faded(self._idle, _RECENT)).astype(np.uint8) + 1
        either_way = Weighted(topology.out, levels).united(
            Weighted(topology.into, levels[topology.place_in_out]), False
        )
        return terms._replace(
            sides=terms.sides | (either_way.weights - 1) << RECENCY_SHIFT, reverse=self._of_in_links()
        )

    def _of_in_links(self) -> np.ndarray:
        """Each link's recent rows, its two ages and all its rows. All are above 0, which stands for no link."""
        first, *more = self._rows.values()
        columns = 1 + sum(more, first), 2 - self._born, 2 - self._idle, self._row_counts
        values = np.concatenate([column.astype(np.float32).reshape(-1, 1) for column in columns], axis=1)
        return values[self._topology.place_in_out]

    def of_links(self) -> np.ndarray:
        """How recently each link was active, from 1 down."""
        return _faded(self._idle, MEMORIES["long"]).astype(np.float32)

    def listing(self, listing: ListTerms, items: np.ndarray | None) -> ListTerms:
        """The recently active stand in for the popular."""
        lately = self.profile["new_out_middle"] + self.profile["new_in_middle"] + np.sqrt(self.profile["any_middle"])
        ranked, popular = np.argsort(-lately, kind="stable").astype(np.uint32), listing.popular.copy()
        sources, ranked = (ranked, ranked) if items is None else (ranked[~items[ranked]], ranked[items[ranked]])
        popular[sources[:MOST_ACTIVE]] = np.maximum(popular[sources[:MOST_ACTIVE]], MOST_ACTIVE)
        return listing._replace(ranked=ranked, popular=popular)


def _faded(ages: np.ndarray, memory: float) -> np.ndarray:
    return exp(-np.minimum(ages / memory, _OLDEST))
