// The candidates that `stack` ranks: see ListTerms in backends/learned.py.

struct ListTerms {
  const i32* places;
  const i32* popular;
  const float* pull;
  const float* likeness;
  const i32* push;
  const u32* ranked;
  i64 ranked_count;
  i64 least_popular;
};

#define TAKEN (1u << 30)  // in a cell's `pushed`: listed already

// The first 16 bits of a positive value, then 8 that break ties at random, and 8 that `kth_largest` ignores.
DEVICE u32 list_key(float value, u32 i, u32 j) {
  return value > 0 ? __float_as_uint(value) >> 15 << 16 | (j + 40503 * i) * 0x9e3779b1u >> 24 << 8 : 0;
}

DEVICE float weight_at(u64* cell, float shared_targets) {
  const float* four = sums_of(cell) + PATH_WEIGHTS;
  return four[0] + four[1] + four[2] * shared_targets + four[3];
}

// Gives each cell the key of value(cell, target). Returns the key that only the best `places` are above.
template <typename Value>
DEVICE u32 find_bar(const Table& table, u32 i, i64 places, Value value) {
  __syncthreads();
  BLOCK_EACH(slot, table.slots) {
    u64* cell = cell_at(table, slot);
    *key_of(cell) = cell[5] ? list_key(value(cell, target_at(table, slot)), i, target_at(table, slot)) : 0;
  }
  __syncthreads();
  return kth_largest([&](i64 slot) { return *key_of(cell_at(table, slot)); }, table.slots, places + 1);
}

// From the nodes most like the source to their neighbours: a warp for each.
DEVICE void push(const PairTerms& terms, const ListTerms& listing, const Table& table, u32 i) {
  u32 bar = find_bar(table, i, ALIKE, [&](u64* cell, u32 u) { return weight_at(cell, 5) * listing.likeness[u]; });
  BLOCK_WARPS(slot, table.slots) {
    bool chosen = slot < table.slots && *key_of(cell_at(table, slot)) > bar;
    for (u32 waiting = __ballot_sync(ALL_LANES, chosen); waiting; waiting &= waiting - 1) {
      u32 u = target_at(table, slot - lane() + __ffs(waiting) - 1);
      i64 step = stride(terms.both, u, MOST_SECOND);
      for (i64 entry = terms.both.start[u] + in_runs(lane(), step); entry < terms.both.start[u + 1]; entry += 32 * step) {
        u32 amount = listing.push[u] * (terms.sides[entry] & OUT ? FORWARD_PUSH : 1);
        atomicAdd(pushed_of(find<true>(table, terms.both.nodes[entry])), amount);
      }
    }
  }
}

// A candidate's `value` is its part and its key.
KERNEL shortlist(PairTerms terms, ListTerms listing, Goal goal, Walkers walkers, i64 fill, Found found) {
  u32 owner = (u32)(walkers.at + blockIdx.x), i = walkers.sources[owner];
  Table table = walk(terms, walkers);
  auto add = [&](bool wanted, u32 j, u64 part, u32 key) {
    emit(found, wanted && is_allowed(goal, i, j), owner, Candidate{pair_key(i, j), part << 32 | key >> 8, 0, 0, 1, 1, 0, 0});
  };
  auto is_free = [&](u64* cell, u32 j) { return !(cell && *pushed_of(cell) >= TAKEN) && j != i && position(terms.both, i, j) < 0; };

  BLOCK_WARPS(place, length(terms.into, i)) {
    u32 j = place < length(terms.into, i) ? terms.into.nodes[terms.into.start[i] + place] : i;
    u64* cell = find<false>(table, j);
    add(j != i && position(terms.out, i, j) < 0, j, FOLLOWER, cell ? list_key(weight_at(cell, 1) * listing.pull[j], i, j) : 0);
  }
#pragma unroll 1
  for (i32 part = NEAR; part <= FAR; part++) {
    if (part == FAR) push(terms, listing, table, i);
    u32 bar = find_bar(table, i, listing.places[i] >> (part == FAR), [&](u64* cell, u32 j) {
      return !is_free(cell, j) ? 0 : part == NEAR ? weight_at(cell, 1) * listing.pull[j] : (float)*pushed_of(cell);
    });
    BLOCK_WARPS(slot, table.slots) {
      u32 key = slot < table.slots ? *key_of(cell_at(table, slot)) : 0;
      if (key > bar) *pushed_of(cell_at(table, slot)) = TAKEN;
      add(key > bar, key > bar ? target_at(table, slot) : i, part, key);
    }
  }
  i64 first = 0, stop = least(listing.ranked_count, greatest(listing.popular[i], listing.least_popular));
#pragma unroll 1
  for (i32 round = 0; round < 2; round++) {
    __syncthreads();
    BLOCK_WARPS(place, stop - first) {
      u32 j = first + place < stop ? listing.ranked[first + place] : i;
      add(is_free(find<false>(table, j), j), j, POPULAR, 0);
    }
    __syncthreads();
    if ((i64)atomicAdd((u64*)found.owned + owner + 1, 0ULL) >= fill) break;
    first = stop;
    stop = least(listing.ranked_count, greatest(stop, fill + length(terms.out, i) + excluded_from(goal, i) + 1));
  }
  forget(table);
}
