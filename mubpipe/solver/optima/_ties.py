"""Choosing among equally good branchings, by how well they agree with the VAFs.

A tree's misfit has three parts, with every mean VAF given a standard error of room:
- In each sample, a group is charged for the amount by which its children together are more
  frequent than itself. It gets a small credit if they match it closely, which is rarely chance.
- Each child is charged for exceeding its parent alone, and a little for falling short of it.
- Each child is drawn slightly towards a high parent, so that the reduction's chains stay only
  where something speaks for them.
In the first two, groups of many mutations count for more.

The search makes chains of up to three moves, each of which fills the place that the last one
left or makes room where it arrived. It is limited by work, and the misfit is a whole number, so
its result depends on nothing but its input.
"""

import math
from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe._jit import inner, kernel
from mubpipe.solver.digraph import ONE, Digraph, Order

#: Frequencies are counted in steps of 1 / _UNIT.
_UNIT = 100_000
#: The weights were tuned on simulated cohorts; see docs/accuracy.md.
_CLOSE_MATCH = 0.15
_MATCH_CREDIT = 0.6
_SUM_CHARGE, _EXCESS_CHARGE, _SHORTFALL_CHARGE = 2.0, 4.0, 0.35
_PULL_UPWARDS = 0.03
_LONGEST_CHAIN = 3
#: In steps of a few nanoseconds, for single moves. Longer chains, which gain less, get a tenth
#: as much each. Without VAFs there is little to gain at all.
_WORK, _WORK_WITHOUT_VAFS = 20_000_000, 100_000


class Evidence(NamedTuple):
    """What the VAFs say of each group. The matrices are groups x samples."""

    #: How frequent it is at least, as a child, and at most, as a parent.
    low: Ints
    high: Ints
    #: How near its children must come to `high` to count as a match.
    margin: Ints
    #: The credit for each child that it has.
    pull: Ints
    #: How much it counts.
    weight: Floats


class _Tree(NamedTuple):
    parent: Ints
    #: Groups x samples: how many children hold the sample, and `high` less the children's `low`.
    covers: Ints
    spare: Ints
    uncovered: Ints


def weigh_evidence(digraph: Digraph, vaf: Floats | None, depth: float) -> Evidence:
    """Average the samples x mutations VAFs over each group. Without them, only size counts."""
    low, high, margin = np.zeros((3, *digraph.supports.shape), dtype=np.int64)
    evidence = Evidence(low, high, margin, digraph.size.copy(), np.zeros(digraph.groups))
    measured = np.empty((0, 0)) if vaf is None else np.require(vaf, np.float64, ("C", "W"))
    _weigh(measured, digraph.group_of, digraph.supports, float(depth), evidence)
    return evidence


def misfit(digraph: Digraph, evidence: Evidence, parent: Ints) -> int:
    """The score that `best_fitting` lowers."""
    child = np.flatnonzero(parent >= 0)
    spare = evidence.high.copy()
    np.subtract.at(spare, parent[child], evidence.low[child])
    credit = (_MATCH_CREDIT * np.maximum(evidence.margin - spare, 0)).astype(np.int64)
    gap = evidence.high[parent[child]] - evidence.low[child]
    excess = np.maximum(-gap, 0).sum(axis=1)
    shortfall = (np.maximum(gap, 0) * digraph.supports[child]).sum(axis=1)
    charge = evidence.weight[child] * (_EXCESS_CHARGE * excess + _SHORTFALL_CHARGE * shortfall)
    of_children = charge.astype(np.int64) - evidence.pull[parent[child]]
    of_parents = _SUM_CHARGE * evidence.weight * -np.where(spare < 0, spare, credit).sum(axis=1)
    return int(of_children.sum() + of_parents.astype(np.int64).sum())


def best_fitting(digraph: Digraph, parent: Ints, evidence: Evidence, distinct: bool) -> Ints:
    """A maximal branching of the same value as `parent`, with as little misfit as was found."""
    covers = np.zeros(digraph.supports.shape, dtype=np.int64)
    tree = _Tree(parent.astype(np.int64), covers, evidence.high.copy(), digraph.size.copy())
    limit = _WORK if evidence.high.any() else _WORK_WITHOUT_VAFS
    _search(digraph.order, digraph.supports, evidence, tree, distinct, limit)
    return tree.parent


@kernel
def _weigh(vaf: Floats, group_of: Ints, supports: Bools, depth: float, evidence: Evidence) -> None:
    samples, mutations = vaf.shape
    if not samples:
        return
    # The sums are kept in the arrays that the results then replace.
    total, count, members = evidence.low, evidence.high, evidence.weight
    kept = 0
    for m in range(mutations):
        v = group_of[m]
        if v >= 0:
            kept += 1
            members[v] += 1
            for r in range(samples):
                if not math.isnan(vaf[r, m]):
                    total[v, r] += int(vaf[r, m] * _UNIT + 0.5)
                    count[v, r] += 1
    for v in range(len(supports)):
        present = cells = height = 0
        for r in range(samples):
            present += total[v, r] * supports[v, r]
            cells += count[v, r] * supports[v, r]
        for r in range(samples):
            # A sample that was only filled in as present is taken to be like the group's others.
            mean = (
                total[v, r] / count[v, r]
                if count[v, r]
                else supports[v, r] * present / max(cells, 1)
            )
            noise = math.sqrt(mean * (_UNIT - mean) / (depth * max(count[v, r], 1)))
            evidence.low[v, r], evidence.high[v, r] = max(int(mean - noise), 0), int(mean + noise)
            evidence.margin[v, r] = int(mean * _CLOSE_MATCH)
            height += evidence.high[v, r]
        evidence.pull[v] = int(_PULL_UPWARDS * height / samples)
        evidence.weight[v] = math.sqrt(members[v] * len(supports) / kept)


