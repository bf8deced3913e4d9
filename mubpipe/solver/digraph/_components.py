"""Settling the forced arcs, and cutting what is left into independent components."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mubpipe._arrays import Bits, Bools, Ints
from mubpipe._branching import count_uncovered
from mubpipe._jit import kernel
from mubpipe.solver.digraph._containment import Order, order_of
from mubpipe.solver.digraph._coverage import Moves, moves_of


@dataclass(frozen=True, eq=False)
class Component:
    """A connected set of groups with a choice to make. Its value counts its own uncovered pairs."""

    #: Its groups, by their numbers in the reduced digraph.
    members: Ints
    bits: Bits
    #: The samples of each group that its forced children cover.
    base: Bits
    #: The arcs to choose from, sorted by centre.
    child: Ints
    centre: Ints
    #: How many merges its stars may use. A star of p children uses p − 1.
    merges: int
    #: The children that are kept from a parent that contains them.
    barred: Bools

    @cached_property
    def size(self) -> Ints:
        return np.asarray(np.bitwise_count(self.bits).sum(axis=1), dtype=np.int64)

    @cached_property
    def started(self) -> Bools:
        """The centres that have a forced child."""
        return np.asarray(self.base.any(axis=1))

    @cached_property
    def bare_value(self) -> int:
        """The value with no arc chosen."""
        return int(np.bitwise_count(self.bits & ~self.base).sum())

    @cached_property
    def moves(self) -> Moves:
        by_child = _stable_order(self.child, len(self.bits))
        return moves_of(self.bits, self.base, self.child[by_child], self.centre[by_child])

    @cached_property
    def linear_order(self) -> Order:
        """The arcs that can be a centre's only one."""
        alone = ~self.started[self.centre]
        return order_of(len(self.bits), self.child[alone], self.centre[alone])

    def value_of(self, parent: Ints) -> int:
        return count_uncovered(self.bits, parent, self.base)

    def share_of(self, reduced: Ints) -> Ints:
        """The arcs of a branching of the reduced digraph that are among this component's."""
        used = reduced[self.members[self.child]] == self.members[self.centre]
        parent = np.full(len(self.bits), -1)
        parent[self.child[used]] = self.centre[used]
        return parent


def split_into_components(
    bits: Bits, child: Ints, centre: Ints, merges: int, barred: Bools
) -> tuple[Ints, int, list[Component]]:
    """The forced branching, the uncovered pairs of the groups in no component, and the components.

    A child with one possible parent takes it, and an arc that then covers nothing new is dropped.
    Neither step makes an optimal branching worse or gives it more merges. `child` must be sorted.
    """
    groups = len(bits)
    forced, base = np.full(groups, -1), np.zeros_like(bits)
    useful = np.empty(len(child), dtype=bool)
    _settle_forced_arcs(moves_of(bits, base, child, centre), forced, useful)
    child, centre = child[useful], centre[useful]
    merges -= int(np.count_nonzero(forced >= 0) - np.count_nonzero(base.any(axis=1)))

    label_of = np.arange(groups)
    _label_components(child, centre, label_of)
    by_component = _stable_order(centre, groups)
    by_component = by_component[_stable_order(label_of[centre[by_component]], groups)]
    child, centre = child[by_component], centre[by_component]
    counts = np.bincount(label_of[centre])
    components, local, stop = [], np.empty(groups, dtype=np.int64), 0
    for label in counts.nonzero()[0].tolist():
        members = (label_of == label).nonzero()[0]
        local[members] = np.arange(len(members))
        start, stop = stop, stop + counts[label]
        ends = local[child[start:stop]], local[centre[start:stop]]
        components.append(
            Component(members, bits[members], base[members], *ends, merges, barred[members])
        )
    settled = int(np.bitwise_count(bits & ~base).sum()) - sum(
        component.bare_value for component in components
    )
    return forced, settled, components


def _stable_order(keys: Ints, groups: int) -> Ints:
    """NumPy sorts narrow integers in linear time."""
    return keys.astype(np.min_scalar_type(groups)).argsort(kind="stable")


@kernel
def _settle_forced_arcs(m: Moves, forced: Ints, useful: Bools) -> None:
    """Fill in `forced` and `m.base`, and mark the arcs that still cover something new."""
    words, settling = m.bits.shape[1], True
    while settling:
        settling = False
        for u in range(len(forced)):
            parents = last = 0
            for arc in range(m.start[u], m.start[u + 1]):
                w = 0
                while w < words and not m.bits[u, w] & ~m.base[m.centre[arc], w]:
                    w += 1
                useful[arc] = w < words
                if w < words:
                    parents, last = parents + 1, m.centre[arc]
            if parents == 1:
                forced[u], settling = last, True
                for w in range(words):
                    m.base[last, w] |= m.bits[u, w]


@kernel
def _label_components(child: Ints, centre: Ints, label: Ints) -> None:
    """Union-find: give each group the lowest number in its component."""
    for arc in range(len(child)):
        a, b = child[arc], centre[arc]
        while label[a] != a:
            label[a] = label[label[a]]
            a = label[a]
        while label[b] != b:
            label[b] = label[label[b]]
            b = label[b]
        label[max(a, b)] = min(a, b)
    for v in range(len(label)):
        label[v] = label[label[v]]
