"""The surface of a STEP file's solids, as triangles."""

from pathlib import Path

import gmsh
import numpy as np

from latticecad._geometry.kernel.child import Outcome

_WIDEST_ANGLE = 0.4  # radians between facets, so that even a small hole has 16 sides
_TRIANGLE = 2  # gmsh's number for the element


def outline(step_file: Path, deflection: float) -> Outcome:
    """Facet the solids to within ``deflection``, in mm whatever the file's unit.

    OpenCASCADE's own tessellation is used, since gmsh's mesher sets sizes and not deflections.
    The outcome's ``tetrahedra`` holds the triangles.
    """
    gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
    occ = gmsh.model.occ
    occ.importShapes(str(step_file), format="step")
    solids = occ.getEntities(3)
    if len(solids) > 1:
        solids = occ.fuse(solids[:1], solids[1:])[0]
    occ.synchronize()
    gmsh.option.setNumber("Mesh.StlLinearDeflectionRelative", 0)
    gmsh.option.setNumber("Mesh.StlLinearDeflection", deflection)
    gmsh.option.setNumber("Mesh.StlAngularDeflection", _WIDEST_ANGLE)
    gmsh.model.mesh.importStl()
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = np.zeros((int(tags.max(initial=0)) + 1, 3))
    points[tags] = coordinates.reshape(-1, 3)
    triangles = gmsh.model.mesh.getElementsByType(_TRIANGLE)[1].reshape(-1, 3).astype(int)
    return Outcome(sum(occ.getMass(*solid) for solid in solids), points, triangles)
