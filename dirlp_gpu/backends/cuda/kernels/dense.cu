// Heavy sources, and all sources beyond horizon 2: rounds of min-plus products into dense scratch.
//
// Each source of a group has a row of cells in global memory, and the whole grid shares the group's paths.
// A round reads only the frontier, which is a copy of the previous round's distances, so after r rounds a
// cell holds the exact minimum over at most r links. Cells are listed when first touched: reading and
// clearing them costs what was reached, not the number of nodes.

// `cells` and `queued` are zero between groups.
struct Dense {
  u64* cells;
  u32* touched;
  u64* touched_count;
  u32* queued;  // whether a cell is in `improved`
  u32* improved;
  i64 nodes;
};

KERNEL expand(Terms terms, Floor floor, Batch batch, Frontier frontier, Dense dense, u64* improved_count, i64 paths,
              i32 last) {
  i64 entry = 0;
  FOR_WARPS(path, paths) {
    bool fresh = false, better = false;
    u32 cell = 0;
    if (path < paths) {
      entry = segment_of(frontier.offsets, entry, frontier.size, path);
      u32 row = frontier.rows[entry];
      Arrival arrival = follow(terms, floor, frontier, entry, path, batch.sources[row], last);
      if (arrival.value) {
        cell = (u32)(row * dense.nodes + arrival.target);
        u64 before = accumulate(terms, dense.cells + cell, arrival.value);
        fresh = before == 0;
        better = !last && arrival.value > before && atomicExch(dense.queued + cell, 1u) == 0;
      }
    }
    i64 place = reserve(dense.touched_count, fresh);
    if (fresh) dense.touched[place] = cell;
    if (last) continue;
    place = reserve(improved_count, better);
    if (better) dense.improved[place] = cell;
  }
}

// The next frontier: the cells that improved in this round.
KERNEL advance(Terms terms, Floor floor, Batch batch, Frontier frontier, Dense dense, i32 last) {
  FOR_EACH(entry, frontier.size) {
    u32 cell = dense.improved[entry], row = cell / (u32)dense.nodes;
    dense.queued[cell] = 0;
    enter(terms, floor, frontier, entry, row, batch.sources[row], cell % (u32)dense.nodes, dense.cells[cell], last);
  }
}

// Clears the touched cells, and emits their candidates if there is anywhere to put them.
KERNEL harvest(Terms terms, Floor floor, Batch batch, Dense dense, Found found, i64 count) {
  FOR_WARPS(item, count) {
    u32 cell = item < count ? dense.touched[item] : 0;
    u32 i = batch.sources[cell / (u32)dense.nodes], j = cell % (u32)dense.nodes;
    u64 value = item < count ? dense.cells[cell] : 0;
    if (item < count) dense.cells[cell] = 0;
    if (!found.count) continue;
    bool wanted = value && is_candidate(terms, floor, i, j, value);
    if (wanted && terms.weights) wanted = may_reach(terms, floor_for_paths(floor), i, j, distance_of(value), least_a(terms, i, j));
    emit(found, wanted, pair_key(i, j), value);
  }
}

// Where the row of a source starts. The batch's sources are ascending.
DEVICE const u64* cells_of(const Batch& batch, const Dense& dense, u32 source) {
  return dense.cells + first_at_least(batch.sources, 0, batch.rows, source) * dense.nodes;
}

// Shortens the distances of the given pairs [first, first + count), whose sources are in this group.
KERNEL look_up(Batch batch, Dense dense, const u64* keys, i64 first, i64 count, u64* values) {
  FOR_EACH(item, count) {
    u64 key = keys[first + item];
    values[first + item] = greatest(values[first + item], cells_of(batch, dense, source_of(key))[target_of(key)]);
  }
}
