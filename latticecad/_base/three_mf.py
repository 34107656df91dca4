"""Reading a 3MF package: its objects, and where its build places them. Shapes and cells share this.

It follows the 3MF Core Specification and the Production and Beam Lattice extensions. Slicers keep
the role of each volume outside those: PrusaSlicer, Bambu Studio and OrcaSlicer in a file of
settings, and Cura in the object's metadata.
"""

import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias
from urllib.parse import unquote

import numpy as np

from latticecad._base import limits
from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError, blamed, unknown_name
from latticecad._base.markup import elements
from latticecad._base.text import decoded, parse_number, require_file

Role: TypeAlias = Literal["solid", "negative", "modifier", "support", "unprinted"]
_Key: TypeAlias = tuple[str, str]  # an object's model file and its id there

_MILLIMETRES = {
    "micron": 1e-3,
    "millimeter": 1,
    "centimeter": 10,
    "inch": 25.4,
    "foot": 304.8,
    "meter": 1e3,
}
# Words in the addresses of the extensions that we read, or that leave the geometry as it is.
_UNDERSTOOD = ("/core/", "/production/", "/material/", "/beamlattice/", "/trianglesets/")
# Elements by which other extensions give an object its geometry.
_NOT_READ = {
    "booleanshape": "boolean operations",
    "displacementmesh": "displacement",
    "levelset": "volumetric",
}
_SETTINGS = ("metadata/slic3r_pe_model.config", "metadata/model_settings.config")
_ROLES: dict[str, Role] = {
    # An object's type in the core specification.
    "support": "support",
    "solidsupport": "support",
    "surface": "unprinted",
    "other": "unprinted",
    # PrusaSlicer's volume_type.
    "NegativeVolume": "negative",
    "ParameterModifier": "modifier",
    "SupportEnforcer": "support",
    "SupportBlocker": "support",
    # The subtype of Bambu Studio and OrcaSlicer.
    "negative_part": "negative",
    "modifier_part": "modifier",
    "support_enforcer": "support",
    "support_blocker": "support",
    # Cura's settings of a mesh.
    "cutting_mesh": "modifier",
    "infill_mesh": "modifier",
    "support_mesh": "support",
    "anti_overhang_mesh": "support",
}


@dataclass(frozen=True)
class _Reference:
    """A build item or a component: an object, and how to move it."""

    target: _Key
    transform: str
    printable: bool


@dataclass(eq=False)
class ModelObject:
    """One object of a model file. Its numbers are still text, in units of ``unit`` mm."""

    name: str = ""
    role: Role = "solid"
    unit: float = 1.0
    vertices: list[tuple[str, str, str]] = field(default_factory=list)
    triangles: list[tuple[str, str, str]] = field(default_factory=list)
    beams: list[tuple[str, str]] = field(default_factory=list)
    beam_sets: list[tuple[str, list[str]]] = field(default_factory=list)
    beam_options: dict[str, str] = field(default_factory=dict)
    metadata: dict[str, str] = field(default_factory=dict)
    components: list[_Reference] = field(default_factory=list)
    extension: str = ""  # one that we do not read, and that holds this object's true geometry


@dataclass(frozen=True, eq=False)
class Placement:
    """Some of an object's triangles, or its beams, as the build places them.

    A point p, in mm, goes to ``[*p, 1] @ matrix``, which is 4 × 4.
    """

    source: ModelObject
    matrix: Floats
    role: Role
    triangles: slice


@dataclass(frozen=True)
class _Volume:
    """The role that a slicer's settings give to a component, or to a range of triangles."""

    role: Role
    component: str | None
    triangles: slice | None


