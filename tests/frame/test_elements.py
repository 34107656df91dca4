"""The element library on finite graphs, and against the Bloch model on periodic ones."""

import numpy as np
import pytest
import scipy.linalg

import latticecad as lc
from latticecad._fem.beams.element import Elements, Section, Struts
from latticecad._fem.beams.mesh import BeamMesh

LENGTH, AREA, DIVISIONS = 3.0, 1e-3, 12
AXIS = np.array([1, 2, 2]) / 3
MOMENT = AREA**2 / (4 * np.pi)


@pytest.fixture
def cantilever():
    mesh = BeamMesh(np.outer([0, LENGTH], AXIS), np.array([[0, 1]]), DIVISIONS)
    strut = Struts.plain(np.array([LENGTH]), np.array([AREA]))

    def clamped(matrices):
        return mesh.assemble(mesh.in_global_axes(matrices)).toarray()[6:, 6:]

    return Elements(strut, Section(0.4, None), DIVISIONS), clamped


def test_a_slanting_cantilever_has_its_first_frequency(cantilever):
    elements, clamped = cantilever
    lowest = scipy.linalg.eigvalsh(clamped(elements.stiffness()), clamped(elements.mass()))[:2]
    assert lowest == pytest.approx([1.875104**4 * MOMENT / (AREA * LENGTH**4)] * 2, rel=1e-4)


def test_a_slanting_cantilever_has_eulers_load(cantilever):
    elements, clamped = cantilever
    inverse_loads = scipy.linalg.eigvalsh(
        clamped(-elements.geometric()[:, 0]), clamped(elements.stiffness())
    )
    assert 1 / inverse_loads[-1] == pytest.approx(np.pi**2 * MOMENT / (2 * LENGTH) ** 2, rel=1e-5)


@pytest.mark.parametrize("joints", ["point", "finite"])
def test_element_matrices_sum_to_the_bloch_models(joints):
    sizes = {"areas": {"default": 0.01}, "masses": {"corner": 0.01}}
    model = lc.model(lc.define(cell="bcc", beam={"joints": joints, "elements": 3}, **sizes))
    mesh, wave_vector = model.beams, np.array([0.7, 0, 0])
    struts, bodies = model.sized(model.variables[None] + 0j)
    elements = Elements(struts, mesh.section, 3)
    stiffness, mass = (
        mesh.assemble(mesh.in_global_axes(each[0].real), wave_vector, dense=True)
        for each in (elements.stiffness(), elements.mass())
    )
    mass[np.diag_indices(bodies.size)] += bodies.real.ravel()
    for ours, expected in zip((stiffness, mass), model.matrices(wave_vector), strict=True):
        assert np.abs(ours - expected).max() < 1e-13 * np.abs(ours).max()
