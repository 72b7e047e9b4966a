// The part of CUDA C++ that the kernels use, for g++. See runtime.cpp.
#include <math.h>
#include <stddef.h>

#define __global__ __attribute__((noinline))
#define __device__
#define __shared__
#define __forceinline__ inline
#define __launch_bounds__(threads, blocks)
#define UNCHECKED __attribute__((no_sanitize_thread))

struct Index {
  unsigned x;
};
extern Index threadIdx, blockIdx, blockDim, gridDim;
#define shared_memory (*block_memory)  // the running block's own

// Counted, to tell how often the kernels work in FP64.
double counted_exp(double value);
#define exp counted_exp

void __syncthreads();
unsigned __ballot_sync(unsigned mask, bool predicate);
unsigned long long __shfl_sync(unsigned mask, unsigned long long value, int lane);
unsigned long long __shfl_xor_sync(unsigned mask, unsigned long long value, int lanes);

unsigned long long atomicAdd(unsigned long long* cell, unsigned long long value);
unsigned long long atomicMax(unsigned long long* cell, unsigned long long value);
unsigned atomicAdd(unsigned* cell, unsigned value);
float atomicAdd(float* cell, float value);
unsigned atomicCAS(unsigned* cell, unsigned expected, unsigned value);
unsigned atomicExch(unsigned* cell, unsigned value);

inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline int __ffs(unsigned bits) { return __builtin_ffs(bits); }
inline double __longlong_as_double(long long bits) { return __builtin_bit_cast(double, bits); }
inline long long __double_as_longlong(double value) { return __builtin_bit_cast(long long, value); }
inline float __uint_as_float(unsigned bits) { return __builtin_bit_cast(float, bits); }
inline unsigned __float_as_uint(float value) { return __builtin_bit_cast(unsigned, value); }
