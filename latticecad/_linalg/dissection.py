"""The plan of a sparse factorisation: a nested dissection order, cut into dense fronts."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.sparse.linalg import spilu

from latticecad._base.arrays import Bools, Ints, Matrix

# Unknowns in a subtree that is taken as dense. Fewer cost more calls, and more cost memory.
_LEAF = 128
_CRUMB = 6  # a subtree this small joins the front above it, however large that is
_WIDEST = 1200  # a longer chain is cut up: it may be a slender strut, and no separator


@dataclass(frozen=True, eq=False)
class Front:
    """A run of unknowns that are eliminated together, in the new order.

    Attributes:
        border: The later unknowns that they are coupled to, ascending.
        children: The earlier fronts whose borders begin in this one.
    """

    own: slice
    border: Ints
    children: list[int]


def dissect(matrix: Matrix, last: Bools) -> tuple[Ints, list[Front]]:
    """Return an order of elimination for a symmetric matrix's unknowns, and its fronts.

    The unknowns marked in ``last`` make the last front.
    """
    starts, graph = _node_graph(matrix, last)
    widths = np.diff(starts)
    free = np.flatnonzero(~last[starts[:-1]])
    inside = graph[free][:, free]
    order = _fill_reducing_order(inside)
    labels = np.full(len(widths), len(last) + 1)
    parents = _elimination_tree(inside[order][:, order])
    labels[free[order]] = _front_labels(parents, widths[free[order]].tolist())
    nodes = np.argsort(labels, kind="stable")
    ends = np.r_[np.flatnonzero(np.diff(labels[nodes])) + 1, len(nodes)]
    fronts = _fronts(graph[nodes][:, nodes], ends, widths[nodes])
    return _runs(starts[nodes], widths[nodes]), fronts


def _node_graph(matrix: Matrix, last: Bools) -> tuple[Ints, Matrix]:
    """Merge consecutive rows of equal sparsity into nodes. Return their first rows and graph."""
    size = matrix.shape[0]
    marks = np.random.default_rng(0).integers(2**62, size=size)
    hashes = np.add.reduceat(marks[matrix.indices], matrix.indptr[:-1]) + last
    opens = np.r_[True, hashes[1:] != hashes[:-1]]
    starts = np.flatnonzero(opens)
    rows = matrix[starts]
    links = (np.ones(rows.nnz, dtype=bool), (np.cumsum(opens) - 1)[rows.indices], rows.indptr)
    graph = sparse.csr_array(links, shape=(len(starts),) * 2)
    graph.sum_duplicates()
    graph = sparse.triu(graph + graph.T, 1, format="csr")
    return np.r_[starts, size], (graph + graph.T).tocsr()


def _fill_reducing_order(graph: Matrix) -> Ints:
    """Order a graph by METIS's nested dissection or, without it, SuperLU's minimum degree."""
    if not graph.nnz:
        return np.arange(graph.shape[0])
    try:
        import pymetis
    except ImportError:
        dominant = sparse.csc_array(sparse.diags_array(graph.sum(axis=0) + 1.0) - graph)
        options = {"SymmetricMode": True}
        factor = spilu(dominant, drop_tol=1, permc_spec="MMD_AT_PLUS_A", options=options)
        return np.argsort(factor.perm_c)
    index = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(index), graph.indices.astype(index))
    return np.array(pymetis.nested_dissection(adjacency)[0])


def _elimination_tree(graph: Matrix) -> list[int]:
    """Return each node's parent, or -1, by Liu's algorithm.

    Only the edges that first join two subtrees matter, and they are a minimum spanning forest.
    """
    lower = sparse.tril(graph, -1, format="coo")
    ends = tuple(index.astype(np.int32) for index in lower.coords)  # older SciPy takes no other
    forest = minimum_spanning_tree(sparse.csr_array((lower.row, ends), graph.shape)).tocoo()
    later, earlier = np.maximum(*forest.coords), np.minimum(*forest.coords)
    parents, roots = [-1] * graph.shape[0], list(range(graph.shape[0]))
    for node, other in sorted(zip(later.tolist(), earlier.tolist(), strict=True)):
        while roots[other] != other:
            roots[other], other = node, roots[other]
        parents[other] = roots[other] = node
    return parents


def _front_labels(parents: list[int], widths: list[int]) -> list[int]:
    """Return each node's front, numbered so that a subtree's fronts run together, its root last.

    A small subtree is one front. So is a separator: a chain on which each node has nearly all of
    its parent's subtree below it.
    """
    below = list(widths)
    for node, parent in enumerate(parents):
        if parent >= 0:
            below[parent] += below[node]
    labels = [0] * len(parents)
    filled = [0] * (sum(widths) + 1)
    unused = [0] * len(parents) + [sum(widths)]  # the top of the range that is left for children
    for node in reversed(range(len(parents))):
        parent = parents[node]
        top = unused[parent]
        unused[parent] -= below[node]
        unused[node] = top - widths[node]
        small = below[parent] <= _LEAF or below[node] <= _CRUMB
        chained = below[parent] - below[node] <= _LEAF / 4 and filled[labels[parent]] < _WIDEST
        labels[node] = labels[parent] if parent >= 0 and (small or chained) else top
        filled[labels[node]] += widths[node]
    return labels


def _fronts(graph: Matrix, ends: Ints, widths: Ints) -> list[Front]:
    """Find each front's border and children. Front f ends before node ``ends[f]``."""
    offsets = np.r_[0, np.cumsum(widths)]
    children: list[list[int]] = [[] for _ in ends]
    borders: list[Ints] = []
    fronts: list[Front] = []
    for first, end, own_children in zip([0, *ends], ends, children, strict=False):
        neighbours = graph.indices[graph.indptr[first] : graph.indptr[end]]
        reached = np.concatenate([neighbours, *(borders[child] for child in own_children)])
        reached = np.sort(reached[reached >= end])
        border = np.concatenate([reached[:1], reached[1:][reached[1:] > reached[:-1]]])
        if len(border):
            children[ends.searchsorted(border[0], side="right")].append(len(fronts))
        borders.append(border)
        own = slice(int(offsets[first]), int(offsets[end]))
        fronts.append(Front(own, _runs(offsets[border], widths[border]), own_children))
    return fronts


def _runs(starts: Ints, lengths: Ints) -> Ints:
    """Concatenate ``arange(start, start + length)`` for each start and length."""
    return (starts - lengths.cumsum() + lengths).repeat(lengths) + np.arange(lengths.sum())
