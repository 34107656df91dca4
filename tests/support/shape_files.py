"""Shapes as CAD programs and slicers write them, and seeded random ones with their true volume."""

import zipfile

import numpy as np
import trimesh
from manifold3d import Manifold
from scipy.spatial.transform import Rotation

import latticecad as lc
from shapes import as_trimesh

SCHEMAS = "http://schemas.microsoft.com/3dmanufacturing"


def box(size, at=(0, 0, 0)):
    return Manifold.cube(size).translate(at)


def joined(*bodies):
    """One mesh that holds each body as it is, with no boolean."""
    meshes = [as_trimesh(each) if isinstance(each, Manifold) else each for each in bodies]
    firsts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)])
    faces = np.vstack([mesh.faces + first for mesh, first in zip(meshes, firsts, strict=False)])
    return trimesh.Trimesh(np.vstack([mesh.vertices for mesh in meshes]), faces, process=False)


def with_t_junctions(mesh, random, share=0.2):
    """Some facets are split at a point of one side, and their neighbours are not."""
    vertices, faces = list(mesh.vertices), []
    for face in mesh.faces:
        a, b, c = np.roll(face, random.integers(3))
        if random.random() < share:
            vertices.append(vertices[a] + random.uniform(0.2, 0.8) * (vertices[b] - vertices[a]))
            faces += [(a, len(vertices) - 1, c), (len(vertices) - 1, b, c)]
        else:
            faces.append((a, b, c))
    return trimesh.Trimesh(vertices, faces, process=False)


def mesh_object(number, body, attributes="", inside=""):
    mesh = joined(body)
    points = np.float32(mesh.vertices).tolist()
    vertices = "".join(f'<vertex x="{x:.9g}" y="{y:.9g}" z="{z:.9g}"/>' for x, y, z in points)
    faces = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in mesh.faces)
    return (
        f'<object id="{number}" {attributes}>{inside}<mesh><vertices>{vertices}</vertices>'
        f"<triangles>{faces}</triangles></mesh></object>"
    )


def group_object(number, *components, attributes=""):
    rows = "".join(f"<component {each}/>" for each in components)
    return f'<object id="{number}" {attributes}><components>{rows}</components></object>'


def model(objects, *items, attributes=""):
    build = "".join(f"<item {each}/>" for each in items)
    return (
        f'<?xml version="1.0" encoding="UTF-8"?><model xmlns="{SCHEMAS}/core/2015/02" '
        f'xmlns:p="{SCHEMAS}/production/2015/06" {attributes}>'
        f"<resources>{objects}</resources><build>{build}</build></model>"
    )


def write_package(path, root, others=None, root_name="3D/3dmodel.model"):
    index = (
        '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
        f'<Relationship Id="r" Target="/{root_name}" Type="{SCHEMAS}/2013/01/3dmodel"/>'
        "</Relationships>"
    )
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in ((others or {}) | {"_rels/.rels": index, root_name: root}).items():
            archive.writestr(name, text)
    return path


def prusa_package(path, volumes):
    """``volumes`` are pairs of a body and its volume_type, which become ranges of one mesh."""
    meshes = [joined(body) for body, _ in volumes]
    firsts = np.cumsum([0, *(len(mesh.faces) for mesh in meshes)])
    rows = "".join(
        f'<volume firstid="{firsts[n]}" lastid="{firsts[n + 1] - 1}">'
        f'<metadata type="volume" key="volume_type" value="{kind}"/></volume>'
        for n, (_, kind) in enumerate(volumes)
    )
    settings = {
        "Metadata/Slic3r_PE_model.config": f'<config><object id="1">{rows}</object></config>'
    }
    return write_package(path, model(mesh_object(1, joined(*meshes)), 'objectid="1"'), settings)


def _operand(random, size, subtract):
    """A box, cylinder or sphere on a grid of 5 mm, so that faces and edges often coincide."""
    kind, own = random.integers(3), 5.0 * random.integers(2, 5 - subtract, 3)
    # Flush with a face from inside or from outside, or anywhere.
    choices = [
        [0, far - near, 5 * random.integers(-1, far // 5)]
        for far, near in zip(size, own, strict=True)
    ]
    at = np.array([random.choice(each) for each in choices])
    if not subtract and kind < 2 and random.random() < 0.5:
        at[2] = size[2]
    if kind == 0:
        return box(own, at)
    middle = at + own / 2
    if kind == 1:
        sides = int(random.choice([16, 24, 30]))
        return Manifold.cylinder(own[2], own[0] / 2, own[0] / 2, sides).translate(
            (*middle[:2], at[2])
        )
    return Manifold.sphere(own[0] / 2, 16).translate(middle)


def random_shape(seed, folder):
    """Write a union and difference of simple bodies. Return its file and its true volume."""
    random, suffix = np.random.default_rng(seed), ("stl", "obj", "3mf")[seed % 3]
    while True:  # until it is one body
        size = 5.0 * random.integers(4, 7, 3)
        adds = [box(size), *(_operand(random, size, False) for _ in range(random.integers(1, 4)))]
        cuts = [_operand(random, size, True) for _ in range(random.integers(3))]
        cutter = sum(cuts, Manifold())
        true = sum(adds, Manifold()) - cutter
        if sum(piece.volume() > 0 for piece in true.decompose()) == 1:
            break
    if random.random() < 0.3:  # as one boolean's result
        adds, cuts = [true], []
    elif suffix != "3mf":  # as separate bodies. Only a 3MF can hold negative ones.
        adds, cuts = [each for body in adds if not (each := body - cutter).is_empty()], []
    meshes = [joined(body) for body in adds + cuts]
    if random.random() < 0.5:
        meshes = [with_t_junctions(mesh, random) for mesh in meshes]
    turn = Rotation.random(random_state=random) if random.random() < 0.4 else Rotation.identity()
    shift = random.uniform(-100, 100, 3) * (random.random() < 0.7)
    for mesh in meshes:  # each body is rounded by itself, once before it is moved and once after
        own = random.uniform(-20, 20, 3) * (seed % 2)
        mesh.vertices = np.float32(np.float32(turn.apply(mesh.vertices) + own) + (shift - own))
    path, whole = folder / f"shape.{suffix}", joined(*meshes)
    if cuts:
        kinds = ["ModelPart"] * len(adds) + ["NegativeVolume"] * len(cuts)
        prusa_package(path, list(zip(meshes, kinds, strict=True)))
    elif suffix == "3mf":
        write_package(path, model(mesh_object(1, whole), 'objectid="1"'))
    else:
        if random.random() < 0.3:
            whole.faces = random.permutation(whole.faces)
        whole.export(path)
    return path, true.volume()


def filled_volume_error(seed, folder):
    """Fill a random shape, check the STL with trimesh, and return the shape's volume error."""
    path, true = random_shape(seed, folder)
    cell, area = (("sc", 0.03), ("bcc", 0.01))[seed % 5 == 0]
    keys = {"cell": cell, "length": "10 mm", "areas": {"default": area}}
    result = lc.export(lc.define(**keys, part={"shape": str(path)}), folder / "part.stl")
    part = trimesh.load(folder / "part.stl")
    assert part.is_watertight and part.is_winding_consistent and part.body_count == 1
    return result.shape["volume_mm3"] / true - 1
