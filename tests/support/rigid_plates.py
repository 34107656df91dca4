"""A row of given layers between rigid plates, with every figure non-dimensional."""

from dataclasses import replace

from latticecad._geometry.specimen import Specimen
from latticecad._physics.panel.window import Shares


def shares_of(layers, omegas, cells, sides, plate):
    """``plate`` is each plate's thickness, in cells."""
    specimen = Specimen(tuple(layer.cell for layer in layers), sides).with_cells(cells)
    if plate:
        sized = (replace(cell, length=cell.length or 0.01) for cell in specimen.layers)
        specimen = replace(specimen, layers=tuple(sized))
        specimen = specimen.with_options(end_plates=1e3 * specimen.length * plate)
    return Shares(specimen, layers, omegas)


def transmitted(*setting):
    return shares_of(*setting).transmitted
