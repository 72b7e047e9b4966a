// Two-link paths of sources that have few: a block for each, with a hash table in shared memory.
//
// Sources are binned by their live paths, which bound their distinct targets. A table may still be too full
// to find a slot in `probes` tries. Its source then emits nothing, and moves on to the next bin.

// Three lists of rows, each `Batch.rows` long: small tables, large tables, and dense scratch.
struct Bins {
  u32* rows;
  u64* sizes;
};

KERNEL bin_rows(Batch batch, Frontier frontier, Bins bins, i32 small_slots, i32 large_slots) {
  FOR_WARPS(row, batch.rows) {
    i64 paths = 0;
    if (row < batch.rows) paths = frontier.offsets[batch.link_start[row + 1]] - frontier.offsets[batch.link_start[row]];
    i32 chosen = paths == 0 ? -1 : paths <= small_slots ? 0 : paths <= large_slots ? 1 : 2;
    for (i32 bin = 0; bin < 3; bin++) {
      i64 place = reserve(bins.sizes + bin, bin == chosen);
      if (bin == chosen) bins.rows[bin * batch.rows + place] = (u32)row;
    }
  }
}

extern __shared__ u64 shared_memory[];  // `slots` values, `slots` targets, and the overflow flag

#define FREE_SLOT 0xffffffffu

// `slots` is a power of two. Block b takes the b-th row of the bin.
KERNEL light_rows(Terms terms, Floor floor, Batch batch, Frontier frontier, Bins bins, Found found, i32 bin,
                  i32 slots, i32 probes) {
  u64* values = shared_memory;
  u32* targets = (u32*)(shared_memory + slots);
  u32* overflowed = targets + slots;
  u32 row = bins.rows[bin * batch.rows + blockIdx.x], source = batch.sources[row];
  for (i32 slot = threadIdx.x; slot < slots; slot += blockDim.x) {
    values[slot] = 0;
    targets[slot] = FREE_SLOT;
  }
  if (threadIdx.x == 0) *overflowed = 0;
  __syncthreads();

  i64 entry = batch.link_start[row], stop = batch.link_start[row + 1], end = frontier.offsets[stop];
  for (i64 path = frontier.offsets[entry] + threadIdx.x; path < end; path += blockDim.x) {
    entry = segment_of(frontier.offsets, entry, stop, path);
    Arrival arrival = follow(terms, floor, frontier, entry, path, source, true);
    if (arrival.value == 0) continue;
    u32 slot = arrival.target * 0x9e3779b1u >> 16;
    i32 tries = 0;
    for (; tries < probes; tries++) {
      slot = (slot + tries) & (slots - 1);
      u32 holder = atomicCAS(targets + slot, FREE_SLOT, arrival.target);
      if (holder == FREE_SLOT || holder == arrival.target) break;
    }
    if (tries < probes) accumulate(terms, values + slot, arrival.value);
    else atomicExch(overflowed, 1u);
  }
  __syncthreads();

  if (*overflowed) {
    if (threadIdx.x == 0) bins.rows[(bin + 1) * batch.rows + atomicAdd(bins.sizes + bin + 1, 1ULL)] = row;
    return;
  }
  for (i32 slot = threadIdx.x; slot < whole_warps(slots); slot += blockDim.x) {
    u32 target = slot < slots ? targets[slot] : FREE_SLOT;
    u64 value = slot < slots ? values[slot] : 0;
    emit(found, value && is_candidate(terms, floor, source, target, value), pair_key(source, target), value);
  }
}
