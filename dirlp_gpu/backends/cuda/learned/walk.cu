// The walk of `stack`: what the paths of two links from a source, in any direction, leave at each node.
//
// A block takes one source after another, and builds each one's table in the same scratch, which so stays in the cache.
// backends/learned.py describes the terms, and gives the macros.

struct Routes {
  Lists first;
  const float* first_weights;
  const u8* numbers;  // null if there are no routes
  Lists second;
  const float* second_weights;
};

struct PairTerms {
  Lists out;
  Lists into;
  Lists both;
  const u8* sides;
  const float* reverse;
  const float* damping;
  const float* appeal;
  const i32* push;
  Routes routes;
  const float* columns;
  const i16* vectors;
  Lists tables;
  const float* table_values;
  Lists offered;
  const float* offered_weights;  // null if there are no offers
  const i32* program;
  const u32* table_slots;  // for each source, more than the nodes that it can reach
  i64 nodes;
  i32 reverse_size;
  i32 column_count;
  i32 vector_size;
  i32 steps;
  i32 looks_around;
};

// The words of a cell. Two 16-bit counts share one, and the routes' sums, if any, follow the last.
enum { HOLDER, COUNTS, WEIGHTS = 3, SHARED_AND_TAKEN = 7, ROUTE_SUMS };
#define IS_TAKEN 0x80000000u  // the node is listed already, or no candidate

// A hash table with a cell of `width` words for each node. HOLDER is the node + 1, or 0 while the cell is free.
struct Cells {
  u32* words;
  u32 slots, width;
};

DEVICE u32* cell_at(const Cells& table, i64 slot) { return table.words + slot * table.width; }
DEVICE float sum_at(const u32* cell, i32 way) {
  return (float)(way < 4 ? cell[COUNTS + way / 2] >> way % 2 * 16 & 0xffff : cell[WEIGHTS + way - 4]);
}

// A node's cell. With CLAIM it gets one if it has none; without, that gives null.
template <bool CLAIM>
DEVICE u32* find(const Cells& table, u32 node) {
  for (u32 slot = __umulhi(node * 0x9e3779b1u, table.slots);; slot = slot + 1 < table.slots ? slot + 1 : 0) {
    u32 *cell = cell_at(table, slot), held = CLAIM ? atomicCAS(cell + HOLDER, 0u, node + 1) : cell[HOLDER];
    if (held == node + 1 || (CLAIM && held == 0)) return cell;
    if (held == 0) return nullptr;
  }
}

DEVICE i64 stride(const Lists& lists, u32 node, u32 most) { return (length(lists, node) + most - 1) / most; }
DEVICE bool second_is_out(i32 way) { return way % 4 == 0 || way % 4 == 3; }

// The warp calls visit(entry) for the sample of a middle node's list, which is made of runs.
template <typename Visit>
DEVICE void sample_list(const Lists& both, u32 node, i64 most, Visit visit) {
  i64 step = stride(both, node, most), stop = both.start[node + 1];
  for (i64 entry = both.start[node] + lane() / RUN * RUN * step + lane() % RUN; entry < stop; entry += 32 * step) visit(entry);
}

// One list at a time, so that paths are added in their order. A list has no target twice, so this takes no atomics.
DEVICE void follow_routes(const Routes& routes, const Cells& table, u32 source) {
  for (i64 first = routes.first.start[source]; first < routes.first.start[source + 1]; first++) {
    u32 row = routes.first.nodes[first];
    BLOCK_EACH(item, length(routes.second, row)) {
      i64 second = routes.second.start[row] + item;
      u32* sums = find<true>(table, routes.second.nodes[second]) + ROUTE_SUMS + routes.numbers[first];
      float path = routes.first_weights[first] * routes.second_weights[second];
      sums[0] = __float_as_uint(__uint_as_float(sums[0]) + path);
      sums[MOST_ROUTES] = __float_as_uint(__uint_as_float(sums[MOST_ROUTES]) + path * path);
    }
    __syncthreads();
  }
}

// The source's table, in `room`. A warp takes each middle node. The sums are whole numbers, so their order does not matter.
DEVICE Cells walk(const PairTerms& terms, u32 i, u32* room) {
  Cells table = {room, terms.table_slots[i], terms.routes.numbers ? ROUTE_SUMS + 2u * MOST_ROUTES : (u32)ROUTE_SUMS};
  BLOCK_EACH(word, (i64)table.slots * table.width) room[word] = 0;
  __syncthreads();
  if (terms.routes.numbers) follow_routes(terms.routes, table, i);
  const Lists& both = terms.both;
  i64 step = stride(both, i, MOST_FIRST);
  for (i64 first = both.start[i] + threadIdx.x / 32 * step; first < both.start[i + 1]; first += blockDim.x / 32 * step) {
    u32 v = both.nodes[first], side = terms.sides[first], degree = length(both, v), weight = (WEIGHT_UNITS + degree - 1) / degree;
    sample_list(both, v, MOST_SECOND, [&](i64 second) {
      u32 j = both.nodes[second], its_side = terms.sides[second];
      if (j == i) return;
      u32* cell = find<true>(table, j);
#pragma unroll
      for (i32 way = 0; way < 4; way++) {
        if (!(side & (way % 2 ? IN : OUT)) || !(its_side & (second_is_out(way) ? OUT : IN))) continue;
        atomicAdd(cell + COUNTS + way / 2, 1u << way % 2 * 16);
        atomicAdd(cell + WEIGHTS + way, weight);
      }
      atomicAdd(cell + SHARED_AND_TAKEN, 1 + (side >> RECENCY_SHIFT) * (its_side >> RECENCY_SHIFT));
    });
  }
  __syncthreads();
  return table;
}

// Writes what the table says of target j, one value every `apart`: the slots before REVERSE, and then the routes'.
// Without `looks_around`, only those before TOTAL_IN. One thread adds in the order of the list, as the CPU does.
DEVICE void measure(const PairTerms& terms, const Cells& table, u32 j, float* values, i64 apart) {
  const u32* own = find<false>(table, j);
#pragma unroll
  for (i32 way = 0; way < 8; way++) values[way * apart] = own ? sum_at(own, way) : 0;
  if (!terms.looks_around) return;
  values[SHARED * apart] = own ? (float)(own[SHARED_AND_TAKEN] & ~IS_TAKEN) : 0;
  for (i32 sum = 0; terms.routes.numbers && sum < 2 * MOST_ROUTES; sum++)
    values[(REVERSE + sum) * apart] = own ? __uint_as_float(own[ROUTE_SUMS + sum]) : 0;

  float around[24] = {};
  i64 step = stride(terms.both, j, MOST_AROUND);
  for (i64 place = terms.both.start[j], stop = terms.both.start[j + 1]; place < stop; place += step) {
    u32 u = terms.both.nodes[place], side = terms.sides[place];
    const u32* cell = find<false>(table, u);
    if (!cell) continue;
    float damping[2] = {terms.damping[2 * (i64)u], terms.damping[2 * (i64)u + 1]};
#pragma unroll
    for (i32 way = 0; way < 8; way++) {
      float damped = sum_at(cell, way) * damping[!second_is_out(way)], inward = side & IN ? damped : 0;
      around[way] += inward;
      around[8 + way] += side & OUT ? damped : 0;
      around[16 + way] = fmaxf(around[16 + way], inward);
    }
  }
#pragma unroll
  for (i32 slot = 0; slot < 24; slot++) values[(TOTAL_IN + slot) * apart] = slot < 16 ? around[slot] * (float)(u32)step : around[slot];
}
