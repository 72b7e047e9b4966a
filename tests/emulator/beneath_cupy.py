"""Puts the host beneath the real CuPy, so that the backend's own `device.py` runs.

The driver is `libcuda.c`, which must be on the library path. The runtime is linked into CuPy, whose modules reach it
through a table of C pointers; `install` redirects those, and so must come before CuPy is imported.
"""

import ctypes
import re
import traceback
from collections import Counter

import numpy as np

from dirlp_gpu.backends.cuda.runtime import program
from tests.emulator import device as harness

CARD, ALIGNMENT, LAUNCH_FAILED = harness.CARD, 512, 719
C_TYPES = {"int": ctypes.c_int, "unsigned int": ctypes.c_uint, "size_t": ctypes.c_size_t, "intptr_t": ctypes.c_ssize_t}
calls = Counter()
_buffers, _callbacks = {}, []


class Runtime:
    """Each method stands in for the function of that name in `cupy_backends.cuda.api.runtime`."""

    def malloc(self, size, *flags):
        buffer = np.full(size + ALIGNMENT, 0xA5, np.uint8)
        aligned = buffer[-buffer.ctypes.data % ALIGNMENT :][:size]
        _buffers[aligned.ctypes.data] = aligned
        return aligned.ctypes.data

    def free(self, address):
        del _buffers[address]

    def memcpy(self, to, source, size, *how):
        ctypes.memmove(to, source, size)

    def memset(self, address, byte, size, *stream):
        ctypes.memset(address, byte, size)

    def memGetInfo(self):
        return 2**28, CARD.memory_bytes

    def getDeviceProperties(self, device):
        return {
            "name": b"host",
            **dict(zip(("major", "minor"), divmod(CARD.architecture, 10), strict=True)),
            "totalGlobalMem": CARD.memory_bytes,
            "sharedMemPerBlock": 48 * 1024,
            "sharedMemPerBlockOptin": CARD.shared_bytes,
            "l2CacheSize": CARD.cache_bytes,
        }

    def deviceGetAttribute(self, attribute, device):
        major, minor = divmod(CARD.architecture, 10)
        return {75: major, 76: minor}.get(attribute, 1)  # cudaDevAttrComputeCapabilityMajor, and Minor

    def driverGetVersion(self):
        return 12090

    def zero(self, *arguments):
        return 0

    def one(self, *arguments):
        return 1

    hostAlloc, freeHost, memcpyAsync, memsetAsync, runtimeGetVersion = malloc, free, memcpy, memset, driverGetVersion
    getDevice = setDevice = streamSynchronize = streamIsCapturing = pointerGetMemoryType = _ensure_context = zero
    eventRecord = eventQuery = eventSynchronize = eventDestroy = zero
    getDeviceCount = eventCreate = eventCreateWithFlags = one


def _redirect(module, name, function):
    """A capsule is named by its function's C signature."""
    capsule, api = module.__pyx_capi__[name], ctypes.pythonapi
    api.PyCapsule_GetName.restype = ctypes.c_char_p
    result, listed = re.match(r"(.*)\((.*)\)", api.PyCapsule_GetName(ctypes.py_object(capsule)).decode()).groups()
    parameters = [C_TYPES[each] for each in listed.split(", ") if each in C_TYPES]

    def counted(*arguments):
        calls[name] += 1
        return function(*arguments)

    _callbacks.append(ctypes.CFUNCTYPE(C_TYPES.get(result.strip(), ctypes.py_object), *parameters)(counted))
    api.PyCapsule_SetPointer(ctypes.py_object(capsule), _callbacks[-1])
    setattr(module, name, counted)


@ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p)
def _load(image):
    return 0 if ctypes.string_at(image, 4) == b"\x7fELF" else LAUNCH_FAILED


@ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_uint, ctypes.c_uint, ctypes.c_uint, ctypes.c_void_p)
def _launch(name, blocks, threads, shared, arguments):
    live = {address: len(buffer) for address, buffer in _buffers.items()}
    try:
        shape = blocks, threads, shared
        harness._run_grid(program.source(), program.OPTIONS, name.decode(), shape, ctypes.c_void_p(arguments), live)
    except Exception:
        traceback.print_exc()
        return LAUNCH_FAILED
    return 0


def install():
    ctypes.CDLL("libcuda.so.1").forward_to(_load, _launch)
    from cupy_backends.cuda.api import runtime

    stand_in = Runtime()
    for name in vars(Runtime).keys() & runtime.__pyx_capi__.keys():
        _redirect(runtime, name, getattr(stand_in, name))
