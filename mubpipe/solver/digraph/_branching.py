"""What a branching stands for: its uncovered pairs and its conflict-free row split."""

import numpy as np

from mubpipe._arrays import Bits, Bools, Ints


def count_uncovered(bits: Bits, parent: Ints, base: Bits | None = None) -> int:
    """|U(B)|, less the pairs in `base`."""
    return int(np.bitwise_count(uncovered_bits(bits, parent, base)).sum())


def uncovered_bits(bits: Bits, parent: Ints, base: Bits | None = None) -> Bits:
    """For each group, the bitset of its samples that are in no child, and not in `base`."""
    covered = np.zeros((len(bits) + 1, bits.shape[1]), dtype=np.uint64)
    if base is not None:
        covered[:-1] = base
    np.bitwise_or.at(covered, parent, bits)
    return bits ^ covered[:-1]


def row_split(supports: Bools, parent: Ints, group_of: Ints) -> tuple[Bools, Ints]:
    """The conflict-free matrix, one row for each uncovered pair, and each row's sample.

    A row carries the mutations of its group and of all the groups above it in the branching.
    """
    sample, group = np.nonzero(uncovered_pairs(supports, parent).T)
    carried = np.zeros((len(sample), len(parent) + 1), dtype=bool)
    rows = np.arange(len(sample))
    while len(rows):
        carried[rows, group] = True
        group = parent[group]
        rows, group = rows[group >= 0], group[group >= 0]
    return carried[:, group_of], sample


def uncovered_pairs(supports: Bools, parent: Ints) -> Bools:
    """U(B), as groups x samples."""
    uncovered = supports.copy()
    child, sample = np.nonzero(supports & (parent >= 0)[:, None])
    uncovered[parent[child], sample] = False
    return uncovered
