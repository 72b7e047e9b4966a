"""What one kind of evidence gives to `stack`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.backends.learned import ListTerms, PairTerms
from dirlp_gpu.graph.topology import Topology
from dirlp_gpu.graph.weighted import Weighted
from dirlp_gpu.methods.reasons import Reason
from dirlp_gpu.methods.stack.survey.similar import Closest, Effort
from dirlp_gpu.methods.stack.values import Profile, Value

MISSING = -1e30  # an attribute's number where its cell is empty: below all others, so that one split tells it


class Feature(NamedTuple):
    """Stored trees find a feature by its name. So none may be renamed, removed or given another meaning."""

    name: str
    words: str
    value: Value
    reason: Reason = Reason.usual_pattern  # that is given for a pair whose score this raises most
    is_age: bool = False  # to be shown as a time
    attribute: str | None = None  # that is named as the reason instead
    shows: bool = False  # of an attribute: whether that is a true reason only where such a feature is above 0


def because(reason: Reason, features: Iterable[Feature]) -> Iterator[Feature]:
    return (feature._replace(reason=reason) for feature in features)


class Route(NamedTuple):
    """From a user to an item, by way of another item or another user."""

    words: str
    reason: Reason


@dataclass
class Draft:
    """A graph's terms while each kind of evidence adds to them. All arrays lie in the topology's memory."""

    engine: Engine
    items: np.ndarray | None
    terms: PairTerms
    listing: ListTerms
    profile: Profile  # the columns and vectors that the features name
    closest: Closest | None  # from the survey of a two-sided graph
    effort: Effort | None
    first_steps: dict[str, Weighted] = field(default_factory=dict)  # of each of `Evidence.item_routes`
    lists: dict[str, Weighted] = field(default_factory=dict)  # the sparse tables that the features name

    @property
    def topology(self) -> Topology:
        return self.engine.topology

    def offer(self, pairs: Weighted) -> None:
        """Put these pairs on the shortlists. The heavier one is, the likelier it is to be a link."""
        if len(self.terms.offered.nodes):
            pairs = pairs.united(Weighted(self.terms.offered, self.terms.offered_weights), adding=True)
        self.terms = self.terms._replace(offered=pairs.lists, offered_weights=pairs.weights)


class Evidence(NamedTuple):
    features: tuple[Feature, ...]
    add_to: Callable[[Draft], None]  # makes what the features read
    link_values: int = 0  # how many numbers it gives each link, for the pair that would return it
    item_routes: Mapping[str, Route] = MappingProxyType({})  # on two sides: from a user's own items to those alike
    device_bytes: int = 0  # of its routes and vectors
