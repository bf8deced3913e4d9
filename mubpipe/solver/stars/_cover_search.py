"""The hot loop: the best set of children for one centre, at given prices.

A set is worth the samples that it covers, less its prices. This is a depth-first branch and
bound over bitsets. Prices are multiples of `GRID`, so every sum here is exact in floating point.
"""

from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bits, Floats, Ints
from mubpipe._jit import inner, lowest_bit, popcount, variable
from mubpipe.solver.digraph import ONE

GRID = 2.0**-20
MAX_STAR = 256
#: Candidates with more samples than this overlap so much that their gains are bound enough.
_WIDE = 32
#: This many candidates are quicker to enumerate than to bound.
_FEW = 8


class Cover(NamedTuple):
    """Scratch space. The caller fills in the candidates' `bits` and `price`, and `covered[0]`."""

    bits: Bits
    price: Floats
    #: The best set found, as positions among the candidates.
    best: Ints
    #: A stack of lists of candidates, with each one's gain and what it takes off the bound.
    item: Ints
    gain: Floats
    slack: Floats
    #: For each depth: the samples covered, and `first, next, stop, end` within the stack.
    covered: Bits
    frame: Ints
    #: For each depth: the worth so far, the gains not yet tried, and the bound from the samples.
    worth: Floats
    #: For each sample: its holders in the current list, and its dual value.
    holders: Ints
    held: Ints
    rows: Ints
    dual: Floats


def cover_space(candidates: int, words: int) -> Cover:
    stack = 16 * candidates + 4096
    return Cover(
        bits=np.empty((candidates, words), dtype=np.uint64),
        price=np.empty(candidates),
        best=np.empty(MAX_STAR, dtype=np.int64),
        item=np.empty(stack, dtype=np.int64),
        gain=np.empty(stack),
        slack=np.empty(stack),
        covered=np.empty((MAX_STAR, words), dtype=np.uint64),
        frame=np.empty((MAX_STAR, 4), dtype=np.int64),
        worth=np.empty((MAX_STAR, 3)),
        holders=np.empty(min(64 * words, 256) * candidates, dtype=np.int64),
        held=np.empty((64 * words, 2), dtype=np.int64),
        rows=np.empty(64 * words, dtype=np.int64),
        dual=np.empty(64 * words),
    )


@inner
def best_cover(c: Cover, count: int, known: float, effort: int) -> tuple[int, float, float, int]:
    """Look for a set worth more than `known`, with about `effort` steps at most.

    Returns the size of `c.best` (-1 if nothing beat `known`), the best worth found, a worth that
    no set exceeds, and the steps taken. The two worths are equal unless the effort ran out.
    """
    found = -1
    steps = depth = variable(0)
    ceiling = known
    c.worth[0, 0] = 0.0
    for i in range(count):
        c.item[i] = i
    source, source_end, first = steps, count, steps
    while True:
        # Open the node at `depth` from the list in `source:source_end`.
        steps += 4 + source_end - source
        end, total = _keep_gainers(c, depth, source, source_end, first)
        worth, stop, bound = c.worth[depth, 0], end, np.inf
        if worth + total > known:
            for i in range(first, end):
                c.slack[i] = 0.0
            if end - first > _FEW:
                bound, stop, end, total, cost = _ascend(c, depth, first, end, known - worth)
                steps += cost
            _sort_by_gain(c, first, stop)
        c.frame[depth, 0], c.frame[depth, 1] = first, first
        c.frame[depth, 2], c.frame[depth, 3] = stop, end
        c.worth[depth, 1], c.worth[depth, 2] = total, bound

        # Back up to the next child worth opening.
        while True:
            first, i = c.frame[depth, 0], c.frame[depth, 1]
            stop, end = c.frame[depth, 2], c.frame[depth, 3]
            worth, total, bound = c.worth[depth, 0], c.worth[depth, 1], c.worth[depth, 2]
            reach = worth + min(total, bound)
            spent = steps > effort or depth + 1 == MAX_STAR or 2 * end - i > len(c.item)
            if reach <= known or i == end or spent:
                if i < end:
                    ceiling = max(ceiling, reach)
                if depth == 0:
                    return found, known, max(ceiling, known), steps
                depth -= 1
                continue
            if i == stop:  # No candidate covers the pivot sample.
                source, source_end = i, end
                break
            c.frame[depth, 1] += 1
            c.worth[depth, 1] -= c.gain[i]
            if worth + bound - c.slack[i] <= known:
                continue
            for w in range(c.bits.shape[1]):
                c.covered[depth + 1, w] = c.covered[depth, w] | c.bits[c.item[i], w]
            depth += 1
            c.worth[depth, 0] = worth + c.gain[i]
            if c.worth[depth, 0] > known:
                found, known = depth, c.worth[depth, 0]
                for level in range(depth):
                    c.best[level] = c.item[c.frame[level, 1] - 1]
            source, source_end, first = i + 1, end, end
            break


