"""Every kernel compiles for each architecture, without spills, and every launch shape fits."""

from importlib.util import find_spec

import pytest

from dirlp_gpu.backends.cuda.runtime import program
from dirlp_gpu.backends.cuda.runtime.card import Card
from dirlp_gpu.backends.cuda.runtime.limits import SHIPPED, SHRUNK
from tests.helpers.checks import needs
from tests.helpers.nvrtc import ARCHITECTURES, compile_for, parameter_sizes

REGISTERS_PER_BLOCK, THREADS_PER_BLOCK, BLOCKS_PER_GRID = 65_536, 1024, 2**31 - 1
SHARED_KB = {60: 48, 75: 64, 89: 99, 120: 99}  # the most for one block


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_kernels_compile_and_fit(architecture):
    needs(find_spec("cupy"), "CuPy and NVRTC")
    cubin, figures = compile_for(architecture)
    card = Card("any", architecture, 10**10, SHARED_KB[architecture] * 1024, 2**22)
    assert set(figures) == set(program.kernels())
    for name, parameters in program.kernels().items():
        assert parameter_sizes(cubin, name) == [program.layout(kind).itemsize for kind, _ in parameters], name
    for limits in (SHIPPED.on(card, 10**9), SHRUNK):
        shapes = [
            limits.spread(2**50),
            limits.per_source(1),
            *((1, each.threads, each.shared_bytes) for each in limits.bins),
        ]
        for name, used in figures.items():
            assert used["spills"] == 0, name
            for blocks, threads, shared in shapes:
                assert blocks <= BLOCKS_PER_GRID and threads <= THREADS_PER_BLOCK and threads % 32 == 0
                assert f"__launch_bounds__({SHIPPED.threads}," in program.source() and threads <= SHIPPED.threads
                assert -(-used["registers"] // 8) * 8 * threads <= REGISTERS_PER_BLOCK, name
                assert used["shared"] + shared <= card.shared_bytes, name
