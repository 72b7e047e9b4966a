// Runs a grid on the host. Blocks run one at a time, in random order. A block's threads are fibers, and the
// next to run is drawn at random at every barrier, warp intrinsic and atomic, and before every store to
// shared or global memory. So a missing barrier or a plain add in place of an atomic changes results.
//
// The kernels are compiled with -fsanitize=thread, which makes g++ call __tsan_read8 and its kin before each
// access. They are defined here, and check the address against the live allocations.
#include <setjmp.h>
#include <string.h>
#include <ucontext.h>

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <random>
#include <vector>

#include "cuda_on_host.h"

typedef unsigned long long u64;
constexpr int MOST_THREADS = 256, STACK_BYTES = 32 * 1024, SHARED_BYTES = 48 * 1024;

Index threadIdx, blockIdx, blockDim, gridDim;
u64 shared_memory[SHARED_BYTES / 8];

namespace {

struct Region {
  uintptr_t start, bytes;
};

// Threads that wait for each other. Two buffers of values, since a lane may run ahead to the next meeting.
struct Meeting {
  unsigned arrived, round;
  void* site;
  u64 values[2][32];
};

alignas(64) char stacks[MOST_THREADS][STACK_BYTES];
jmp_buf fibers[MOST_THREADS], host;
bool started[MOST_THREADS];
Meeting barrier, warps[MOST_THREADS / 32];
unsigned runnable[MOST_THREADS], runnable_count, finished, slot;

void (*kernel)(void**);
void** arguments;
const Region* regions;
int region_count;
uintptr_t shared_bytes;
u64 randomness;
long long atomics;
const char* fault;

[[noreturn]] void fail(const char* why) {
  fault = why;
  _longjmp(host, 1);
}

void fiber_main();

[[noreturn]] void run_another() {
  if (runnable_count == 0) {
    if (finished < blockDim.x) fail("divergent barrier: some threads wait for others that never come");
    _longjmp(host, 1);
  }
  randomness = randomness * 6364136223846793005ULL + 1442695040888963407ULL;
  slot = (randomness >> 32) * runnable_count >> 32;
  unsigned thread = threadIdx.x = runnable[slot];
  if (started[thread]) _longjmp(fibers[thread], 1);
  started[thread] = true;
  static ucontext_t context;
  getcontext(&context);
  context.uc_stack.ss_sp = stacks[thread];
  context.uc_stack.ss_size = STACK_BYTES;
  makecontext(&context, fiber_main, 0);
  setcontext(&context);
  __builtin_unreachable();
}

void yield() {
  if (!_setjmp(fibers[threadIdx.x])) run_another();
}

void sleep() {
  runnable[slot] = runnable[--runnable_count];
  yield();
}

// A fiber outlives its block: waking it runs the next one.
void fiber_main() {
  for (;;) {
    kernel(arguments);
    finished++;
    sleep();
  }
}

void meet(Meeting& meeting, unsigned first, unsigned size, void* site) {
  if (meeting.arrived > 0 && meeting.site != site) fail("divergent barrier: threads wait at different places");
  meeting.site = site;
  if (++meeting.arrived < size) return sleep();
  meeting.arrived = 0;
  meeting.round++;
  for (unsigned thread = first; thread < first + size; thread++)
    if (thread != threadIdx.x) runnable[runnable_count++] = thread;
  yield();
}

// Every lane's value. g++ may clone a call, so warps are matched by the kind of intrinsic, not by its address.
const u64* exchange(unsigned mask, u64 value, void* kind) {
  if (mask != 0xffffffffu) fail("a warp intrinsic with a partial mask");
  Meeting& warp = warps[threadIdx.x / 32];
  u64* values = warp.values[warp.round & 1];
  values[threadIdx.x % 32] = value;
  meet(warp, threadIdx.x & ~31u, 32, kind);
  return values;
}

bool within(const void* start, uintptr_t bytes, uintptr_t address, uintptr_t size) {
  return address >= (uintptr_t)start && address + size <= (uintptr_t)start + bytes;
}

// Whether the address is in memory that threads share. Fails if it is not the thread's to touch.
bool check(const void* pointer, uintptr_t size) {
  uintptr_t address = (uintptr_t)pointer;
  if (within(stacks[threadIdx.x], STACK_BYTES, address, size)) return false;
  if (pointer == &threadIdx || pointer == &blockIdx || pointer == &blockDim || pointer == &gridDim) return false;
  if (size <= 8 && address % size) fail("misaligned access");
  if (within(shared_memory, shared_bytes, address, size)) return true;
  const Region* after = std::upper_bound(regions, regions + region_count, address,
                                         [](uintptr_t at, const Region& region) { return at < region.start; });
  if (after == regions || !within((void*)after[-1].start, after[-1].bytes, address, size)) fail("access out of bounds");
  return true;
}

template <typename T, typename Update>
T atomically(T* cell, Update update) {
  if (!check(cell, sizeof(T))) fail("an atomic on a local variable");
  yield();
  atomics++;
  T before = *cell;
  *cell = update(before);
  return before;
}

}  // namespace

