// The candidates that `stack` ranks: see ListTerms in backends/learned.py.
//
// A sweep over a table's cells gives each a key of four bytes, and all selecting then reads only the keys. Pushes get a
// table of their own, sized once the nodes that push are known. It lies in shared memory; with MANY_ALIKE, which means
// more than ALIKE of those nodes, it lies in the block's scratch.

struct ListTerms {
  const i32* places;
  const i32* popular;
  const u32* ranked;
  i64 ranked_count;
  i64 least_popular;
  i32 by_routes;
  u32 alike;
  u32 push_slots;  // the most that the table of pushes may need
};

// What a block of `stack` keeps in shared memory.
struct Lister {
  u64 row, first_pair;
  u32 listed, pushers, push_paths, pusher[ALIKE], fine[256], coarse[16], pushed[2 * PUSH_SLOTS];
};
static_assert(sizeof(Lister) <= LISTER_BYTES, "the host reserves too little");

DEVICE Lister& lister() { return *(Lister*)shared_memory; }

// The first 16 bits of a positive value, then 8 that break ties at random, and 8 that `find_bar` ignores.
DEVICE u32 list_key(float value, u32 source, u32 j) {
  if (value <= 0) return 0;
  return __float_as_uint(value) >> 15 << 16 | (j + 40503 * source) * 0x9e3779b1u >> 24 << 8;
}

DEVICE float weight_at(const u32* cell, float shared_targets) {
  return sum_at(cell, 4) + sum_at(cell, 5) + sum_at(cell, 6) * shared_targets + sum_at(cell, 7);
}

DEVICE bool is_taken(const Cells& table, u32 node) {
  const u32* cell = find<false>(table, node);
  return cell && cell[SHARED_AND_TAKEN] & IS_TAKEN;
}

// The key that only the best `places` of these are above, which lie `apart` words from each other. Keys of 0 do not
// count. This is a radix select by the whole block, a byte a pass.
DEVICE u32 find_bar(const u32* keys, i64 apart, i64 count, i64 places) {
  u32 *fine = lister().fine, *coarse = lister().coarse, found = 0;
  __syncthreads();
  for (i32 shift = 24; places < count && shift > 0; shift -= 8) {
    BLOCK_EACH(digit, 256) fine[digit] = 0;
    BLOCK_EACH(group, 16) coarse[group] = 0;
    __syncthreads();
    BLOCK_EACH(item, count) {
      u32 key = keys[item * apart];
      if (key == 0 || (u64)(key ^ found) >> (shift + 8)) continue;
      atomicAdd(fine + (key >> shift & 255), 1u);
      atomicAdd(coarse + (key >> (shift + 4) & 15), 1u);
    }
    __syncthreads();
    i32 group = 15;
    for (; group >= 0 && coarse[group] <= places; group--) places -= coarse[group];
    i32 digit = 16 * group + 15;
    for (; group >= 0 && fine[digit] <= places; digit--) places -= fine[digit];
    __syncthreads();  // all have read the counts
    if (group < 0) return 0;
    found |= (u32)digit << shift;
  }
  return found;
}

// One source's list as it grows. An entry is two words: the target, and its part above the 24 bits of its key.
struct Shortlist {
  u32 source;
  u32* entries;
};

DEVICE void add_to(const Shortlist& list, const Goal& goal, u32 target, u32 part, u32 key) {
  if (!is_allowed(goal, list.source, target)) return;
  u32* entry = list.entries + 2 * (i64)atomicAdd(&lister().listed, 1u);
  entry[0] = target, entry[1] = part << 24 | key >> 8;
}

// Lists the followers, and keeps all neighbours out of later parts.
DEVICE void list_followers(const PairTerms& terms, const Goal& goal, const Cells& table, const Shortlist& list) {
  i64 first = terms.both.start[list.source];
  BLOCK_EACH(item, length(terms.both, list.source)) {
    u32 j = terms.both.nodes[first + item], *cell = find<true>(table, j);
    cell[SHARED_AND_TAKEN] |= IS_TAKEN;
    if (!(terms.sides[first + item] & OUT))
      add_to(list, goal, j, FOLLOWER, list_key(weight_at(cell, 1) * terms.appeal[2 * (i64)j + PULL], list.source, j));
  }
  __syncthreads();
}

// Lists the offered targets that are still free, and takes them. No two threads have the same one.
DEVICE void list_offered(const PairTerms& terms, const Goal& goal, const Cells& table, const Shortlist& list) {
  i64 first = terms.offered.start[list.source];
  BLOCK_EACH(item, length(terms.offered, list.source)) {
    u32 j = terms.offered.nodes[first + item];
    if (j == list.source) continue;
    u32* cell = find<true>(table, j);
    if (cell[SHARED_AND_TAKEN] & IS_TAKEN) continue;
    cell[SHARED_AND_TAKEN] |= IS_TAKEN;
    add_to(list, goal, j, OFFERED, list_key(terms.offered_weights[first + item], list.source, j));
  }
  __syncthreads();
}

// Lists the best free cells of the table by value(cell, node), and takes them.
template <typename Value>
DEVICE void list_best(const Goal& goal, const Cells& table, const Shortlist& list, u32* keys, u32 part, i64 places, Value value) {
  BLOCK_EACH(slot, table.slots) {
    const u32* cell = cell_at(table, slot);
    u32 j = cell[HOLDER] - 1;
    bool is_free = cell[HOLDER] && !(cell[SHARED_AND_TAKEN] & IS_TAKEN) && j != list.source;
    keys[slot] = is_free ? list_key(value(cell, j), list.source, j) : 0;
  }
  u32 bar = find_bar(keys, 1, table.slots, places);
  BLOCK_EACH(slot, table.slots) {
    if (keys[slot] <= bar) continue;
    cell_at(table, slot)[SHARED_AND_TAKEN] |= IS_TAKEN;
    add_to(list, goal, cell_at(table, slot)[HOLDER] - 1, part, keys[slot]);
  }
}

