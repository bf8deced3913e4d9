"""What a prefix or a dive leaves open in one component, and the Lagrangian relaxation of that."""

import math
from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bools, Ints
from mubpipe._deadline import OutOfTime
from mubpipe.solver.digraph import Component, cover_space
from mubpipe.solver.search import Guesses, Prices, StepSize
from mubpipe.solver.stars._column_pool import Choices, fill_pool, list_stars
from mubpipe.solver.stars._pricing import Multipliers, Sweep
from mubpipe.solver.stars._subgradient import FADE, Ascent, Round, ascend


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


#: A sweep that chooses from the column pool alone.
_POOL_ONLY = Sweep(every=1 << 40, effort=0, add_worth=False)


class Lagrangian:
    """Lets a child be taken by any number of centres, at a price.

    `bound` is the best proved so far, and holds for every branching within the restriction.
    """

    def __init__(
        self, component: Component, within: Restriction, prices: Prices, deadline: float
    ) -> None:
        bits = component.bits
        groups, words = bits.shape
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
        self._cover = cover_space(int(np.diff(start).max()), words)
        credit, mean, direction, worth, lift = np.zeros((5, groups))
        pick, takers, candidate = np.zeros((3, groups), dtype=np.int64)
        credit[:] = prices.credit
        self._state = Multipliers(credit, mean, direction, pick, worth, takers, lift, candidate)
        self._constant = int(np.bitwise_count(bits & ~base).sum())
        self._deadline = deadline
        self._tick = 1
        # Of the last round: its value, what that gained, and its distance from the steps' mean.
        self._last, self._progress, self._oscillation = -math.inf, math.inf, 0.0
        self.step_size = prices.step_size
        self.bound = -math.inf
        #: The credits that proved `bound`.
        self.proof = prices.credit
        #: What the bound would gain if the pricing of every centre were finished.
        self.pricing_gap = 0.0
        self.work = 0

    def start_from(self, excess: Ints, value: int) -> None:
        """Give each group the worth of its best star, and `excess` more. W's tally proves W.

        The first step size is set by the distance to `value`, that of a known branching.
        """
        self._state.mean[:] = excess
        self._prove(self._ascend(0, _POOL_ONLY, Sweep(1, self.step_size.effort, add_worth=True)))
        self._state.credit[:] = self._state.mean
        self.step_size = StepSize(1.5 * (value - self.bound) / len(excess))

    def round(self, steps: int, every: int) -> None:
        """Take steps of one size. Each centre is priced at every `every`-th, and at the end."""
        effort = self.step_size.effort
        self._forget()
        ascent = self._ascend(steps, Sweep(every, effort // 32, False), Sweep(1, effort, False))
        value = self._prove(ascent)
        self._oscillation = abs(value - (self._constant + ascent.mean_value))
        self._last, self._progress = value, value - self._last
        self.step_size = self.step_size.after(self._progress, self._oscillation, self.pricing_gap)

    def estimate(self, steps: int) -> float:
        """A guess at the bound, from the pooled stars alone. It is cheap, and proves nothing."""
        self._forget()
        ascent = self._ascend(steps, _POOL_ONLY, _POOL_ONLY)
        return self._constant + ascent.bound + ascent.pricing_gap

    @property
    def lower_bound(self) -> int:
        return math.ceil(max(self.bound, 0))

    @property
    def movement(self) -> float:
        return self._oscillation + abs(self._progress)

    @property
    def may_rise(self) -> bool:
        """Whether more rounds look likely to lift `lower_bound`."""
        return self._last + self._oscillation + abs(self._progress) > self.lower_bound

    def prices(self, least_share: float = 0.0) -> Prices:
        return Prices(self._state.mean.copy(), list_stars(self._pool, least_share), self.step_size)

    def _forget(self) -> None:
        """Begin a new mean of the credits, and let the stars' earlier shares fade."""
        self._state.mean[:] = 0.0
        self._pool.share[:] *= FADE

    def _prove(self, ascent: Ascent) -> float:
        """Take the bound of a last sweep that priced every centre. Returns it, with its gap."""
        if self._constant + ascent.bound > self.bound:
            self.bound, self.proof = self._constant + ascent.bound, self._state.mean.copy()
        self.pricing_gap = ascent.pricing_gap
        return self._constant + ascent.bound + ascent.pricing_gap

    def _ascend(self, steps: int, sweep: Sweep, last: Sweep) -> Ascent:
        give_back = 0.3 if self.step_size.is_rough else 1.0
        plan = Round(steps, self._tick, self.step_size.length, give_back, self._deadline)
        ascent = ascend(self._choices, self._pool, self._cover, self._state, plan, sweep, last)
        if ascent.out_of_time:
            raise OutOfTime
        self._tick += steps + 1
        self.work += ascent.work
        return ascent
