"""The lower bound that stored prices prove, in whole numbers. docs/verify.md has the argument."""

import time
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from mubpipe._arrays import Bools, Floats
from mubpipe.verify._findings import Undecided, require

#: One clone, in the units of which every price is a whole number.
UNIT = 1 << 20

#: A child's samples, as a bitset, and its price.
Offer = tuple[int, int]


def proved_bound(supports: Bools, within: Bools, prices: Floats, deadline: float) -> int:
    """No branching has fewer clones than this. `within[u, v]` says whether v contains u."""
    size, groups = supports.sum(axis=1), len(supports)
    in_range = ((prices >= 0) & (prices <= size)).all()
    whole = in_range and not (prices * UNIT % 1).any()
    require(whole, "tree: a price is not a multiple of 2^-20 between 0 and the group's samples")
    price: list[int] = (prices * UNIT).astype(np.int64).tolist()
    bits = [int.from_bytes(row.tobytes()) for row in np.packbits(supports, axis=1)]
    worth, dominated = [0] * groups, np.zeros(groups, bool)
    links = []
    for v in np.argsort(size).tolist():
        free = 0
        for u in np.flatnonzero(within[:, v] & (prices == 0)).tolist():
            free |= bits[u]
        fractional = np.flatnonzero(within[:, v] & (prices % 1 > 0)).tolist()
        links += [(u, groups + v) for u in fractional if bits[u] & ~free]
        children = np.flatnonzero(within[:, v] & ~dominated).tolist()
        offers = [(bits[u] & ~free, price[u]) for u in children]
        worth[v] = free.bit_count() * UNIT + best_worth(offers, deadline)
        dominated[v] = price[v] + worth[v] >= bits[v].bit_count() * UNIT

    # Centres that compete for no child of a fractional price are apart, and are rounded apart.
    ends = np.array(links, np.int64).reshape(-1, 2).T
    graph = csr_array((np.ones(len(links)), tuple(ends)), shape=(2 * groups, 2 * groups))
    covered = np.zeros(2 * groups, np.int64)
    np.add.at(covered, connected_components(graph, directed=False)[1], price + worth)
    return int(size.sum() - (covered // UNIT).sum())


def best_worth(offers: list[Offer], deadline: float) -> int:
    """The most that a set of offers is worth: a UNIT for each sample covered, less their prices."""
    best, stack = 0, [(0, -1, offers)]
    while stack:
        if time.monotonic() > deadline:
            raise Undecided
        worth, left, offers = stack.pop()
        best = max(best, worth)
        offers = [(s & left, p) for s, p in offers if (s & left).bit_count() * UNIT > p]
        if not offers:
            continue
        # Each sample pays what it can towards the prices of all its holders, and no price is
        # overpaid. No set then gains more than the samples keep, less its own unpaid prices.
        unpaid, ceiling = [p for _, p in offers], worth
        scarce = _holders([samples for samples, _ in offers])
        for holders in scarce:
            paid = min(UNIT, min(map(unpaid.__getitem__, holders)))
            ceiling += UNIT - paid
            for i in holders if paid else ():
                unpaid[i] -= paid
        if ceiling <= best:
            continue
        # The scarcest sample is left uncovered, or has a first holder in this order.
        hopeful = {i for i in range(len(offers)) if ceiling - unpaid[i] > best}
        takers = sorted(hopeful.intersection(scarce[0]), key=lambda i: -unpaid[i])
        others = [offers[i] for i in sorted(hopeful.difference(takers))]
        stack.append((worth, left, others))
        for i in takers:
            samples, price = offers[i]
            stack.append((worth + samples.bit_count() * UNIT - price, left & ~samples, others))
            others = [*others, offers[i]]
    return best


def _holders(sets: list[int]) -> list[list[int]]:
    """For each sample in any of the sets, the positions of those that hold it. Fewest first."""
    length = max(sets).bit_length() // 8 + 1
    packed = np.frombuffer(b"".join(each.to_bytes(length) for each in sets), np.uint8)
    holds = np.unpackbits(packed).reshape(len(sets), -1).T
    position, ends = np.nonzero(holds)[1].tolist(), np.count_nonzero(holds, axis=1).cumsum()
    return sorted((position[a:b] for a, b in pairwise([0, *ends.tolist()]) if a < b), key=len)
