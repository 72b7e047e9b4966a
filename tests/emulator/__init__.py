"""Runs the CUDA kernels on the host: `device.py` here stands in for the backend's own."""

import shutil
import sys
from contextlib import contextmanager

import pytest

from dirlp_gpu.backends import choose
from tests.emulator import device
from tests.helpers.checks import needs

_REAL = "dirlp_gpu.backends.cuda.runtime.device"


@contextmanager
def emulated(shrunk=False, trusted=True):
    """Swap the device for this block. `trusted` skips the self-check, which has tests of its own."""
    from dirlp_gpu.backends.cuda import runtime

    needs(sys.platform == "linux" and shutil.which("g++"), "Linux and g++, to run the CUDA kernels on the host")

    with pytest.MonkeyPatch.context() as patch:
        # Without CuPy, as on macOS, the backend's modules must find the stand-in when they are first imported.
        patch.setitem(sys.modules, _REAL, device)
        patch.setattr(runtime, "device", device, raising=False)
        from dirlp_gpu.backends.cuda import engine  # noqa: F401
        from dirlp_gpu.backends.cuda.runtime import limits

        for name, module in list(sys.modules.items()):
            if name.startswith("dirlp_gpu.backends.cuda.") and hasattr(module, "device"):
                patch.setattr(module, "device", device)
        patch.setattr(limits, "SHIPPED", limits.SHRUNK if shrunk else limits.SHIPPED)
        if trusted:
            patch.setattr(choose, "check_failure", lambda: None)
        patch.setattr(device, "state", device.State())
        _forget()
        try:
            yield device.state
        finally:
            patch.undo()
            _forget()


def _forget():
    for cached in (choose.why_no_device, choose.check_failure, choose._say_once):
        getattr(cached, "cache_clear", lambda: None)()
