"""What a prefix or a dive leaves open in one component, and the Lagrangian relaxation of that."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bools, Ints
from mubpipe._deadline import OutOfTime
from mubpipe.solver.digraph import Component
from mubpipe.solver.search import Guesses, Prices, Stars
from mubpipe.solver.stars._column_pool import SLOTS, Choices, fill_pool, list_stars
from mubpipe.solver.stars._multipliers import Multipliers, climb
from mubpipe.solver.stars._pricing import PricingSpace, price_centres, pricing_space

#: The steps that the pricing of one centre may take at first. Each raise gives four times as many.
_EFFORT, _MOST_RAISES = 12_000, 5
#: Pricing is hard if even the most effort leaves the bound this far short.
_HARD_GAP = 2
#: The passes of a climb, which then costs less than one pricing.
_PASSES = 16
#: What a unit of violation of the children's limits is taken to hide of the value.
_VIOLATION = 0.1


class Restriction(NamedTuple):
    #: The parent of each child that has been placed, or -1.
    parent: Ints
    #: For each arc of the component: it may still be chosen; but only as the centre's only arc.
    open: Bools
    alone: Bools
    #: For each centre: it must take another child. For each child: a guess keeps it from a star.
    needs_child: Bools
    barred: Bools


def restriction_of(component: Component, guesses: Guesses) -> Restriction:
    """What the guesses leave open. An arc "in a star" has a centre with at least two children.

    Theorem 4.8 guesses whole in-stars. This guesses one child at a time, and keeps to the limit
    on merges of Lemma 4.5. Every second guess of an arc in a star uses a merge, so with m arcs
    there are m^O(width) prefixes, as in the theorem.
    """
    child, centre, started = component.child, component.centre, component.started
    arc, outside = np.divmod(np.array(guesses, dtype=np.int64), 2)
    inside = arc[outside == 0]
    parent = np.full(len(started), -1)
    parent[child[inside]] = centre[inside]
    children = np.bincount(centre[inside], minlength=len(parent))
    needs_child = (children == 1) & ~started
    merges = len(inside) - np.count_nonzero((children > 1) & ~started)

    alone = ~needs_child[centre] if merges >= component.merges else np.zeros(len(child), bool)
    alone[arc[outside == 1]] = True
    barred = component.barred.copy()
    barred[child[alone]] = True
    is_star = started | (children > 0)
    still_open = (parent < 0)[child] & ~(alone & is_star[centre])
    return Restriction(parent, still_open, alone, needs_child, barred)


def closing(component: Component, parent: Ints, closed: Bools) -> Restriction:
    """The children placed by `parent` stay, and the `closed` centres take no others."""
    arcs = (parent < 0)[component.child] & ~closed[component.centre]
    nothing = np.zeros(len(parent), dtype=bool)
    return Restriction(parent, arcs, np.zeros(len(arcs), dtype=bool), nothing, component.barred)


class Lagrangian:
    """Lets a child be taken by any number of centres, at a price.

    `bound` is the best proved so far, and holds for every branching within the restriction.
    """

    def __init__(
        self, component: Component, within: Restriction, prices: Prices, deadline: float
    ) -> None:
        bits = component.bits
        groups = len(bits)
        child, centre = component.child[within.open], component.centre[within.open]
        placed = np.flatnonzero(within.parent >= 0)
        base = component.base.copy()
        np.bitwise_or.at(base, within.parent[placed], bits[placed])
        movable, replaceable = np.zeros(groups, dtype=bool), np.ones(groups, dtype=bool)
        movable[child] = True
        replaceable[centre[within.barred[child]]] = False
        start = np.searchsorted(centre, np.arange(groups + 1))
        size, alone = component.size.astype(np.float64), within.alone[within.open]
        self._choices = Choices(
            bits, size, start, child, alone, base, within.needs_child, movable, replaceable
        )
        self._pool = fill_pool(self._choices, prices.stars)
        self._state = Multipliers(prices.credit.copy(), *np.zeros((4, groups)))
        self._constant = int(np.bitwise_count(bits & ~base).sum())
        self._deadline, self._tick, self._raises = deadline, 1, prices.raises
        self.bound = -math.inf
        #: The credits that proved `bound`.
        self.proof = prices.credit
        #: What the last pricing lost to searches that were cut short, and its value without that.
        self._pricing_gap, self._priced = 0.0, -math.inf
        #: The value of the shares after the last climb. It nears the best bound, but is no proof.
        self.estimate, self._violation = math.inf, 0.0
        self.work = 0

    def start_from(self, excess: Ints, value: int) -> None:
        """Give each group the worth of its best star, and `excess` more. W's tally proves W.

        `value` is that of a known branching.
        """
        self._state.anchor[:], self._tick, self.estimate = excess, 0, value
        self.price()

    def climb(self, passes: int = _PASSES, habit: float = 0.0) -> None:
        """Move the shares and the credits towards their best for the pooled stars."""
        value, self._violation = climb(self._choices, self._pool, self._state, passes, habit)
        self.estimate = self._constant + value
        self.work += 8 * passes * len(self.proof)

    def price(self) -> None:
        """Pool each centre's best star, and take the bound. Try harder if only that can lift it."""
        credit, first = self._state.anchor, self._tick == 0
        while True:
            effort = _EFFORT << 2 * self._raises
            bound, self._pricing_gap, work = price_centres(
                self._choices, self._pool, self._space, credit, self._tick, effort, self._deadline
            )
            if bound == -math.inf:
                raise OutOfTime
            self._tick, self.work = self._tick + 1, self.work + work
            if self._constant + bound > self.bound:
                self.bound, self.proof = self._constant + bound, credit.copy()
            self._priced = self._constant + bound + self._pricing_gap
            held_back = self._pricing_gap > self.duality_gap and (first or self.duality_gap < 1)
            if not held_back or self._raises == _MOST_RAISES:
                return
            self._raises += 1

    @property
    def lower_bound(self) -> int:
        return math.ceil(max(self.bound, 0))

    @property
    def duality_gap(self) -> float:
        """About how far the prices are from their best."""
        return abs(self.estimate - self._priced) + _VIOLATION * self._violation

    @property
    def is_hard(self) -> bool:
        return self._raises == _MOST_RAISES and self._pricing_gap > _HARD_GAP

    def prices(self) -> Prices:
        return Prices(self._state.anchor.copy(), self.stars(-math.inf), self._raises)

    def stars(self, least_share: float) -> Stars:
        return list_stars(self._pool, self._pool.share > least_share)

    def best_stars(self) -> Stars:
        """What the centres chose at the last pricing, each with a share of 1."""
        stars = list_stars(self._pool, self._space.pick[:, None] == np.arange(SLOTS))
        return stars._replace(share=np.ones(len(stars.centre)))

    @cached_property
    def _space(self) -> PricingSpace:
        return pricing_space(self._choices)
