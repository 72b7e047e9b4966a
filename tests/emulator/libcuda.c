// The few entries of the CUDA driver that CuPy calls for dirlp. A function's handle is its name.

#include <string.h>

typedef int (*Loader)(const void* image);
typedef int (*Launcher)(const char* name, unsigned blocks, unsigned threads, unsigned shared, void** arguments);

enum { INVALID_VALUE = 1, DYNAMIC_SHARED_SIZE = 8, SHARED_WITHOUT_ASKING = 48 * 1024 };

static Loader loader;
static Launcher launcher;
static unsigned shared_allowed = SHARED_WITHOUT_ASKING;

void forward_to(Loader load, Launcher launch) { loader = load, launcher = launch; }

static int describe(const char** text) {
  *text = "refused by the stand-in driver";
  return 0;
}

int cuGetErrorName(int error, const char** text) { return describe(text); }
int cuGetErrorString(int error, const char** text) { return describe(text); }
int cuModuleUnload(void* module) { return 0; }

int cuCtxGetCurrent(void** context) {
  *context = &loader;
  return 0;
}

int cuModuleLoadData(void** module, const void* image) {
  *module = &loader;
  return loader(image);
}

int cuModuleGetFunction(const char** function, void* module, const char* name) {
  *function = strdup(name);
  return 0;
}

int cuFuncSetAttribute(const char* function, int attribute, int value) {
  if (attribute == DYNAMIC_SHARED_SIZE) shared_allowed = value;
  return 0;
}

int cuLaunchKernel(const char* function, unsigned blocks, unsigned blocks_y, unsigned blocks_z, unsigned threads,
                   unsigned threads_y, unsigned threads_z, unsigned shared, void* stream, void** arguments, void** extra) {
  if (shared > shared_allowed || blocks_y * blocks_z * threads_y * threads_z != 1) return INVALID_VALUE;
  return launcher(function, blocks, threads, shared, arguments);
}