class Package:
    """A 3MF file. ``objects`` holds those of the root model, and any others that the build uses.

    ``build`` has a list of placements for each build item.
    """

    def __init__(self, path: Path) -> None:
        self._files = _unzipped(path)
        self._root = _root_model(self._files)
        self._volumes = _slicer_volumes(self._files)
        self._objects: dict[_Key, ModelObject] = {}
        self._units: dict[str, float] = {}
        self._count = 0
        items, unit = self._read_model(self._root), self._units[self._root]
        self.build = [list(self._placements(item, unit, np.eye(4), None, 1)) for item in items]
        self.objects = list(self._objects.values())

    def _placements(
        self, reference: _Reference, unit: float, outer: Floats, role: Role | None, depth: int
    ) -> Iterator[Placement]:
        """Yield the placements of every mesh that a build item or component refers to, recursively.

        A ``role`` inherited from the parent overrides the mesh's own.
        """
        self._count += 1
        limits.PLACED_OBJECTS.check(self._count)
        if depth > limits.NESTING.most:
            raise InputError("an object contains itself, or is nested too deeply. Export it again.")
        source, matrix = self._object(reference.target), _matrix(reference.transform, unit) @ outer
        role = role if reference.printable else "unprinted"
        volumes = self._volumes.get(reference.target[1], []) if depth == 1 and not role else []
        if source.extension and (role or source.role) in ("solid", "negative"):
            raise _needs(source.extension)
        for index, component in enumerate(source.components):
            # Volumes that share a mesh share an id, so the one at the same position comes first.
            candidates = (*volumes[index : index + 1], *volumes)
            given = next((v.role for v in candidates if v.component == component.target[1]), role)
            yield from self._placements(component, source.unit, matrix, given, depth + 1)
        if not source.components:
            ranges = [
                Placement(source, matrix, v.role, v.triangles) for v in volumes if v.triangles
            ]
            yield from ranges or [Placement(source, matrix, role or source.role, slice(None))]

    def _object(self, key: _Key) -> ModelObject:
        if key[0] in self._files and key[0] not in self._units:
            self._read_model(key[0])
        if key not in self._objects:
            raise InputError(
                f"it uses object {key[1][:20]!r} of {key[0][:80]!r}, which is missing. "
                "Export it again."
            )
        return self._objects[key]

    def _read_model(self, name: str) -> list[_Reference]:
        """Store the objects of one model file, and return its build items."""
        items: list[_Reference] = []
        namespaces: dict[str, str] = {}
        objects, members = {}, []
        current, shared = ModelObject(), dict[str, str]()
        self._units[name] = self._units.get(self._root, 1.0)
        for tag, attributes, content in elements(decoded(self._files[name])):
            get = attributes.get
            if tag == "vertex":
                current.vertices.append((get("x", ""), get("y", ""), get("z", "")))
            elif tag == "triangle":
                current.triangles.append((get("v1", ""), get("v2", ""), get("v3", "")))
            elif tag == "beam":
                current.beams.append((get("v1", ""), get("v2", "")))
            elif tag == "ref":
                members.append(get("index", ""))
            elif tag in ("beamset", "triangleset"):
                current.beam_sets += [(get("name", ""), members)] * (tag == "beamset")
                members = []
            elif tag == "beamlattice":
                current.beam_options = attributes
            elif tag == "metadata":
                prefix, _, key = get("name", "").rpartition(":")
                # Cura's settings hold for one object, and the model's metadata for all that follow.
                (current.metadata if prefix == "cura" else shared)[key] = content
            elif tag in ("item", "component"):
                target = _file_name(get("path", name)), get("objectid", "").strip()
                printable = get("printable") not in ("0", "false")
                reference = _Reference(target, get("transform", ""), printable)
                (items if tag == "item" else current.components).append(reference)
            elif tag in _NOT_READ:
                current.extension = _NOT_READ[tag]
            elif tag in ("object", "slicestack"):  # a stack of slices has vertices of its own
                if tag == "object":
                    objects[name, get("id", "").strip()] = _finished(current, attributes, shared)
                current = ModelObject()
            elif tag == "xmlns":
                namespaces |= attributes
            elif tag == "model":
                _require_understood(get("requiredextensions", ""), namespaces)
                self._units[name] = _unit(get("unit"), self._units[name])
        for each in objects.values():
            each.unit = self._units[name]
        self._objects |= objects
        return items


def _finished(
    found: ModelObject, attributes: dict[str, str], shared: dict[str, str]
) -> ModelObject:
    """Give an object its name, its role and its model's metadata."""
    flags = [key for key, value in found.metadata.items() if value.strip().lower() == "true"]
    words = (*flags, attributes.get("type", ""))
    found.role = next((_ROLES[word] for word in words if word in _ROLES), "solid")
    found.name, found.metadata = attributes.get("name", ""), dict(shared)
    # The mesh beside a stack of slices is often a mere box, though the file does not say so.
    if "slicestackid" in attributes and attributes.get("meshresolution") != "fullres":
        found.extension = "slice"
    return found