@inner
def _keep_gainers(
    c: Cover, depth: int, source: int, source_end: int, end: int
) -> tuple[int, float]:
    """Copy to `end` the candidates that would still add worth. Also gives their total gain."""
    total = 0.0
    for i in range(source, source_end):
        item = c.item[i]
        fresh = 0
        for w in range(c.bits.shape[1]):
            fresh += popcount(c.bits[item, w] & ~c.covered[depth, w])
        gain = fresh - c.price[item]
        if gain > 0:
            c.item[end], c.gain[end] = item, gain
            total += gain
            end += 1
    return end, total


@inner
def _ascend(
    c: Cover, depth: int, first: int, end: int, needed: float
) -> tuple[float, int, int, float, int]:
    """Bound the gain of a list by dual ascent, and put first the holders of a rare sample.

    Give each sample a value y of at most 1, so that no candidate's samples add up to more than its
    price. Then no set gains more than Σ (1 − y), less the slack of each of its members.
    Returns that bound, the end of the holders, the list's new end and total gain, and the steps.
    """
    words = c.bits.shape[1]
    entries, total = 0.0, 0.0
    for i in range(first, end):
        entries += c.gain[i] + c.price[c.item[i]]
        total += c.gain[i]
    if entries > _WIDE * (end - first):
        return np.inf, end, end, total, variable(0)

    rows = 0
    for w in range(words):
        word = np.uint64(0)
        for i in range(first, end):
            word |= c.bits[c.item[i], w]
        word &= ~c.covered[depth, w]
        while word:
            r = 64 * w + lowest_bit(word)
            word &= word - ONE
            c.rows[rows], c.held[r, 0], c.held[r, 1], c.dual[r] = r, rows * (end - first), 0, 1.0
            rows += 1
    if rows * (end - first) > len(c.holders):
        return np.inf, end, end, total, variable(0)
    for i in range(first, end):
        item = c.item[i]
        c.slack[i] = c.price[item]
        share = np.floor(c.price[item] / (c.gain[i] + c.price[item]) / GRID) * GRID
        for w in range(words):
            word = c.bits[item, w] & ~c.covered[depth, w]
            while word:
                r = 64 * w + lowest_bit(word)
                word &= word - ONE
                c.holders[c.held[r, 0] + c.held[r, 1]] = i
                c.held[r, 1] += 1
                c.dual[r] = min(c.dual[r], share)
    for k in range(rows):
        r = c.rows[k]
        for h in range(c.held[r, 0], c.held[r, 0] + c.held[r, 1]):
            c.slack[c.holders[h]] -= c.dual[r]
        j = k
        while j and c.held[c.rows[j - 1], 1] > c.held[r, 1]:
            c.rows[j] = c.rows[j - 1]
            j -= 1
        c.rows[j] = r
    bound = 0.0
    for k in range(rows):
        r = c.rows[k]
        rise = 1.0 - c.dual[r]
        for h in range(c.held[r, 0], c.held[r, 0] + c.held[r, 1]):
            rise = min(rise, c.slack[c.holders[h]])
        if rise > 0:
            for h in range(c.held[r, 0], c.held[r, 0] + c.held[r, 1]):
                c.slack[c.holders[h]] -= rise
        bound += 1.0 - c.dual[r] - rise
    if bound <= needed:
        return bound, end, end, total, variable(entries)

    pivot, fewest = 0, end - first + 1
    for k in range(rows):
        r = c.rows[k]
        live = 0
        for h in range(c.held[r, 0], c.held[r, 0] + c.held[r, 1]):
            live += bound - c.slack[c.holders[h]] > needed
        if 0 < live < fewest:
            pivot, fewest = r, live
    stop = kept = first
    total = 0.0
    for i in range(first, end):
        if bound - c.slack[i] > needed:
            total += c.gain[i]
            _swap(c, i, kept)
            if c.bits[c.item[kept], pivot >> 6] >> np.uint64(pivot & 63) & ONE:
                _swap(c, kept, stop)
                stop += 1
            kept += 1
    return bound, stop, kept, total, variable(entries)


@inner
def _sort_by_gain(c: Cover, first: int, end: int) -> None:
    for i in range(first + 1, end):
        j = i
        while j > first and c.gain[j - 1] - c.slack[j - 1] < c.gain[j] - c.slack[j]:
            _swap(c, j - 1, j)
            j -= 1


@inner
def _swap(c: Cover, i: int, j: int) -> None:
    c.item[i], c.item[j] = c.item[j], c.item[i]
    c.gain[i], c.gain[j] = c.gain[j], c.gain[i]
    c.slack[i], c.slack[j] = c.slack[j], c.slack[i]
