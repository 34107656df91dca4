"""The surface of a STEP file's solids, as triangles."""

from pathlib import Path

import gmsh
import numpy as np

from latticecad._geometry.kernel.child import Outcome

_SIDES_A_CIRCLE = 90  # a flat then lies within 0.06% of the radius from the true surface
_TRIANGLE = 2  # gmsh's number for the element


def outline(step_file: Path, smallest: float) -> Outcome:
    """In mm, whatever the file's unit. ``tetrahedra`` holds the triangles, facing either way."""
    gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
    occ = gmsh.model.occ
    occ.importShapes(str(step_file), format="step")
    solids = occ.getEntities(3)
    if len(solids) > 1:
        solids = occ.fuse(solids[:1], solids[1:])[0]
    occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", _SIDES_A_CIRCLE)
    gmsh.option.setNumber("Mesh.MeshSizeMin", smallest)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)  # flat faces need no fine mesh
    gmsh.model.mesh.generate(2)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = np.zeros((int(tags.max(initial=0)) + 1, 3))
    points[tags] = coordinates.reshape(-1, 3)
    triangles = gmsh.model.mesh.getElementsByType(_TRIANGLE)[1].reshape(-1, 3).astype(int)
    return Outcome(sum(occ.getMass(*solid) for solid in solids), points, triangles)
