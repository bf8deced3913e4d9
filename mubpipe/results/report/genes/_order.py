"""Which genes come before which in one patient, and how likely each order was by chance."""

from functools import cache
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mubpipe._arrays import Bools, Floats, Ints

#: A pair is tested in a patient only if every way to deal out its mutations can be tried.
_MAX_MUTATIONS, _MAX_DEALS = 32, 500

Relation = NDArray[np.float32]


class Edges(NamedTuple):
    """For each group: its parent, whether that is certain, and whether the group is trunk."""

    parent: NDArray[np.int32]
    certain: Bools
    trunk: Bools


class Orders(NamedTuple):
    """Genes x genes."""

    before: Bools
    same_branch: Bools
    #: Where `before` rests on no doubtful edge.
    firm: Bools
    #: Where `firm`, the chance that the order was this one and not the reverse. NaN if untested.
    chance: Floats


def patient_orders(edges: Edges, gene: Ints, group: Ints) -> Orders:
    """`gene` and `group` are those of each mutation. Genes are numbered from 0 without gaps."""
    groups, place = np.unique(group, return_inverse=True)
    above, surely_above = _ancestors(edges, groups)
    hits = np.bincount(gene)
    own = np.zeros((len(hits), len(groups)), bool)
    own[gene, place] = True
    below = own @ above > 0
    first = (own & ~below).astype(np.float32)
    earlier = below @ first.T > 0
    before = earlier & ~earlier.T
    firm = before & ((own @ surely_above > 0) @ first.T > 0)

    chance = np.full(before.shape, np.nan)
    places, starts = place[np.argsort(gene, kind="stable")], np.cumsum(hits) - hits
    one, other = np.nonzero(firm)
    for count, other_count in set(zip(hits[one].tolist(), hits[other].tolist(), strict=True)):
        total = count + other_count
        if total <= _MAX_MUTATIONS and comb(total, count) <= _MAX_DEALS:
            alike = (hits[one] == count) & (hits[other] == other_count)
            a, b = one[alike, None], other[alike, None]
            pooled = places[np.hstack([starts[a] + range(count), starts[b] + range(other_count)])]
            among = pooled[:, :, None], pooled[:, None, :]
            chance[a[:, 0], b[:, 0]] = _chance(count, above[among], surely_above[among])
    return Orders(before, (first @ first.T > 0) & ~earlier & ~earlier.T, firm, chance)


def _ancestors(edges: Edges, groups: Ints) -> tuple[Relation, Relation]:
    """Whether each of `groups` is above each other one: in this tree, and by certain edges alone.

    The trunk is in all of the tumour, so it is above the rest whichever parents those have.
    """
    own = np.arange(len(edges.parent))[:, None] == groups
    above, surely = np.zeros_like(own), np.zeros_like(own)
    for group, parent in enumerate(edges.parent.tolist()):
        if parent >= 0:
            above[group] = above[parent] | own[parent]
            if edges.certain[group]:
                surely[group] = surely[parent] | own[parent]
    surely |= above & edges.trunk[groups] & ~edges.trunk[:, None]
    return above[groups].T.astype(np.float32), surely[groups].T.astype(np.float32)


def _chance(count: int, above: Relation, surely_above: Relation) -> Floats:
    """For pairs of genes, the share of the firm orders that have the first gene first.

    The two genes' mutations stay where they are in the tree, and any `count` of them are dealt to
    the first. So a gene gains nothing from having many mutations, nor a group from being large.
    """
    ours = _deals(above.shape[1], count)
    below_ours, below_theirs = ours @ above > 0, ~ours @ above > 0
    our_first, their_first = ours & ~below_ours, ~ours & ~below_theirs
    before = (their_first & (ours @ surely_above > 0)).any(axis=2)
    before &= ~(our_first & below_theirs).any(axis=2)
    after = (our_first & (~ours @ surely_above > 0)).any(axis=2)
    after &= ~(their_first & below_ours).any(axis=2)
    return np.asarray(before.sum(axis=1) / (before | after).sum(axis=1))


@cache
def _deals(total: int, count: int) -> Bools:
    return np.array(
        [[n in deal for n in range(total)] for deal in combinations(range(total), count)]
    )
