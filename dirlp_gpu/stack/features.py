"""What the trees know of a pair. The sums over paths come from the backend, in integers."""

from collections.abc import Iterator

import numpy as np

from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.backends.terms import ProbeTerms, Walk, path_terms
from dirlp_gpu.graph import Graph
from dirlp_gpu.methods import ALG2, METHODS

_SAMPLE = 256  # of a hub's neighbours, for sums over three links
_DAMPING_BITS = 14

# Whether each of the two links points away from the source.
_ORIENTATIONS = {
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


class Features:
    def __init__(self, engine: Engine) -> None:
        graph = self._graph = engine.graph
        self._probes = {}
        for path, orientation in _ORIENTATIONS.items():
            terms, unit = probe_terms(graph, *orientation)
            self._probes[path] = engine.prober(terms), terms.shift, unit
        self._alg2 = engine.scorer(path_terms(graph, METHODS["alg2"], 2), [ALG2])
        self._out, self._in = graph.out_degree.astype(np.float32), graph.in_degree.astype(np.float32)
        self._mutual = graph.mutual_degree.astype(np.float32)

    def matrix(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """A row for each pair. Pairs are sorted by source."""
        return np.array([values for _, values in self.described(sources, targets)], np.float32).T

    def described(self, sources: np.ndarray, targets: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        """Each feature, in plain words, with its values."""
        yield "the target links to the source", self._graph.has_links(targets, sources)
        degrees = {}
        for end, nodes in (("source", sources), ("target", targets)):
            out, into, mutual = self._out[nodes], self._in[nodes], self._mutual[nodes]
            degrees[end] = {True: np.maximum(out, 1), False: np.maximum(into, 1)}
            yield f"links from the {end}", out
            yield f"links to the {end}", into
            yield f"share of the {end}'s links that are returned", mutual / np.maximum(out, 1)
            yield f"share of its incoming links that the {end} returns", mutual / np.maximum(into, 1)
        yield "links from the source times links to the target", self._out[sources] * self._in[targets]
        yield "the alg2 score", self._alg2.score(sources, targets)[0]

        all_paths, all_weight = np.zeros((2, len(sources)), np.float32)
        for path, (first_out, second_out) in _ORIENTATIONS.items():
            probe, shift, unit = self._probes[path]
            rows = probe(sources, targets)
            paths = (rows[0] >> shift).astype(np.float32)
            weight = (rows[0] & ((1 << shift) - 1)).astype(np.float32) * unit
            all_paths += paths
            all_weight += weight
            first, direct = degrees["source"][first_out], path.format("target")
            yield f"paths {direct}", paths
            yield f"paths {direct}, counting hubs less", weight
            yield f"share of the source's neighbours on a path {direct}", paths / first
            yield f"share of the target's neighbours on a path {direct}", paths / degrees["target"][not second_out]
            root = np.sqrt(first) * 2**_DAMPING_BITS
            for last, outward, (total, largest) in (("u → target", False, rows[1:3]), ("u ← target", True, rows[3:5])):
                around = degrees["target"][outward]
                unsampled = np.ceil(around / _SAMPLE) * np.float32(unit)
                yield (
                    f"paths {path.format(last)}, counting hubs less",
                    total.astype(np.float32) * unsampled / (root * np.sqrt(around)),
                )
                yield (
                    f"likeness to the source of the closest u in {path.format(last)}",
                    largest.astype(np.float32) / root,
                )
        yield "paths of two links in any direction, counting hubs less", all_weight
        both_ends = (self._out[sources] + self._in[sources]) * (self._out[targets] + self._in[targets])
        yield "overlap of the two ends' neighbours, in any direction", all_paths / np.sqrt(np.maximum(both_ends, 1))
