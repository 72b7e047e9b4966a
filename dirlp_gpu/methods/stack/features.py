"""What the trees know of a pair: one line for each feature. Raise `Stack.revision` when this table changes.

The columns and vectors that the lines name are made in `profiles.py`.
"""

from collections.abc import Iterator
from typing import NamedTuple

from dirlp_gpu.backends.learned import AROUND, PATH_COUNTS, PATH_WEIGHTS, REVERSE, SHARED
from dirlp_gpu.graph import Graph
from dirlp_gpu.methods.stack.values import Value, dot, measured, source, target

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
}
_STANDINGS = {
    "height": "how far upstream the {} lies, in links",
    "pagerank": "the {}'s importance as a target (log PageRank)",
    "pagerank_back": "the {}'s importance as a source (log PageRank, against the links)",
    "downstream": "how much can be reached from the {}, on a log scale",
    "upstream": "how much leads to the {}, on a log scale",
}
USUAL = {"log_in": "popularity (log of links in)", "log_out": "activity (log of links out)", "height": "place upstream"}


class Feature(NamedTuple):
    name: str
    words: str
    value: Value
    is_age: bool = False  # to be shown as a time


def _of_ends() -> Iterator[Feature]:
    yield Feature("reverse", "the target links to the source", measured(REVERSE))
    yield Feature("degrees", "links from the source times links to the target", source("out") * target("in"))
    for name, words in (_OWN | _STANDINGS).items():
        yield Feature(f"source_{name}", words.format("source"), source(name))
        yield Feature(f"target_{name}", words.format("target"), target(name))
    for name, words in (
        _STANDINGS | {"balance": "how much more the {} links than is linked to, on a log scale"}
    ).items():
        yield Feature(
            f"{name}_gap", words.format("source") + ", less the same for the target", source(name) - target(name)
        )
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


def _of_paths() -> Iterator[Feature]:
    for number, (way, (path, first, last)) in enumerate(WAYS.items()):
        count, direct = measured(PATH_COUNTS + number), path.format("target")
        yield Feature(way, f"paths {direct}", count)
        yield Feature(
            f"{way}_weight", f"paths {direct}, counting hubs less", measured(PATH_WEIGHTS + number) * source("weight")
        )
        yield Feature(
            f"{way}_source_share",
            f"share of the source's neighbours on a path {direct}",
            count / source(f"{first}_or_1"),
        )
        yield Feature(
            f"{way}_target_share",
            f"share of the target's neighbours on a path {direct}",
            count / target(f"{last}_or_1"),
        )
        yield Feature(
            f"{way}_source_habit", f"how often the source links along paths {direct}", source(f"{way}_closed_from")
        )
        yield Feature(
            f"{way}_target_habit", f"how often the target is linked along paths {direct}", target(f"{way}_closed_at")
        )
        for slot, side, link in ((AROUND + number, "in", "u → target"), (AROUND + 8 + number, "out", "u ← target")):
            root, longer = source(f"{first}_root"), path.format(link)
            total = measured(slot + PATH_WEIGHTS) * source("weight") / root / target(f"{side}_root")
            yield Feature(f"{way}_{side}_total", f"paths {longer}, counting hubs less", total)
            yield Feature(
                f"{way}_{side}_best",
                f"how much the source resembles the closest u in {longer}",
                measured(slot + 16) / root,
            )


def _of_all_ways() -> Iterator[Feature]:
    first, *others = (measured(PATH_WEIGHTS + number) for number in range(4))
    weight, ends = sum(others, first) * source("weight"), source("degree_root") * target("degree_root")
    yield Feature("overlap", "overlap of both ends' neighbours", measured(SHARED) / ends)
    yield Feature("shared", "shared neighbours in any direction, counting hubs less", weight)
    yield Feature(
        "shared_for_source", "shared neighbours, against the source's usual links", weight / source("usual_from")
    )
    yield Feature(
        "shared_for_target", "shared neighbours, against the target's usual links", weight / target("usual_at")
    )
    for end, column, words in ((source, "from", "source tends to link"), (target, "at", "target tends to be linked")):
        first, *others = (
            measured(PATH_COUNTS + number) * end(f"{way}_closed_{column}") for number, way in enumerate(WAYS)
        )
        yield Feature(f"habits_{column}", f"paths of the kinds that the {words} along", sum(others, first))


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
    yield Feature("recent_shared", "shared neighbours, counting recent ones up to 4,000 times", measured(SHARED))


def features_for(graph: Graph) -> tuple[Feature, ...]:
    return (*FEATURES, *_of_times()) if graph.activity else FEATURES


FEATURES = (*_of_ends(), *_of_groups(), *_of_paths(), *_of_all_ways())
