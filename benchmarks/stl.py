"""The ten-cell BCC STL against one CadQuery fuse and export."""

from common import timed, verdict

# isort: split
import tempfile
from pathlib import Path

import numpy as np

import latticecad as lc
from latticecad._geometry.part.build import block_part
from latticecad._geometry.specimen import specimen_of
from latticecad._model.options import PartOptions
from references import REFERENCES


def ours(cells, folder):
    design = REFERENCES["bcc-fast"].design(part=PartOptions(cells=cells))
    return lc.export(design, Path(folder, "ours.stl")).surface.volume


def peer(folder):
    import cadquery as cq

    part = block_part(specimen_of(REFERENCES["bcc-fast"].design()))
    shapes = [
        cq.Solid.makeCylinder(
            radius, np.linalg.norm(end - start), cq.Vector(*start), cq.Vector(*(end - start))
        )
        for start, end, radius in zip(part.starts, part.ends, part.strut_radii, strict=True)
    ]
    shapes += [
        cq.Solid.makeSphere(radius, cq.Vector(*centre), angleDegrees1=-90)
        for centre, radius in zip(part.joints, part.joint_radii, strict=True)
    ]
    body = shapes[0].fuse(*shapes[1:])
    body.exportStl(
        str(Path(folder, "peer.stl")), tolerance=0.02, angularTolerance=0.5, relative=False
    )
    return body


with tempfile.TemporaryDirectory() as folder:
    our_time, volume = timed(lambda: ours((10, 1, 1), folder), 3)
    import cadquery  # noqa: F401  (loaded before the clock starts)

    peer_time, body = timed(lambda: peer(folder))
print(
    f"CadQuery {peer_time:.1f} s, {body.Volume():.0f} mm³; ours {our_time:.2f} s, {volume:.0f} mm³"
)
verdict("times faster", peer_time / our_time, 60)
