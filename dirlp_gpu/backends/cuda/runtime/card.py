"""What a card offers, and whether the installed software can drive it."""

import re
from typing import Any, NamedTuple

OLDEST_CARD, OLDEST_FOR_CUDA_13 = 60, 75
OLDEST_CUPY = (14, 1, 1)  # earlier ones can ignore a failed allocation (cupy#9894)
INSTALL = (
    "pip install 'cupy-cuda12x[ctk]>=14.1.1' (cupy-cuda13x only if nvidia-smi shows CUDA 13, "
    "and the card is a T4, an RTX 20 or newer)"
)


class Card(NamedTuple):
    name: str
    architecture: int  # such as 89, for sm_89
    memory_bytes: int
    shared_bytes: int  # the most for one block
    cache_bytes: int  # of L2

    def __str__(self) -> str:
        return f"{self.name}, sm_{self.architecture}, {self.memory_bytes / 1e9:.1f} GB"


def why_unfit(card: Card, versions: dict[str, Any]) -> str | None:
    if card.architecture < OLDEST_CARD:
        return f"the {card.name} is sm_{card.architecture}; dirlp needs sm_{OLDEST_CARD}: a P100, a GTX 10 or newer"
    if card.architecture < OLDEST_FOR_CUDA_13 and int(versions["NVRTC"].split(".")[0]) >= 13:
        return (
            f"CUDA 13 cannot compile for the {card.name}, which is sm_{card.architecture}; "
            "pip uninstall cupy-cuda13x, and pip install 'cupy-cuda12x[ctk]>=14.1.1'"
        )
    if tuple(map(int, re.findall(r"\d+", versions["CuPy"])[:3])) < OLDEST_CUPY:
        return f"CuPy {versions['CuPy']} is too old; {INSTALL}"
    return None
