"""Distances between points and segments. Arguments broadcast over their leading axes."""

from typing import Any

import numpy as np

from latticecad._base.arrays import Floats


def dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("...i,...i->...", first, second)


def unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def facet_normals(corners: Floats) -> Floats:
    """Return each triangle's normal vector, whose length is twice the triangle's area."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def frame_about(axis: Floats) -> Floats:
    """Return a rotation matrix whose last column is the given unit vector."""
    side = unit(np.cross(axis, np.eye(3)[np.abs(axis).round(6).argmin()]))
    return np.column_stack([side, np.cross(axis, side), axis])


def nearest_fractions(
    start: Floats, span: Floats, other_start: Floats, other_span: Floats
) -> tuple[Floats, Floats]:
    """Return how far along each of two segments their nearest points lie, from 0 to 1."""
    gap = start - other_start
    own, other = (
        np.maximum(dot(span, span), 1e-300),
        np.maximum(dot(other_span, other_span), 1e-300),
    )
    shared, lead, other_lead = dot(span, other_span), dot(span, gap), dot(other_span, gap)
    skew = own * other - shared**2
    parallel = skew <= 1e-12 * own * other
    first = np.where(parallel, 0, shared * other_lead - other * lead) / np.where(parallel, 1, skew)
    second = ((shared * first.clip(0, 1) + other_lead) / other).clip(0, 1)
    return ((shared * second - lead) / own).clip(0, 1), second


def segment_distance(
    start: Floats, span: Floats, other_start: Floats, other_span: Floats
) -> Floats:
    first, second = nearest_fractions(start, span, other_start, other_span)
    gap = start + first[..., None] * span - other_start - second[..., None] * other_span
    return np.sqrt(dot(gap, gap))


def parting_distance(radius: Any, other_radius: Any, cosine: Floats) -> Any:
    """Return the distance from their common end at which two cylinders stop overlapping.

    The radii may carry a complex step, since NumPy orders complex numbers by their real parts.
    """
    thin, thick = np.minimum(radius, other_radius), np.maximum(radius, other_radius)
    squared = (thin**2 + thick**2 + 2 * thin * thick * cosine) / np.maximum(1 - cosine**2, 1e-12)
    return np.where(cosine * thick > -thin, np.sqrt(squared.clip(0)), thick)