@inner
def _cell_misfit(spare: int, margin: int) -> int:
    return -spare if spare < 0 else -int(_MATCH_CREDIT * max(margin - spare, 0))


@inner
def _move(
    supports: Bools, evidence: Evidence, tree: _Tree, u: int, target: int, distinct: bool
) -> tuple[int, int]:
    """Put u under `target`, and return the changes in value and in misfit."""
    value = change = 0
    for sign in range(-1 if tree.parent[u] >= 0 else 1, 2, 2):
        v = target if sign > 0 else tree.parent[u]
        before = after = tree.uncovered[v]
        was = now = excess = shortfall = 0
        for r in range(supports.shape[1]):
            covers, spare, margin = tree.covers[v, r], tree.spare[v, r], evidence.margin[v, r]
            tree.covers[v, r] = covers + sign * supports[u, r]
            tree.spare[v, r] = spare - sign * evidence.low[u, r]
            after += (covers > 0) - (tree.covers[v, r] > 0)
            was += _cell_misfit(spare, margin)
            now += _cell_misfit(tree.spare[v, r], margin)
            gap = evidence.high[v, r] - evidence.low[u, r]
            excess += max(-gap, 0)
            shortfall += max(gap, 0) * supports[u, r]
        scale = _SUM_CHARGE * evidence.weight[v]
        change += int(scale * now) - int(scale * was)
        charge = evidence.weight[u] * (_EXCESS_CHARGE * excess + _SHORTFALL_CHARGE * shortfall)
        change += sign * (int(charge) - evidence.pull[v])
        tree.uncovered[v] = after
        value += min(after, 1) - min(before, 1) if distinct else after - before
    tree.parent[u] = target
    return value, change


@inner
def _next_move(
    order: Order, parent: Ints, u: int, v: int, end: int, left: int, entered: int
) -> tuple[int, int, int]:
    """The first move after "u under v" that leaves `entered` or joins `left`, and the work done.

    The child is `end` if there is none.
    """
    work = 0
    while u < end:
        stop = u
        if parent[u] != entered:
            v, stop = max(v, left - 1), min(u, left + 1)
        for w in range(v + 1, stop):
            work += 1
            above = order.above[order.start[u] + (w >> 6)] >> np.uint64(w & 63)
            if above & ONE and w != parent[u]:
                return u, w, work
        u, v, work = u + 1, -1, work + 1
    return u, v, work


@kernel
def _search(
    order: Order, supports: Bools, evidence: Evidence, tree: _Tree, distinct: bool, limit: int
) -> None:
    groups, samples = supports.shape
    parent = tree.parent
    for u in range(groups):
        v, parent[u] = parent[u], -1
        if v >= 0:
            _move(supports, evidence, tree, u, v, distinct)

    # For each move of the chain: the child, its old and new parents, the places that are open
    # before it, and the changes in value and misfit before it.
    chain = np.empty((7, _LONGEST_CHAIN + 1), dtype=np.int64)
    child, old, new, left, entered = chain[0], chain[1], chain[2], chain[3], chain[4]
    value, change = chain[5], chain[6]
    work = idle = first = 0
    length, budget = 1, limit
    while length <= _LONGEST_CHAIN and groups:
        step = value[0] = change[0] = 0
        child[0], new[0], left[0], entered[0] = first, -1, -1, parent[first]
        idle += 1
        while step >= 0 and parent[first] >= 0:
            end = groups if step else first + 1
            u, v, scanned = _next_move(
                order, parent, child[step], new[step], end, left[step], entered[step]
            )
            work += scanned + 4 * samples
            if u == end or work > budget:
                step -= 1
            elif step and (u == first or u == child[step - 1]):
                child[step], new[step] = u + 1, -1
                continue
            else:
                child[step], old[step], new[step] = u, parent[u], v
                more_value, more_change = _move(supports, evidence, tree, u, v, distinct)
                after = step + 1
                value[after], change[after] = value[step] + more_value, change[step] + more_change
                if value[after] == 0 and change[after] < 0:
                    idle = 0
                    break
                excess = 0.0
                for r in range(samples):
                    excess += _SUM_CHARGE * evidence.weight[v] * max(-tree.spare[v, r], 0)
                # Go on only if the chain would be a gain once v was rid of its excess.
                if after < length and (after == 1 or change[after] < excess):
                    joins_left = step > 0 and v == left[step]
                    left[after] = old[step] if step == 0 or joins_left else left[step]
                    entered[after] = entered[step] if joins_left else v
                    child[after], new[after], step = 0, -1, after
                    continue
            if step >= 0:
                _move(supports, evidence, tree, child[step], old[step], distinct)
        first = (first + 1) % groups
        if idle == groups or work > budget:
            length, idle, budget = length + 1, 0, work + limit // 10
