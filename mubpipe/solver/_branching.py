"""What a branching stands for: its uncovered pairs and its conflict-free row split."""

import numpy as np

from mubpipe._arrays import Bits, Bools, Ints
from mubpipe.solver._digraph import Digraph


def uncovered_pairs(digraph: Digraph, parent: Ints) -> Bools:
    """U(B), as groups x samples."""
    return _uncovered(digraph.supports, parent)


def uncovering_number(digraph: Digraph, parent: Ints) -> int:
    """|U(B)|."""
    return count_uncovered(digraph.bits, parent)


def count_uncovered(bits: Bits, parent: Ints, base: Bits | None = None) -> int:
    """Leaves out the pairs in `base`."""
    covered = np.zeros((len(bits) + 1, bits.shape[1]), dtype=np.uint64)
    if base is not None:
        covered[:-1] = base
    np.bitwise_or.at(covered, parent, bits)
    return int(np.bitwise_count(bits ^ covered[:-1]).sum())


def row_split(supports: Bools, parent: Ints, group_of: Ints) -> tuple[Bools, Ints]:
    """The conflict-free matrix, one row for each uncovered pair, and each row's sample.

    A row carries the mutations of its group and of all the groups above it in the branching.
    """
    sample, group = np.nonzero(_uncovered(supports, parent).T)
    carried = np.zeros((len(sample), len(parent) + 1), dtype=bool)
    rows = np.arange(len(sample))
    while len(rows):
        carried[rows, group] = True
        group = parent[group]
        rows, group = rows[group >= 0], group[group >= 0]
    return carried[:, group_of], sample


def _uncovered(supports: Bools, parent: Ints) -> Bools:
    uncovered = supports.copy()
    child, sample = np.nonzero(supports & (parent >= 0)[:, None])
    uncovered[parent[child], sample] = False
    return uncovered
