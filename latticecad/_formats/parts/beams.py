"""3MF's beam lattice extension: a beam a strut, in a far smaller file than triangles make."""

from pathlib import Path
from typing import Any

import numpy as np

from latticecad._base.arrays import Floats, Ints
from latticecad._base.errors import InputError, LatticecadError
from latticecad._formats.registry import PartFormat
from latticecad._geometry.part.part import plain_joint_radii
from latticecad._geometry.surface.surface import PartSurface, Surface

_NAMESPACE = "urn:latticecad"
_SHORTEST = 1e-3  # of the shortest strut. Readers skip any beam shorter than the stated length.
_SPHERE = 1.01  # a joint this much wider than its struts make it is written as a ball


def _write(surface: Surface, path: Path) -> None:
    if not isinstance(surface, PartSurface):
        raise InputError("only a lattice can be written as beams. Use 3mf or stl.", field="format")
    if surface.part.sockets or surface.part.plates or surface.part.bodies:
        ends = ("plates and solid bodies", "end_plates, base and top")
        what, key = ("sockets", "the balls") if surface.part.sockets else ends
        problem = f"{what} cannot be beams. Write triangles (format 3mf or stl), or remove {key}."
        raise InputError(problem, field="format")
    try:
        import lib3mf

        library = lib3mf.get_wrapper()
    except (ImportError, OSError) as error:
        raise LatticecadError(
            f"3mf-beams needs lib3mf, which could not be loaded ({error}). "
            "Install it with `pip install lib3mf`, or write triangles with format 3mf."
        ) from None
    model = _model(lib3mf, library, surface)
    path.write_bytes(bytes(model.QueryWriter("3mf").WriteToBuffer()))


def _model(lib3mf: Any, library: Any, surface: PartSurface) -> Any:
    def mesh_object(name: str, vertices: Floats, triangles: Ints) -> Any:
        mesh = model.AddMeshObject()
        mesh.SetName(name)
        points = [lib3mf.Position(tuple(point)) for point in vertices.tolist()]
        mesh.SetGeometry(points, [lib3mf.Triangle(tuple(face)) for face in triangles.tolist()])
        return mesh

    part, shape = surface.part, surface.shape
    assert part.lattice is not None and part.sources is not None
    model = library.CreateModel()
    model.SetUnit(lib3mf.ModelUnit.MilliMeter)
    # A resource must come before any that names it.
    clip: Any = shape and mesh_object("shape", shape.vertices, shape.triangles)
    mesh = mesh_object("lattice", part.joints, np.zeros((0, 3), dtype=int))
    beams, rounded = mesh.BeamLattice(), (lib3mf.BeamLatticeCapMode.Sphere,) * 2
    beams.SetMinLength(_SHORTEST * np.linalg.norm(part.ends - part.starts, axis=1).min())
    beams.SetBeams(
        [
            lib3mf.Beam(tuple(ends), (radius, radius), rounded)
            for ends, radius in zip(part.struts.tolist(), part.strut_radii.tolist(), strict=True)
        ]
    )
    plain = plain_joint_radii(part.struts, part.strut_radii, 0 * part.joint_radii)
    if spheres := np.flatnonzero(part.joint_radii > _SPHERE * plain).tolist():
        beams.SetBallOptions(lib3mf.BeamLatticeBallMode.Mixed, part.joint_radii.max())
        beams.SetBalls([lib3mf.Ball(joint, part.joint_radii[joint]) for joint in spheres])
    groups = np.array(part.lattice.strut_groups)[part.sources[0]]
    for group in dict.fromkeys(groups.tolist()):
        members = beams.AddBeamSet()
        members.SetName(group)
        members.SetReferences(np.flatnonzero(groups == group).tolist())
    if clip:
        beams.SetClipping(lib3mf.BeamLatticeClipMode.Inside, clip.GetUniqueResourceID())
    # With these the file can be read back as its cell.
    facts = {
        "vectors": " ".join(f"{value:.12g}" for value in part.vectors.ravel()),
        "periodic": str(part.lattice.periodic),
        "strut_length": f"{part.lattice.lengths.sum():.12g}",  # in a period, over L
    }
    for key, value in facts.items():
        model.GetMetaDataGroup().AddMetaData(_NAMESPACE, key, value, "xs:string", False)
    model.AddBuildItem(mesh, library.GetTranslationTransform(*surface.build_shift))
    return model


FORMAT = PartFormat(extensions=(), description="3MF beam lattice, in mm", write=_write)
