// Two-link paths of rows whose table fits in shared memory: a block for each, from the first path to its candidates.

// The block's warps share a row's items equally.
template <typename Visit>
DEVICE void walk_row(const Frontier& frontier, u32 row, Visit visit) {
  i64 first = frontier.offsets[frontier.row_start[row]], stop = frontier.offsets[frontier.row_start[row + 1]];
  i64 share = whole_warps((u32)(stop - first + blockDim.x / 32 - 1) / (blockDim.x / 32));
  first += threadIdx.x / 32 * share;
  walk_tile(frontier, first, least(first + share, stop), visit);
}

// Block b takes the row listed[at + b].
KERNEL light_rows(Terms terms, Goal goal, Rows rows, Frontier forward, Frontier backward, Plan plan, Found found,
                  const u32* listed, i64 at) {
  u32 row = listed[at + blockIdx.x];
  Table table = table_of(plan, rows, row, shared_memory + TALLY_WORDS);
  BLOCK_EACH(word, table.slots * table.width) table.cells[word] = 0;
  __syncthreads();
  walk_row(forward, row, [&](i64 entry, i64 link) { arrive(terms, goal, forward, table, entry, link, true); });
  __syncthreads();  // all targets are in
  if (plan.with_b[row]) {
    walk_row(backward, row, [&](i64 entry, i64 link) { arrive_backward(terms, backward, table, entry, link); });
    __syncthreads();
  }
  offer(terms, goal, rows, plan, found, table, row, 0, table.slots);
}
