// The candidates that `stack` ranks: see ListTerms in backends/learned.py.
//
// A sweep over a table's cells gives each a key of four bytes, and all selecting then reads only the keys.

struct ListTerms {
  const i32* places;
  const i32* popular;
  const u32* ranked;
  i64 ranked_count;
  i64 least_popular;
  i32 by_routes;
};

#define TAKEN (1u << 30)  // in a cell's `pushed`: listed already, or no candidate

// The first 16 bits of a positive value, then 8 that break ties at random, and 8 that `kth_largest` ignores.
DEVICE u32 list_key(const PairTerms& terms, float value, u32 source, u32 j) {
  if (value <= 0) return 0;
  return __float_as_uint(value) >> 15 << 16 | (outer_number(terms.numbering, j) + 40503 * source) * 0x9e3779b1u >> 24 << 8;
}

DEVICE float weight_at(u64* cell, float shared_targets) {
  const float* four = sums_of(cell) + PATH_WEIGHTS;
  return four[0] + four[1] + four[2] * shared_targets + four[3];
}

// A candidate's `value` is its part and its key. All lanes must call this.
DEVICE void add_to_list(const Goal& goal, const Found& found, bool wanted, u32 row, u64 pair, u64 part, u32 key) {
  wanted = wanted && is_allowed(goal, source_of(pair), target_of(pair));
  emit(found, wanted, row, Candidate{pair, part << 32 | key >> 8, 0, 0, 1, 1, 0, 0});
}

// A block for each tile of a source's neighbours. It lists the followers, and keeps all neighbours out of later parts.
KERNEL list_followers(PairTerms terms, Goal goal, Walkers walkers, Tiles tiles, Found found) {
  i64 tile = tiles.at + blockIdx.x, first = tiles.first[tile], count = tiles.stop[tile] - first;
  u32 row = tiles.rows[tile], source = walkers.sources[row];
  Table table = table_at(terms, walkers, row);
  BLOCK_WARPS(item, count) {
    u32 j = 0, key = 0;
    if (item < count) {
      u64* cell = find<true>(table, j = terms.both.nodes[first + item]);
      *pushed_of(cell) = TAKEN;
      key = list_key(terms, weight_at(cell, 1) * terms.appeal[2 * (i64)j + PULL], source, j);
    }
    bool follows = item < count && !(terms.sides[first + item] & OUT);
    add_to_list(goal, found, follows, row, pair_key(source, outer_number(terms.numbering, j)), FOLLOWER, key);
  }
}

// The key that only the best `places` are above.
DEVICE u32 find_bar(const u32* keys, i64 count, i64 places) {
  __syncthreads();
  return kth_largest([&](i64 slot) { return keys[slot]; }, count, places + 1);
}

// From the nodes most like the source to their neighbours: a warp for each.
DEVICE void push(const PairTerms& terms, const Table& table, const u32* alike) {
  u32 bar = find_bar(alike, table.slots, ALIKE);
  BLOCK_WARPS(slot, table.slots) {
    bool chosen = slot < table.slots && alike[slot] > bar;
    for (u32 waiting = __ballot_sync(ALL_LANES, chosen); waiting; waiting &= waiting - 1) {
      u32 u = target_at(table, slot - lane() + __ffs(waiting) - 1);
      i64 step = stride(terms.both, u, MOST_SECOND);
      for (i64 entry = terms.both.start[u] + in_runs(lane(), step); entry < terms.both.start[u + 1]; entry += 32 * step) {
        u32 amount = terms.push[u] * (terms.sides[entry] & OUT ? FORWARD_PUSH : 1);
        atomicAdd(pushed_of(find<true>(table, terms.both.nodes[entry])), amount);
      }
    }
  }
}

// Gives each cell its key for NEAR or FAR; and with the first, its key as a node like the source.
DEVICE void sweep_cells(const PairTerms& terms, const ListTerms& listing, const Table& table, u32 source, i32 part,
                        u32* keys, u32* alike) {
  u32 i = inner_number(terms.numbering, source);
  __syncthreads();
  BLOCK_EACH(slot, table.slots) {
    u64* cell = cell_at(table, slot);
    u32 j = target_at(table, slot);
    float value = 0;
    if (listing.by_routes) value = routed_of(cell)[part - NEAR];
    else if (part == FAR) value = (float)*pushed_of(cell);
    else if (*shared_of(cell)) value = weight_at(cell, 1) * terms.appeal[2 * (i64)j + PULL];
    keys[slot] = *pushed_of(cell) < TAKEN && j != i ? list_key(terms, value, source, j) : 0;
    if (part == NEAR) alike[slot] = *shared_of(cell) ? list_key(terms, weight_at(cell, 5) * terms.appeal[2 * (i64)j + LIKENESS], source, j) : 0;
  }
}

// A block for each source. `all_keys` has room for two keys for each cell.
KERNEL shortlist(PairTerms terms, ListTerms listing, Goal goal, Walkers walkers, u32* all_keys, i64 fill, Found found) {
  u32 row = blockIdx.x, source = walkers.sources[row];
  Table table = table_at(terms, walkers, row);
  u32 *keys = all_keys + 2 * walkers.first_cell[row], *alike = keys + table.slots;
#pragma unroll 1
  for (i32 part = NEAR; part <= FAR; part++) {
    if (part == FAR && !listing.by_routes) push(terms, table, alike);
    sweep_cells(terms, listing, table, source, part, keys, alike);
    u32 bar = find_bar(keys, table.slots, listing.places[source] >> (part == FAR));
    BLOCK_WARPS(slot, table.slots) {
      u32 key = slot < table.slots ? keys[slot] : 0;
      if (key > bar) *pushed_of(cell_at(table, slot)) = TAKEN;
      u32 target = key > bar ? outer_number(terms.numbering, target_at(table, slot)) : source;
      add_to_list(goal, found, key > bar, row, pair_key(source, target), part, key);
    }
  }
  i64 first = 0, stop = least(listing.ranked_count, greatest(listing.popular[source], listing.least_popular));
#pragma unroll 1
  for (i32 round = 0; round < 2; round++) {
    __syncthreads();
    BLOCK_WARPS(place, stop - first) {
      u32 target = first + place < stop ? listing.ranked[first + place] : source;
      u64* cell = find<false>(table, inner_number(terms.numbering, target));
      bool is_free = target != source && !(cell && *pushed_of(cell) >= TAKEN);
      add_to_list(goal, found, is_free, row, pair_key(source, target), POPULAR, 0);
    }
    __syncthreads();
    if ((i64)atomicAdd((u64*)found.owned + row + 1, 0ULL) >= fill) break;
    first = stop;
    stop = least(listing.ranked_count, greatest(stop, fill + length(terms.out, source) + excluded_from(goal, source) + 1));
  }
}
