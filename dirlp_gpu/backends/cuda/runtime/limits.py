"""The sizes that shape the launches, from the card and the memory budget."""

from typing import NamedTuple

from dirlp_gpu.backends.cuda.runtime.card import Card
from dirlp_gpu.backends.cuda.runtime.program import TALLY_WORDS

TALLY_BYTES = 8 * TALLY_WORDS
_BYTES_PER_CANDIDATE = 160  # two copies of it, its score, and its share of the frontier and of the winners
_CACHE_SHARE, _LEAST_SCRATCH = 0.6, 2**22  # the graph's lists need the cache too


class Bin(NamedTuple):
    """A block, and the most words of table that it holds in shared memory."""

    threads: int
    words: int

    @property
    def shared_bytes(self) -> int:
        return TALLY_BYTES + 8 * self.words


class Limits(NamedTuple):
    bins: tuple[Bin, ...] = (
        Bin(32, 128),
        Bin(64, 512),
        Bin(128, 1024),
        Bin(256, 2048),
        Bin(256, 4096),
        Bin(256, 2**15),
    )
    scratch_words: int = 2**24
    light_paths: int = 2**16  # more would keep one block busy while the others have finished
    tile_items: int = 512
    tile_slots: int = 2**13
    threads: int = 256
    row_threads: int = 64  # of a block that selects for one source
    row_pairs: int = 2**10  # the most that such a block lists or sorts; a longer row is shared out
    blocks: int = 2**14
    candidates: int = 2**26

    def on(self, card: Card, budget: int) -> "Limits":
        most = (card.shared_bytes - TALLY_BYTES) // 8
        bins = tuple(dict.fromkeys(each._replace(words=min(each.words, most)) for each in self.bins))
        scratch = min(max(int(_CACHE_SHARE * card.cache_bytes), _LEAST_SCRATCH), budget // 2)
        return self._replace(
            bins=bins,
            scratch_words=max(min(self.scratch_words, scratch // 8), 64),
            candidates=max(min(self.candidates, budget // 2 // _BYTES_PER_CANDIDATE), 1),
        )

    def spread(self, threads: int) -> tuple[int, int, int]:
        """The shape of a kernel that strides over its work."""
        return min(-(-threads // self.threads), self.blocks), self.threads, 0

    def per_source(self, sources: int) -> tuple[int, int, int]:
        return sources, self.row_threads, TALLY_BYTES


SHIPPED = Limits()
# So small that a graph of a few dozen nodes meets every bin, tile, group and retry.
SHRUNK = Limits(
    (Bin(32, 24), Bin(64, 64)),
    96,
    100,
    tile_items=40,
    tile_slots=14,
    threads=64,
    row_threads=32,
    row_pairs=8,
    blocks=3,
    candidates=250,
)
