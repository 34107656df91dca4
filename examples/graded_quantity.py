"""A quantity of your own, of a whole graded part and over a band of frequencies.

It is the time that a pulse takes to cross the part: each layer's thickness over its group speed.
The search finds the stiffest part that delays every frequency of the band by 0.22 ms or more.
"""

import latticecad as lc


def delay(state: lc.State) -> list[float]:
    """Return the delay in ms at each frequency. All of them are far below the first gap."""
    specimen = state.specimen
    layer_mm = 1e3 * specimen.length * specimen.thickness / len(state.layers)
    crossing = layer_mm / specimen.material.bar_speed  # in ms, at a non-dimensional speed of 1
    return [
        sum(crossing / layer.waves(omega)[0].speed for layer in state.layers)
        for omega in state.omegas
    ]


DELAY = lc.Quantity(name="delay", of="part", value=delay, unit="ms")

request = lc.define(
    cell="sc",
    length="20 mm",
    frequency="1 kHz",
    beam={"joints": "finite"},
    part={"cells": 8, "layers": 2},
    target={DELAY: ">= 0.22 ms", "stiffness": "max", "band": ["0.8 kHz", "1.2 kHz"]},
)
solution = lc.design(request)
print(solution.achieved)
for layer in solution.design.layers:
    print(layer.areas)
