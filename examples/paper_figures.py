"""Remake the figures and tables of "Tuning acoustic impedance in load-bearing structures".

    python examples/paper_figures.py [FOLDER]

The pictures and results.md, with our figures beside the paper's, take a few minutes.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread

import latticecad as lc

FOLDER = Path(sys.argv[1] if len(sys.argv) > 1 else "exports/paper")
LO, HI = 0.00425, 0.017
SIZE = 1.9  # mm: one element size for every solid, with no further refining
# Cell, areas, branch, and the paper's speeds with frame and with solid elements.
DESIGNS = {
    "SC": ("sc", {"default": HI}, 1, 0.54, 0.57),
    "BCC fast": ("bcc", {"default": HI, "diagonal": LO}, 1, 0.43, 0.50),
    "BCC slow": ("bcc", {"default": LO, "diagonal": HI}, 1, 0.10, 0.24),
    "FCC": ("fcc", {"default": HI, "diagonal": LO}, 3, 0.48, 0.46),
    "Octet": ("octet", {"default": HI}, 1, 0.32, 0.40),
    "Hexagonal": ("hexagonal", {"axial": HI, "ring": LO, "spoke": 0.0093}, 1, 0.70, 0.81),
}
FASTEST = [name for name in DESIGNS if name != "BCC slow"]
DIFFERENCES = """
The frame speeds agree with the paper's to 0.01, but for BCC slow. Its branch is flattening at this
frequency, so 1.4% in omega moves its speed by a fifth. We tune nothing to close that gap.
The solid is stiffer than the frame because its joints have size: they shorten the free length of
struts that are only 5 to 14 diameters long. FCC alone is slower as a solid, since that stiffening
lifts two flat branches from 0.21 to 0.29, nearer the frequency. The hexagonal cell is
reconstructed from the paper's text.
"""


def design(name, areas=None, **keys):
    cell, own_areas, *_ = DESIGNS[name]
    masses = {"corner": 0.0058} if name == "BCC slow" else {}
    return lc.define(
        cell=cell, length="34 mm", areas=own_areas | (areas or {}), **{"masses": masses} | keys
    )


def panels(*labels, **options):
    figure = Figure(figsize=(4.8 * len(labels), 4), layout="constrained")
    axes = figure.subplots(1, len(labels), squeeze=False, **options)[0]
    for axis, (x, y) in zip(axes, labels, strict=True):
        axis.set(xlabel=x, ylabel=y)
    return figure, axes


def table(title, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return f"## {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def branch_of(analysis, number):
    return next(branch for branch in analysis.branches if branch.number == number)


def convergence():
    counts = range(1, 7)
    analyses = [lc.analyze(design("BCC fast", beam={"elements": count})) for count in counts]
    curves = [[a.waves[0].speed for a in analyses], [a.branches[0].omegas[-1] for a in analyses]]
    figure, axes = panels(
        ("elements a strut", "speed at ω = 0.35"), ("elements a strut", "ω at k = π")
    )
    for axis, curve in zip(axes, curves, strict=True):
        axis.plot(counts, curve, "o-")
    figure.suptitle("BCC fast, frame model")
    figure.savefig(FOLDER / "fig2-convergence.png")
    changes = [f"{abs(curve[2] / curve[1] - 1):.2%}" for curve in curves]
    return table(
        "From two elements a strut to three",
        ["", "speed", "ω at k = π"],
        [["paper", "1.70%", "0.33%"], ["ours", *changes]],
    )


def bounds():
    figure, axes = panels(*[(x, "speed") for x in ("density", "density", "stiffness", "stiffness")])
    for name in FASTEST:
        cell, _, branch, *_ = DESIGNS[name]
        target = {"speed": "max", "branch": branch}
        request = lc.define(cell=cell, masses={"default": [0, 0.034]}, target=target)
        for region, (alone, together) in zip(
            lc.bounds(request).regions, axes.reshape(2, 2), strict=False
        ):
            outline = np.array([(p.x, p.y) for p in (*region.upper, *region.lower[::-1])]).T
            hull = np.array([(p.x, p.y) for p in (*region.hull, region.hull[0])]).T
            together.fill(*(outline if region.x == "density" else hull), alpha=0.3, label=cell)
            if cell == "bcc":
                alone.plot(*outline, ".-", label="bcc: each point is an optimum")
                if region.x == "stiffness":
                    alone.plot(*hull, "--", label="convex hull")
    for axis in axes:
        axis.legend(fontsize=8)
    figure.suptitle("Bounds at ω = 0.35 on the paper's branches, frame model")
    figure.savefig(FOLDER / "fig3-bounds.png")


def mode_shapes():
    figure = Figure(figsize=(13, 3.4 * len(FASTEST)), layout="constrained")
    for name, row in zip(FASTEST, figure.subplots(len(FASTEST), 2, squeeze=False), strict=True):
        scene = lc.view(design(name), branch=DESIGNS[name][2], cells=1, amplitude=0.15, ideal=True)
        for axis, wavenumber, label in zip(row, (0, np.pi), ("0", "π"), strict=True):
            scene.wavenumber = wavenumber
            scene.save(FOLDER / "modes" / f"{DESIGNS[name][0]}-{wavenumber:.0f}.png")
            axis.imshow(imread(FOLDER / "modes" / f"{DESIGNS[name][0]}-{wavenumber:.0f}.png"))
            axis.set_title(f"{name}, k = {label}")
            axis.axis("off")
    figure.savefig(FOLDER / "fig4-mode-shapes.png", dpi=130)


def curves(checks):
    figure, (fastest, ratios, shares, samples) = panels(
        ("k", "ω"), ("k", "Λ"), ("k", "Λ"), ("k", "ω")
    )
    for name in FASTEST:
        branch = branch_of(checks[name].frame, DESIGNS[name][2])
        fastest.plot(branch.wavenumbers, branch.omegas, label=f"{name}, frame")
    grid = np.linspace(0.01, np.pi, 30)
    for ratio in (1, 1.5, 2, 3, 4):
        analysis = lc.analyze(design("BCC fast", {"diagonal": HI / ratio}))
        ratios.plot(
            grid,
            [analysis.wave_at(k).longitudinal_share for k in grid],
            label=f"edge / diagonal area = {ratio}",
        )
    for analysis, style in ((checks["BCC fast"].frame, "-"), (checks["BCC fast"].solid, "o")):
        shares.plot(
            grid,
            [analysis.wave_at(k).longitudinal_share for k in grid],
            style,
            label=f"BCC fast, {analysis.model}",
        )
    for name, colour in (("BCC fast", "C0"), ("BCC slow", "C1")):
        for analysis, style in ((checks[name].frame, "--"), (checks[name].solid, "-")):
            branch = branch_of(analysis, 1)
            samples.plot(
                branch.wavenumbers,
                branch.omegas,
                style,
                color=colour,
                label=f"{name}, {analysis.model}",
            )
    for axis in (fastest, samples):
        axis.axhline(0.35, color="0.3", linestyle=":")
    for axis in figure.axes:
        axis.legend(fontsize=8)
    figure.savefig(FOLDER / "fig4-5-curves.png")


def trends(centre):
    """One change at a time from BCC fast."""
    changes = {
        "edge radius, 5% larger": ({"default": HI * 1.05**2}, {}),
        "diagonal radius, 5% larger": ({"diagonal": LO * 1.05**2}, {}),
        "corner mass, 0.0058 added": ({}, {"corner": 0.0058}),
    }
    rows = []
    for (label, (areas, masses)), paper in zip(
        changes.items(), ("rises", "falls", "falls"), strict=True
    ):
        check = lc.verify(design("BCC fast", areas, masses=masses), ideal=True, size=SIZE)
        pair, before = check.pairs[0], centre.pairs[0]
        rows.append(
            [
                label,
                paper,
                f"{pair.frame.speed - before.frame.speed:+.4f}",
                f"{pair.solid.speed - before.solid.speed:+.4f}",
            ]
        )
    return table(
        "How the speed of BCC fast changes",
        ["change", "paper, both models", "frame", "solid"],
        rows,
    )


def experiment():
    rows = []
    for name, measured in (("fast", "0.49 ± 0.03"), ("slow", "0.19 ± 0.02")):
        sample = Path(__file__).with_name(f"bcc-{name}.toml")
        result = lc.simulate(sample, FOLDER / f"fig7-8-{name}.png", model="solid")
        rows.append(
            [
                f"BCC {name}",
                measured,
                f"{result.group_speed:.3f}",
                f"{result.time_of_flight_speed:.3f}",
            ]
        )
    header = [
        "sample",
        "measured in the paper",
        "solid, as printed: group speed",
        "simulated time of flight, ten cells",
    ]
    return table("The experiment", header, rows)


def main():
    FOLDER.mkdir(parents=True, exist_ok=True)
    lc.bands(design("BCC fast"), FOLDER / "fig1-dispersion.png")
    checks = {name: lc.verify(design(name), ideal=True, size=SIZE) for name in DESIGNS}
    speeds = [
        [
            name,
            f"{DESIGNS[name][3]:.2f}",
            f"{c.pairs[0].frame.speed:.4f}",
            f"{DESIGNS[name][4]:.2f}",
            f"{c.pairs[0].solid.speed:.3f}",
            f"{c.solid.density:.4f}",
        ]
        for name, c in checks.items()
    ]
    header = [
        "design",
        "frame: paper",
        "frame: ours",
        "solid: paper",
        "solid: ours",
        "solid density",
    ]
    sections = [
        table("Group speed at ω = 0.35", header, speeds) + DIFFERENCES,
        convergence(),
        trends(checks["BCC fast"]),
        experiment(),
    ]
    curves(checks)
    bounds()
    mode_shapes()
    (FOLDER / "results.md").write_text("\n".join(sections), encoding="utf-8")
    print("\n".join(sections))


if __name__ == "__main__":
    main()
