"""The table of methods, and the terms each one needs."""

from collections.abc import Iterable
from typing import NamedTuple

from dirlp_gpu.errors import InputError

# The number of each formula inside the kernels, CPU and CUDA alike.
ALG1, ALG2, ALG2R, SUM, DHDI, DHPI, DJID, DLHN, DSAI, DSOI, DPAT, SCALED_SUM = range(12)


class Method(NamedTuple):
    """Methods with the same `terms` are computed in one pass."""

    name: str
    terms: str
    formula: int
    text: str

    @property
    def uses_horizon(self) -> bool:
        return self.terms in ("pi", "eta")


METHODS = {
    method.name: method
    for method in (
        Method("alg1", "pi", ALG1, "1 / (1 + d / pi)"),
        Method("alg2", "eta", ALG2, "(pi + eta) / (1 + d)"),
        Method("alg2r", "eta", ALG2R, "(pi + eta) / (1 + min(d, reverse_weight))"),
        Method("dada", "inverse_log", SUM, "sum of 1 / log(degree) over the shared neighbours"),
        Method("dcne", "count", SUM, "c"),
        Method("dhdi", "count", DHDI, "c / max(out_degree, in_degree)"),
        Method("dhpi", "count", DHPI, "c / min(out_degree, in_degree)"),
        Method("djid", "count", DJID, "c / (out_degree + in_degree - c)"),
        Method("dlhn", "count", DLHN, "c / (out_degree * in_degree)"),
        Method("dpat", "degrees", DPAT, "out_degree * in_degree"),
        Method("dsai", "count", DSAI, "c / sqrt(out_degree * in_degree)"),
        Method("dsoi", "count", DSOI, "c / (out_degree + in_degree)"),
        Method("stack", "model", -1, "a probability from trees fitted on this graph"),
    )
}


def find_method(name: object) -> Method:
    method = METHODS.get(name.strip().lower()) if isinstance(name, str) else None
    if method is None:
        raise InputError(f"unknown method {name!r}; choose one of {', '.join(METHODS)}")
    return method


def find_methods(names: str | Iterable[str]) -> list[Method]:
    """Methods from a list or a comma-separated text. `all` is every method, and `formulas` all but `stack`."""
    listed = names.split(",") if isinstance(names, str) else list(names)
    if not listed:
        raise InputError(f"no method given; choose from {', '.join(METHODS)}")
    groups = {"all": list(METHODS), "formulas": [name for name in METHODS if name != "stack"]}
    expanded = [each for name in listed for each in groups.get(str(name).strip().lower(), [name])]
    return list(dict.fromkeys(map(find_method, expanded)))
