"""The mass, the spring rate and the modes of a whole part."""

from latticecad._physics.part.response import Response
from latticecad._view.tables.table import Table, hertz_text, relative_density_row, tables_for


@tables_for.register
def _response(result: Response) -> list[Table]:
    return [response_table(result)]


def response_table(result: Response) -> Table:
    """Make the table of what the part does on its base, with its payload."""
    rows = [["mass", mass_text(result.mass)], relative_density_row(result)]
    rows.append(["spring rate", _rate_text(result.spring_rate)])
    if payload := result.design.part.payload:
        rows.append(
            [f"sag under its payload of {mass_text(payload)}", f"{1e3 * result.sag:.3g} mm"]
        )
    first, *others = map(hertz_text, result.natural_frequencies)
    rows += [["axial frequency", hertz_text(result.axial_frequency)], ["lowest mode", first]]
    rows += [
        ["" if n else "next modes", ", ".join(others[n : n + 3])] for n in range(0, len(others), 3)
    ]
    if result.band and result.worst_in_band:
        (frequency, level), band = result.worst_in_band, " to ".join(map(hertz_text, result.band))
        rows.append(
            [f"transmissibility, {band}", f"at most {level:.1f} dB, at {hertz_text(frequency)}"]
        )
    note = "The base is held. The top is rigid, and free to move and to tilt."
    return Table("The whole part", ["", f"{result.model} model"], rows, [note])


def mass_text(kilograms: float) -> str:
    return f"{kilograms:.4g} kg" if kilograms >= 1 else f"{1e3 * kilograms:.4g} g"


def _rate_text(rate: float) -> str:
    return f"{rate / 1e6:.4g} kN/mm" if rate >= 1e7 else f"{rate / 1e3:.4g} N/mm"
