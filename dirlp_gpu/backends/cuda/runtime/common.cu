// Types, searches and warp helpers. All the .cu files are joined, this one first, into one module.
//
// The host reads the structs and kernel signatures from this source to check every launch, so keep to one
// field a line and to the type names below. Blocks are whole warps, and every loop that holds a warp
// intrinsic runs equally often on all 32 lanes. Nothing here needs more than sm_60.

typedef unsigned char u8;
typedef short i16;
typedef int i32;
typedef unsigned int u32;
typedef long long i64;
typedef unsigned long long u64;

// Promising only two blocks per multiprocessor leaves the compiler enough registers never to spill.
#define KERNEL extern "C" __global__ __launch_bounds__(256, 2) void
#define DEVICE static __device__ __forceinline__
#define ALL_LANES 0xffffffffu

extern __shared__ u64 shared_memory[];  // TALLY_WORDS for `kth_largest`, and then whatever the kernel needs

// Compressed rows, each sorted.
struct Lists {
  const i64* start;
  const u32* nodes;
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

DEVICE u32 lane() { return threadIdx.x & 31; }
DEVICE i64 thread_index() { return (i64)blockIdx.x * blockDim.x + threadIdx.x; }
DEVICE i64 whole_warps(i64 threads) { return (threads + 31) & ~31LL; }

// Strides the grid, or the block, over `count` items. The WARPS forms go on to the end of the last warp: test
// `item < count` inside.
#define FOR_EACH(item, count) for (i64 item = thread_index(); item < (count); item += (i64)gridDim.x * blockDim.x)
#define FOR_WARPS(item, count) FOR_EACH(item, whole_warps(count))
#define BLOCK_EACH(item, count) for (i64 item = threadIdx.x; item < (count); item += blockDim.x)
#define BLOCK_WARPS(item, count) BLOCK_EACH(item, whole_warps(count))

// A place in a growing list for each of these lanes, for one atomic a warp. All lanes must call it.
DEVICE i64 reserve(u64* count, u32 lanes) {
  if (lanes == 0) return 0;
  u64 first = 0;
  if (lane() == 0) first = atomicAdd(count, (u64)__popc(lanes));
  return (i64)__shfl_sync(ALL_LANES, first, 0) + __popc(lanes & ((1u << lane()) - 1));
}

// All lanes must call these.
DEVICE u64 warp_sum(u64 value) {
  for (i32 step = 16; step > 0; step /= 2) value += __shfl_xor_sync(ALL_LANES, value, step);
  return value;
}

DEVICE u64 warp_max(u64 value) {
  for (i32 step = 16; step > 0; step /= 2) value = greatest(value, __shfl_xor_sync(ALL_LANES, value, step));
  return value;
}

// A key that the k largest of key(0), ..., key(count - 1) reach: the k-th, less its lowest 8 bits. Keys of 0 do not
// count, and with fewer than k others the result is 0. This is a radix select by the whole block, a byte a pass.
template <typename Key>
DEVICE u32 kth_largest(Key key, i64 count, i64 k) {
  if (k > count) return 0;
  u32 *fine = (u32*)shared_memory, *coarse = fine + 256, found = 0;
  for (i32 shift = 24; shift > 0; shift -= 8) {
    __syncthreads();
    BLOCK_EACH(digit, 256 + 16) fine[digit] = 0;
    __syncthreads();
    BLOCK_EACH(item, count) {
      u32 its = key(item);
      if (its == 0 || (u64)(its ^ found) >> (shift + 8)) continue;
      atomicAdd(fine + (its >> shift & 255), 1u);
      atomicAdd(coarse + (its >> (shift + 4) & 15), 1u);
    }
    __syncthreads();
    i32 group = 15;
    for (; group >= 0 && coarse[group] < k; group--) k -= coarse[group];
    if (group < 0) return 0;
    i32 digit = 16 * group + 15;
    for (; fine[digit] < k; digit--) k -= fine[digit];
    found |= (u32)digit << shift;
  }
  return found;
}

// The kernels' own node numbers. Both are null where those are the graph's.
struct Numbering {
  const u32* inner;
  const u32* outer;
};

DEVICE u32 inner_number(const Numbering& numbering, u32 node) { return numbering.inner ? numbering.inner[node] : node; }
DEVICE u32 outer_number(const Numbering& numbering, u32 node) { return numbering.outer ? numbering.outer[node] : node; }

// Runs of a frontier's items, or of a row's slots, neighbours or pairs. A launch takes `count` of them, from `at` on.
struct Tiles {
  const i64* first;
  const i64* stop;
  const u32* rows;
  i64 at;
  i64 count;
};
