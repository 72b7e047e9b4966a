"""Find the missing links of a directed network.

>>> import dirlp_gpu as dirlp
>>> dirlp.predict([("ann", "bo"), ("bo", "cy")], method="dcne")
  source target  score
0    ann     cy    1.0

The names in `__all__` are the public interface. They are imported on first use, so the command starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dirlp_gpu.errors import BackendError, DirlpError, InputError

if TYPE_CHECKING:
    from dirlp_gpu.data import example
    from dirlp_gpu.evaluation.evaluate import evaluate
    from dirlp_gpu.evaluation.significance import compare
    from dirlp_gpu.graph.graph import Graph
    from dirlp_gpu.predictor.functions import explain, fit, info, load, merge, predict, score, spurious
    from dirlp_gpu.predictor.predictor import Predictor
    from dirlp_gpu.predictor.reading import read_graph

__version__ = "0.3.0"

__all__ = [
    "BackendError",
    "DirlpError",
    "Graph",
    "InputError",
    "Predictor",
    "compare",
    "evaluate",
    "example",
    "explain",
    "fit",
    "info",
    "load",
    "merge",
    "predict",
    "read_graph",
    "score",
    "spurious",
]

_HOMES = {
    "Graph": "graph.graph",
    "Predictor": "predictor.predictor",
    "compare": "evaluation.significance",
    "evaluate": "evaluation.evaluate",
    "example": "data",
    "read_graph": "predictor.reading",
    **dict.fromkeys(("explain", "fit", "info", "load", "merge", "predict", "score", "spurious"), "predictor.functions"),
}


def _release() -> str:
    """A Dask client calls this on each worker, whatever release that runs. So it keeps its name and its place."""
    return f"{__version__} (build {import_module(f'{__name__}.support.build').build()})"


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
