// Heavy rows, and all rows beyond horizon 2: rounds of min-plus products into tables in global memory.
//
// A group of rows shares a scratch that fits the L2 cache, and the whole grid shares the group's paths. A round reads
// only the frontier, which is a copy of the previous round's distances, so after r rounds a cell holds the exact
// minimum over at most r links.

// The cells that a round made nearer, each as its row and its slot. While a cell is listed, its key is 1.
struct Improved {
  u64* cells;
  u64* count;
};

template <typename Visit>
DEVICE void walk_tiles(const Frontier& frontier, const Tiles& tiles, Visit visit) {
#pragma unroll 1
  FOR_EACH(thread, tiles.count * 32) {
    i64 tile = tiles.at + thread / 32;
    walk_tile(frontier, tiles.first[tile], tiles.stop[tile], visit);
  }
}

// In the last round there is no list of `improved`.
KERNEL expand(Terms terms, Goal goal, Rows rows, Frontier frontier, Plan plan, Tiles tiles, Improved improved) {
  walk_tiles(frontier, tiles, [&](i64 entry, i64 link) {
    u32 row = frontier.rows[entry];
    Table table = global_table(plan, rows, row);
    u64* cell = arrive(terms, goal, frontier, table, entry, link, !improved.cells);
    if (cell && improved.cells && atomicExch(key_of(cell), 1u) == 0)
      improved.cells[atomicAdd(improved.count, 1ULL)] = pair_key(row, (u32)((cell - table.cells) / 2));
  });
}

KERNEL expand_backward(Terms terms, Rows rows, Frontier frontier, Plan plan, Tiles tiles) {
  walk_tiles(frontier, tiles, [&](i64 entry, i64 link) {
    arrive_backward(terms, frontier, global_table(plan, rows, frontier.rows[entry]), entry, link);
  });
}

// The next frontier.
KERNEL advance(Terms terms, Goal goal, Rows rows, Frontier frontier, Plan plan, Improved improved, i32 last) {
  FOR_EACH(entry, frontier.size) {
    u32 row = source_of(improved.cells[entry]), slot = target_of(improved.cells[entry]);
    Table table = global_table(plan, rows, row);
    *key_of(cell_at(table, slot)) = 0;
    go_on_from(terms, goal, rows, frontier, entry, row, target_at(table, slot), cell_at(table, slot)[1], last);
  }
}

// A block for each tile of slots: it emits their candidates if there is anywhere to put them, and clears them.
KERNEL harvest(Terms terms, Goal goal, Rows rows, Plan plan, Tiles tiles, Found found) {
  i64 tile = tiles.at + blockIdx.x, first = tiles.first[tile], count = tiles.stop[tile] - first;
  Table table = global_table(plan, rows, tiles.rows[tile]);
  if (found.count) offer(terms, goal, rows, plan, found, table, tiles.rows[tile], first, count);
  __syncthreads();
  BLOCK_EACH(word, count * table.width) cell_at(table, first)[word] = 0;
}

// What a row holds at a target, or 0.
DEVICE u64 value_at(const Table& table, u32 target) {
  u64* cell = find<false>(table, target);
  return cell ? cell[1] : 0;
}

// The table of a source. The rows' sources are ascending, and have one row each.
DEVICE Table table_for(const Plan& plan, const Rows& rows, u32 source) {
  return global_table(plan, rows, (u32)first_at_least(rows.sources, 0, rows.count, source));
}

// Shortens the distances of the given pairs [first, first + count), whose sources are in this group.
KERNEL look_up(Rows rows, Plan plan, Candidate* pairs, i64 first, i64 count) {
  FOR_EACH(item, count) {
    Candidate& pair = pairs[first + item];
    pair.value = greatest(pair.value, value_at(table_for(plan, rows, source_of(pair.key)), target_of(pair.key)));
  }
}
