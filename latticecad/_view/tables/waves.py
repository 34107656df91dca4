"""Waves, bands and derivatives of a fixed design."""

from latticecad._physics.waves.analysis import Analysis
from latticecad._physics.waves.directions import Directions
from latticecad._physics.waves.sensitivities import Sensitivities
from latticecad._physics.waves.zone import Bands
from latticecad._view.tables.table import (
    STIFFNESS_NOTE,
    Table,
    figure_text,
    gaps_text,
    modulus_rows,
    number,
    relative_density_row,
    scale_text,
    tables_for,
    wavelength_text,
)


@tables_for.register
def _analysis(result: Analysis) -> list[Table]:
    return [analysis_table(result), *filter(None, [elasticity_table(result)])]


def analysis_table(analysis: Analysis) -> Table:
    design = analysis.design
    rows = [
        ["density", figure_text("density", analysis.density, design)],
        relative_density_row(analysis),
        *modulus_rows(analysis),
    ]
    for wave in analysis.waves:
        rows += [
            [f"{wave.family} wave on branch {wave.branch}", ""],
            ["  group speed", figure_text("speed", wave.speed, design)],
            [
                "  impedance (density × group speed)",
                figure_text("impedance", wave.impedance, design),
            ],
            ["  wavelength", wavelength_text(wave.wavenumber, design)],
            ["  share of its motion along the direction, Λ", f"{wave.longitudinal_share:.2f}"],
        ]
        if sum(abs(part) > 1e-9 for part in wave.group_velocity) > 1:
            parts = (
                figure_text("speed", round(part, 9) + 0.0, design) for part in wave.group_velocity
            )
            rows.append(["  group velocity in x, y and z", ", ".join(parts)])
    if not analysis.waves:
        rows.append([f"{analysis.family} waves", "none: the frequency is in a band gap"])
    if analysis.attenuation:
        rows.append(["attenuation, dB a cell", number(analysis.attenuation)])
    rows.append([f"{analysis.family} band gaps", gaps_text(analysis.gaps, design)])
    return Table(
        f"The endless lattice: {scale_text(design)}", ["", f"{analysis.model} model"], rows
    )


def elasticity_table(analysis: Analysis) -> Table | None:
    if analysis.elasticity is None:
        return None
    names = ["xx", "yy", "zz", "yz", "xz", "xy"]
    least, design = 1e-7 * analysis.elasticity.max(), analysis.design
    scale, unit = (
        (design.material.youngs_modulus / 1e6, "in MPa") if design.length else (1, "over Es")
    )
    rows = [
        [name, *(f"{scale * value:.4g}" if abs(value) > least else "0" for value in row)]
        for name, row in zip(names, analysis.elasticity, strict=True)
    ]
    title = f"Elasticity tensor {unit} (Mandel's notation), {analysis.model} model"
    return Table(title, ["", *names], rows)


@tables_for.register
def _sensitivities(result: Sensitivities) -> list[Table]:
    columns = {
        "speed at fixed ω": result.speed or {},
        "ω at fixed k": result.omega,
        "stiffness": result.stiffness,
        "density": result.density,
    }
    rows = [
        [name, *(number(round(c[name], 10) if c else None) for c in columns.values())]
        for name in result.omega
    ]
    title = f"Non-dimensional derivatives on the {result.model} model: "
    title += f"{result.family} branch {result.branch}, k = {result.wavenumber:.4g}"
    notes = (
        []
        if result.speed
        else ["This is a band edge, where the speed at fixed frequency has no derivative."]
    )
    return [Table(title, ["by", *columns], rows, [*notes, STIFFNESS_NOTE])]


@tables_for.register
def _bands(result: Bands) -> list[Table]:
    rows = [[name, gaps_text(gaps, result.design)] for name, gaps in result.gaps.items()]
    title = f"Band gaps up to twice the design frequency: {scale_text(result.design)}"
    return [Table(title, ["", f"{result.model} model"], rows)]


@tables_for.register
def _directions(result: Directions) -> list[Table]:
    def text(speeds: list[float]) -> str:
        return ", ".join(figure_text("speed", each, result.design) for each in speeds) or "none"

    figures = result.to_dict()["speeds"]
    rows = [
        [f"{angle:g}°", *(text(speeds[index]) for speeds in figures.values())]
        for index, angle in enumerate(result.angles)
        if angle % 15 == 0
    ]
    title = f"Group speeds in the {result.plane} plane, {result.model} model"
    return [Table(title, ["angle", *figures], rows)]