def _unzipped(path: Path) -> dict[str, bytes]:
    """Read the models, the slicers' settings and the package's index, by lower-case name."""
    require_file(path, limits.DATA_FILE_BYTES)
    try:
        with zipfile.ZipFile(path) as archive:
            entries = {_file_name(entry.filename): entry for entry in archive.infolist()}
            wanted = [n for n in entries if n.endswith((".model", ".rels")) or n in _SETTINGS]
            limits.DATA_FILE_BYTES.check(sum(entries[name].file_size for name in wanted))
            return {name: archive.read(entries[name]) for name in wanted}
    except InputError:
        raise
    except Exception as error:  # zipfile and zlib raise many kinds on a damaged file
        raise InputError(f"this is not a 3MF archive ({error}). Export it again.") from None


def _root_model(files: dict[str, bytes]) -> str:
    """Find the model file that holds the build: the one in the index, or else the usual one."""
    index = elements(decoded(files.get("_rels/.rels", b"")))
    named = [
        row.get("target", "") for _, row, _ in index if row.get("type", "").endswith("3dmodel")
    ]
    for name in (*map(_file_name, named), "3d/3dmodel.model", *files):
        if name in files and name.endswith(".model"):
            return name
    raise InputError("this archive holds no 3MF model. Export it again.")


def _slicer_volumes(files: dict[str, bytes]) -> dict[str, list[_Volume]]:
    """List the volumes that a slicer's settings give each object of the root model, by its id."""
    found: dict[str, list[_Volume]] = {}
    volumes, settings = [], dict[str, str]()
    text = "".join(decoded(files[name]) for name in _SETTINGS if name in files)
    for tag, attributes, _ in elements(text):
        if tag == "metadata":
            settings[attributes.get("key", "")] = attributes.get("value", "")
        elif tag in ("volume", "part"):
            word = attributes.get("subtype") or settings.get("volume_type", "")
            role = _ROLES.get(word, "modifier" if settings.get("modifier") == "1" else "solid")
            triangles = None
            if "lastid" in attributes:
                first, last = attributes.get("firstid", "0"), attributes["lastid"]
                triangles = slice(index_of(first, 2**31), index_of(last, 2**31) + 1)
            volumes.append(_Volume(role, attributes.get("id"), triangles))
            settings = {}
        elif tag == "object":
            found[attributes.get("id", "")], volumes = volumes, []
    return found


def _require_understood(prefixes: str, namespaces: dict[str, str]) -> None:
    for prefix in prefixes.split():
        address = namespaces.get(prefix, prefix)
        if not any(word in address for word in _UNDERSTOOD):
            raise _needs(address.partition("/3dmanufacturing/")[2].partition("/")[0] or address)


def _needs(extension: str) -> InputError:
    return InputError(
        f"it needs 3MF's {extension[:100]} extension, which is not read. "
        "Export it as a plain 3MF mesh."
    )


def _unit(name: str | None, default: float) -> float:
    if name is not None and name not in _MILLIMETRES:
        raise InputError(unknown_name("unit", name, _MILLIMETRES))
    return default if name is None else _MILLIMETRES[name]


def _file_name(address: str) -> str:
    return unquote(address).replace("\\", "/").lstrip("/").lower()


def _matrix(transform: str, unit: float) -> Floats:
    """Turn a transform attribute into a 4 × 4 matrix whose translation is in mm."""
    matrix = np.eye(4)
    if transform.strip():
        with blamed(field="transform"):
            matrix[:, :3] = rows_of_three(transform, 4) * [[1], [1], [1], [unit]]
    return matrix


def index_of(text: str, count: int) -> int:
    """Read a whole number from 0 to ``count - 1``."""
    if not (text.strip().isdecimal() and len(text) < 20 and int(text) < count):
        raise InputError(f"{text[:40]!r} is not a whole number below {count}. Export it again.")
    return int(text)


def rows_of_three(text: str, rows: int) -> Floats:
    """Read ``3 * rows`` numbers that spaces separate."""
    values = np.array([parse_number(word, ".") for word in text.split()])
    if len(values) != 3 * rows or np.abs(values).max() > 1e12:
        raise InputError(f"it needs {3 * rows} numbers of a usual size. Export it again.")
    return values.reshape(rows, 3)
