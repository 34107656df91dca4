"""The joints of a lattice, sorted into kinds by the struts that meet there and their angles."""

from collections import Counter
from functools import cached_property, lru_cache

import numpy as np

from latticecad._base.arrays import Floats, Ints
from latticecad._model.cells.lattice import Lattice

_DECIMALS = 3  # of cosines and lengths. Catalogues round their coordinates


def variable_indices(lattice: Lattice) -> tuple[Ints, Ints]:
    """Return the index of each strut's area group, and of each joint's mass group."""

    def indices(names: tuple[str, ...], groups: tuple[str, ...]) -> Ints:
        place = {group: index for index, group in enumerate(groups)}
        return np.array([place[name] for name in names])

    return (
        indices(lattice.strut_groups, lattice.area_groups),
        indices(lattice.joint_groups, lattice.mass_groups),
    )


class Junctions:
    """Alike joints are one junction, and a junction's alike strut ends are one kind of end.

    The area groups that meet at a junction are its slots. Arrays are padded to the most struts
    and slots that any junction has, and ``members`` is zero in the padding.

    Attributes:
        of_joint: The junction that each joint is.
        of_ends: The kind of each strut's first and second end.
        joints: One joint that stands for each junction.
        axes: (junction, strut, 3): unit vectors away from the joint.
        members: (junction, strut, slot): 1 where the strut is of the slot's group.
        strut_ends: (junction, strut): the kind of end.
        groups: (junction, slot): the area group.
    """

    def __init__(self, lattice: Lattice) -> None:
        strut_groups, mass_groups = variable_indices(lattice)
        axes = (lattice.spans / lattice.lengths[:, None])[:, None] * np.array([[1], [-1]])
        axes, owners = axes.reshape(-1, 3), lattice.struts.ravel()
        groups, lengths = np.repeat(strut_groups, 2), np.repeat(lattice.lengths, 2)
        meeting = np.split(np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))[:-1])

        junctions: dict[tuple, int] = {}
        kinds: dict[tuple, int] = {}
        of_joint, of_ends = [], np.zeros(len(owners), dtype=int)
        for ends, mass_group in zip(meeting, mass_groups, strict=True):
            labels = groups[ends].tolist()
            cosines = (axes[ends] @ axes[ends].T).round(_DECIMALS).tolist()
            views = [
                (label, length, *sorted(zip(labels, row, strict=True)))
                for label, length, row in zip(
                    labels, lengths[ends].round(_DECIMALS).tolist(), cosines, strict=True
                )
            ]
            key = (mass_group, frozenset(Counter(views).items()))
            of_joint.append(junctions.setdefault(key, len(junctions)))
            of_ends[ends] = [kinds.setdefault((of_joint[-1], view), len(kinds)) for view in views]

        self.of_joint, self.of_ends = np.array(of_joint), of_ends.reshape(-1, 2)
        _, self.joints, self.counts = np.unique(of_joint, return_index=True, return_counts=True)
        self.mass_groups = mass_groups[self.joints]
        slots = [np.unique(groups[meeting[joint]]) for joint in self.joints]
        struts, width = max(map(len, meeting)), max(map(len, slots))
        self.groups = np.array([np.resize(own, width) for own in slots])
        self.axes = np.array([axes[np.resize(meeting[joint], struts)] for joint in self.joints])
        self.members = np.zeros((len(slots), struts, width))
        for junction, (joint, own) in enumerate(zip(self.joints, slots, strict=True)):
            places = np.searchsorted(own, groups[meeting[joint]])
            self.members[junction, np.arange(len(places)), places] = 1

        self.strut_ends = np.array([of_ends[np.resize(meeting[j], struts)] for j in self.joints])
        _, first, repeats = np.unique(of_ends, return_index=True, return_counts=True)
        self.end_junctions = self.of_joint[owners[first]]
        self.end_axes, self.end_groups = axes[first], groups[first]
        self.end_lengths = lengths[first]
        self.end_counts = repeats / self.counts[self.end_junctions]  # at one joint

    @cached_property
    def slot_counts(self) -> Floats:
        """How many struts of each area group meet at each junction."""
        return self.members.sum(axis=1)

    @cached_property
    def end_cosines(self) -> Floats:
        """The cosines of the angles from each kind of end to the struts at its joint.

        The strut itself and the padding give -1.
        """
        cosines = np.einsum("esi,ei->es", self.axes[self.end_junctions], self.end_axes)
        others = self.members[self.end_junctions].any(axis=2) & (cosines < 1 - 1e-9)
        return np.where(others, cosines, -1.0).clip(-1)


junctions_of = lru_cache(maxsize=8)(Junctions)
