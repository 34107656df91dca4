"""The weights of a root's measures, as bodies.py orders them. scripts/fit_joints.py writes them."""

ROOT_WEIGHTS = (
    (-2.01, 2.467, 0.691, 0.291, 0.563, -0.61, -1.621),  # stretching
    (0.481, -0.331, 2.933, -0.973, -0.025, -0.056, 0.449),  # shear
    (4.914, -3.78, 0.096, 0.021, 3.431, -4.159, -5.015),  # bending
    (4.914, -3.78, 0.096, 0.021, 3.431, -4.159, -5.015),  # twist
)
