"""The command methods."""

from dirlp_gpu.cli.options import Writing

_KEY = (
    "c is the number of shared neighbours: nodes v with source → v → target. pi is the popularity of both ends, eta "
    "the pull of their shared neighbours, and d their distance. `dirlp evaluate GRAPH --method all` tells which works "
    "on your network. Facts with relations have one method of their own, rules: see --relation-column."
)


def methods(writing: Writing) -> None:
    """List the methods, and when to pick each.

    \b
    Example:
      dirlp methods
    """
    from dirlp_gpu.cli.tables import on_terminal, prose, table_of
    from dirlp_gpu.methods.names import KNOWN
    from dirlp_gpu.methods.table import METHODS

    output = writing.start()
    columns = {
        "method": list(KNOWN),
        "names": [", ".join(known.names) for known in KNOWN.values()],
        "formula": [METHODS[code].text for code in KNOWN],
        "pick_it": [known.advice for known in KNOWN.values()],
    }
    if not on_terminal(output):
        output.write([table_of(columns)])
        return
    for code, names, formula, advice in zip(*columns.values(), strict=True):
        prose(f"{code:6} {names}", indent=7)
        prose(f"{'':6} {advice[0].upper()}{advice[1:]}. Score: {formula}", indent=7)
    print()
    prose(_KEY)
