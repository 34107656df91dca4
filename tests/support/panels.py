"""Windows for the tests of panels."""

import latticecad as lc

# The share of power that the default window passes at 5, 10, 15 and 20 kHz, by (plates in mm,
# angle in degrees). From an independent model in NGSolve, of elastic plates and struts in acoustic
# water, in cubic elements. Quadratic ones differ by 0.02 at most.
INDEPENDENT = {
    (1, 0): [0.382, 0.254, 0.620, 0.379],
    (1, 30): [0.301, 0.197, 0.595, 0.252],
    (2, 0): [0.450, 0.218, 0.254, 0.984],
}


def window(plates=1, cells=5, layers=1, **keys):
    """A simple cubic titanium window in water, unless the keys say otherwise."""
    thickness = [f"{end} mm" for end in plates] if isinstance(plates, list) else f"{plates} mm"
    usual = {
        "cell": "sc",
        "periodic": 3,
        "material": "ti-6al-4v",
        "frequency": "20 kHz",
        "length": "14 mm",
        "areas": {"axial": "1.6 mm diameter", "transverse": "1.8 mm diameter"},
        "beam": {"joints": "finite"},
        "media": {"before": "water"},
        "part": {"cells": [cells, 12, 12], "end_plates": thickness, "layers": layers},
    }
    return lc.define(**{key: value for key, value in (usual | keys).items() if value is not None})
