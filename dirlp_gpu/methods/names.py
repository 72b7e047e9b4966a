"""What people call each method, and when to pick it."""

from typing import NamedTuple


class Known(NamedTuple):
    """The first name is the one that is shown."""

    names: tuple[str, ...]
    advice: str


KNOWN = {
    "stack": Known(
        ("learned", "learnt", "gradient-boosting"), "the most accurate; gives probabilities, and can use times"
    ),
    "alg2": Known(("popularity-attraction",), "the default: fast, and a formula that you can state"),
    "alg2r": Known(("reciprocal-attraction",), "as alg2, for networks in which many links are returned"),
    "alg1": Known(("popularity-distance",), "favours popular ends that lie close, whatever neighbours they share"),
    "dada": Known(("adamic-adar",), "the usual baseline: shared neighbours, with hubs counting less"),
    "dcne": Known(
        ("common-neighbors", "common-neighbours"), "the simplest to explain: the number of shared neighbours"
    ),
    "dhdi": Known(("hub-depressed",), "holds back pairs in which either end is a hub"),
    "dhpi": Known(("hub-promoted", "overlap"), "favours a small end whose neighbours the other shares"),
    "djid": Known(("jaccard",), "the share of their neighbours that both ends have; favours small nodes"),
    "dlhn": Known(("leicht-holme-newman",), "shared neighbours against chance; strongly favours small nodes"),
    "dpat": Known(
        ("preferential-attachment",), "popularity alone; needs no paths, so it also ranks user-to-item files"
    ),
    "dsai": Known(("salton", "cosine"), "shared neighbours, against the geometric mean of both degrees"),
    "dsoi": Known(("sorensen", "sørensen", "dice", "sorensen-dice"), "ranks as jaccard does"),
    "trending": Known(("recent-popularity",), "the baseline where there are times: what is linked to of late"),
}
_CODES = {name: code for code, known in KNOWN.items() for name in (code, *known.names)}


def code_of(name: str) -> str | None:
    """In any case, with hyphens, blanks or underscores."""
    return _CODES.get("-".join(name.lower().replace("_", " ").replace("-", " ").split()).removesuffix("-index"))


def titled(code: str) -> str:
    """For people. `code` may go on, as in `alg2 h=3`."""
    return f"{code} ({KNOWN[code.split()[0]].names[0]})"
