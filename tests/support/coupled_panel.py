"""A panel's plates, struts and fluids in one finite element model, in NGSolve.

It shares nothing with the product but the lattice's joints and struts: the geometry, the mesh and
the equations are its own. The fluid is meshed, and is bonded to the plates node by node.

It takes a cubic cell with mirrors, and meshes a quarter of it: 0 < y, z < 1/2. Sound at an angle
is e - i o, where e is even in y and o is odd, so Bloch's condition ties the two at y = 1/2.
Lengths are in L, and the solid has E = ρ = 1. Time runs as exp(iωt).
"""

from itertools import product

import ngsolve as ng
import numpy as np
from netgen import occ

from latticecad._model.design import lattice_of
from latticecad._model.media import substance_of
from latticecad._model.sized import sized_layers

DEPTH = 0.7  # of fluid on each side, in which the first evanescent order falls by 35 dB or more
PENALTY = 1e7  # ties the even and the odd part


def struts_of(design):
    """Every strut that reaches into the quarter: its two ends and its radius."""
    lattice, layers, cells = lattice_of(design), sized_layers(design), design.part.cells[0]
    for shift in product(range(-1, cells + 1), range(-1, 2), range(-1, 2)):
        for start, span, group in zip(
            lattice.starts + shift, lattice.spans, lattice.strut_groups, strict=True
        ):
            ends = np.array([start, start + span])
            if (ends < -1e-9).any() or (ends > np.array([cells, 1, 1]) + 1e-9).any():
                continue
            if (ends[:, 1:].mean(axis=0) > 0.5 + 1e-9).any():
                continue
            sides = (ends[:, 0].mean() + np.array([-1e-6, 1e-6])) * len(layers) / cells
            areas = [layers[int(np.clip(side, 0, len(layers) - 1))].areas[group] for side in sides]
            yield ends, (np.mean(areas) / np.pi) ** 0.5


def mesh_of(design, fineness):
    """``fineness`` is how many elements span the thickest strut's radius."""
    cells, plate = design.part.cells[0], design.part.end_plates / (1e3 * design.length)

    def box(low, high):
        return occ.Box((low, 0, 0), (high, 0.5, 0.5))

    # The part's joint spheres are left out. They are 2% wider than a strut, and all but hidden.
    bodies, struts = [box(-plate, 0), box(cells, cells + plate)], list(struts_of(design))
    for (start, end), radius in struts:
        length = np.linalg.norm(end - start)
        bodies.append(occ.Cylinder(tuple(start), occ.Dir(*(end - start)), radius, length))
    whole = box(-plate, cells + plate)
    solid = occ.Fuse([body * whole for body in bodies if (body * whole).solids])
    solid.mat("solid")
    solid.maxh = max(radius for _, radius in struts) / fineness
    before, after = box(-plate - DEPTH, -plate), box(cells + plate, cells + plate + DEPTH)
    shape = occ.Glue([before.mat("before"), solid, after.mat("after")])
    levels = {"inlet": -plate - DEPTH, "base": -plate, "top": cells + plate}
    planes = {name: (0, x) for name, x in (levels | {"outlet": cells + plate + DEPTH}).items()}
    planes |= {"y0": (1, 0), "y1": (1, 0.5), "z0": (2, 0), "z1": (2, 0.5)}
    for face in shape.faces:
        centre = face.center
        on = [name for name, (axis, at) in planes.items() if abs(centre[axis] - at) < 1e-7]
        flat = [name for name in on if np.ptp([v.p[planes[name][0]] for v in face.vertices]) < 1e-5]
        face.name = flat[0] if flat else "free"
    options = {"maxh": 0.25, "curvaturesafety": fineness, "grading": 0.7, "closeedgefac": None}
    return ng.Mesh(occ.OCCGeometry(shape).GenerateMesh(**options))


