"""The formulas that the kernels know."""

from dataclasses import dataclass

# The number of each formula inside the kernels, CPU and CUDA alike.
ALG1, ALG2, ALG2R, SUM, DHDI, DHPI, DJID, DLHN, DSAI, DSOI, DPAT = range(11)


@dataclass(frozen=True)
class Formula:
    """`terms` names what it is computed from: pi, eta, count, inverse_log or degrees."""

    terms: str
    number: int
