// The path sums behind the features of stack, as ProbeTerms in terms.py defines them.
//
// A walk has left its two-link sums in the dense scratch. A sum over three-link paths then costs only the
// target's own list, which a team of lanes reads side by side.

// `rows` has five rows of `count`.
struct Probe {
  Lists out;
  Lists into;
  const i64* damping;
  const u64* keys;
  i64* rows;
  i64 count;
  i32 shift;
  i32 sample;
};

DEVICE void around(const Probe& probe, const Lists& lists, const u64* cells, i64 pair, bool live, i32 row) {
  u64 total = 0, largest = 0;
  if (live) {
    u32 j = target_of(probe.keys[pair]);
    i64 stride = (length(lists, j) + probe.sample - 1) / probe.sample;
    for (i64 place = lists.start[j] + threadIdx.x % TEAM * stride; place < lists.start[j + 1]; place += TEAM * stride) {
      u32 u = lists.nodes[place];
      total += (cells[u] & ((1ULL << probe.shift) - 1)) * probe.damping[u];
      largest = greatest(largest, (cells[u] >> probe.shift) * probe.damping[u]);
    }
  }
  total = team_sum(total, TEAM);
  largest = team_max(largest, TEAM);
  if (!live || threadIdx.x % TEAM) return;
  probe.rows[row * probe.count + pair] = (i64)total;
  probe.rows[(row + 1) * probe.count + pair] = (i64)largest;
}

// For the pairs [first, first + count), whose sources are in this group.
KERNEL probe_pairs(Batch batch, Dense dense, Probe probe, i64 first, i64 count) {
  FOR_WARPS(thread, count * TEAM) {
    bool live = thread / TEAM < count;
    i64 pair = first + (live ? thread / TEAM : 0);
    const u64* cells = cells_of(batch, dense, source_of(probe.keys[pair]));
    if (live && thread % TEAM == 0) probe.rows[pair] = (i64)cells[target_of(probe.keys[pair])];
    around(probe, probe.into, cells, pair, live, 1);
    around(probe, probe.out, cells, pair, live, 3);
  }
}
