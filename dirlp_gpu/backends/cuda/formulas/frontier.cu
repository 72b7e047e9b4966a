// The frontier: the nodes that a batch's rows have reached, each with the links to follow from it.
//
// A prefix sum numbers its items: one for each entry, and then one for each of the entry's paths. Warps take tiles of
// consecutive items, so all have equal work whatever the degrees, a hub's list is shared, and neighbouring lanes
// read neighbouring links. A tile takes one binary search. An entry that fails the bound gets no paths at all.

// A row is a source with the targets from `low` up to `high`. Only a source that could outgrow the scratch has several.
struct Rows {
  const u32* sources;
  const u32* owners;  // their places in the batch
  const u32* low;
  const u32* high;
  i64 count;
};

// Kernels write entry e's number of items to offsets[e + 1]; the host turns these into a prefix sum.
struct Frontier {
  const i64* row_start;  // where each row's entries begin, in a first frontier
  u32* rows;
  i64* links;   // the first to follow
  u64* values;  // the nearness so far, or what each path adds
  i64* sums;    // log g of the node
  float* room;  // see `room_at`
  i64* offsets;
  i64 size;
};

DEVICE void enter(const Lists& lists, const Rows& rows, const Frontier& frontier, i64 entry, u32 row, u32 v, bool live) {
  i64 first = lists.start[v], stop = live ? lists.start[v + 1] : first;
  if (stop > first && lists.nodes[first] < rows.low[row]) first = first_at_least(lists.nodes, first, stop, rows.low[row]);
  if (stop > first && lists.nodes[stop - 1] >= rows.high[row]) stop = first_at_least(lists.nodes, first, stop, rows.high[row]);
  frontier.rows[entry] = row;
  frontier.links[entry] = first;
  frontier.offsets[entry + 1] = 1 + stop - first;
}

// The limit is worked out here, once for all the paths that go on from v.
DEVICE void go_on_from(const Terms& terms, const Goal& goal, const Rows& rows, const Frontier& frontier, i64 entry,
                       u32 row, u32 v, u64 value, bool last) {
  float room = goal.prunes ? room_at(terms, goal, rows.sources[row], v, (float)distance_of(value), last) : 0;
  enter(terms.second, rows, frontier, entry, row, v, !goal.prunes || may_go_on(terms, goal, v, room, last));
  frontier.values[entry] = value;
  frontier.sums[entry] = terms.value[v];
  frontier.room[entry] = room;
}

// The first frontier: the sources' own links, or for b the links into them.
KERNEL seed(Terms terms, Goal goal, Rows rows, Frontier frontier, i32 backward, i32 last) {
  FOR_EACH(entry, frontier.size) {
    u32 row = (u32)segment_of(frontier.row_start, 0, rows.count, entry);
    Lists lists = backward ? terms.into : terms.first;
    i64 link = lists.start[rows.sources[row]] + entry - frontier.row_start[row];
    u32 v = lists.nodes[link];
    if (backward) {
      enter(terms.into, rows, frontier, entry, row, v, true);
      frontier.sums[entry] = terms.value[v];
    } else {
      u64 value = terms.weights ? nearness(terms.weights[link]) : (u64)terms.value[v];
      go_on_from(terms, goal, rows, frontier, entry, row, v, value, last);
    }
  }
}

// Where each row's items begin, and where the last ends: for the host, which then lays out the tables.
KERNEL find_rows(Frontier frontier, i64 rows, i64* item_start, i64 at) {
  FOR_EACH(row, rows + 1) item_start[at + row] = frontier.offsets[frontier.row_start[row]];
}

// A warp calls visit(entry, link) for each path among the items [first, stop). All lanes must call it.
template <typename Visit>
DEVICE void walk_tile(const Frontier& frontier, i64 first, i64 stop, Visit visit) {
  if (first >= stop) return;
  u64 found = lane() == 0 ? (u64)segment_of(frontier.offsets, 0, frontier.size, first) : 0;
  i64 entry = (i64)__shfl_sync(ALL_LANES, found, 0);
#pragma unroll 1
  for (i64 item = first + lane(); item < stop; item += 32) {
    while (frontier.offsets[entry + 1] <= item) entry++;
    if (item > frontier.offsets[entry]) visit(entry, frontier.links[entry] + item - frontier.offsets[entry] - 1);
  }
}
