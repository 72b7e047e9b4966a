"""The real `device.py`, CuPy and NVRTC, over host memory and a stand-in for the driver."""

import json
import os
import shutil
import subprocess
import sys
from importlib.metadata import version
from importlib.util import find_spec

from tests.emulator.device import HERE
from tests.helpers.checks import needs
from tests.helpers.places import ROOT

PINNED = "14.2.0"
SESSION = """
import json
from tests.emulator import beneath_cupy, device as harness
beneath_cupy.install()

import numpy as np
import dirlp_gpu
from dirlp_gpu.backends import choose
from dirlp_gpu.backends.cuda.runtime import device
from tests.helpers.graphs import random_graph

seen = {"device": choose.why_no_device(), "check": choose.why_check_failed(), "kernels": sorted(harness.state.launches)}
graph = random_graph(2500, 5000, seed=1, skew=4)  # some of its tables need more than 48 KB
cuda, cpu = (dirlp_gpu.predict(graph, per_source=2, sources=[0, 1, 2], backend=each) for each in ("cuda", "cpu"))
seen["difference"] = float(np.abs(cuda.score - cpu.score).max())

seen["pinned"] = beneath_cupy.calls["hostAlloc"]
import cupy
cupy.asarray(np.zeros(9))
seen["pinned by asarray"] = beneath_cupy.calls["hostAlloc"] - seen["pinned"]

def mispacked(source, options, name, shape, arguments, launch=device.launch):
    if name == "weigh_links":
        arguments[1], arguments[2] = arguments[2], arguments[1]
    launch(source, options, name, shape, arguments)

device.launch = mispacked
choose.check_failure.cache_clear()
print(json.dumps({**seen, "mispacked": choose.why_check_failed()}))
"""


def test_the_self_check_passes_through_cupy_and_fails_on_a_mispacked_argument(tmp_path):
    from dirlp_gpu.backends.cuda.runtime import program

    needs(find_spec("cupy") and shutil.which("g++"), "CuPy, NVRTC and g++")
    needs(version("cupy-cuda12x") == PINNED, f"CuPy {PINNED}, whose runtime this test replaces")
    subprocess.run(["gcc", "-shared", "-fPIC", HERE / "libcuda.c", "-o", tmp_path / "libcuda.so.1"], check=True)
    environment = {**os.environ, "LD_LIBRARY_PATH": str(tmp_path), "CUPY_CACHE_DIR": str(tmp_path)}
    ran = subprocess.run([sys.executable, "-c", SESSION], cwd=ROOT, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    seen = json.loads(ran.stdout)
    assert seen["device"] is None and seen["check"] is None, ran.stderr
    assert seen["kernels"] == sorted(program.kernels()) and seen["difference"] < 1e-12
    assert (seen["pinned"], seen["pinned by asarray"]) == (0, 1)
    assert "failed its self-check" in seen["mispacked"]
