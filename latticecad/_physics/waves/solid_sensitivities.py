"""The solid's derivatives by each group's area and mass, in the form that users get."""

from dataclasses import replace
from functools import partial

import numpy as np

from latticecad._bloch.medium import Mode
from latticecad._bloch.search import spectrum
from latticecad._fem.solids.model import SolidModel
from latticecad._fem.solids.shape_gradient import ShapeGradient, growth_rates
from latticecad._physics.waves.sensitivities import Sensitivities, by_size, check_differentiable

# Shares of the zone: a step for differences along a branch, and the wavenumber of a long wave.
_STEP, _LONG_WAVE = 1e-4, 5e-3
_BAND_EDGE = 1e-4  # slower than this, a wave is standing for all that the reduced model can tell


def solid_sensitivities(model: SolidModel, mode: Mode) -> Sensitivities:
    """Differentiate one point of a branch on the solid, and the static figures, by every size.

    At fixed frequency, dc/dχ = ω_kχ - ω_kk ω_χ / ω_k. Derivatives by k are differences.
    """
    check_differentiable(mode)
    rates, zone, named = growth_rates(model), model.direction.zone, partial(by_size, model)
    long_wave = model.modes(_LONG_WAVE * zone, "longitudinal")[0]
    own, bulk = (ShapeGradient(model, model.bodies[m.sector], rates) for m in (mode, long_wave))
    step = _STEP * zone
    before, after = (
        replace(mode, spectrum=spectrum(mode.sector.pencil, mode.wavenumber + change))
        for change in (-step, step)
    )
    omega, speed = own.omega(mode), None
    if abs(mode.speed) > _BAND_EDGE:
        tilt, curvature = own.omega(after) - own.omega(before), after.speed - before.speed
        speed = named((tilt - curvature * omega / mode.speed) / (2 * step))
    relative = bulk.density / model.density + 2 * bulk.omega(long_wave) / long_wave.omega
    motion = model.shape(mode).displacement[model.whole.originals]
    mass = model.matrices(mode.wavenumber)[1]
    return Sensitivities(
        model="solid",
        family=mode.family,
        branch=mode.branch,
        wavenumber=mode.wavenumber,
        omega=named(omega),
        speed=speed,
        stiffness=named(model.stiffness * relative),
        density=named(bulk.density),
        nodes=model.nodes,
        mode=motion / np.sqrt(np.vdot(motion, mass @ motion.ravel()).real),
        mode_shape={},
    )
