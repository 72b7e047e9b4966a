// A row's table: a cell for each target that it has reached, in shared or in global memory.
//
// The host sizes each from the row's paths, so none can overflow. With a slot for every possible target it is
// indexed directly, and otherwise hashed. Sums are added and distances minimised; neither depends on order.

// A cell is `width` words: its target and a key; its sum or nearness; and if 4, the sums for a and for b.
struct Plan {
  const u32* slots;
  const i64* first_cell;  // in `scratch`, for rows that are not in shared memory
  const u32* with_b;      // whether the row walks backwards for b
  u64* scratch;           // zero between groups
  i32 width;
};

class Table {
 public:
  u64* cells;
  u32 slots, low, width;
  bool direct;
};

DEVICE Table table_of(const Plan& plan, const Rows& rows, u32 row, u64* cells) {
  u32 slots = plan.slots[row];
  return Table{cells, slots, rows.low[row], (u32)plan.width, slots >= rows.high[row] - rows.low[row]};
}

DEVICE Table global_table(const Plan& plan, const Rows& rows, u32 row) {
  return table_of(plan, rows, row, plan.scratch + plan.first_cell[row] * plan.width);
}

DEVICE u64* cell_at(const Table& table, i64 slot) { return table.cells + slot * table.width; }
DEVICE u32* holder_of(u64* cell) { return (u32*)cell; }  // the target + 1, or 0 while the cell is free
DEVICE u32* key_of(u64* cell) { return (u32*)cell + 1; }
DEVICE u32 target_at(const Table& table, i64 slot) {
  return table.direct ? table.low + (u32)slot : *holder_of(cell_at(table, slot)) - 1;
}

// A target's cell. With CLAIM it gets one if it has none; without, that gives null.
template <bool CLAIM>
DEVICE u64* find(const Table& table, u32 target) {
  if (table.direct) return cell_at(table, target - table.low);
  for (u32 slot = (u32)((u64)(target * 0x9e3779b1u) * table.slots >> 32);; slot = slot + 1 < table.slots ? slot + 1 : 0) {
    u32* holder = holder_of(cell_at(table, slot));
    u32 held = CLAIM ? atomicCAS(holder, 0u, target + 1) : *holder;
    if (held == target + 1 || (CLAIM && held == 0)) return cell_at(table, slot);
    if (held == 0) return nullptr;
  }
}

// Follows one path. Returns its target's cell if it made that nearer.
DEVICE u64* arrive(const Terms& terms, const Goal& goal, const Frontier& frontier, const Table& table, i64 entry,
                   i64 link, bool last) {
  u32 j = terms.second.nodes[link];
  u64 value = frontier.values[entry];
  if (!terms.weights) {
    atomicAdd(find<true>(table, j) + 1, value);
    return nullptr;
  }
  double weight = terms.weights[link];
  if (goal.prunes && last && (float)weight > frontier.room[entry] + goal.slope * terms.rough_term[j]) return nullptr;
  u64* cell = find<true>(table, j);
  if (table.width == 4) atomicAdd(cell + 2, (u64)frontier.sums[entry]);
  value = nearness(distance_of(value) + weight);
  return atomicMax(cell + 1, value) < value ? cell : nullptr;
}

// Follows one path j -> v -> source from its end. This product is masked by the targets that the table has.
DEVICE void arrive_backward(const Terms& terms, const Frontier& frontier, const Table& table, i64 entry, i64 link) {
  u64* cell = find<false>(table, terms.into.nodes[link]);
  if (cell && cell[1]) atomicAdd(cell + 3, (u64)frontier.sums[entry]);
}

// `count` may pass `capacity`: the host then redoes the work.
struct Found {
  Candidate* pairs;
  u64* count;
  i64* owned;  // how many each source has, at its place + 1
  i64 capacity;
};

// All lanes must call it, with pairs of one source.
DEVICE void emit(const Found& found, bool wanted, u32 owner, Candidate pair) {
  u32 lanes = __ballot_sync(ALL_LANES, wanted);
  i64 place = reserve(found.count, lanes);
  pair.owner = owner;
  pair.rank = (u32)reserve((u64*)found.owned + owner + 1, lanes);
  if (wanted && place < found.capacity) found.pairs[place] = pair;
}

DEVICE Candidate candidate_at(const Terms& terms, const Goal& goal, const Table& table, i64 slot, u32 source, bool with_b) {
  u64* cell = cell_at(table, slot);
  Candidate pair = {pair_key(source, target_at(table, slot)), cell[1], UNKNOWN, UNKNOWN, 0, 0, 0, 0};
  if (table.width == 4) pair.forward = cell[2];
  if (with_b) pair.backward = cell[3];
  bound(terms, goal.formula, pair);
  return pair;
}

// The block emits those of `count` slots that may be among their source's best. The quota-th lower bound is a floor.
DEVICE void offer(const Terms& terms, const Goal& goal, const Rows& rows, const Plan& plan, const Found& found,
                  const Table& table, u32 row, i64 first, i64 count) {
  u32 source = rows.sources[row];
  bool with_b = plan.with_b[row];
#pragma unroll 1
  BLOCK_EACH(item, count) {
    u64* cell = cell_at(table, first + item);
    u32 key = 0;
    if (cell[1]) {
      Candidate pair = candidate_at(terms, goal, table, first + item, source, with_b);
      if (pair.upper >= goal.low && is_candidate(terms, goal, source, target_of(pair.key))) key = __float_as_uint(pair.lower);
    }
    *key_of(cell) = key;
  }
  auto key_at = [&](i64 item) { return *key_of(cell_at(table, first + item)); };
  float floor = __uint_as_float(kth_largest(key_at, count, goal.quota));
#pragma unroll 1
  BLOCK_WARPS(item, count) {
    Candidate pair = {};
    if (item < count && key_at(item)) pair = candidate_at(terms, goal, table, first + item, source, with_b);
    emit(found, pair.upper > 0 && pair.upper >= floor, rows.owners[row], pair);
  }
}
