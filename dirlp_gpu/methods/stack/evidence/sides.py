"""The links of a two-sided graph: routes through the closest items and users, and groups of tastes."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate
from typing import Any, cast

from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.backends.learned import (
    ROUTED,
    ROUTED_SQUARES,
    PairTerms,
    Routes,
)
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.reasons import Reason
from dirlp_gpu.methods.stack.evidence.links import of_three_links
from dirlp_gpu.methods.stack.evidence.record import Draft, Evidence, Feature, Route, because
from dirlp_gpu.methods.stack.survey import profiles, similar, vectors
from dirlp_gpu.methods.stack.survey.names import LEVELS
from dirlp_gpu.methods.stack.survey.record import Manner, Survey, on_device_of
from dirlp_gpu.methods.stack.values import dot, measured, source, target
from dirlp_gpu.support.notices import Advance
from dirlp_gpu.support.parallel import for_each

# The first two choose the shortlist.
_ROUTES = {
    "alike": Route("the user's items that are most like this one", Reason.similar_items),
    "peers": Route("the users most like this one who have the item", Reason.same_group),
    "alike_back": Route("this item's closest items that the user has", Reason.similar_items),
    "niche": Route("the user's items that share their most selective users with this one", Reason.similar_items),
    "niche_back": Route(
        "the items that share this one's most selective users, and that the user has", Reason.similar_items
    ),
    "peers_back": Route("the item's users who have this user among their closest", Reason.same_group),
}


def survey(engine: Engine, terms: PairTerms, manner: Manner, advance: Advance) -> Survey:
    effort = similar.Effort.of(engine.graph, manner.minds_items)
    out, into, made = engine.topology.out, engine.topology.into, dict[str, Any]()
    pieces: dict[str, Callable[[], Any]] = {
        "tastes": partial(vectors.tastes, engine, manner.noise),
        "alike": partial(similar.closest, engine, into, out, effort, damped=False),
        "niche": partial(similar.closest, engine, into, out, effort, damped=True),
        "peers": partial(similar.closest, engine, out, into, effort, damped=True),
    }
    for_each(
        lambda name: made.update({name: on_device_of(engine, pieces[name])}),
        list(pieces),
        engine.abreast,
        lambda _: advance(1 / len(pieces)),
    )
    return Survey(made.pop("tastes") | profiles.of_partners(engine), similar.Closest(**made), effort)


def evidence(graph: Graph, others: Sequence[Evidence]) -> Evidence:
    """The features of two sides also follow the routes of the `others`, which a draft must get first."""
    routes = _ROUTES | {name: route for other in others for name, route in other.item_routes.items()}

    def add_to(draft: Draft) -> None:
        closest, effort = cast(similar.Closest, draft.closest), cast(similar.Effort, draft.effort)
        steps = similar.steps_of(draft.topology, closest, effort, draft.first_steps)
        draft.terms = draft.terms._replace(routes=Routes.of([steps[name] for name in routes]))
        draft.profile |= {f"{name}_offers": similar.offers(*route) for name, route in steps.items()}

    side = max(graph.item_count, graph.source_count)
    entries = graph.link_count + side * min(similar.Effort.of(graph, minds_items=False).closest, side)
    of_routes, rank = len(routes) * (9 * entries + 16 * graph.node_count), vectors.tastes_for(graph)
    return Evidence(tuple(_features(routes)), add_to, 1, device_bytes=of_routes + vectors.bytes_for(graph, rank, rank))


def _features(routes: dict[str, Route]) -> Iterator[Feature]:
    yield Feature("source_out", "items that the user has", source("out"))
    yield Feature("target_in", "users who have the item", target("in"), Reason.popular)
    words = "popularity (log of users) of the user's usual items, less this one's"
    yield Feature("taste", words, source("log_in_of_targets") - target("log_in"))
    words = "activity (log of items) of the item's usual users, less this one's"
    yield Feature("audience", words, target("log_out_of_sources") - source("log_out"))
    for number, (name, route) in enumerate(routes.items()):
        yield from because(route.reason, _of_route(number, name, route.words))
    by_other_users = (each for each in of_three_links() if each.name.startswith(("same_target_in", "same_target_best")))
    yield from because(Reason.longer_paths, by_other_users)
    yield from because(Reason.same_group, _of_groups())


def _of_route(number: int, name: str, words: str) -> Iterator[Feature]:
    paths, squares = measured(ROUTED + number), measured(ROUTED_SQUARES + number)
    yield Feature(name, words, paths)
    yield Feature(f"{name}_share", f"{words}, against all that the user is offered", paths / source(f"{name}_offers"))
    if number < 3:
        yield Feature(f"{name}_strongest", f"{words}, the closest counting most", squares)
        yield Feature(f"{name}_breadth", f"{words}: how many of them count", paths * paths / (squares + source("tiny")))


def _of_groups() -> Iterator[Feature]:
    agreements = accumulate(dot(f"tastes_{level}", f"tastes_{level}") for level in LEVELS)
    for level, agreement in zip(LEVELS, agreements, strict=True):
        words, size = (
            f"how much users like this one have items like this one, in {level} groups",
            source("size") * target("size"),
        )
        cosine = agreement / source(f"length_{level}") / target(f"length_{level}")
        yield Feature(f"groups_{level}", words, agreement * size)
        yield Feature(f"groups_{level}_agreement", f"{words}, whatever their sizes (-1 to 1)", cosine)
        yield Feature(
            f"groups_{level}_share",
            f"{words}, against the user's own items",
            agreement * target("size") / source(f"own_{level}"),
        )
