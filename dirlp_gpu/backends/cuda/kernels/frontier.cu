// The frontier: the nodes that a batch's sources have reached, each with the number of links to follow from it.
//
// A prefix sum of those numbers gives every path an index. A thread finds its path by binary search, so all
// threads have equal work whatever the degrees, a hub's list is shared among as many threads as it has
// links, and neighbouring lanes read neighbouring links. An entry that fails the bound gets no paths at all.

// `link_start` is the prefix sum of the sources' first links.
struct Batch {
  const u32* sources;
  const i64* link_start;
  i64 rows;
};

// Kernels write entry e's number of paths to offsets[e + 1]; the host turns these into a prefix sum.
struct Frontier {
  u32* rows;
  u32* nodes;
  u64* values;
  i64* offsets;
  i64 size;
};

DEVICE void enter(const Terms& terms, const Floor& floor, const Frontier& frontier, i64 entry, u32 row, u32 source,
                  u32 node, u64 value, bool last) {
  bool live = !terms.weights || may_go_on(terms, floor_for_paths(floor), source, node, distance_of(value), last);
  frontier.rows[entry] = row;
  frontier.nodes[entry] = node;
  frontier.values[entry] = value;
  frontier.offsets[entry + 1] = live ? length(terms.second, node) : 0;
}

// The first frontier: the sources' own links.
KERNEL seed(Terms terms, Floor floor, Batch batch, Frontier frontier, i32 last) {
  FOR_EACH(entry, frontier.size) {
    i64 row = segment_of(batch.link_start, 0, batch.rows, entry);
    u32 source = batch.sources[row];
    i64 link = terms.first.start[source] + entry - batch.link_start[row];
    u32 v = terms.first.nodes[link];
    u64 value = terms.weights ? nearness(terms.weights[link]) : (u64)terms.value[v];
    enter(terms, floor, frontier, entry, (u32)row, source, v, value, last);
  }
}

// Where a path ends and what it brings there. A value of 0 means that it is to be ignored.
struct Arrival {
  u32 target;
  u64 value;
};

DEVICE Arrival follow(const Terms& terms, const Floor& floor, const Frontier& frontier, i64 entry, i64 path,
                      u32 source, bool last) {
  i64 link = terms.second.start[frontier.nodes[entry]] + path - frontier.offsets[entry];
  u32 j = terms.second.nodes[link];
  if (j == source) return Arrival{j, 0};
  if (!terms.weights) return Arrival{j, frontier.values[entry]};
  double distance = distance_of(frontier.values[entry]) + terms.weights[link];
  double floor_score = floor_for_paths(floor);
  bool hopeless = last && floor_score > 0 && !may_reach(terms, floor_score, source, j, distance, least_a(terms, source, j));
  return Arrival{j, hopeless ? 0 : nearness(distance)};
}

// Adds or minimises, and returns what was there before. Neither depends on the order of arrival.
DEVICE u64 accumulate(const Terms& terms, u64* cell, u64 value) {
  return terms.weights ? atomicMax(cell, value) : atomicAdd(cell, value);
}

// Whether an accumulated pair is a candidate worth scoring. Distances were tested as they arrived.
DEVICE bool is_candidate(const Terms& terms, const Floor& floor, u32 i, u32 j, u64 value) {
  if (!terms.weights && !passes(floor, sum_score(terms, floor.formula, i, j, value), pair_key(i, j))) return false;
  return allows(floor, i, j) && position(terms.mask, i, j) < 0;
}
