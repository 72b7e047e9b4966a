// Types, searches and warp helpers. The files of this folder are joined, this one first, into one module.
//
// The host reads the structs and kernel signatures from this source to check every launch, so keep to one
// field a line and to the type names below. Blocks are whole warps, and every loop that holds a warp
// intrinsic runs equally often on all 32 lanes.

typedef int i32;
typedef unsigned int u32;
typedef long long i64;
typedef unsigned long long u64;

// Promising only two blocks per multiprocessor leaves the compiler enough registers never to spill.
#define KERNEL extern "C" __global__ __launch_bounds__(256, 2) void
#define DEVICE static __device__ __forceinline__
#define ALL_LANES 0xffffffffu

// Compressed rows, each sorted.
struct Lists {
  const i64* start;
  const u32* nodes;
};

// Pairs with one 64-bit value each. `count` may pass `capacity`: the host then redoes the work.
struct Found {
  u64* keys;
  u64* values;
  u64* count;
  i64 capacity;
};

DEVICE u64 pair_key(u32 source, u32 target) { return (u64)source << 32 | target; }
DEVICE u32 source_of(u64 key) { return (u32)(key >> 32); }
DEVICE u32 target_of(u64 key) { return (u32)key; }
DEVICE i64 least(i64 a, i64 b) { return a < b ? a : b; }
DEVICE u64 greatest(u64 a, u64 b) { return a > b ? a : b; }
DEVICE double infinity() { return __longlong_as_double(0x7ff0000000000000LL); }

// A distance as an integer that grows as the distance shrinks, and is never 0. So an accumulator starts at
// 0 whether it is a sum or a distance, and atomicMax keeps the shortest.
DEVICE u64 nearness(double distance) { return ~(u64)__double_as_longlong(distance); }
DEVICE double distance_of(u64 value) { return value ? __longlong_as_double((i64)~value) : infinity(); }

DEVICE i64 length(const Lists& lists, u32 node) { return lists.start[node + 1] - lists.start[node]; }

// The first position in the ascending values[low, high) that holds `wanted` or more, else `high`.
template <typename T>
DEVICE i64 first_at_least(const T* values, i64 low, i64 high, T wanted) {
  while (low < high) {
    i64 middle = (low + high) >> 1;
    if (values[middle] < wanted) low = middle + 1;
    else high = middle;
  }
  return low;
}

// Which of the segments [low, high), given by their offsets, holds `item`.
DEVICE i64 segment_of(const i64* offsets, i64 low, i64 high, i64 item) {
  return first_at_least(offsets, low + 1, high, item + 1) - 1;
}

// Where `neighbour` stands in a node's list, or -1.
DEVICE i64 position(const Lists& lists, u32 node, u32 neighbour) {
  i64 stop = lists.start[node + 1];
  i64 place = first_at_least(lists.nodes, lists.start[node], stop, neighbour);
  return place < stop && lists.nodes[place] == neighbour ? place : -1;
}

DEVICE i64 thread_index() { return (i64)blockIdx.x * blockDim.x + threadIdx.x; }
DEVICE i64 whole_warps(i64 threads) { return (threads + 31) & ~31LL; }

// Strides the grid over `count` items, and on to the end of the last warp: test `item < count` inside.
#define FOR_WARPS(item, count) \
  for (i64 item = thread_index(); item < whole_warps(count); item += (i64)gridDim.x * blockDim.x)
#define FOR_EACH(item, count) for (i64 item = thread_index(); item < (count); item += (i64)gridDim.x * blockDim.x)

// A place in a growing list for each lane that wants one, for one atomic a warp. All lanes must call it.
DEVICE i64 reserve(u64* count, bool wanted) {
  u32 lanes = __ballot_sync(ALL_LANES, wanted);
  if (lanes == 0) return 0;
  u32 lane = threadIdx.x & 31;
  u64 first = 0;
  if (lane == 0) first = atomicAdd(count, (u64)__popc(lanes));
  return (i64)__shfl_sync(ALL_LANES, first, 0) + __popc(lanes & ((1u << lane) - 1));
}

DEVICE void emit(const Found& found, bool wanted, u64 key, u64 value) {
  i64 place = reserve(found.count, wanted);
  if (wanted && place < found.capacity) {
    found.keys[place] = key;
    found.values[place] = value;
  }
}

// Sums and maxima over teams of neighbouring lanes. All lanes must call them.
DEVICE u64 team_sum(u64 value, i32 team) {
  for (i32 step = team / 2; step > 0; step /= 2) value += __shfl_xor_sync(ALL_LANES, value, step);
  return value;
}

DEVICE u64 team_max(u64 value, i32 team) {
  for (i32 step = team / 2; step > 0; step /= 2) value = greatest(value, __shfl_xor_sync(ALL_LANES, value, step));
  return value;
}
