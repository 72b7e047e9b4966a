"""One small network in every format: ann → bo → cy with weights 1 and 3, and di, who has no links."""

import io
import json

import numpy as np
import openpyxl
import pyarrow as pa
import scipy.io
import scipy.sparse as sp
from pyarrow import feather, parquet

NAMED = {("ann", "bo"), ("bo", "cy")}


def saved(save):
    file = io.BytesIO()
    save(file)
    return file.getvalue()


def _workbook(file):
    book = openpyxl.Workbook()
    for row in (("source", "target", "weight"), ("ann", "bo", 1), ("bo", "cy", 3)):
        book.active.append(row)
    book.save(file)


TABLE = pa.table({"weight": [1, 3], "dst": ["bo", "cy"], "src": ["ann", "bo"]})

GRAPHML = b"""<?xml version="1.0"?>
<!-- a remark -->
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="edge" attr.name="weight"><default>1</default></key>
<graph edgedefault="directed">
<edge source="ann" target="bo"/>
<node id="ann"/><node id="bo"/><node id="cy"/><node id="di"/>
<edge source="bo" target="cy"><data key="d0">3</data></edge>
</graph></graphml>"""
GEXF = b"""<gexf xmlns="http://www.gephi.org/gexf"><graph defaultedgetype="directed">
<nodes><node id="0" label="ann"/><node id="1" label="bo"/><node id="2" label="cy"/><node id="di"/></nodes>
<edges><edge source="0" target="1"/><edge source="1" target="2" weight="3"/></edges></graph></gexf>"""
GML = b"""Creator "a [test]"
graph [ directed 1
  node [ id 1 label "ann" graphics [ x 1 ] ] node [ id 2 label "b&#111;" ] node [ id 3 label "cy" ]
  node [ id 4 label "di" ]
  edge [ source 1 target 2 ] edge [ source 1 target 2 ] edge [ source 2 target 3 value 3 ]
]"""
VERTICES = b'*Vertices 4\n1 "ann" 0.1 0.2\n2 bo\n3 "cy"\n4 "di"\n'
MTX = b"%%MatrixMarket matrix coordinate real general\n% a remark\n4 4 3\n1 2 1\n2 3 3.0\n3 1 0\n"

NODE_LINK = {
    "nodes": [{"id": node} for node in ("ann", "bo", "cy", "di")],
    "links": [{"source": "ann", "target": "bo", "weight": 1}, {"source": "bo", "target": "cy", "weight": 3}],
}
CYTOSCAPE = {"elements": [{"data": each} for records in NODE_LINK.values() for each in records]}
SQUARE = np.diag([1, 3, 0], 1)

# The content, its links, and its number of nodes.
SAMPLES = {
    "text": (b'source,target,weight\nann,bo,1\n"bo",cy,3\n', NAMED, 3),
    "parquet": (saved(lambda file: parquet.write_table(TABLE, file)), NAMED, 3),
    "xlsx": (saved(_workbook), NAMED, 3),
    "graphml": (GRAPHML, NAMED, 4),
    "gexf": (GEXF, NAMED, 4),
    "gml": (GML, NAMED, 4),
    "pajek": (VERTICES + b"*Arcs\n1 2 c Blue\n2 3 3\n*Edges\n", NAMED, 4),
    "pajek matrix": (VERTICES + b"*Matrix\n0 1 0 0\n0 0 3 0\n0 0 0 0\n0 0 0 0\n", NAMED, 4),
    "paj": (
        b"% x\n*Partition p\n*Vertices 2\n1\n1\n*Network n\n"
        + VERTICES
        + b"*Arcs\n1 2\n2 3 3\n*Vector v\n*Vertices 1\n5\n",
        NAMED,
        4,
    ),
    "dl": (b"DL n=4\nformat = edgelist1\nlabels:\nann,bo,cy,di\ndata:\n1 2\n2 3 3\n", NAMED, 4),
    "dl embedded": (b"dl n=3 format=edgelist1\nlabels embedded\ndata:\nann bo 1\nbo cy 3\n", NAMED, 3),
    "mtx": (MTX, {(1, 2), (2, 3)}, 4),
    "dense mtx": (saved(lambda file: scipy.io.mmwrite(file, SQUARE)), {(1, 2), (2, 3)}, 4),
    "dl matrix": (b"dl n=4\nlabels:\nann,bo,cy,di\ndata:\n0 1 0 0\n0 0 3 0\n0 0 0 0\n0 0 0 0\n", NAMED, 4),
    "matrix": (b",ann,bo,cy,di\nann,,1,,\nbo,,,3,\ncy,,,,\ndi,,,,\n", NAMED, 4),
    "node-link": (json.dumps(NODE_LINK).encode(), NAMED, 4),
    "cytoscape": (json.dumps(CYTOSCAPE).encode(), NAMED, 4),
    "json lines": ("\n".join(map(json.dumps, NODE_LINK["links"])).encode(), NAMED, 3),
    "json lists": (b'{"ann": {"bo": 1}, "bo": {"cy": {"weight": 3}}, "di": []}', NAMED, 4),
    "dot": (b'digraph { di; edge [weight=1]; ann:e -> {"bo"}; bo -> cy [weight=3, label=<x>] }', NAMED, 4),
    "networkx": (b"ann bo {'weight': 1}\nbo cy {'k': 'x', 'weight': np.float64(3.0)}\n", NAMED, 3),
    "tuples": (b"('ann', 'bo', 1)\n('bo', 'cy', 3)\n", NAMED, 3),
    "lgl": (b"# ann\nbo 1\n# bo\ncy 3\n# di\n", NAMED, 4),
    "feather": (saved(lambda file: feather.write_feather(TABLE, file)), NAMED, 3),
    "npy": (saved(lambda file: np.save(file, SQUARE)), {(0, 1), (1, 2)}, 4),
    "mat": (
        saved(lambda file: scipy.io.savemat(file, {"Problem": {"A": sp.csc_array(SQUARE), "id": 1}})),
        {(1, 2), (2, 3)},
        4,
    ),
    "npz": (saved(lambda file: sp.save_npz(file, sp.csr_array(np.diag([1, 3, 0], 1)))), {(0, 1), (1, 2)}, 4),
}
WITHOUT_WEIGHTS = {
    "adjlist": b"ann bo cy\nbo cy\ncy\n",
    "sif": b"ann pp bo cy\nbo pp cy\ndi\n",
    "arrows": b"ann -> bo, cy\nbo -> cy <- di\n",
    "tgf": b"1 ann\n2 bo\n#\n1 2 likes\n",
}
