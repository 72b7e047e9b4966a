// The walk of `stack`: what the paths of two links from a source, in any direction, leave at each node.
//
// A block has one source, and a table in global memory. backends/learned.py describes the terms, and gives the macros.

struct PairTerms {
  Lists out;
  Lists into;
  Lists both;
  const u8* sides;
  const float* reverse;
  const float* damping;
  const float* columns;
  const i16* vectors;
  const i32* program;
  i64 nodes;
  i32 reverse_size;
  i32 column_count;
  i32 vector_size;
  i32 steps;
  i32 looks_around;
};

// Block b has the source at place `at` + b.
struct Walkers {
  const u32* sources;
  const u32* slots;
  const i64* first_cell;
  u64* scratch;  // zero between launches
  i64 at;
};

// After its target and its key, a cell has four counts and four weights, and then these two.
#define CELL_WORDS 6
DEVICE float* sums_of(u64* cell) { return (float*)(cell + 1); }
DEVICE u32* shared_of(u64* cell) { return (u32*)(cell + 5); }
DEVICE u32* pushed_of(u64* cell) { return (u32*)(cell + 5) + 1; }

DEVICE i64 stride(const Lists& lists, u32 node, u32 most) { return ((u32)length(lists, node) + most - 1) / most; }
// Where entry k of the sample of a second list lies in that list.
DEVICE i64 in_runs(u32 k, i64 step) { return k / RUN * RUN * step + k % RUN; }
DEVICE bool second_is_out(i32 way) { return way % 4 == 0 || way % 4 == 3; }

// A warp for each middle node. The sums are whole numbers below 2^24, so their order does not matter.
DEVICE Table walk(const PairTerms& terms, const Walkers& walkers) {
  i64 row = walkers.at + blockIdx.x;
  u32 i = walkers.sources[row], slots = walkers.slots[row];
  Table table = {walkers.scratch + walkers.first_cell[row] * CELL_WORDS, slots, 0, CELL_WORDS, slots >= terms.nodes};
  const Lists& both = terms.both;
  i64 step = stride(both, i, MOST_FIRST);
  for (i64 first = both.start[i] + threadIdx.x / 32 * step; first < both.start[i + 1]; first += blockDim.x / 32 * step) {
    u32 v = both.nodes[first], side = terms.sides[first], degree = (u32)length(both, v);
    float weight = (float)((WEIGHT_UNITS + degree - 1) / degree);
    i64 its_step = stride(both, v, MOST_SECOND);
    for (i64 second = both.start[v] + in_runs(lane(), its_step); second < both.start[v + 1]; second += 32 * its_step) {
      if (both.nodes[second] == i) continue;
      u64* cell = find<true>(table, both.nodes[second]);
      u32 its_side = terms.sides[second];
      for (i32 way = 0; way < 4; way++) {
        if (!(side & (way % 2 ? IN : OUT)) || !(its_side & (second_is_out(way) ? OUT : IN))) continue;
        atomicAdd(sums_of(cell) + PATH_COUNTS + way, 1.0f);
        atomicAdd(sums_of(cell) + PATH_WEIGHTS + way, weight);
      }
      atomicAdd(shared_of(cell), 1 + (side >> RECENCY_SHIFT) * (its_side >> RECENCY_SHIFT));
    }
  }
  __syncthreads();
  return table;
}

DEVICE void forget(const Table& table) {
  __syncthreads();
  BLOCK_EACH(word, (i64)table.slots * CELL_WORDS) table.cells[word] = 0;
}

// Fills the slots that are measured. One thread adds in the order of the list, as the CPU does.
DEVICE void measure(const PairTerms& terms, const Table& table, u32 i, u32 j, float* slots) {
  float around[24] = {};
  i64 step = stride(terms.both, j, MOST_AROUND);
  for (i64 place = terms.both.start[j]; place < terms.both.start[j + terms.looks_around]; place += step) {
    u32 u = terms.both.nodes[place], side = terms.sides[place];
    u64* cell = find<false>(table, u);
    if (!cell) continue;
#pragma unroll
    for (i32 way = 0; way < 8; way++) {
      float damped = sums_of(cell)[way] * terms.damping[2 * (i64)u + !second_is_out(way)];
      float inward = side & IN ? damped : 0, outward = side & OUT ? damped : 0;
      around[way] += inward;
      around[8 + way] += outward;
      around[16 + way] = fmaxf(around[16 + way], inward);
    }
  }
#pragma unroll
  for (i32 slot = 0; slot < 24; slot++) slots[TOTAL_IN + slot] = slot < 16 ? around[slot] * (float)(u32)step : around[slot];
  u64* cell = find<false>(table, j);
  for (i32 way = 0; way < 8; way++) slots[way] = cell ? sums_of(cell)[way] : 0;
  slots[SHARED] = cell ? (float)*shared_of(cell) : 0;
  i64 link = position(terms.into, i, j);
  for (i32 value = 0; value < MEASURED - REVERSE; value++) {
    bool is_there = link >= 0 && value < terms.reverse_size;
    slots[REVERSE + value] = is_there ? terms.reverse[link * terms.reverse_size + value] : 0;
  }
}
