"""What the trees know of a pair: one line for each feature. Raise `model.REVISION` when this table changes.

The columns and vectors that the lines name are made in `survey/`.
"""

from collections.abc import Iterator
from typing import NamedTuple

from dirlp_gpu.backends.learned import BEST_IN, PATH_COUNTS, PATH_WEIGHTS, REVERSE, SHARED, TOTAL_IN, TOTAL_OUT
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.stack.values import Value, dot, measured, source, target, total

# Each way that two links can run, with the degree that bounds such paths at the source and at the target.
WAYS = {
    "chain": ("source → v → {}", "out", "in"),
    "back": ("source ← v ← {}", "in", "out"),
    "same_target": ("source → v ← {}", "out", "out"),
    "same_source": ("source ← v → {}", "in", "in"),
}
MEMORIES = {"short": 0.003, "middle": 0.02, "long": 0.1}  # the share of all rows after which one counts 1/e
DIFFUSION_STEPS = (4, 8, 16, 32)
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
_COMPARED = {
    "in": _OWN["in"],
    "height": _OWN["height"],
    **_STANDINGS,
    "balance": "how much more the {} links than is linked to, on a log scale",
}
USUAL = {"log_in": "popularity (log of links in)", "log_out": "activity (log of links out)", "height": "place upstream"}


class Feature(NamedTuple):
    name: str
    words: str
    value: Value
    is_age: bool = False  # to be shown as a time


def _of_ends() -> Iterator[Feature]:
    reverse = measured(REVERSE)
    yield Feature("reverse", "the target links to the source", reverse)
    words = "the target links to the source, and both tend to have mutual links"
    yield Feature("reverse_habit", words, reverse * source("returning") * target("returned"))
    yield Feature("degrees", "links from the source times links to the target", source("out") * target("in"))
    for name, words in _OWN.items():
        yield Feature(f"source_{name}", words.format("source"), source(name))
    for name, words in (_OWN | _STANDINGS).items():
        yield Feature(f"target_{name}", words.format("target"), target(name))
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


def _of_three_links() -> Iterator[Feature]:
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
        habits = total(count * end(f"{way}_closed_{column}") for way, count in zip(WAYS, counts, strict=True))
        yield Feature(f"habits_{column}", f"paths of the kinds that the {name} tends to {tends} along", habits)


def _weight(first_slot: int) -> Value:
    """The weight that belongs to the count in this slot."""
    return measured(first_slot + PATH_WEIGHTS) * source("weight")


def _of_times() -> Iterator[Feature]:
    """A memory's name in braces stands for the time that it reaches back to."""
    kinds = {
        "out": "rows from the {}",
        "in": "rows to the {}",
        "new_out": "new links from the {}",
        "new_in": "new links to the {}",
    }
    for end, of_end in (("source", source), ("target", target)):
        yield Feature(f"{end}_age", f"when the {end} first appeared", of_end("age"), is_age=True)
        yield Feature(f"{end}_idle", f"when the {end} was last active", of_end("idle"), is_age=True)
        for memory in MEMORIES:
            for kind, words in kinds.items():
                yield Feature(
                    f"{end}_{kind}_{memory}",
                    f"{words.format(end)}, mostly since {{{memory}}}",
                    of_end(f"{kind}_{memory}"),
                )
    for memory in MEMORIES:
        for new, what in (("", "rows"), ("new_", "new links")):
            words = f"{what} from the source times {what} to the target, mostly since {{{memory}}}"
            yield Feature(f"both_{new}{memory}", words, source(f"{new}out_{memory}") * target(f"{new}in_{memory}"))
        words = f"rows with the source times rows with the target, mostly since {{{memory}}}"
        yield Feature(f"both_any_{memory}", words, source(f"any_{memory}") * target(f"any_{memory}"))
    drive, draw = source("drive"), target("draw")
    yield Feature("source_drive", "how readily the source has made links, the latest counting most", drive)
    yield Feature("target_draw", "how readily the target has drawn links, the latest counting most", draw)
    yield Feature("drive_and_draw", "how readily the source has made links, times the target drawn them", drive * draw)
    yield Feature("recent_shared", "shared neighbours, counting recent ones up to 4,000 times", measured(SHARED))
    never = source("one") + source("one")  # the age of what has not happened
    first, last, rows = (measured(REVERSE + place) for place in (1, 2, 3))
    yield Feature("reverse_age", "when the target first linked to the source", never - first, is_age=True)
    yield Feature("reverse_idle", "when the target last linked to the source", never - last, is_age=True)
    yield Feature("reverse_rows", "rows from the target to the source", rows)


def features_for(graph: Graph) -> tuple[Feature, ...]:
    return (*FEATURES, *_of_times()) if graph.activity else FEATURES


FEATURES = (*_of_ends(), *_of_groups(), *_of_two_links(), *_of_three_links(), *_of_all_ways())
