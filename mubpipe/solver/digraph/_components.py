"""Settling the forced arcs, and cutting what is left into independent components."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mubpipe._arrays import Bits, Bools, Ints
from mubpipe._branching import count_uncovered
from mubpipe._jit import kernel
from mubpipe.solver.digraph._containment import Order, order_of
from mubpipe.solver.digraph._local_search import Moves, moves_of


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
        by_child = np.argsort(self.child, kind="stable")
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
    Neither step makes an optimal branching worse or gives it more merges.
    """
    groups = len(bits)
    forced, base = np.full(groups, -1), np.zeros_like(bits)
    while (only := np.bincount(child, minlength=groups)[child] == 1).any():
        forced[child[only]] = centre[only]
        np.bitwise_or.at(base, centre[only], bits[child[only]])
        check = np.flatnonzero(np.take(base.any(axis=1), centre))
        useful = np.ones(len(child), dtype=bool)
        useful[check] = (bits[child[check]] & ~base[centre[check]]).any(axis=1)
        child, centre = child[useful], centre[useful]
    merges -= int((forced >= 0).sum() - base.any(axis=1).sum())

    label_of = np.arange(groups)
    _label_components(child, centre, label_of)
    by_component = np.argsort(label_of[centre] * groups + centre, kind="stable")
    child, centre = child[by_component], centre[by_component]
    labels, first = np.unique(label_of[centre], return_index=True)
    components, local = [], np.empty(groups, dtype=np.int64)
    for label, start, stop in zip(labels, first, np.append(first, len(child))[1:], strict=True):
        members = np.flatnonzero(label_of == label)
        local[members] = np.arange(len(members))
        arcs = local[child[start:stop]], local[centre[start:stop]]
        components.append(
            Component(members, bits[members], base[members], *arcs, merges, barred[members])
        )
    settled = int(np.bitwise_count(bits & ~base).sum()) - sum(
        component.bare_value for component in components
    )
    return forced, settled, components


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
