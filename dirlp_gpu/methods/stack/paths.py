"""The features of `stack` that count paths. The sums come from the backend, in integers."""

from collections.abc import Iterator

import numpy as np

from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.backends.terms import ProbeTerms, Walk
from dirlp_gpu.graph import Graph
from dirlp_gpu.ranking.batches import run_batches

_SAMPLE = 256  # of a hub's neighbours, for sums over three links
_DAMPING_BITS = 14

Described = Iterator[tuple[str, np.ndarray]]  # features in plain words, with their values

# Whether each of the two links points away from the source.
ORIENTATIONS = {
    "source → v → {}": (True, True),
    "source ← v ← {}": (False, False),
    "source → v ← {}": (True, False),
    "source ← v → {}": (False, True),
}


def probe_terms(graph: Graph, first_out: bool, second_out: bool) -> tuple[ProbeTerms, float]:
    """Each middle node weighs 1 / degree, in the unit returned. The units leave no sum able to overflow."""
    count_bits = int(graph.degree.max(initial=1)).bit_length()
    weight_bits = max(0, min(24, 62 - 2 * count_bits, 62 - count_bits - _DAMPING_BITS - _SAMPLE.bit_length()))
    shift = count_bits + weight_bits
    value = (1 << shift) + (1 << weight_bits) // np.maximum(graph.degree, 1)
    first, second = (graph.out if forward else graph.into for forward in (first_out, second_out))
    arriving = graph.in_degree if second_out else graph.out_degree
    damping = (2**_DAMPING_BITS / np.sqrt(np.maximum(arriving, 1))).astype(np.int64)
    return ProbeTerms(Walk(first, second, value), graph.out, graph.into, damping, shift, _SAMPLE), 2.0**-weight_bits


class Orientation:
    """The paths of two links that run one way, and those of one link more."""

    def __init__(self, engine: Engine, path: str) -> None:
        graph, self._path = engine.graph, path
        first_out, second_out = ORIENTATIONS[path]
        terms, self._unit = probe_terms(graph, first_out, second_out)
        self._probe, self._shift = engine.prober(terms), terms.shift
        self._degree = {True: at_least_one(graph.out_degree), False: at_least_one(graph.in_degree)}
        self._first, self._second = self._degree[first_out], self._degree[not second_out]

        # How often such paths run beside a link, at each source and each target.
        sources, targets = graph.out.owners(), graph.out.nodes
        at_links = engine.prober(terms._replace(sample=1))
        work = 8 + (terms.walk.first.sum_of(terms.walk.second.degrees()) // np.maximum(graph.out_degree, 1))[sources]
        batches = run_batches(lambda run: at_links(sources[run], targets[run])[0], work, engine)
        paths, self.weight_at_links = self._unpack(np.concatenate([np.zeros(0, np.int64), *batches]))
        back_first, back_second = (graph.into if forward else graph.out for forward in (first_out, second_out))
        totals = terms.walk.first.sum_of(terms.walk.second.degrees()), back_second.sum_of(back_first.degrees())
        self._closed = [
            (np.bincount(end, paths, graph.node_count) / (total + 5)).astype(np.float32)
            for end, total in zip((sources, targets), totals, strict=True)
        ]

    def _unpack(self, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (sums >> self._shift).astype(np.float32), (sums & ((1 << self._shift) - 1)).astype(
            np.float32
        ) * self._unit

    def described(self, sources: np.ndarray, targets: np.ndarray, totals: np.ndarray) -> Described:
        """Also adds to `totals`: the paths, their weight, and the links that each end would lead one to expect."""
        rows, direct = self._probe(sources, targets), self._path.format("target")
        (paths, weight), first = self._unpack(rows[0]), self._first[sources]
        closed = self._closed[0][sources], self._closed[1][targets]
        totals += paths, weight, paths * closed[0], paths * closed[1]
        yield f"paths {direct}", paths
        yield f"paths {direct}, counting hubs less", weight
        yield f"share of the source's neighbours on a path {direct}", paths / first
        yield f"share of the target's neighbours on a path {direct}", paths / self._second[targets]
        yield f"how often the source links along paths {direct}", closed[0]
        yield f"how often the target is linked along paths {direct}", closed[1]
        root = np.sqrt(first) * 2**_DAMPING_BITS
        for last, outward, (total, largest) in (("u → target", False, rows[1:3]), ("u ← target", True, rows[3:5])):
            around, longer = self._degree[outward][targets], self._path.format(last)
            unsampled = total.astype(np.float32) * np.ceil(around / _SAMPLE) * self._unit
            yield f"paths {longer}, counting hubs less", unsampled / (root * np.sqrt(around))
            yield f"likeness to the source of the closest u in {longer}", largest.astype(np.float32) / root


def at_least_one(degree: np.ndarray) -> np.ndarray:
    return np.maximum(degree, 1).astype(np.float32)
