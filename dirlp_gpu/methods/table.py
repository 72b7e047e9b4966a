"""The table of methods, and finding them by name."""

from collections.abc import Iterable

from dirlp_gpu.backends.formulas import ALG1, ALG2, ALG2R, DHDI, DHPI, DJID, DLHN, DPAT, DSAI, DSOI, SUM
from dirlp_gpu.errors import InputError
from dirlp_gpu.methods.degrees import DegreeMethod, Trending
from dirlp_gpu.methods.formulas import PathMethod, SumMethod
from dirlp_gpu.methods.method import Method
from dirlp_gpu.methods.names import code_of
from dirlp_gpu.methods.stack.method import Stack

_FORMULAS = (
    PathMethod("alg1", "1 / (1 + d / pi)", "pi", ALG1),
    PathMethod("alg2", "(pi + eta) / (1 + d)", "eta", ALG2),
    PathMethod("alg2r", "(pi + eta) / (1 + min(d, reverse_weight))", "eta", ALG2R),
    SumMethod("dada", "sum of 1 / log(degree) over the shared neighbours", "inverse_log", SUM),
    SumMethod("dcne", "c", "count", SUM),
    SumMethod("dhdi", "c / max(out_degree, in_degree)", "count", DHDI),
    SumMethod("dhpi", "c / min(out_degree, in_degree)", "count", DHPI),
    SumMethod("djid", "c / (out_degree + in_degree - c)", "count", DJID),
    SumMethod("dlhn", "c / (out_degree * in_degree)", "count", DLHN),
    DegreeMethod("dpat", "out_degree * in_degree", "degrees", DPAT),
    SumMethod("dsai", "c / sqrt(out_degree * in_degree)", "count", DSAI),
    SumMethod("dsoi", "c / (out_degree + in_degree)", "count", DSOI),
)
TRENDING = Trending("trending", "links to the target, the latest counting most", "recent", DPAT)
_STACK = Stack("stack", "a probability from trees fitted on this graph", "trees")
METHODS: dict[str, Method] = {method.name: method for method in (*_FORMULAS, _STACK, TRENDING)}


def find_method(name: object) -> Method:
    method = METHODS.get(code_of(name) or "") if isinstance(name, str) else None
    if method is None:
        raise InputError(
            f"unknown method {name!r}; choose one of {', '.join(METHODS)}, or a usual name such as "
            "adamic-adar or jaccard: `dirlp methods` lists them"
        )
    return method


def names_in(asked: str | Iterable[str]) -> list[str]:
    return asked.split(",") if isinstance(asked, str) else list(asked)


def find_methods(names: str | Iterable[str]) -> list[Method]:
    """Methods from a list or a comma-separated text. `formulas` are the twelve, and `all` has `stack` too."""
    listed = names_in(names)
    if not listed:
        raise InputError(f"no method given; choose from {', '.join(METHODS)}")
    formulas = [method.name for method in _FORMULAS]
    groups = {"all": [*formulas, _STACK.name], "formulas": formulas}
    expanded = [each for name in listed for each in groups.get(str(name).strip().lower(), [name])]
    return list(dict.fromkeys(map(find_method, expanded)))
