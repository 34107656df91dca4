"""The group speed of the target's wave."""

from latticecad._model.quantity import Quantity

QUANTITY = Quantity(
    name="speed",
    value=lambda state: state.wave.speeds,
    gradient=lambda state: state.wave.speed_gradient,
    unit="m/s",
    description="group speed along the direction of travel",
    follows_wave=True,
    takes="state",
    accepts="positive",
)
