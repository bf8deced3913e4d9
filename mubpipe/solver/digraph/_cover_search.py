"""The hot loop: the set of candidates whose samples are worth most beyond their prices.

It finds a centre's best star, and the cheapest cover of a group. This is a depth-first branch and
bound over bitsets. Prices are multiples of a power of two, so every sum is exact.
"""

from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bits, Floats, Ints
from mubpipe._jit import inlined, inner, lowest_bit, popcount, variable
from mubpipe.solver.digraph._containment import ONE

GRID = 2.0**-20
MAX_STAR = 256
#: This many candidates are quicker to enumerate than to bound.
_FEW = 8


class _Lists(NamedTuple):
    """A stack of lists of candidates, with each one's gain and what it takes off the bound."""

    item: Ints
    gain: Floats
    slack: Floats


class _Path(NamedTuple):
    """The node at each depth. Its list ends at `end`, and it branches on `next` up to `stop`."""

    next: Ints
    stop: Ints
    end: Ints
    #: The worth of the set so far, the gains not yet tried, and the dual bound on any more gain.
    worth: Floats
    untried: Floats
    bound: Floats


class _Duals(NamedTuple):
    """The holders of sample r in one list are the `held[r]` positions from `holders[start[r]]`."""

    holders: Ints
    start: Ints
    held: Ints
    value: Floats
    #: The samples that the list can still cover, the rarest first.
    samples: Ints


class CoverSpace(NamedTuple):
    """Scratch space. The caller fills in the candidates' `bits` and `price`, and `covered[0]`."""

    bits: Bits
    price: Floats
    #: For each depth, the samples that are covered.
    covered: Bits
    #: The best set found, as positions among the candidates.
    best: Ints
    #: Candidates with more samples than this overlap so much that their gains are bound enough.
    wide: int
    lists: _Lists
    path: _Path
    duals: _Duals


def cover_space(candidates: int, words: int, wide: int = 32) -> CoverSpace:
    stack, samples = 16 * candidates + 4096, 64 * words
    holders = np.empty(min(samples, 8 * wide) * candidates, dtype=np.int64)
    start, held, rarest = np.empty((3, samples), dtype=np.int64)
    return CoverSpace(
        bits=np.empty((candidates, words), dtype=np.uint64),
        price=np.empty(candidates),
        covered=np.empty((MAX_STAR, words), dtype=np.uint64),
        best=np.empty(MAX_STAR, dtype=np.int64),
        wide=wide,
        lists=_Lists(np.empty(stack, dtype=np.int64), *np.empty((2, stack))),
        path=_Path(*np.empty((3, MAX_STAR), dtype=np.int64), *np.empty((3, MAX_STAR))),
        duals=_Duals(holders, start, held, np.empty(samples), rarest),
    )


@inner
def best_cover(
    c: CoverSpace, count: int, known: float, effort: int
) -> tuple[int, float, float, int]:
    """Look for a set worth more than `known`, with about `effort` steps at most.

    Returns the size of `c.best` (-1 if nothing beat `known`), the best worth found, a worth that
    no set exceeds, and the steps taken. The two worths are equal unless the effort ran out.
    """
    lists, path = c.lists, c.path
    found, ceiling = -1, known
    depth = variable(0)
    for i in range(count):
        lists.item[i] = i
    path.worth[0] = 0.0
    source, source_end, first, steps = depth, count, depth, 0
    while True:
        steps += _open_node(c, depth, source, source_end, first, known)
        while True:  # Back up to the next child that is worth opening.
            i, end, worth = path.next[depth], path.end[depth], path.worth[depth]
            reach = worth + min(path.untried[depth], path.bound[depth])
            spent = steps > effort or depth + 1 == MAX_STAR or 2 * end - i > len(lists.item)
            if reach <= known or i == end or spent:
                if i < end:
                    ceiling = max(ceiling, reach)
                if depth == 0:
                    return found, known, max(ceiling, known), steps
                depth -= 1
                continue
            if i == path.stop[depth]:  # Open this node again, with no holder of the pivot.
                source, source_end, first = i, end, path.end[depth - 1] if depth else 0
                break
            path.next[depth] += 1
            path.untried[depth] -= lists.gain[i]
            if worth + path.bound[depth] - lists.slack[i] <= known:
                continue
            for w in range(c.bits.shape[1]):
                c.covered[depth + 1, w] = c.covered[depth, w] | c.bits[lists.item[i], w]
            depth += 1
            path.worth[depth] = worth + lists.gain[i]
            if path.worth[depth] > known:
                found, known = depth, path.worth[depth]
                for level in range(depth):
                    c.best[level] = lists.item[path.next[level] - 1]
            source, source_end, first = i + 1, end, end
            break


