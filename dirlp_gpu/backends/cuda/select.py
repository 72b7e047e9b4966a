"""Cutting scored candidates down to the wanted ones, on the device."""

import numpy as np

from dirlp_gpu.backends.contract import Pairs, Want
from dirlp_gpu.backends.cuda import device
from dirlp_gpu.backends.cuda.launch import Limits, launch, read
from dirlp_gpu.backends.cuda.rows import buffer
from dirlp_gpu.backends.cuda.weights import Struct
from dirlp_gpu.graph import pair_ends


def winners(scored: Struct, floor: Struct, want: Want, links: Struct, limits: Limits) -> Pairs:
    kept = buffer(scored["count"])
    launch("keep", limits.spread(scored["count"]), scored, floor, kept)
    count = read(kept["count"])
    if count == 0:
        return Pairs.empty()
    shape = limits.spread(count)
    halves = device.empty(2 * count, np.uint64)
    launch("sort_keys", shape, kept, count, not want.top, halves)
    order = device.sort_order(halves)
    del halves
    wins = device.zeros(count + 1, np.int64)
    launch("mark_winners", shape, kept, order, count, links, want.top, want.quota, want.per_link, wins)
    places = device.prefix_sum(wins)
    size = read(places, count)
    keys, scores = device.empty(size, np.uint64), device.empty(size, np.float64)
    launch("gather_winners", shape, kept, order, places, count, keys, scores)
    return Pairs(*pair_ends(device.download(keys)), device.download(scores))
