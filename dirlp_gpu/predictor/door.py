"""All that the command takes from the library: the steps of the public functions, and results as a stream.

It needs the steps one by one, to check its output before the long work and to do without pandas.
"""

from collections.abc import Iterator

import pyarrow as pa

from dirlp_gpu.backends.choose import require_backend
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.output.destination import Output, check_destination
from dirlp_gpu.io.read import load_graph, read_pairs
from dirlp_gpu.jobs.cluster import connected
from dirlp_gpu.methods.names import KNOWN
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.table import METHODS
from dirlp_gpu.predictor.functions import info
from dirlp_gpu.predictor.opening import Settings, open_graph, open_predictors
from dirlp_gpu.predictor.predictor import explanation, in_a_sentence, score_columns
from dirlp_gpu.predictor.request import Request, job_of
from dirlp_gpu.predictor.results import as_tables, scores_table

__all__ = [
    "Output",
    "Query",
    "ReadOptions",
    "Request",
    "Settings",
    "as_tables",
    "check_destination",
    "connected",
    "explanation",
    "in_a_sentence",
    "info",
    "job_of",
    "load_graph",
    "merged_tables",
    "method_list",
    "open_graph",
    "open_predictors",
    "read_pairs",
    "require_backend",
    "score_columns",
    "scores_table",
    "work_files",
]


def method_list() -> dict[str, list[str]]:
    """The columns of `dirlp methods`."""
    return {
        "method": list(KNOWN),
        "names": [", ".join(known.names) for known in KNOWN.values()],
        "formula": [METHODS[code].text for code in KNOWN],
        "pick_it": [known.advice for known in KNOWN.values()],
    }


def work_files(work_dir: str | None) -> list[str]:
    """What no result may be written over."""
    if not work_dir:
        return []
    from dirlp_gpu.jobs.folder import own_files

    return own_files(work_dir)


def merged_tables(work_dir: str) -> Iterator[pa.Table]:
    from dirlp_gpu.jobs.merge import finished_job

    return as_tables(*finished_job(work_dir))
