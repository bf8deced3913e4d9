"""The containment digraph of a binary matrix, on bitsets."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bits, Bools, Ints
from mubpipe._errors import InputError
from mubpipe._jit import inner, kernel, lowest_bit, popcount
from mubpipe._limits import MAX_GROUPS, MAX_SAMPLES

ONE = np.uint64(1)


class Order(NamedTuple):
    """For each group, the bitset of the groups that contain it.

    Those all come before it, so group u needs only the words `above[start[u]:start[u + 1]]`.
    """

    start: Ints
    above: Bits


@dataclass(frozen=True, eq=False)
class Digraph:
    """Groups are numbered from the largest, in an order that depends only on the data."""

    #: Groups x samples.
    supports: Bools
    #: Each mutation's group, or -1 if it is in no sample.
    group_of: Ints
    #: Groups x words: the supports, with the samples in their canonical order.
    bits: Bits
    size: Ints

    @property
    def groups(self) -> int:
        return len(self.size)

    @cached_property
    def holders(self) -> Bits:
        """For each sample, the bitset of the groups that hold it."""
        holders = np.zeros((64 * self.bits.shape[1], max(1, -(-self.groups // 64))), np.uint64)
        _transpose(self.bits, holders)
        return holders

    @cached_property
    def order(self) -> Order:
        order = _empty_order(self.groups)
        _fill_order(self.bits, self.holders, order)
        return order

    def arcs(self) -> tuple[Ints, Ints]:
        """Every (child, parent) pair, sorted."""
        return arcs_of(self.order)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # The order is quadratic in size, and quicker to rebuild than to send.
        return Digraph, (self.supports, self.group_of, self.bits, self.size)


def containment_digraph(matrix: Bools) -> Digraph:
    """Group the columns of a samples x mutations matrix by their support sets."""
    samples = matrix.shape[0]
    if samples > MAX_SAMPLES:
        raise InputError(f"{samples:,} samples are more than the limit of {MAX_SAMPLES:,}")
    columns = pack(matrix.T)
    keys = columns if columns.shape[1] == 1 else columns.view(f"V{8 * columns.shape[1]}")
    _, first, distinct = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    seen = np.flatnonzero(columns[first].any(axis=1))
    if len(seen) > MAX_GROUPS:
        raise InputError(
            f"{len(seen):,} groups are more than the limit of {MAX_GROUPS:,}; "
            "--min-support 2 drops the groups of one mutation"
        )
    seen = seen[np.argsort(first[seen])]
    supports = np.ascontiguousarray(matrix.T[first[seen]], dtype=bool)
    bits = pack(supports[:, _canonical_samples(supports, np.bincount(distinct)[seen])])
    size = supports.sum(axis=1, dtype=np.int64)
    rank = np.lexsort((*bits.T, -size))
    number = np.full(len(first), -1)
    number[seen[rank]] = np.arange(len(seen))
    return Digraph(supports[rank], number[distinct], bits[rank], size[rank])


def pack(rows: Bools) -> Bits:
    """Each row as a bitset of at least one word."""
    words = max(1, -(-rows.shape[1] // 64))
    padded = np.zeros((len(rows), 64 * words), dtype=bool)
    padded[:, : rows.shape[1]] = rows
    return np.packbits(padded, bitorder="little").view(np.uint64).reshape(len(rows), words)


def unpack(bits: Bits) -> Bools:
    return np.unpackbits(bits.view(np.uint8), axis=-1, bitorder="little").view(bool)


@inner
def holds(bits: Bits, v: int) -> bool:
    """Whether v is in a bitset. A negative v stands for nothing, and is in none."""
    return v >= 0 and bits[v >> 6] >> np.uint64(v & 63) & ONE != 0


@inner
def include(bits: Bits, v: int) -> None:
    bits[v >> 6] |= ONE << np.uint64(v & 63)


@inner
def exclude(bits: Bits, v: int) -> None:
    bits[v >> 6] &= ~(ONE << np.uint64(v & 63))


def order_of(groups: int, child: Ints, parent: Ints) -> Order:
    order = _empty_order(groups)
    marks = ONE << (parent & 63).astype(np.uint64)
    np.bitwise_or.at(order.above, order.start[child] + (parent >> 6), marks)
    return order


def _empty_order(groups: int) -> Order:
    start = np.zeros(groups + 1, dtype=np.int64)
    np.cumsum((np.arange(groups) + 63) >> 6, out=start[1:])
    return Order(start, np.zeros(start[-1], dtype=np.uint64))


def arcs_of(order: Order, nearest: int = MAX_GROUPS) -> tuple[Ints, Ints]:
    """The sorted (child, parent) pairs, for about the `nearest` smallest parents of each child."""
    room = min(count_arcs(order), (nearest + 64) * len(order.start))
    child, parent = np.empty((2, room), dtype=np.int64)
    arcs = _list_arcs(order, nearest, child, parent)
    return child[:arcs], parent[:arcs]


def count_arcs(order: Order) -> int:
    return int(np.bitwise_count(order.above).sum())


def count_supersets(order: Order) -> Ints:
    """The out-degree of each group."""
    degree = np.zeros(len(order.start) - 1, dtype=np.int64)
    _count_supersets(order, degree)
    return degree


def _canonical_samples(supports: Bools, mutations: Ints) -> Ints:
    """Order the samples by their place in the data; among look-alikes, by their contents."""
    colours = np.zeros(supports.shape[1], dtype=np.uint64)
    _refine_colours(supports, mutations.astype(np.uint64), colours)
    return np.lexsort((*pack(supports[::-1].T).T, colours))


@inner
def _scramble(word: np.uint64) -> np.uint64:
    """The SplitMix64 hash."""
    word += np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel
def _refine_colours(supports: Bools, group_colour: Bits, colour: Bits) -> None:
    groups, samples = supports.shape
    for _ in range(3):
        for r in range(samples):
            colour[r] = _scramble(colour[r])
        for v in range(groups):
            total = group_colour[v]
            for r in range(samples):
                total += colour[r] * np.uint64(supports[v, r])
            group_colour[v] = _scramble(total)
        for v in range(groups):
            for r in range(samples):
                colour[r] += group_colour[v] * np.uint64(supports[v, r])


@kernel
def _transpose(bits: Bits, holders: Bits) -> None:
    for u in range(len(bits)):
        for w in range(bits.shape[1]):
            word = bits[u, w]
            while word:
                include(holders[64 * w + lowest_bit(word)], u)
                word &= word - ONE


@kernel
def _fill_order(bits: Bits, holders: Bits, order: Order) -> None:
    for u in range(1, len(bits)):
        above = order.above[order.start[u] : order.start[u + 1]]
        for i in range(len(above)):
            above[i] = ~np.uint64(0)
        if u & 63:
            above[-1] = (ONE << np.uint64(u & 63)) - ONE
        live = len(above)
        for w in range(bits.shape[1]):
            word = bits[u, w]
            while word and live:
                holder = holders[64 * w + lowest_bit(word)]
                word &= word - ONE
                for i in range(live):
                    above[i] &= holder[i]
                while live and not above[live - 1]:
                    live -= 1


@kernel
def _count_supersets(order: Order, degree: Ints) -> None:
    for u in range(len(degree)):
        for i in range(order.start[u], order.start[u + 1]):
            degree[u] += popcount(order.above[i])


@kernel
def _list_arcs(order: Order, nearest: int, child: Ints, parent: Ints) -> int:
    arc = 0
    for u in range(len(order.start) - 1):
        first, parents = order.start[u + 1], 0
        while first > order.start[u] and parents < nearest:
            first -= 1
            parents += popcount(order.above[first])
        for i in range(first, order.start[u + 1]):
            word = order.above[i]
            for _ in range(popcount(word)):
                child[arc] = u
                parent[arc] = 64 * (i - order.start[u]) + lowest_bit(word)
                word &= word - ONE
                arc += 1
    return arc
