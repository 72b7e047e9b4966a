"""How pairs are to be scored: the methods, and their settings."""

from collections.abc import Iterable
from typing import NamedTuple

from dirlp_gpu.errors import whole_number
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.method import Method
from dirlp_gpu.methods.table import find_method, find_methods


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

    def by_default_for(self, graphs: Iterable[Graph]) -> "Scoring":
        """Where no method was named. The usual one has nothing to score between users and items."""
        if any(graph.labels.first_item is not None for graph in graphs):
            return self._replace(methods=find_methods("stack"))
        return self

    def passes(self) -> list["Scoring"]:
        """The methods, grouped by the terms they share."""
        kinds = dict.fromkeys(method.terms for method in self.methods)
        return [self._replace(methods=[each for each in self.methods if each.terms == kind]) for kind in kinds]
