"""The frame beside the solid."""

from latticecad._physics.waves.comparison import Verification, main_waves
from latticecad._view.tables.table import (
    Table,
    figure_name,
    figure_text,
    relative_density_row,
    scale_text,
    tables_for,
)

_KINDS = {"youngs_modulus": "stiffness"}  # of unit, where that is not the figure's own name


@tables_for.register
def _verification(result: Verification) -> list[Table]:
    return [verification_table(result)]


def verification_table(verification: Verification) -> Table:
    frame, solid, design = verification.frame, verification.solid, verification.frame.design
    figures: list[tuple[str, float | None, float | None]] = []
    waves = main_waves(verification)
    for name in ("speed", "wavenumber"):
        first, second = (getattr(wave, name, None) for wave in waves)
        figures.append((name, first, second))
    figures += [
        (name, getattr(frame, name), getattr(solid, name))
        for name in ("density", "stiffness", "youngs_modulus")
    ]
    rows = [
        [
            figure_name(name, design),
            *(figure_text(_KINDS.get(name, name), value, design) for value in (first, second)),
            f"{second / first - 1:+z.1%}" if first and second else "",
            f"±{verification.errors[name]:.2%}" if name in verification.errors else "",
        ]
        for name, first, second in figures
    ]
    rows.append([*relative_density_row(frame), relative_density_row(solid)[1], "", ""])
    notes = [verification.verdict, "The solid's figures are extrapolated to zero element size."]
    for pair in verification.pairs:
        notes.append(
            f"Frame branch {pair.frame.branch} pairs with solid branch {pair.solid.branch}: modal "
            f"assurance {pair.correlation:.2f}, Λ {pair.frame.longitudinal_share:.2f} and "
            f"{pair.solid.longitudinal_share:.2f}."
        )
    geometry = "ideal" if verification.ideal else "as printed"
    header = ["", "frame model", f"solid model, {geometry}", "difference", "uncertainty"]
    return Table(f"Frame against solid: {scale_text(design)}", header, rows, notes)
