"""Turning the joint labels that a file uses into indices."""

from collections.abc import Sequence

import numpy as np

from latticecad._base.arrays import Floats, Ints
from latticecad._base.errors import InputError
from latticecad._base.text import parse_number


def by_label(labels: Sequence[str], struts: Sequence[tuple[str, str, str]]) -> Ints:
    """Turn the node labels at the ends of each strut into indices of joints."""
    index: dict[str, int] = {}
    for number, label in enumerate(labels):
        if index.setdefault(_plain(label), number) != number:
            raise InputError(
                f"two nodes are both called {label[:40]!r}. Rename one.", field="nodes"
            )
    for *ends, place in struts:
        for label in ends:
            if _plain(label) not in index:
                raise InputError(f"there is no node {label[:40]!r}. Add it.", field=place)
    return np.array([[index[_plain(start)], index[_plain(end)]] for start, end, _ in struts])


def from_zero(struts: Floats, joint_count: int) -> Floats:
    """Renumber the struts' joints from 0, if the file counts them from 1."""
    if not len(struts) or struts.min() == 0:
        return struts
    if struts.max() >= joint_count:
        return np.asarray(struts) - 1
    raise InputError(
        "the struts use neither node 0 nor the last node, so they may count from 0 or from 1. "
        "Remove the unused nodes.",
        field="struts",
    )


def _plain(label: str) -> str:
    """Put a node's label in a standard form, since a spreadsheet may turn 7 into 7.0 or 7E+00."""
    try:
        return repr(parse_number(label))
    except InputError:
        return label.strip().casefold()
