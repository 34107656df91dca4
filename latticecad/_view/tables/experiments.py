"""Finite samples and recorded signals."""

from latticecad._model.sized import layer_text
from latticecad._physics.sample.transmission import LEFT_OUT, Transmission
from latticecad._signals.calibration.calibration import Calibration
from latticecad._signals.simulation.simulation import Simulation
from latticecad._signals.timing.measurement import Measurement
from latticecad._view.tables.table import (
    Table,
    cells_text,
    figure_text,
    scale_text,
    tables_for,
)
from latticecad._view.transmission_plots import angles_text, plates_text

_ONE_READING = (
    "One reading cannot tell the loss factor, nor check the model. A soft mount, another mode or a "
    "flawed strut would pass for a lower modulus."
)


@tables_for.register
def _simulation(result: Simulation) -> list[Table]:
    design = result.design
    rows = [
        ["time-of-flight speed", figure_text("speed", result.time_of_flight_speed, design)],
        ["Bloch group speed", figure_text("speed", result.group_speed, design)],
    ]
    if result.bloch_attenuation:
        rows += [
            ["attenuation of a steady tone", _decibels(result.attenuation)],
            ["Bloch attenuation", _decibels(result.bloch_attenuation)],
            ["top over base, echo included", _decibels(result.levels[-1])],
        ]
    return [Table(_title(result), ["", f"{result.model} model"], rows)]


@tables_for.register
def _measurement(result: Measurement) -> list[Table]:
    spread = "" if result.spread is None else f" ± {result.spread:.2g}"
    rows = [
        ["measured speed", f"{result.speed:.4g}{spread} m/s"],
        ["pairs of signals", str(len(result.speeds))],
        ["carrier" if result.curve is None else "edge's frequency", f"{result.frequency:.0f} Hz"],
        ["distance", f"{1e3 * result.distance:.4g} mm"],
    ]
    modelled = [f"{result.model} model"] if result.model else []
    rows += [[name, _speed(result.predicted)] for name in modelled]
    tables = [Table("Time of flight", ["", ""], rows)]
    if result.curve:
        rows = [
            [f"{hertz:.0f} Hz", _speed(speed), *[_speed(predicted)] * len(modelled)]
            for hertz, speed, predicted in result.curve
        ]
        notes = ["Frequencies that noise or an echo would blur by over 2% are left out."]
        tables.append(Table("Group speed", ["frequency", "measured", *modelled], rows, notes))
    return tables


def _speed(metres_a_second: float | None) -> str:
    return f"{metres_a_second:.4g} m/s" if metres_a_second else "band gap"


@tables_for.register
def _transmission(result: Transmission) -> list[Table]:
    figures, design = result.to_dict(), result.design
    rows = [[name, f"{figures[name]:.4g} of the power"] for name in ("transmission", "reflection")]
    if figures["insertion_loss"] is not None:
        rows.append(["insertion loss", f"{figures['insertion_loss']:z.2f} dB"])
    angles = result.specimen.angles
    worst = f", which is {figures['angle']:.3g}°" * (angles.low < angles.high)
    rows += [["sound", angles_text(angles) + worst], ["between", plates_text(result)]]
    if plain := figures["plain_plate"]:
        rows += [
            ["mass", f"{plain['window_kg_per_m2']:.3g} kg/m²"],
            [
                "a plain plate as stiff in bending",
                f"{1e3 * plain['thickness_m']:.3g} mm, {plain['kg_per_m2']:.3g} kg/m², "
                f"passes {plain['transmission']:.3g}",
            ],
        ]
    if result.bloch_attenuation:
        rows.append(["Bloch attenuation", _decibels(result.bloch_attenuation)])
    impedances = {
        "Bloch impedance": figures["bloch_impedance"],
        "  its reactive part": figures["bloch_reactance"],
        "density × group speed": figures["group_impedance"],
        "medium before": result.media[0],
        "medium after": result.media[1],
    }
    rows += [[name, figure_text("impedance", value, design)] for name, value in impedances.items()]
    notes = [LEFT_OUT] + ["The lattice's impedances are its first layer's."] * bool(design.layers)
    return [Table(_title(result), ["", f"{result.model} model"], rows, notes)]


@tables_for.register
def _calibration(result: Calibration) -> list[Table]:
    rows = []
    for name, key, value, text in (
        ("Young's modulus, GPa", "youngs_modulus", result.material.youngs_modulus, _gigapascals),
        ("loss factor", "loss_factor", result.material.loss_factor, "{:z.4f}".format),
        ("bias, mm", "bias", result.bias, "{:z.3f}".format),
    ):
        low, high = result.intervals[key]
        rows.append(
            [name, text(value), f"{text(low)} to {text(high)}" if low < high else "not fitted"]
        )
    if result.mass is not None:
        rows.append(["mass, g", f"{result.mass:.4g}", ""])
    notes = ["The intervals hold together with 95% confidence, if the material's density is right."]
    if result.overlays:
        rows.append(["misfit, beyond the noise", f"{result.misfit:.1%}", ""])
    else:
        notes.append(_ONE_READING)
    if result.model == "frame":
        notes.append(
            "The intervals leave out the frame's own error. Fit a real print with --model solid."
        )
    notes.append("For the next print, pass the file that -o writes to `latticecad run`.")
    sample = f"{cells_text(result.cells)} of {result.design.cell.name}"
    title = f"{sample}, fitted on the {result.model} model"
    return [Table(title, ["", "fitted", "interval"], rows, notes)]


def _gigapascals(pascals: float) -> str:
    return f"{pascals / 1e9:#.4g}"


def _title(result: Simulation | Transmission) -> str:
    count = len(result.design.layers)
    layers = layer_text(" in {} layers", count, count)
    loss = f", loss factor {result.loss_factor:.3g}" if result.loss_factor else ""
    return f"{cells_text(result.cells)}{layers} of {scale_text(result.design)}{loss}"


def _decibels(value: float | None) -> str:
    return "too few like cells to tell" if value is None else f"{value:z.1f} dB"
