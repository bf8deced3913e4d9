"""The column pool: each centre's best stars at recent prices, among which its share moves."""

from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bits, Bools, Floats, Ints
from mubpipe._jit import inlined, inner, kernel, popcount, variable
from mubpipe.solver.digraph import MAX_STAR
from mubpipe.solver.search import Stars

SLOTS = 16


class Choices(NamedTuple):
    """What is still open. Centre v may take from `child[start[v]:start[v + 1]]`."""

    bits: Bits
    size: Floats
    start: Ints
    child: Ints
    #: For each arc: the child may be taken only as an only child.
    alone: Bools
    #: For each centre: the samples already covered, and whether it must take another child.
    base: Bits
    needs_child: Bools
    #: For each child: it has an open arc; its own children could stand in for it at any centre.
    movable: Bools
    replaceable: Bools


class ColumnPool(NamedTuple):
    """Slot q of centre v holds `length[v, q]` children, from `member[offset[v] + q * room[v]]`."""

    offset: Ints
    room: Ints
    member: Ints
    slots: Ints
    length: Ints
    #: The total size of a star's children, less the samples that they newly cover.
    overlap: Floats
    #: The last pricing at which it was in use, plus its share then.
    last_used: Floats
    share: Floats


def fill_pool(choices: Choices, stars: Stars) -> ColumnPool:
    """A pool of what is still allowed of each of `stars`."""
    room = np.minimum(np.diff(choices.start), np.minimum(choices.size, MAX_STAR).astype(np.int64))
    ends = np.cumsum(room) * SLOTS
    groups = len(room)
    pool = ColumnPool(
        offset=ends - room * SLOTS,
        room=room,
        member=np.empty(ends[-1], dtype=np.int64),
        slots=np.zeros(groups, dtype=np.int64),
        length=np.zeros((groups, SLOTS), dtype=np.int64),
        overlap=np.zeros((groups, SLOTS)),
        last_used=np.zeros((groups, SLOTS)),
        share=np.zeros((groups, SLOTS)),
    )
    arc_of, kept = np.full((2, groups), -1)
    _fill(choices, pool, stars, arc_of, kept)
    return pool


def list_stars(pool: ColumnPool, slots: Bools) -> Stars:
    centre, slot = ((pool.length > 0) & slots).nonzero()
    start = np.zeros(len(centre) + 1, dtype=np.int64)
    count = pool.length[centre, slot]
    count.cumsum(out=start[1:])
    shift = (pool.offset[centre] + slot * pool.room[centre] - start[:-1]).repeat(count)
    member = pool.member[np.arange(len(shift)) + shift]
    return Stars(centre.copy(), start, member, pool.share[centre, slot])


@inlined
def worth_of(pool: ColumnPool, credit: Floats, v: int, slot: int) -> float:
    worth, first = -pool.overlap[v, slot], pool.offset[v] + slot * pool.room[v]
    for j in range(first, first + pool.length[v, slot]):
        worth += credit[pool.member[j]]
    return float(worth)


@inner
def remember(choices: Choices, pool: ColumnPool, v: int, children: Ints, count: int) -> int:
    """Put a star in a free slot, or in that of the least used star, whose share it takes."""
    slot = pool.slots[v]
    if slot < SLOTS:
        pool.slots[v] += 1
    else:
        slot = 0
        for q in range(1, SLOTS):
            if pool.last_used[v, q] < pool.last_used[v, slot]:
                slot = q
    overlap = 0.0
    for j in range(count):
        pool.member[pool.offset[v] + slot * pool.room[v] + j] = children[j]
        overlap += choices.size[children[j]]
    for w in range(choices.bits.shape[1]):
        word = np.uint64(0)
        for j in range(count):
            word |= choices.bits[children[j], w]
        overlap -= popcount(word & ~choices.base[v, w])
    pool.length[v, slot], pool.overlap[v, slot] = count, overlap
    return int(slot)


@kernel
def _fill(choices: Choices, pool: ColumnPool, stars: Stars, arc_of: Ints, kept: Ints) -> None:
    v = -1
    for i in range(len(stars.centre)):
        if stars.centre[i] != v:
            v = stars.centre[i]
            for arc in range(choices.start[v], choices.start[v + 1]):
                arc_of[choices.child[arc]] = arc
        count = variable(0)
        single = stars.start[i + 1] - stars.start[i] == 1
        for j in range(stars.start[i], stars.start[i + 1]):
            arc = arc_of[stars.member[j]]
            if arc >= choices.start[v] and (single or not choices.alone[arc]):
                kept[count] = stars.member[j]
                count += 1
        if 0 < count <= pool.room[v]:  # A tree's star may have more children than a slot holds.
            slot = remember(choices, pool, v, kept, count)
            pool.share[v, slot] = stars.share[i]
