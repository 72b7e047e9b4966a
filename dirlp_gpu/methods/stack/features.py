"""What the trees know of a pair."""

import numpy as np
import scipy.sparse as sp

from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.backends.formulas import ALG2, Formula
from dirlp_gpu.backends.terms import path_terms
from dirlp_gpu.graph import among, pair_keys
from dirlp_gpu.methods.stack.paths import ORIENTATIONS, Described, Orientation, at_least_one
from dirlp_gpu.methods.stack.profiles import LowRank, standings
from dirlp_gpu.parallel import threaded


class Features:
    def __init__(self, engine: Engine) -> None:
        graph = self._graph = engine.graph
        self._orientations = [Orientation(engine, path) for path in ORIENTATIONS]
        self._reverse_keys = pair_keys(graph.into.owners(), graph.into.nodes)
        self._alg2 = engine.scorer(path_terms(graph, Formula("eta", ALG2), 2), [ALG2])
        links = graph.out.matrix(np.ones(graph.link_count))
        views = {"links": links, "links, ignoring direction": links + links.T + sp.eye_array(graph.node_count)}
        self._patterns = dict(zip(views, threaded(LowRank, views.values(), engine.threads), strict=True))
        out, into = at_least_one(graph.out_degree), at_least_one(graph.in_degree)
        standing = standings(graph)
        log_out, log_in = np.log1p(graph.out_degree), np.log1p(graph.in_degree)
        self._own = _narrow(
            {
                "links from the {}": graph.out_degree,
                "links to the {}": graph.in_degree,
                "share of the {}'s links that are returned": graph.mutual_degree / out,
                "share of its incoming links that the {} returns": graph.mutual_degree / into,
                **{f"the {{}}'s {name}": values for name, values in standing.items()},
            }
        )
        self._compared = _narrow(standing | {"log ratio of links out to links in": log_out - log_in})
        # A trait of nodes, with its mean over each source's targets and over each target's sources.
        traits = {"log in-degree": log_in, "log out-degree": log_out, "height": next(iter(standing.values()))}
        self._usual = {
            name: np.array([each, links @ each / out, links.T @ each / into], np.float32)
            for name, each in traits.items()
        }
        weight = sum(each.weight_at_links for each in self._orientations)
        self._usual_weight = [
            (np.bincount(end, weight, graph.node_count) / degree + 0.01).astype(np.float32)
            for end, degree in ((graph.out.owners(), out), (graph.out.nodes, into))
        ]

    def matrix(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """A row for each pair. Pairs are sorted by source."""
        return np.array([values for _, values in self.described(sources, targets)], np.float32).T

    def described(self, sources: np.ndarray, targets: np.ndarray) -> Described:
        graph, i, j = self._graph, sources.astype(np.intp), targets.astype(np.intp)
        yield "the target links to the source", among(pair_keys(sources, targets), self._reverse_keys)
        yield "links from the source times links to the target", graph.out_degree[i] * graph.in_degree[j]
        yield "the alg2 score", self._alg2.score(sources, targets)[0]
        for name, values in self._own.items():
            yield name.format("source"), values[i]
            yield name.format("target"), values[j]
        for name, values in self._compared.items():
            yield f"the source's {name}, less the target's", values[i] - values[j]
        for name, (values, of_targets, of_sources) in self._usual.items():
            yield f"the {name} of the source's usual targets, less this one's", of_targets[i] - values[j]
            yield f"the {name} of the target's usual sources, less this one's", of_sources[j] - values[i]
        for name, patterns in self._patterns.items():
            yield from patterns.described(name, i, j)

        totals = np.zeros((4, len(i)), np.float32)
        for orientation in self._orientations:
            yield from orientation.described(sources, targets, totals)
        paths, weight, by_source, by_target = totals
        yield "overlap of both ends' neighbours", paths / np.sqrt(np.maximum(graph.degree[i] * graph.degree[j], 1))
        yield "shared neighbours in any direction, counting hubs less", weight
        yield "shared neighbours, against the source's usual links", weight / self._usual_weight[0][i]
        yield "shared neighbours, against the target's usual links", weight / self._usual_weight[1][j]
        yield "paths of the kinds that the source tends to link along", by_source
        yield "paths of the kinds that the target tends to be linked along", by_target


def _narrow(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: values.astype(np.float32) for name, values in columns.items()}
