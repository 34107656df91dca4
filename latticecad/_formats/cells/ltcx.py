"""nTop's LTCX lattice graphs. Radii in the file are not used: the design sets the areas."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from latticecad._base import limits
from latticecad._base.errors import blamed
from latticecad._base.markup import elements
from latticecad._base.text import parse_number, read_text
from latticecad._formats.cells.graphs import each_cell, require_struts
from latticecad._formats.cells.numbering import by_label
from latticecad._formats.registry import CellFormat
from latticecad._model.cells.cell import Cell

_Graph = dict[str, list[dict[str, str]]]


def _read(path: Path) -> Iterator[Cell]:
    graphs: list[tuple[str, _Graph]] = []
    found: _Graph = defaultdict(list)
    for tag, attributes, _ in elements(read_text(path, limits.DATA_FILE_BYTES)):
        if tag in ("node", "beam", "face"):
            found[tag].append({} if tag == "face" else attributes)
            limits.CELL_JOINTS.check(len(found["node"]))
            limits.CELL_STRUTS.check(len(found["beam"]))
        elif tag == "graph" and found:
            graphs.append((attributes.get("name", ""), found))
            found = defaultdict(list)
    if found or not graphs:
        graphs.append(("", found))
    return each_cell(path, [(name, partial(_cell, graph)) for name, graph in graphs])


def _cell(graph: _Graph, name: str) -> Cell:
    nodes, beams = graph["node"], graph["beam"]
    require_struts(name, len(beams), len(graph["face"]), "<node> and <beam> elements")
    axes = "xyz" if any("z" in node for node in nodes) else "xy"
    joints = []
    for node in nodes:
        with blamed(field=f"node {node.get('id', '')[:40]}"):
            joints.append([parse_number(node.get(axis, "")) for axis in axes])
    labels = [node.get("id", str(number)) for number, node in enumerate(nodes)]
    ends = [(b.get("n1", ""), b.get("n2", ""), f"beam {b.get('id', '')[:40]}") for b in beams]
    return Cell(name=name, joints=joints, struts=by_label(labels, ends))


FORMAT = CellFormat(extensions=(".ltcx",), description="nTop lattice graph", read=_read)
