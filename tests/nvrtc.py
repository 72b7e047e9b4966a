"""Compiling the kernels with the real NVRTC, which needs no GPU."""

import re

from dirlp_gpu.backends.cuda import program

ARCHITECTURES = (75, 80, 90, 120)


def compile_for(architecture):
    """The cubin, and for each kernel the compiler's figures."""
    from cupy.cuda import nvrtc

    handle = nvrtc.createProgram(program.source(), "dirlp.cu", (), ())
    # CuPy adds -ftz=true to every module's options.
    options = (*program.OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v")
    try:
        nvrtc.compileProgram(handle, options)
    except nvrtc.NVRTCError:
        raise AssertionError(nvrtc.getProgramLog(handle)) from None
    cubin, log = nvrtc.getCUBIN(handle), nvrtc.getProgramLog(handle)
    nvrtc.destroyProgram(handle)
    assert "warning" not in log, log
    figures = {}
    for entry in log.split("Compiling entry function '")[1:]:
        figures[entry.split("'")[0]] = {
            "registers": int(re.search(r"Used (\d+) registers", entry)[1]),
            "spills": sum(map(int, re.findall(r"(\d+) bytes spill", entry))),
            "stack": int(re.search(r"(\d+) bytes stack frame", entry)[1]),
            "shared": sum(map(int, re.findall(r"(\d+) bytes smem", entry))),
        }
    return cubin, figures
