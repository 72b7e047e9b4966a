"""Every kernel compiles for each architecture, without spills, and every launch shape fits."""

from importlib.util import find_spec

import pytest

from dirlp_gpu.backends.cuda import program
from tests.checks import needs
from tests.nvrtc import ARCHITECTURES, compile_for

# The same for all four architectures, and without opting in to more shared memory.
REGISTERS_PER_BLOCK, SHARED_PER_BLOCK, THREADS_PER_BLOCK, BLOCKS_PER_GRID = 65_536, 48 * 1024, 1024, 2**31 - 1


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_kernels_compile_and_fit(architecture):
    needs(find_spec("cupy"), "CuPy and NVRTC")
    from dirlp_gpu.backends.cuda.launch import SHIPPED, SHRUNK

    cubin, figures = compile_for(architecture)
    assert cubin.startswith(b"\x7fELF") and set(figures) == set(program.kernels())
    for limits in (SHIPPED, SHRUNK):
        shapes = [limits.spread(2**50), *((1, table.threads, table.shared_bytes) for table in limits.tables)]
        for name, used in figures.items():
            assert used["spills"] == 0, name
            for blocks, threads, shared in shapes:
                assert blocks <= BLOCKS_PER_GRID and threads <= THREADS_PER_BLOCK and threads % 32 == 0
                assert f"__launch_bounds__({SHIPPED.threads}," in program.source() and threads <= SHIPPED.threads
                assert -(-used["registers"] // 8) * 8 * threads <= REGISTERS_PER_BLOCK, name
                assert used["shared"] + shared <= SHARED_PER_BLOCK, name
