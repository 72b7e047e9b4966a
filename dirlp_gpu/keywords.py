"""The command's flags, as a Python program spells them."""

import re

_NUMBER = r"-?\d+(?:\.\d+)?"
_COLUMN = r"'[^']*'|(?!(?:as|and|or|names?|if|has|have|to|must|with)\b)[^\s,;]+"
# Each flag, with the values that messages show after it.
_READING = {
    **dict.fromkeys(("source-column", "target-column", "weight-column", "time-column"), _COLUMN),
    **dict.fromkeys(("delimiter", "header", "no-header", "as-listed", "undirected", "min-weight"), _NUMBER),
    "input-format": r"(?!(?:as|and|or|if|has|to)\b)[a-z-]+",
    "encoding": r"[a-z]+[\w-]*\d\w*|shift_jis",
    "labels": "names|ids",
}
_OTHERS = {
    **dict.fromkeys(("top", "per-source", "all", "min-score", "horizon", "seed", "threads", "memory"), _NUMBER),
    **dict.fromkeys(("sources", "targets", "exclude", "work-dir", "shard", "scheduler"), _NUMBER),
    **dict.fromkeys(("trials", "test", "test-fraction", "negatives", "metric"), _NUMBER),
    "method": r"alg\w+|stack|dada|dcne|dpat",
    "backend": "auto|cpu|cuda",
    "split": "random|time",
}
_SPELLED = {"no-header": "header=False", "scheduler": "client", "metric": "metrics"}
_SPELLED |= {flag: f"{flag.replace('-', '_')}=True" for flag in ("header", "as-listed", "undirected", "all")}
_FLAGS = "|".join(rf"{flag}(?![\w-])(?: (?:{values})(?![\w-]))?" for flag, values in (_READING | _OTHERS).items())


def with_keywords(message: str) -> str:
    used = set()

    def spelled(found: re.Match[str]) -> str:
        flag, _, value = found[1].partition(" ")
        used.add(flag)
        keyword = _SPELLED.get(flag, flag.replace("-", "_"))
        if not value:
            return keyword
        comma = "," if message.startswith(" --", found.end()) else ""
        return f"{keyword}={value if re.fullmatch(_NUMBER, value) else repr(value.strip(chr(39)))}{comma}"

    text = re.sub(rf"(?<![^\s(])--({_FLAGS})", spelled, message)
    return f"{text} (see read_graph)" if used & _READING.keys() else text