// From the nodes most like the source to their neighbours. A cell of the result is a holder and what it was pushed.
template <bool MANY_ALIKE>
DEVICE Cells push(const PairTerms& terms, const ListTerms& listing, const Cells& table, u32 source, u32* keys, u32* scratch_end) {
  Lister& shared = lister();
  const i64 most = MANY_ALIKE ? MOST_FIRST : MOST_SECOND;
  u32* pusher = MANY_ALIKE ? scratch_end - listing.alike : shared.pusher;
  BLOCK_EACH(slot, table.slots) {
    const u32* cell = cell_at(table, slot);
    u32 u = cell[HOLDER] - 1;
    keys[slot] = cell[SHARED_AND_TAKEN] & ~IS_TAKEN ? list_key(weight_at(cell, 5) * terms.appeal[2 * (i64)u + LIKENESS], source, u) : 0;
  }
  u32 bar = find_bar(keys, 1, table.slots, listing.alike);
  BLOCK_EACH(slot, table.slots) {
    if (keys[slot] <= bar) continue;
    u32 u = pusher[atomicAdd(&shared.pushers, 1u)] = cell_at(table, slot)[HOLDER] - 1;
    atomicAdd(&shared.push_paths, (u32)least(length(terms.both, u), most));
  }
  __syncthreads();
  Cells pushed = {MANY_ALIKE ? pusher - 2 * listing.push_slots : shared.pushed, min(shared.push_paths * 7 / 5 + 1, listing.push_slots), 2};
  BLOCK_EACH(word, 2 * pushed.slots) pushed.words[word] = 0;
  __syncthreads();
  for (u32 which = threadIdx.x / 32; which < shared.pushers; which += blockDim.x / 32) {
    u32 u = pusher[which], amount = terms.push[u];
    sample_list(terms.both, u, most, [&](i64 entry) {
      atomicAdd(find<true>(pushed, terms.both.nodes[entry]) + 1, amount * (terms.sides[entry] & OUT ? FORWARD_PUSH : 1));
    });
  }
  __syncthreads();
  return pushed;
}

// Lists the best of the pushed nodes. Afterwards, only those have a second word.
DEVICE void list_pushed(const Goal& goal, const Cells& table, const Cells& pushed, const Shortlist& list, i64 places) {
  BLOCK_EACH(slot, pushed.slots) {
    u32 *cell = cell_at(pushed, slot), j = cell[HOLDER] - 1;
    if (cell[1]) cell[1] = j == list.source || is_taken(table, j) ? 0 : list_key((float)cell[1], list.source, j);
  }
  u32 bar = find_bar(pushed.words + 1, 2, pushed.slots, places);
  BLOCK_EACH(slot, pushed.slots) {
    u32* cell = cell_at(pushed, slot);
    if (cell[1] > bar) add_to(list, goal, cell[HOLDER] - 1, FAR, cell[1]);
    else cell[1] = 0;
  }
}

DEVICE i64 excluded_from(const Goal& goal, u32 source) {
  return first_at_least(goal.excluded, 0, goal.excluded_count, pair_key(source + 1, 0)) -
         first_at_least(goal.excluded, 0, goal.excluded_count, pair_key(source, 0));
}

// Fills the list, whose length is then `lister().listed`. `keys` has a word for each cell of the table.
template <bool MANY_ALIKE>
DEVICE void shortlist(const PairTerms& terms, const ListTerms& listing, const Goal& goal, const Cells& table, const Shortlist& list,
                      u32* keys, u32* scratch_end, i64 fill) {
  u32 source = list.source;
  i64 places = listing.places[source];
  list_followers(terms, goal, table, list);
  if (terms.offered_weights) list_offered(terms, goal, table, list);
#pragma unroll 1
  for (u32 part = NEAR; part <= (listing.by_routes ? FAR : NEAR); part++) {
    list_best(goal, table, list, keys, part, places >> (part - NEAR), [&](const u32* cell, u32 j) {
      if (listing.by_routes) return __uint_as_float(cell[ROUTE_SUMS + part - NEAR]);
      return weight_at(cell, 1) * terms.appeal[2 * (i64)j + PULL];
    });
  }
  Cells pushed = {nullptr, 0, 2};
  if (!listing.by_routes) {
    pushed = push<MANY_ALIKE>(terms, listing, table, source, keys, scratch_end);
    list_pushed(goal, table, pushed, list, places >> 1);
  }
  i64 first = 0, stop = least(listing.ranked_count, greatest(listing.popular[source], listing.least_popular));
#pragma unroll 1
  for (i32 round = 0; round < 2; round++) {
    __syncthreads();
    BLOCK_EACH(place, stop - first) {
      u32 j = listing.ranked[first + place];
      const u32* far = pushed.slots ? find<false>(pushed, j) : nullptr;
      if (j != source && !is_taken(table, j) && !(far && far[1])) add_to(list, goal, j, POPULAR, 0);
    }
    __syncthreads();
    if (lister().listed >= fill) break;
    first = stop;
    stop = least(listing.ranked_count, greatest(stop, fill + length(terms.out, source) + excluded_from(goal, source) + 1));
  }
}
