"""The links of a graph with one set of nodes: degrees, the reverse link, groups, and paths of two and three links."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.backends.learned import (
    BEST_IN,
    PATH_COUNTS,
    PATH_WEIGHTS,
    REVERSE,
    SHARED,
    TOTAL_IN,
    TOTAL_OUT,
    PairTerms,
)
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.reasons import Reason
from dirlp_gpu.methods.stack.evidence.record import Evidence, Feature, because
from dirlp_gpu.methods.stack.survey import profiles, vectors
from dirlp_gpu.methods.stack.survey.habits import habits
from dirlp_gpu.methods.stack.survey.names import DIFFUSION_STEPS, USUAL, WAYS
from dirlp_gpu.methods.stack.survey.record import Manner, Survey, on_device_of
from dirlp_gpu.methods.stack.values import Profile, Value, dot, measured, source, target, total
from dirlp_gpu.support.blas import one_blas_thread
from dirlp_gpu.support.notices import Advance
from dirlp_gpu.support.parallel import meanwhile, side_by_side

_SHARE_OF_HABITS = 0.6  # of the time of a survey
_OWN = {
    "out": "links from the {}",
    "in": "links to the {}",
    "returned": "share of the {}'s links that are returned",
    "returning": "share of its incoming links that the {} returns",
    "height": "how far upstream the {} lies, in links",
}
_STANDINGS = {
    "pagerank": "the {}'s importance as a target (log PageRank)",
    "pagerank_back": "the {}'s importance as a source (log PageRank, against the links)",
    "downstream": "how much can be reached from the {}, on a log scale",
    "upstream": "how much leads to the {}, on a log scale",
}
_OF_POPULARITY = ("in", "pagerank", "upstream")
_COMPARED = {
    "in": _OWN["in"],
    "height": _OWN["height"],
    **_STANDINGS,
    "balance": "how much more the {} links than is linked to, on a log scale",
}


def _of_ends() -> Iterator[Feature]:
    reverse = measured(REVERSE)
    yield Feature("reverse", "the target links to the source", reverse, Reason.returns_link)
    words = "the target links to the source, and both tend to have mutual links"
    yield Feature("reverse_habit", words, reverse * source("returning") * target("returned"), Reason.returns_link)
    yield Feature(
        "degrees", "links from the source times links to the target", source("out") * target("in"), Reason.popular
    )
    for name, words in _OWN.items():
        yield Feature(f"source_{name}", words.format("source"), source(name))
    for name, words in (_OWN | _STANDINGS).items():
        yield Feature(
            f"target_{name}",
            words.format("target"),
            target(name),
            Reason.popular if name in _OF_POPULARITY else Reason.usual_pattern,
        )
    for name, words in _COMPARED.items():
        difference = source(name) - target(name)
        yield Feature(f"{name}_gap", words.format("source") + ", less the same for the target", difference)
    for name, words in USUAL.items():
        usual_target, usual_source = source(f"{name}_of_targets"), target(f"{name}_of_sources")
        yield Feature(
            f"usual_target_{name}",
            f"{words} of the source's usual targets, less this one's",
            usual_target - target(name),
        )
        yield Feature(
            f"usual_source_{name}",
            f"{words} of the target's usual sources, less this one's",
            usual_source - source(name),
        )


def _of_groups() -> Iterator[Feature]:
    broad, finer, finest = (dot(f"left_{level}", f"right_{level}") for level in range(3))
    size, words = source("left") * target("right"), "how much nodes like the source link to nodes like the target"
    yield Feature("groups_broad", f"{words}, in a few broad groups", broad * size)
    yield Feature("groups_finer", f"{words}, in finer groups", (broad + finer) * size)
    yield Feature("groups_finest", f"{words}, in the finest groups", (broad + finer + finest) * size)
    yield Feature(
        "groups_agreement", f"{words}, whatever their sizes (-1 to 1)", (broad + finer + finest) * source("cosine")
    )
    for steps in DIFFUSION_STEPS:
        words = f"how alike the places are that {steps} random steps from each end lead to (-1 to 1)"
        yield Feature(f"diffusion_{steps}", words, dot(f"diffused_{steps}", f"diffused_{steps}") * source("cosine"))


def _of_two_links() -> Iterator[Feature]:
    for number, (way, (path, first, last)) in enumerate(WAYS.items()):
        count, weight, path = measured(PATH_COUNTS + number), _weight(number), path.format("target")
        yield Feature(f"{way}_weight", f"paths {path}, counting hubs less", weight)
        for end, degree in (("source", source(f"{first}_or_1")), ("target", target(f"{last}_or_1"))):
            yield Feature(f"{way}_{end}_share", f"share of the {end}'s neighbours on a path {path}", count / degree)
        if last == "in":
            yield Feature(f"{way}_rest", f"links to the target that are on no path {path}", target("in") - count)


def of_three_links() -> Iterator[Feature]:
    for number, (way, (path, first, _)) in enumerate(WAYS.items()):
        root, inward, outward = source(f"{first}_root"), path.format("u → target"), path.format("u ← target")
        for side, slot, longer in (("in", TOTAL_IN, inward), ("out", TOTAL_OUT, outward)):
            weight = _weight(slot + number) / root / target(f"{side}_root")
            yield Feature(f"{way}_{side}_total", f"paths {longer}, counting hubs less", weight)
        words = f"how much the source resembles the closest u in {inward}"
        yield Feature(f"{way}_best", words, measured(BEST_IN + PATH_COUNTS + number) / root)
        if way.startswith("same"):
            yield Feature(f"{way}_best_weight", f"{words}, counting hubs less", _weight(BEST_IN + number))
    weight = total(measured(slot + PATH_WEIGHTS + number) for slot in (TOTAL_IN, TOTAL_OUT) for number in range(4))
    words = "paths of three links in any direction, counting hubs less"
    yield Feature("three_links", words, weight * source("weight") / source("ties_root") / target("ties_root"))


def _of_all_ways() -> Iterator[Feature]:
    shared, counts = measured(SHARED), [measured(PATH_COUNTS + number) for number in range(4)]
    weight, shared_plus_1 = total(map(_weight, range(4))), shared + source("one")
    yield Feature("overlap", "overlap of both ends' neighbours", shared / source("ties_root") / target("ties_root"))
    yield Feature("shared", "shared neighbours in any direction, counting hubs less", weight)
    yield Feature("mutual", "how many ways the paths through a shared neighbour run", total(counts) / shared_plus_1)
    words = "how much more the shared neighbours lead from the source to the target than back (-1 to 1)"
    yield Feature("flow", words, (counts[0] - counts[1]) / shared_plus_1)
    for name, end, column, tends in (("source", source, "from", "link"), ("target", target, "at", "be linked")):
        yield Feature(f"shared_{name}_share", f"share of the {name}'s neighbours that are shared", shared / end("ties"))
        words = f"shared neighbours, against the {name}'s usual links"
        yield Feature(f"shared_for_{name}", words, weight / end(f"usual_{column}"))
        along = total(count * end(f"{way}_closed_{column}") for way, count in zip(WAYS, counts, strict=True))
        yield Feature(f"habits_{column}", f"paths of the kinds that the {name} tends to {tends} along", along)


def _weight(first_slot: int) -> Value:
    """The weight that belongs to the count in this slot."""
    return measured(first_slot + PATH_WEIGHTS) * source("weight")


def survey(engine: Engine, terms: PairTerms, manner: Manner, advance: Advance) -> Survey:
    """Each part has steps on one thread of the host, so they run side by side. The habits tell the progress."""
    pieces: list[Callable[[], Profile]] = [
        partial(vectors.diffused, engine, terms.both, manner.noise),
        partial(vectors.low_rank, engine, manner.noise),
        partial(profiles.of_standings, engine),
    ]
    of_products = partial(side_by_side, [partial(on_device_of, engine, each) for each in pieces], engine.abreast)
    with one_blas_thread():
        others = meanwhile(of_products) if engine.abreast > 1 else of_products
        profile = habits(engine, terms, lambda share: advance(_SHARE_OF_HABITS * share))
        for piece in others():
            profile |= piece
    return Survey(profile)


def evidence(graph: Graph, others: Sequence[Evidence]) -> Evidence:
    """The survey has made all that its features read. A link's one value is whether it exists."""
    rank, probes = vectors.rank_for(graph), vectors.probes_for(graph, graph.link_count)
    of_vectors = vectors.bytes_for(graph, 2 * rank + len(DIFFUSION_STEPS) * probes, max(rank, probes))
    return Evidence(FEATURES, lambda draft: None, link_values=1, device_bytes=of_vectors)


FEATURES = (
    *_of_ends(),
    *because(Reason.same_group, _of_groups()),
    *because(Reason.shared_neighbours, _of_two_links()),
    *because(Reason.longer_paths, of_three_links()),
    *because(Reason.shared_neighbours, _of_all_ways()),
)
TARGET_LINKS = Feature("target_links", "links that the target has, either way", target("in") + target("out"))