@inlined
def _open_node(
    c: CoverSpace, depth: int, source: int, source_end: int, first: int, known: float
) -> int:
    """List at `first` the candidates in `source:source_end` that still gain. Returns the steps."""
    lists, path, covered = c.lists, c.path, c.covered[depth]
    end, total, entries = first, 0.0, 0
    for i in range(source, source_end):
        item, fresh = lists.item[i], variable(0)
        for w in range(len(covered)):
            fresh += popcount(c.bits[item, w] & ~covered[w])
        gain = fresh - c.price[item]
        if gain > 0:
            lists.item[end], lists.gain[end], lists.slack[end] = item, gain, 0.0
            total += gain
            entries += fresh
            end += 1
    path.next[depth], path.stop[depth], path.end[depth] = first, end, end
    path.untried[depth], path.bound[depth] = total, np.inf
    steps, needed = 4 + source_end - source, known - path.worth[depth]
    if total > needed:
        worth_bounding = end - first > _FEW and entries <= c.wide * (end - first)
        samples = _list_holders(c, covered, first, end) if worth_bounding else variable(0)
        if samples:
            path.bound[depth] = _dual_ascent(lists, c.duals, samples)
            if path.bound[depth] > needed:
                _branch_on_rarest(c, depth, samples, path.bound[depth] - needed)
            steps += entries
        _sort_by_gain(lists, first, path.stop[depth])
    return steps


@inlined
def _list_holders(c: CoverSpace, covered: Bits, first: int, end: int) -> int:
    """Index a list by sample, and give each sample the least price per sample of its holders.

    Returns how many samples the list can cover, or 0 if there is no room for the index.
    """
    lists, d, samples = c.lists, c.duals, variable(0)
    for w in range(len(covered)):
        word = np.uint64(0)
        for i in range(first, end):
            word |= c.bits[lists.item[i], w]
        word &= ~covered[w]
        while word:
            r = 64 * w + lowest_bit(word)
            word &= word - ONE
            d.samples[samples], d.start[r], d.held[r] = r, samples * (end - first), 0
            d.value[r] = 1.0
            samples += 1
    if samples * (end - first) > len(d.holders):
        return 0
    for i in range(first, end):
        price = lists.slack[i] = c.price[lists.item[i]]
        share = np.floor(price / (lists.gain[i] + price) / GRID) * GRID
        for w in range(len(covered)):
            word = c.bits[lists.item[i], w] & ~covered[w]
            while word:
                r = 64 * w + lowest_bit(word)
                word &= word - ONE
                d.holders[d.start[r] + d.held[r]] = i
                d.held[r] += 1
                d.value[r] = min(d.value[r], share)
    return samples


@inlined
def _dual_ascent(lists: _Lists, d: _Duals, samples: int) -> float:
    """Bound the gain of a list, by raising the samples' values, the rarest first.

    Each value y is at most 1, and no candidate's values add up to more than its price; the rest
    of the price is its slack. Then no set gains more than Σ (1 − y), less its members' slack.
    """
    for k in range(samples):
        r = d.samples[k]
        for h in range(d.start[r], d.start[r] + d.held[r]):
            lists.slack[d.holders[h]] -= d.value[r]
        j = k
        while j and d.held[d.samples[j - 1]] > d.held[r]:
            d.samples[j] = d.samples[j - 1]
            j -= 1
        d.samples[j] = r
    bound = 0.0
    for k in range(samples):
        r = d.samples[k]
        rise = 1.0 - d.value[r]
        for h in range(d.start[r], d.start[r] + d.held[r]):
            rise = min(rise, lists.slack[d.holders[h]])
        if rise > 0:
            for h in range(d.start[r], d.start[r] + d.held[r]):
                lists.slack[d.holders[h]] -= rise
        bound += 1.0 - d.value[r] - rise
    return bound


@inlined
def _branch_on_rarest(c: CoverSpace, depth: int, samples: int, room: float) -> None:
    """Drop the candidates whose slack is `room` or more, and put the rarest sample's first."""
    lists, path, d = c.lists, c.path, c.duals
    pivot, fewest = 0, len(lists.item)
    for k in range(samples):
        r, live = d.samples[k], 0
        for h in range(d.start[r], d.start[r] + d.held[r]):
            live += lists.slack[d.holders[h]] < room
        if 0 < live < fewest:
            pivot, fewest = r, live
    stop = kept = path.next[depth]
    total = 0.0
    for i in range(path.next[depth], path.end[depth]):
        if lists.slack[i] < room:
            total += lists.gain[i]
            _swap(lists, i, kept)
            if c.bits[lists.item[kept], pivot >> 6] >> np.uint64(pivot & 63) & ONE:
                _swap(lists, kept, stop)
                stop += 1
            kept += 1
    path.stop[depth], path.end[depth], path.untried[depth] = stop, kept, total


@inlined
def _sort_by_gain(lists: _Lists, first: int, end: int) -> None:
    for i in range(first + 1, end):
        j = i
        while j > first and lists.gain[j - 1] - lists.slack[j - 1] < lists.gain[j] - lists.slack[j]:
            _swap(lists, j - 1, j)
            j -= 1


@inlined
def _swap(lists: _Lists, i: int, j: int) -> None:
    lists.item[i], lists.item[j] = lists.item[j], lists.item[i]
    lists.gain[i], lists.gain[j] = lists.gain[j], lists.gain[i]
    lists.slack[i], lists.slack[j] = lists.slack[j], lists.slack[i]
