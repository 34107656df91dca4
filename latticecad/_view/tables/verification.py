"""The frame beside the solid."""

from collections.abc import Sequence

from latticecad._physics.waves.comparison import Verification, main_waves
from latticecad._view.tables.table import (
    Table,
    figure_name,
    figure_text,
    relative_density_row,
    scale_text,
    tables_for,
    wavelength_text,
)


@tables_for.register
def _verification(result: Verification) -> list[Table]:
    return [verification_table(result)]


def verification_table(verification: Verification) -> Table:
    frame, solid, design = verification.frame, verification.solid, verification.frame.design
    waves, errors = main_waves(verification), verification.errors

    def row(key: str, name: str, texts: list[str], values: list[float | None]) -> list[str]:
        first, second = values
        difference = f"{second / first - 1:+z.1%}" if first and second else ""
        return [name, *texts, difference, f"±{errors[key]:.2%}" if key in errors else ""]

    def figure(key: str, kind: str, owners: Sequence[object]) -> list[str]:
        values = [getattr(each, key, None) for each in owners]
        texts = [figure_text(kind, value, design) for value in values]
        return row(key, figure_name(key, design), texts, values)

    ks = [wave.wavenumber if wave else None for wave in waves]
    lengths = [wavelength_text(k, design) for k in ks]
    rows = [
        figure("speed", "speed", waves),
        row("wavenumber", "wavelength", lengths, [k and 1 / k for k in ks]),
        figure("density", "density", (frame, solid)),
        figure("stiffness", "stiffness", (frame, solid)),
        figure("youngs_modulus", "stiffness", (frame, solid)),
    ]
    rows.append([*relative_density_row(frame), relative_density_row(solid)[1], "", ""])
    notes = [verification.verdict, "The solid's figures are extrapolated to zero element size."]
    for pair in verification.pairs:
        wave, backward = pair.solid, " backward" * (pair.solid.speed < 0)
        which = "This wave" if wave is waves[1] else f"Another{backward} wave at this frequency"
        notes.append(
            f"{which} has {figure_text('speed', abs(wave.speed), design)} on the solid's branch "
            f"{wave.branch}, and {wave.longitudinal_share:.0%} of its motion is along the "
            f"direction. Its shape matches that of the frame's branch {pair.frame.branch} to "
            f"{pair.correlation:.0%}."
        )
    geometry = "ideal" if verification.ideal else "as printed"
    header = ["", "frame model", f"solid model, {geometry}", "difference", "uncertainty"]
    return Table(f"Frame against solid: {scale_text(design)}", header, rows, notes)
