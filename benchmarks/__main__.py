"""python -m benchmarks [SUITE or PART ...]. Real networks come from $DIRLP_NETWORKS; without it, R-MAT graphs run."""

import argparse
import platform

from benchmarks import accuracy, attributes, gpu, jobs, own_best, relations, speed
from dirlp_gpu.backends.resources import usable_cores

SUITES = {
    "speed": [
        speed.alg2,
        speed.horizon,
        speed.dada,
        speed.stack_speed,
        speed.queries,
        speed.stack_hubs,
        speed.whole_machine,
    ],
    "gpu": [gpu.gpu],
    "jobs": [jobs.startup, jobs.reading, jobs.forms, jobs.shards, jobs.updates, jobs.reasons, jobs.large],
    "accuracy": [
        accuracy.hidden_links,
        own_best.own_best,
        accuracy.given_splits,
        accuracy.calibration,
        accuracy.weights,
        accuracy.future,
        accuracy.two_sided,
        accuracy.spurious,
    ],
    "attributes": [attributes.with_attributes, attributes.many_nodes],
    "relations": [relations.relations],
}


def main() -> None:
    named = {part.__name__: [part] for parts in SUITES.values() for part in parts} | SUITES
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", nargs="*", help=f"any of {', '.join(SUITES)}, or their parts; default: speed and gpu")
    names = parser.parse_args().suite or ["speed", "gpu"]
    if unknown := set(names) - set(named):
        parser.error(f"unknown suite {unknown.pop()}; choose from {', '.join(named)}")
    print(f"{usable_cores()} cores, {platform.machine()}, Python {platform.python_version()}")
    for part in (part for name in names for part in named[name]):
        part()


if __name__ == "__main__":
    main()
