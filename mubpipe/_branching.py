"""What a branching stands for: its uncovered pairs, its subtrees and its conflict-free split."""

from typing import TypeVar

import numpy as np

from mubpipe._arrays import Bits, Bools, Floats, Ints

#: A set of samples for each group, as a row of flags or as a bitset.
Sets = TypeVar("Sets", Bools, Bits)
Rows = TypeVar("Rows", Bools, Floats)


def uncovered_pairs(supports: Sets, parent: Ints, covered: Sets | None = None) -> Sets:
    """U(B): for each group, its samples that are in none of its children, nor already `covered`."""
    union = np.zeros((len(supports) + 1, supports.shape[1]), dtype=supports.dtype)
    if covered is not None:
        union[:-1] = covered
    np.bitwise_or.at(union, parent, supports)
    return supports & ~union[:-1]


def count_uncovered(bits: Bits, parent: Ints, covered: Bits | None = None) -> int:
    """|U(B)|, less the pairs that are already `covered`."""
    return int(np.bitwise_count(uncovered_pairs(bits, parent, covered)).sum())


def subtree_totals(own: Rows, parent: Ints) -> Rows:
    """Each group's row, plus those of all the groups below it. For flags, that is their union."""
    totals = own.copy()
    for group in np.flatnonzero(parent >= 0)[::-1].tolist():
        totals[parent[group]] += totals[group]
    return totals


def clone_rows(clones: Bools, parent: Ints, group_of: Ints) -> tuple[Bools, Ints]:
    """A row of mutations for each clone in `clones`, which is groups x samples, and its sample.

    A row carries the mutations of its group and of all the groups above it in the branching.
    """
    sample, group = np.nonzero(clones.T)
    carried = np.zeros((len(sample), len(parent) + 1), dtype=bool)
    rows = np.arange(len(sample))
    while len(rows):
        carried[rows, group] = True
        group = parent[group]
        rows, group = rows[group >= 0], group[group >= 0]
    return carried[:, group_of], sample
