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
from mubpipe._jit import inner, kernel, lowest_bit, variable
from mubpipe.solver.digraph import Digraph, Order

#: Frequencies are counted in steps of 1 / _UNIT.
_UNIT = 100_000
#: The weights were tuned on simulated cohorts; see docs/presence.md.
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
    supports: Bools
    #: Whether the value counts the groups with a clone, and not the clones.
    distinct: bool


class _Chain(NamedTuple):
    """For each move of a chain: the child, and its old and new parents."""

    child: Ints
    old: Ints
    new: Ints
    #: Before the move: the parent that has lost a child, and the one that has gained one.
    left: Ints
    entered: Ints
    #: Before the move: the chain's changes in value and in misfit.
    value: Ints
    misfit: Ints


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
    spare, uncovered = evidence.high.copy(), digraph.size.copy()
    tree = _Tree(parent.astype(np.int64), covers, spare, uncovered, digraph.supports, distinct)
    chain = _Chain(*np.zeros((len(_Chain._fields), _LONGEST_CHAIN + 1), dtype=np.int64))
    limit = _WORK if evidence.high.any() else _WORK_WITHOUT_VAFS
    _search(digraph.order, evidence, tree, chain, limit)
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
def _move(evidence: Evidence, tree: _Tree, u: int, target: int) -> tuple[int, int]:
    """Put u under `target`, and return the changes in value and in misfit."""
    supports = tree.supports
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
        value += min(after, 1) - min(before, 1) if tree.distinct else after - before
    tree.parent[u] = target
    return value, change


@inner
def _value_change(tree: _Tree, u: int, target: int) -> int:
    """What `_move` would return first, at a fraction of its cost."""
    source, lost, won = tree.parent[u], 0, 0
    for r in range(tree.supports.shape[1]):
        lost += tree.supports[u, r] & (tree.covers[source, r] == 1)
        won += tree.supports[u, r] & (tree.covers[target, r] == 0)
    if tree.distinct:
        lost, won = int(tree.uncovered[source] == 0 < lost), int(tree.uncovered[target] == won > 0)
    return lost - won


@inner
def _next_move(order: Order, parent: Ints, chain: _Chain, step: int, end: int) -> int:
    """Advance a move of the chain to the next that leaves `entered` or joins `left`.

    Its child becomes `end` if there is none. Returns the work done.
    """
    u, v, left, work = chain.child[step], chain.new[step], chain.left[step], 0
    while u < end:
        stop = u
        if parent[u] != chain.entered[step]:
            v, stop = max(v, left - 1), min(u, left + 1)
        w = v + 1
        while w < stop:
            above = order.above[order.start[u] + (w >> 6)] >> np.uint64(w & 63)
            w = w + lowest_bit(above) if above else (w | 63) + 1
            if above and w < stop and w != parent[u]:
                chain.child[step], chain.new[step] = u, w
                return int(work + w - v)
            w += above != 0
        work += max(stop - v - 1, 0)
        u, v, work = u + 1, -1, work + 1
    chain.child[step] = end
    return work


@inner
def _lengthen(evidence: Evidence, tree: _Tree, chain: _Chain, step: int) -> bool:
    """Set up the move after `step`, if the chain would gain once its last parent had no excess."""
    v, after, excess = chain.new[step], step + 1, 0.0
    for r in range(tree.spare.shape[1]):
        excess += _SUM_CHARGE * evidence.weight[v] * max(-tree.spare[v, r], 0)
    if step and chain.misfit[after] >= excess:
        return False
    joins_left = step > 0 and v == chain.left[step]
    chain.left[after] = chain.old[step] if step == 0 or joins_left else chain.left[step]
    chain.entered[after] = chain.entered[step] if joins_left else v
    chain.child[after], chain.new[after] = 0, -1
    return True


@inner
def _try_chains(
    order: Order, evidence: Evidence, tree: _Tree, chain: _Chain, length: int, budget: int
) -> tuple[bool, int]:
    """Make the first gainful chain of up to `length` moves that begins with `chain.child[0]`.

    Returns whether there was one, and the work done.
    """
    parent, first = tree.parent, chain.child[0]
    step, work = variable(0), 0
    chain.new[0], chain.left[0], chain.entered[0] = -1, -1, parent[first]
    while step >= 0:
        end = len(parent) if step else first + 1
        work += _next_move(order, parent, chain, step, end) + 4 * tree.spare.shape[1]
        u = chain.child[step]
        if u == end or work > budget:
            step -= 1
        elif step and (u == first or u == chain.child[step - 1]):
            chain.child[step], chain.new[step] = u + 1, -1
            continue
        elif step + 1 == length and chain.value[step] + _value_change(tree, u, chain.new[step]):
            continue
        else:
            chain.old[step] = parent[u]
            value, change = _move(evidence, tree, u, chain.new[step])
            chain.value[step + 1] = chain.value[step] + value
            chain.misfit[step + 1] = chain.misfit[step] + change
            if chain.value[step + 1] == 0 and chain.misfit[step + 1] < 0:
                return True, work
            if step + 1 < length and _lengthen(evidence, tree, chain, step):
                step += 1
                continue
        if step >= 0:
            _move(evidence, tree, chain.child[step], chain.old[step])
    return False, work


@kernel
def _search(order: Order, evidence: Evidence, tree: _Tree, chain: _Chain, limit: int) -> None:
    """Try each group in turn, with longer chains once none gains or the work is used up."""
    groups = len(tree.parent)
    for u in range(groups):
        v, tree.parent[u] = tree.parent[u], -1
        if v >= 0:
            _move(evidence, tree, u, v)
    first, budget = 0, limit
    for length in range(1, _LONGEST_CHAIN + 1):
        idle = 0
        while idle < groups and budget >= 0:
            idle, chain.child[0] = idle + 1, first
            if tree.parent[first] >= 0:
                gained, work = _try_chains(order, evidence, tree, chain, length, budget)
                idle, budget = 0 if gained else idle, budget - work
            first = (first + 1) % groups
        budget = limit // 10
