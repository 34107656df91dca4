"""The paper's impedance: density × group speed."""

from latticecad._model.quantity import Quantity

QUANTITY = Quantity(
    name="impedance",
    takes=("density", "speed"),
    value=lambda density, speed: density * speed,
    unit="MRayl",
    description="density × group speed",
    accepts="positive",
)
