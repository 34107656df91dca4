"""VTU and XDMF, with each element's region and each node's periodic source."""

from pathlib import Path
from urllib.parse import quote
from xml.etree import ElementTree

from latticecad._fem.meshing.tetmesh import Mesh
from latticecad._formats.registry import MeshFormat


def _write_vtu(mesh: Mesh, path: Path) -> None:
    mesh.to_meshio().write(path, file_format="vtu")


def _write_xdmf(mesh: Mesh, path: Path) -> None:
    # meshio names the .h5 file after this one. VTK finds it only if that name is plain ASCII.
    plain = path.with_name(quote(path.name, safe=" ()+,").lstrip())
    mesh.to_meshio().write(plain, file_format="xdmf")
    plain.replace(path)
    tree = ElementTree.parse(path)
    _add_time(next(tree.iter("Grid")))
    ElementTree.indent(tree)
    tree.write(path, encoding="utf-8", xml_declaration=True)


def _add_time(grid: ElementTree.Element) -> None:
    """Give an XDMF grid a twin with a time step, so that PyVista and meshio can both read it.

    PyVista refuses a grid with no <Time>, and meshio refuses a grid with one.

    So the grid refers to a timed twin, over the same arrays, inside its own <Information>.
    VTK follows that reference. meshio reads only the element's text, as a list of named tags.
    """
    twin = ElementTree.Element("Grid", grid.attrib)
    ElementTree.SubElement(twin, "Time", Value="0")
    twin.extend(grid)
    information = ElementTree.SubElement(grid, "Information", Name="timed")
    information.text = "<main/>"
    information.append(twin)
    grid.set("Reference", "/Xdmf/Domain/Grid/Information/Grid")


VTU = MeshFormat(extensions=(".vtu",), description="VTK grid", write=_write_vtu)
XDMF = MeshFormat(
    extensions=(".xdmf", ".xmf"), description="XDMF with an .h5 file", write=_write_xdmf
)
