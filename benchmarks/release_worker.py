"""Reads jobs from standard input, and prints the seconds of each. Its dirlp is the one in the working folder."""

import json
import sys
import time
from functools import cache
from pathlib import Path

import scipy.sparse as sp

import dirlp_gpu as dirlp

if __name__ == "__main__":
    if not Path(dirlp.__file__).is_relative_to(Path.cwd()):
        raise SystemExit(f"{dirlp.__file__} is not the code that was to be timed")
    load = cache(sp.load_npz)
    for line in sys.stdin:
        path, options = json.loads(line)
        matrix, start = load(path), time.perf_counter()
        dirlp.predict(matrix, **options)
        print(time.perf_counter() - start, flush=True)
