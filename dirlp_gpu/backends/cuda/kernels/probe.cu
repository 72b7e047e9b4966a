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

DEVICE u64 sum_at(const Table& table, u32 source, u32 node) { return node == source ? 0 : value_at(table, node); }

DEVICE void around(const Probe& probe, const Lists& lists, const Table& table, i64 pair, i32 row) {
  u32 j = target_of(probe.keys[pair]);
  u64 total = 0, largest = 0;
  i64 stride = (length(lists, j) + probe.sample - 1) / probe.sample;
  for (i64 place = lists.start[j]; place < lists.start[j + 1]; place += stride) {
    u64 sum = sum_at(table, source_of(probe.keys[pair]), lists.nodes[place]);
    total += (sum & ((1ULL << probe.shift) - 1)) * probe.damping[lists.nodes[place]];
    largest = greatest(largest, (sum >> probe.shift) * probe.damping[lists.nodes[place]]);
  }
  probe.rows[row * probe.count + pair] = (i64)total;
  probe.rows[(row + 1) * probe.count + pair] = (i64)largest;
}

// For the pairs [first, first + count), whose sources are in this group.
KERNEL probe_pairs(Rows rows, Plan plan, Probe probe, i64 first, i64 count) {
  FOR_EACH(item, count) {
    u64 key = probe.keys[first + item];
    Table table = table_for(plan, rows, source_of(key));
    probe.rows[first + item] = (i64)sum_at(table, source_of(key), target_of(key));
    around(probe, probe.into, table, first + item, 1);
    around(probe, probe.out, table, first + item, 3);
  }
}