class CoupledPanel:
    def __init__(self, design, order=3, fineness=1.0):
        self.design, self.order, self.mesh = design, order, mesh_of(design, fineness)
        self.mesh.Curve(order)
        self._assembled = {}
        material = design.material
        self.shear = 1 / (2 + 2 * material.poissons_ratio)
        self.lame = 2 * self.shear * material.poissons_ratio / (1 - 2 * material.poissons_ratio)
        self.fluids = [
            (fluid.density / material.density, fluid.speed / material.bar_speed)
            for fluid in map(substance_of, design.media)
        ]

    def transmission(self, omega, angle=0.0):
        """The share of the power that crosses, at an angle in degrees."""
        along = omega / self.fluids[0][1] * np.sin(np.radians(angle))
        across = [np.sqrt((omega / speed) ** 2 - along**2) for _, speed in self.fluids]
        space, stiffness, mass = self._solid(bool(angle))
        trials, tests = space.TnT()
        form, load = ng.BilinearForm(space, symmetric=True), ng.LinearForm(space)
        waves = [ng.cos(along * ng.y), ng.sin(along * ng.y)][: len(trials) // 2]
        modulus = 1 + 1j * self.design.material.loss_factor
        for u, p, v, q, wave in zip(
            trials[::2], trials[1::2], tests[::2], tests[1::2], waves, strict=True
        ):
            sides = (("before", "inlet", "base", -1), ("after", "outlet", "top", 1))
            for (fluid, end, face, normal), (density, speed), k in zip(
                sides, self.fluids, across, strict=True
            ):
                scale = 1 / (density * omega**2)
                acoustic = ng.grad(p) * ng.grad(q) - (omega / speed) ** 2 * p * q
                form += scale * acoustic * ng.dx(fluid)
                form += scale * 1j * k * p * q * ng.ds(end)
                form += normal * (p * v[0] + u[0] * q) * ng.ds(face)
            load += 2j * across[0] / (self.fluids[0][0] * omega**2) * wave * q * ng.ds("inlet")
        if angle:
            self._tie(form, trials, tests, along / 2)
        fluid = form.Assemble().mat.DeleteZeroElements(0)
        matrix = (modulus * stiffness + (-(omega**2)) * mass + fluid).CreateSparseMatrix()
        field = ng.GridFunction(space)
        inverse = matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky")
        field.vec.data = inverse * load.Assemble().vec
        self.unknowns = space.ndof
        outlet = self.mesh.Boundaries("outlet")
        amplitude = 4 * sum(
            ng.Integrate(pressure * wave, self.mesh, definedon=outlet)
            for pressure, wave in zip(field.components[1::2], waves, strict=True)
        )
        ratio = across[1] / across[0] * self.fluids[0][0] / self.fluids[1][0]
        return float(abs(amplitude) ** 2 * ratio)

    def plate_stress(self):
        """The greatest von Mises stress on the base plate's outer face, for a unit pressure."""
        space = self._spaces("", "y0|y1", complex=False)[0]
        u, v = space.TnT()
        energy = ng.InnerProduct(self._stress(u), ng.Grad(v)) + 1e-9 * u * v  # free to float
        matrix = ng.BilinearForm(energy * ng.dx("solid"), symmetric=True).Assemble().mat
        load = ng.LinearForm(v[0] * ng.ds("base") - v[0] * ng.ds("top")).Assemble()
        field = ng.GridFunction(space)
        field.vec.data = matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky") * load.vec
        deviator = self._stress(field) - ng.Trace(self._stress(field)) / 3 * ng.Id(3)
        y, z = np.meshgrid(*[np.linspace(1e-4, 0.4999, 40)] * 2)
        x = np.full(y.size, -0.9995 * self.design.part.end_plates / (1e3 * self.design.length))
        squares = ng.InnerProduct(deviator, deviator)(self.mesh(x, y.ravel(), z.ravel()))
        return float(np.sqrt(1.5 * squares.max()))

    def _solid(self, oblique):
        """The space of all unknowns, and the solid's K and M in it, which are assembled once."""
        if oblique not in self._assembled:
            held = [("", "y0"), ("y0", "")] if oblique else [("", "y0|y1")]
            space = ng.FESpace([part for each in held for part in self._spaces(*each)])
            stiffness, mass = (ng.BilinearForm(space, symmetric=True) for _ in range(2))
            for u, v in zip(*(each[::2] for each in space.TnT()), strict=True):
                stiffness += ng.InnerProduct(self._stress(u), ng.Grad(v)).Compile() * ng.dx("solid")
                mass += u * v * ng.dx("solid")
            self._assembled[oblique] = (
                space,
                *(each.Assemble().mat.DeleteZeroElements(0) for each in (stiffness, mass)),
            )
        return self._assembled[oblique]

    def _spaces(self, held, held_in_y, complex=True):
        """The displacement and the pressure. ``held`` is where all but u_y vanish."""
        options = {"order": self.order, "complex": complex}
        displacement = ng.VectorH1(
            self.mesh,
            definedon="solid",
            dirichletx=held,
            dirichlety=held_in_y,
            dirichletz="|".join(filter(None, ["z0", "z1", held])),
            **options,
        )
        pressure = ng.H1(self.mesh, definedon="before|after", dirichlet=held, **options)
        return [displacement, pressure]

    def _stress(self, u):
        strain = ng.Sym(ng.Grad(u))
        return 2 * self.shear * strain + self.lame * ng.Trace(strain) * ng.Id(3)

    def _tie(self, form, trials, tests, phase):
        sine, cosine = np.sin(phase), np.cos(phase)

        def gaps(even, pressure, odd, odd_pressure):
            return [
                sine * even[0] - cosine * odd[0],
                cosine * even[1] + sine * odd[1],
                sine * even[2] - cosine * odd[2],
                sine * pressure - cosine * odd_pressure,
            ]

        for one, other in zip(gaps(*trials), gaps(*tests), strict=True):
            form += PENALTY * one * other * ng.ds("y1")
