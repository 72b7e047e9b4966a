"""What all the facts say of each node and each relation, for the features to read."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.backends.learned import Step
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.graph.topology import Copies
from dirlp_gpu.methods.stack.survey import vectors
from dirlp_gpu.relations.facts import Facts
from dirlp_gpu.support.blas import one_blas_thread

_MOST_RANK, _FEWEST_RANK, _ALL_FACTORS, _ROUNDS = 96, 8, 40_000_000, 3


class Survey(NamedTuple):
    """A relation may be an inverse here. Its answers are the nodes that it leads to."""

    popular: Adjacency  # each relation's answers, the most common first
    of_relations: np.ndarray  # float32: its facts; those for each source and each answer; its share of self-loops
    follows: np.ndarray  # float32: of the nodes with relation [column], the share that are an answer of relation [row]
    tastes: np.ndarray  # int16: a vector for each node, which is close to those of nodes with the same facts
    means: np.ndarray  # int16: the direction of the sum of those, over the ends of each group


def surveyed(facts: Facts, resources: Resources) -> Survey:
    index, count, nodes = facts.index, 2 * len(facts.relations), len(facts.labels)
    owners, sizes, answered = index.owners, np.diff(index.start), facts.inverse(index.relations)
    order = np.lexsort((-sizes, answered))
    popular = Adjacency(np.searchsorted(answered[order], np.arange(count + 1)), owners[order].astype(np.uint32))
    totals, sources = np.bincount(index.relations, sizes, count), np.bincount(index.relations, minlength=count)
    loops = np.bincount(np.repeat(index.relations, sizes), np.repeat(owners, sizes) == index.ends, count)
    shares = [totals / np.maximum(sources, 1), totals / np.maximum(popular.degrees(), 1), loops / np.maximum(totals, 1)]
    has = sp.csr_array((np.ones(len(sizes), np.int32), index.relations, index.first_groups), (nodes, count))
    together = (has.T @ has).astype(np.float32).toarray()
    np.fill_diagonal(together, 0)
    follows = together[facts.inverse(np.arange(count))] / (sources + 2).astype(np.float32)
    return Survey(popular, np.c_[totals, *shares].astype(np.float32), follows, *_vectors(facts, resources))


def _vectors(facts: Facts, resources: Resources) -> tuple[np.ndarray, np.ndarray]:
    """From a truncated SVD of the graph in which each group links to its ends. Groups are numbered after the nodes."""
    index, nodes = facts.index, len(facts.labels)
    lists = Adjacency(np.r_[np.zeros(nodes, np.int64), index.start], index.ends.view(np.uint32))
    graph = Graph(Copies(lists), Labels.numbered(len(lists.start) - 1))
    engine = Engines(graph, resources).on_cpu(renumbered=False)
    rank = max(min(_MOST_RANK, nodes // 4, max(_ALL_FACTORS // graph.node_count // 8 * 8, _FEWEST_RANK)), 1)
    damping = np.sqrt(np.sqrt(np.maximum(graph.degree, 1).astype(np.float32)))
    with one_blas_thread():
        noise = vectors.uniform_noise(engine.topology, rank)
        tastes = vectors.directions(vectors.singular_vectors(engine, damping, damping, noise, _ROUNDS)[1])[0]
    sums = engine.spread([Step(lists, np.ones(graph.node_count, np.float32))], tastes.astype(np.float32))
    return tastes[:nodes].copy(), vectors.directions(sums[nodes:])[0]
