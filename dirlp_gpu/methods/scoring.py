"""How pairs are to be scored: the methods, and their settings."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from dirlp_gpu.backends.choose import uses_gpu
from dirlp_gpu.backends.costs import Cost
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.errors import whole_number
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.parts import parts_of
from dirlp_gpu.methods.method import Method
from dirlp_gpu.methods.table import TRENDING, find_method, find_methods, names_in

_BY_CHANCE = 10  # so few links may lack a path of two, and still join one kind of node


def _has_two_sides(graph: Graph) -> bool:
    return graph.labels.first_item is not None or (graph.items is not None and graph.link_count >= _BY_CHANCE)


class Scoring(NamedTuple):
    methods: list[Method]
    horizon: int
    seed: int

    @classmethod
    def checked(cls, methods: str | Iterable[str], horizon: int, seed: int) -> "Scoring":
        return cls(find_methods(methods), whole_number("horizon", horizon), whole_number("seed", seed, least=0))

    @classmethod
    def of_one(cls, method: str, horizon: int, seed: int) -> "Scoring":
        return cls.checked([find_method(method).name], horizon, seed)

    @property
    def method(self) -> Method:
        return self.methods[0]

    def for_graphs(self, graphs: Sequence[Graph], asked: str | Iterable[str] | None) -> "Scoring":
        """With the methods that depend on the graph, where these were `asked` for.

        The usual default has nothing to score between users and items, and uses only links. And `all` takes in
        `trending` if there are times.
        """
        if asked is None:
            has_more = any(_has_two_sides(graph) or any(part.word for part in parts_of(graph)) for graph in graphs)
            return self._replace(methods=find_methods("stack")) if has_more else self
        if "all" in [str(name).strip().lower() for name in names_in(asked)] and all(graph.activity for graph in graphs):
            return self._replace(methods=list(dict.fromkeys([*self.methods, TRENDING])))
        return self

    def cost(self, links: int, paths: float) -> Cost:
        """Of all its passes."""
        return Cost._make(map(sum, zip(*(each.method.cost(links, paths) for each in self.passes()), strict=True)))

    def for_gpu(self, resources: Resources, jobs: int = 1) -> Callable[[int], bool]:
        """Whether a graph of so many links is best built on the GPU, for so many jobs on it."""
        return lambda links: uses_gpu(resources, self.cost(links, 0).times(jobs))

    def passes(self) -> list["Scoring"]:
        """The methods, grouped by the terms they share."""
        kinds = dict.fromkeys(method.terms for method in self.methods)
        return [self._replace(methods=[each for each in self.methods if each.terms == kind]) for kind in kinds]