void __syncthreads() { meet(barrier, 0, blockDim.x, __builtin_return_address(0)); }

unsigned __match_any_sync(unsigned mask, u64 value) {
  const u64* values = exchange(mask, value, (void*)1);
  unsigned lanes = 0;
  for (int lane = 0; lane < 32; lane++) lanes |= unsigned(values[lane] == value) << lane;
  return lanes;
}

unsigned __ballot_sync(unsigned mask, bool predicate) {
  const u64* values = exchange(mask, predicate, (void*)2);
  unsigned lanes = 0;
  for (int lane = 0; lane < 32; lane++) lanes |= unsigned(values[lane]) << lane;
  return lanes;
}

u64 __shfl_sync(unsigned mask, u64 value, int lane) { return exchange(mask, value, (void*)3)[lane]; }

u64 __shfl_xor_sync(unsigned mask, u64 value, int lanes) {
  const u64* values = exchange(mask, value, (void*)4);
  return values[(threadIdx.x % 32) ^ lanes];
}

u64 atomicAdd(u64* cell, u64 value) { return atomically(cell, [=](u64 old) { return old + value; }); }
u64 atomicMax(u64* cell, u64 value) { return atomically(cell, [=](u64 old) { return std::max(old, value); }); }
unsigned atomicExch(unsigned* cell, unsigned value) { return atomically(cell, [=](unsigned) { return value; }); }

unsigned atomicCAS(unsigned* cell, unsigned expected, unsigned value) {
  return atomically(cell, [=](unsigned old) { return old == expected ? value : old; });
}

extern "C" {

#define ACCESS(size)                                       \
  void __tsan_read##size(void* at) { check(at, size); }    \
  void __tsan_write##size(void* at) { if (check(at, size)) yield(); }
ACCESS(1) ACCESS(2) ACCESS(4) ACCESS(8) ACCESS(16)
void __tsan_read_range(void* at, size_t size) { check(at, size); }
void __tsan_write_range(void* at, size_t size) { if (check(at, size)) yield(); }
void __tsan_init() {}
void __tsan_func_entry(void*) {}
void __tsan_func_exit() {}

// Returns what went wrong, or null. `live` is sorted by address.
const char* run_grid(void (*entry)(void**), void** given, int blocks, int threads, int shared, const Region* live,
                     int live_count, int seed, long long* atomic_count) {
  kernel = entry, arguments = given, regions = live, region_count = live_count, shared_bytes = shared;
  gridDim.x = blocks, blockDim.x = threads, randomness = seed, atomics = 0, fault = nullptr;
  std::vector<unsigned> order(blocks);
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), std::minstd_rand(seed));
  for (volatile int block = 0; block < blocks && !fault; block = block + 1) {
    blockIdx.x = order[block];
    memset(shared_memory, 0xA5, shared);
    barrier.arrived = finished = 0;
    for (Meeting& warp : warps) warp.arrived = 0;
    std::iota(runnable, runnable + threads, 0);
    runnable_count = threads;
    if (!_setjmp(host)) run_another();
  }
  if (fault) memset(started, 0, sizeof started);
  *atomic_count = atomics;
  return fault;
}
}
