"""python -m benchmarks.large_rival LINKS.parquet THREADS: `dada` by sparse_dot_topn, from file to file."""

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import scipy.sparse as sp
from pyarrow import parquet

from benchmarks.rivals import adamic_adar

if __name__ == "__main__":
    path = Path(sys.argv[1])
    sources, targets = (column.to_numpy() for column in parquet.read_table(path, columns=["source", "target"]).columns)
    nodes = max(sources.max(), targets.max()) + 1
    links = sp.csr_matrix((np.ones(len(sources)), (sources, targets)), (nodes, nodes))
    best = adamic_adar(links, 10, int(sys.argv[2])).tocoo()
    rows = pa.table({"source": best.row, "target": best.col, "score": best.data})
    parquet.write_table(rows, path.with_name("top.parquet"), use_dictionary=False)
