"""Which struts of a cut part carry load, which only hang on a joint, and which are loose."""

from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._base.errors import InputError
from latticecad._base.graphs import components
from latticecad._physics.part.frame.cuts import LIMITS, WIDTHS, Cuts
from latticecad._physics.part.frame.graph import BASE, FREE, TOP, PartGraph
from latticecad._physics.part.supports import NO_LOAD_PATH

_NECK = 0.04  # a strut that is cut to less than this share of its section carries nothing
_TRACE = 1e-3  # less than this share of a slice is a gap


class LoadPaths(NamedTuple):
    """Which struts carry load, and which material stays attached to the part.

    Attributes:
        carrying: For each strut, whether it is a beam between two joints of the part.
        live: For each joint, whether it belongs to the one body that is printed.
        hung: (cut strut, 2, slice): the share of each slice that hangs on each of its joints.
        loose: The volume of what falls out, as a share of all the struts'.
        slivers: The struts that still link two joints, but are cut too thin to count as beams.
    """

    carrying: Bools
    live: Bools
    hung: Floats
    loose: float
    slivers: Ints


def load_paths(graph: PartGraph, cuts: Cuts, buried: Floats) -> LoadPaths:
    """Find which struts carry load, which only hang from a joint, and which are disconnected.

    ``buried`` is the length of each end of each strut that lies inside its joint.
    """
    cut, anchors = cuts.struts, graph.anchors[graph.struts]
    own, glued = (each[0] for each in cuts.shares(graph.radii[None, cut]))
    reach = buried[cut] / graph.lengths[cut, None]
    in_joint = np.stack([LIMITS[:-1] < reach[:, :1], LIMITS[1:] > 1 - reach[:, 1:]], axis=1)

    def spanning(shares: Floats, least: float = _NECK) -> Bools:
        joined = (in_joint & (shares[:, None] > least)).any(axis=2).all(axis=1)
        whole = ~cuts.gone
        whole[cut] = joined & (in_joint.any(axis=1) | (shares > least)).all(axis=1)
        return whole

    # A plate or a body joins all that it touches. A bare face joins nothing until it is mounted.
    solid = np.array([*(end.solid is not None for end in graph.ends), False])
    beams = spanning(glued)
    carrying = beams & ((anchors[:, 0] != anchors[:, 1]) | (anchors[:, 0] == FREE))
    links = spanning(own) | (carrying & solid[anchors].any(axis=1) & ~_bare(anchors, solid))
    pieces = _pieces(graph, links, solid)
    volumes = np.pi * graph.radii**2 * graph.lengths * ~cuts.gone
    slices = volumes[cut, None] * WIDTHS * own
    volumes[cut] = slices.sum(axis=1)
    main = np.bincount(pieces[graph.struts[:, 0]], volumes * links, pieces.max() + 1).argmax()
    live = pieces[: len(graph.joints)] == main
    carrying &= live[graph.struts].any(axis=1)
    live[graph.struts[carrying]] = True
    _require_a_path(graph, carrying)

    hung = _hung(own, in_joint) * live[graph.struts[cut], None]
    hung[carrying[cut]] = 1
    hung = hung / np.maximum(hung.sum(axis=1, keepdims=True), 1)
    kept = volumes * live[graph.struts].any(axis=1)
    kept[cut] = (slices * hung.sum(axis=1)).sum(axis=1)
    thin = spanning(glued, _TRACE) & ~beams & live[graph.struts].all(axis=1)
    loose = float(1 - kept.sum() / volumes.sum())
    return LoadPaths(carrying, live, hung, loose, np.flatnonzero(thin))


def _bare(anchors: Ints, solid: Bools) -> Bools:
    return ((anchors != FREE) & ~solid[anchors]).any(axis=1)


def _hung(shares: Floats, in_joint: Bools) -> Floats:
    """Mark the slices that can be reached from each end of a strut without crossing a gap."""
    there = shares[:, None] > _TRACE
    passable = there | in_joint
    runs = [passable[:, 0].cumprod(axis=1), passable[:, 1, ::-1].cumprod(axis=1)[:, ::-1]]
    return np.stack(runs, axis=1) * (there & in_joint).any(axis=2, keepdims=True) * 1.0


def _pieces(graph: PartGraph, links: Bools, joining: Bools) -> Ints:
    """Return the connected-component label of each joint, then of the base and the top."""
    count, on_ends = len(graph.joints), np.flatnonzero(joining[graph.anchors])
    ties = np.column_stack([on_ends, count + graph.anchors[on_ends]])
    return components(np.vstack([graph.struts[links], ties]), count + 2)


def _require_a_path(graph: PartGraph, carrying: Bools) -> None:
    ends = _pieces(graph, carrying, np.array([True, True, False]))[len(graph.joints) :]
    if ends[BASE] != ends[TOP]:
        raise InputError(NO_LOAD_PATH, field="part")
