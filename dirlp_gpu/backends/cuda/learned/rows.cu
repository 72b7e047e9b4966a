// A source's whole row in one kernel: its table is made, used for its shortlist and its pairs, and dropped.

// The sources at these `places` of a batch. As many blocks as the card runs at once take one after another, each in
// `words` of the scratch.
struct Walkers {
  const u32* sources;
  const u32* places;
  u64* next;
  u32* scratch;
  i64 words;
  i64 count;
};

// The source at place p has `lengths[p]` pairs from `first[p]` on. Value v of a pair is at v * capacity + the pair.
struct Measured {
  u32* sources;
  u32* targets;
  u32* codes;  // of the shortlist, or null
  float* values;  // or null
  i64* first;
  u32* lengths;
  u64* count;
  i64 capacity;
};

// The place of the block's next source, or -1.
DEVICE i64 next_place(const Walkers& walkers) {
  Lister& shared = lister();
  __syncthreads();
  if (threadIdx.x == 0) shared.row = atomicAdd(walkers.next, 1ULL), shared.listed = shared.pushers = shared.push_paths = 0;
  __syncthreads();
  return (i64)shared.row < walkers.count ? (i64)walkers.places[shared.row] : -1;
}

// The host has left room for each source's longest possible list, in the scratch and in `out`.
template <bool MANY_ALIKE>
DEVICE void describe_lists(const PairTerms& terms, const Walkers& walkers, const ListTerms& listing, const Goal& goal, i64 fill,
                           const Measured& out) {
  for (i64 place; (place = next_place(walkers)) >= 0;) {
    u32 source = walkers.sources[place];
    Cells table = walk(terms, source, walkers.scratch + blockIdx.x * walkers.words);
    u32* keys = cell_at(table, table.slots);
    Shortlist list = {source, keys + table.slots};
    shortlist<MANY_ALIKE>(terms, listing, goal, table, list, keys, table.words + walkers.words, fill);
    u32 listed = lister().listed;
    if (threadIdx.x == 0) out.first[place] = lister().first_pair = atomicAdd(out.count, (u64)(out.lengths[place] = listed));
    __syncthreads();
    BLOCK_EACH(item, listed) {
      i64 pair = lister().first_pair + item;
      out.sources[pair] = source, out.targets[pair] = list.entries[2 * item];
      if (out.codes) out.codes[pair] = list.entries[2 * item + 1];
      if (out.values) measure(terms, table, list.entries[2 * item], out.values + pair, out.capacity);
    }
  }
}

// Two kernels, so that the compiler knows in which memory the pushes lie.
ROW_KERNEL describe_shortlists(PairTerms terms, Walkers walkers, ListTerms listing, Goal goal, i64 fill, Measured out) {
  describe_lists<false>(terms, walkers, listing, goal, fill, out);
}

ROW_KERNEL describe_long_lists(PairTerms terms, Walkers walkers, ListTerms listing, Goal goal, i64 fill, Measured out) {
  describe_lists<true>(terms, walkers, listing, goal, fill, out);
}

// For pairs that `out` holds already.
ROW_KERNEL describe_pairs(PairTerms terms, Walkers walkers, Measured out) {
  for (i64 place; (place = next_place(walkers)) >= 0;) {
    Cells table = walk(terms, walkers.sources[place], walkers.scratch + blockIdx.x * walkers.words);
    i64 first = out.first[place];
    BLOCK_EACH(item, out.lengths[place]) measure(terms, table, out.targets[first + item], out.values + first + item, out.capacity);
  }
}

// A warp for each source.
KERNEL keep_best(Measured pairs, const double* scores, i64 sources, Kept kept) {
  FOR_EACH(thread, sources * 32) {
    i64 first = pairs.first[thread / 32];
    merge({0, 0}, pairs.targets, scores, first, first + pairs.lengths[thread / 32], kept, thread / 32);
  }
}
