"""Distances within the horizon, by rounds of min-plus relaxation that skip what cannot reach the floor.

Each round reads a copy of the previous round's distances, so after r rounds a node holds the exact minimum
over paths of at most r links. Only nodes that improved are relaxed again.

Why the bounds are sound. Solving score ≥ floor for d gives d ≤ slope · pi + pull · eta − offset. That
only grows when eta is replaced by `most_eta` of either end. A path that goes on from v and ends at j adds
at least excess[v] + in_term[j], since every link into j weighs more than in_term[j]. So a node is dropped
from the frontier when even its best ending is too long. Every prefix of a candidate's shortest path passes
if the candidate does, so its distance is exact; any other is left too long, and still fails. The floor is
first lowered by one part in 10⁹, far more than any rounding, so ties with it survive.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.cpu.formulas import lesser
from dirlp_gpu.backends.cpu.jit import helper
from dirlp_gpu.backends.cpu.lists import at, span
from dirlp_gpu.backends.cpu.scratch import Scratch
from dirlp_gpu.backends.cpu.weights import Weighted


class Limit(NamedTuple):
    """For one source: no j further than base + slope · in_term[j] + pull · eta reaches the floor."""

    base: float
    slope: float
    pull: float


@helper
def limit_for(graph: Weighted, source: Any, floor: float) -> Limit:
    inverse = 1 / max(floor * (1 - 1e-9), 1e-30)
    if graph.terms.with_eta:
        return Limit(inverse * graph.terms.out_term[source] - 1, inverse, inverse)
    return Limit((inverse - 1) * graph.terms.out_term[source], inverse - 1, 0.0)


@helper
def longest(limit: Limit, in_term: float, eta: float) -> float:
    return limit.base + limit.slope * in_term + limit.pull * eta


@helper
def relax(graph: Weighted, scratch: Scratch, source: Any, limit: Limit) -> int:
    """Fill `distance`, and list the nodes reached in `targets`, the source's own links first.

    Returns their number. The caller resets their distances.
    """
    out, weights, distance, targets = graph.terms.out, graph.weights, scratch.distance, scratch.targets
    frontier, upcoming = scratch.frontier, scratch.upcoming
    most_eta = graph.ends[source]["most_eta"]
    spare = max(limit.slope - 1, 0.0)
    reached: Any = 0
    for link in span(out, source):
        targets[reached] = frontier[reached] = v = at(out.nodes, link)
        distance[v] = weights[link]
        reached += 1
    distance[source] = 0.0
    width = reached
    for rounds_left in range(graph.terms.horizon - 1, 0, -1):
        last = rounds_left == 1
        live = 0
        for place in range(width):
            v = frontier[place]
            scratch.queued[v] = False
            ahead = graph.outlook[v]
            if last:
                room = spare * ahead["in_term"] + limit.pull * lesser(most_eta, ahead["most_eta"])
            else:
                room = spare + limit.pull * most_eta  # in_term is below 1
            frontier[live], scratch.lengths[live] = v, distance[v]
            live += distance[v] + ahead["excess"] <= limit.base + room
        width = 0
        count = np.uint64(reached)
        for place in range(live):
            so_far = scratch.lengths[place]
            for link in span(out, frontier[place]):
                # No branch on the distances: it could not be predicted.
                j, through = at(out.nodes, link), so_far + weights[link]
                before = distance[j]
                distance[j], targets[count] = lesser(through, before), j
                count += np.uint64(before == math.inf)
                if not last:
                    improved = (through < before) & ~scratch.queued[j]
                    scratch.queued[j] |= improved
                    upcoming[np.uint64(width)] = j
                    width += improved
        reached = np.int64(count)
        if width == 0:
            break
        frontier, upcoming = upcoming, frontier
    distance[source] = math.inf
    return reached
