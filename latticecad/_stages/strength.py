"""The load that a design carries."""

from threadpoolctl import threadpool_limits

from latticecad._base import progress
from latticecad._base.atomic import PathLike
from latticecad._fem.beams.model import FrameModel
from latticecad._fem.solids.convergence import MeshSequence
from latticecad._model.design import located
from latticecad._model.keywords import checked_model
from latticecad._model.sized import sized_layers
from latticecad._model.target import Model
from latticecad._physics.strength.result import Strength, converged_strength, strength_of
from latticecad._stages.files import DesignLike, as_design, as_uniform, check_output
from latticecad._view.part_scene import load_pictures
from latticecad._view.strength_picture import require_png, save_strength_picture


def strength(
    design: DesignLike,
    output: PathLike | None = None,
    *,
    model: Model = "frame",
    layer: int | None = None,
) -> Strength:
    """Find the part's load, and the lattice's stress, at first yield and at buckling.

    Args:
        output: Takes a picture (.png) of the stress and the buckled shape, in the whole part
            and in the lattice.
        model: The solid's stresses are those at zero element size. Its loads are from one mesh.
        layer: One layer of a graded result. Left out: the weakest.
    """
    design = as_design(design) if layer is None else as_uniform(design, layer)
    on_solid = checked_model(model) == "solid"
    if output is not None:
        require_png(output)
        check_output(design, output)
    with located(design):
        cells = sized_layers(design)
        if on_solid:
            sequences = [MeshSequence(cell) for cell in cells]
            result = converged_strength(design, sequences, part_model="solid")
        else:
            with threadpool_limits(1):
                result = strength_of(design, [FrameModel.of(cell) for cell in cells])
    if output is not None:
        with progress.task("Drawing the stress and the buckled shape"):
            part = load_pictures(result.loads.figures) if result.loads else []
            save_strength_picture(result, output, part)
    return result
