"""The serial work on a component before any guess: climbing to good prices, then diving."""

import math
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from mubpipe._arrays import Floats, Ints
from mubpipe.solver.digraph import Component
from mubpipe.solver.search import Incumbent, Prefix, SearchState, Stars, expected_nodes, heuristic
from mubpipe.solver.stars._annealing import walks_worth
from mubpipe.solver.stars._diving import dive
from mubpipe.solver.stars._lagrangian import Lagrangian, closing
from mubpipe.solver.stars._rounding import complete, stars_of

#: The work in one step of pricing, which is about a fifth of a second, and the most such steps.
_STEP_WORK = 20_000_000
_MOST_STEPS = 200
#: The shares are rounded to a tree once the duality gap is below this.
_WORTH_ROUNDING = 3
#: Pricing ends at this duality gap. If the bound is within reach of the next clone, at the second.
_SETTLED, _FINELY_SETTLED = 0.3, 0.02
#: Diving ends after so many fruitless dives in a row: two, and one more for each so many arcs
#: and each clone of the gap.
_LEAST_PATIENCE, _MOST_PATIENCE = 1, 40
_ARCS_PER_DIVE, _WIDEST_GAP = 1000, 2
#: A gap that is worth so many walks is left to them, since other workers can share those.
_MANY_WALKS = 64
#: While a large component is being priced, one step in so many is a dive.
_DIVE_EVERY = 8


class Stage(IntEnum):
    START = 0
    PRICE = 1
    DIVE = 2


@dataclass(eq=False)
class RootNode(SearchState):
    """Each step does a fixed amount of work, so the outcome does not depend on the clock."""

    stage: int = Stage.START
    #: The steps taken in this stage, and the last of them that found a better tree.
    steps: int = 0
    last_gain: int = 0
    #: The value of the relaxation when its pricing ended.
    height: float = 0.0
    #: Set once the stars have been given up, so that another method must solve the component.
    declined: bool = False
    #: The credits that proved the highest bound so far, and that bound. Empty before any has.
    proof: Floats = field(default_factory=lambda: np.empty(0))
    proved: int = 0

    @property
    def precedence(self) -> tuple[int, int]:
        """Lower for a component that has come less far."""
        return (len(Stage), 0) if self.declined else (self.stage, self.steps)

    def step(self, component: Component, tally: Ints, may_decline: bool, deadline: float) -> None:
        """Take the next step. `tally` is each group's share of W."""
        if self.stage == Stage.DIVE:
            self._dive(component, deadline)
        elif self.stage == Stage.PRICE and self.steps % _DIVE_EVERY == _DIVE_EVERY - 1:
            turn = self.steps // _DIVE_EVERY
            self.incumbent = dive(
                component, self.prices, self.incumbent, self.root_bound, turn, deadline
            )
            self.steps += 1
        else:
            self._price(component, tally, may_decline, deadline)

    def _price(self, component: Component, tally: Ints, may_decline: bool, deadline: float) -> None:
        best, prices, nothing = self.incumbent, self.prices, np.full(len(component.bits), -1)
        if self.stage == Stage.START:
            prices = prices._replace(stars=stars_of(best.parent))
        root = Lagrangian(component, closing(component, nothing, nothing >= 0), prices, deadline)

        def rounded(stars: Stars) -> Incumbent:
            value, parent = complete(component, stars, nothing, deadline)
            return best.or_better(Incumbent(value, (), parent))

        if self.stage == Stage.START:
            root.start_from(tally[component.members], best.value)
            stars = root.best_stars()
            if root.lower_bound < best.value and np.bincount(stars.member).max(initial=0) < 2:
                best = rounded(stars)  # No child is wanted twice, so they may well be optimal.
        rounds, settled = 0, False
        while not settled and (rounds < 3 or root.work < _STEP_WORK):
            if root.lower_bound >= best.value or (may_decline and root.is_hard):
                break
            root.climb()
            if root.duality_gap < _WORTH_ROUNDING and root.estimate < best.value - 0.5:
                best = rounded(root.stars(0.1))
            if root.lower_bound < best.value:
                root.price()
            within_reach = root.estimate > root.lower_bound + _FINELY_SETTLED
            settled = root.duality_gap < (_FINELY_SETTLED if within_reach else _SETTLED)
            rounds += 1

        self.incumbent, self.prices, self.stage = best, root.prices(), Stage.PRICE
        self.steps += 1
        self.root_bound = max(self.root_bound, root.lower_bound)
        if root.bound > self.proved or (not len(self.proof) and root.bound > -math.inf):
            self.proof, self.proved = root.proof, math.ceil(root.bound)
        self.declined = may_decline and root.is_hard and self.at_root
        if not self.declined and (settled or self.steps >= _MOST_STEPS):
            self.stage, self.steps, self.height = Stage.DIVE, 0, root.estimate

    def _dive(self, component: Component, deadline: float) -> None:
        """Dive once more, or begin the search."""
        best = self.incumbent
        walks = self._walks_towards(best.value - 1, component)
        gap = min(best.value - self.root_bound, _WIDEST_GAP)
        patience = _LEAST_PATIENCE + gap * len(component.child) // _ARCS_PER_DIVE
        if walks >= _MANY_WALKS or self.steps - self.last_gain > min(patience, _MOST_PATIENCE):
            self.begin_branching(self.height)
            self.waiting += self._walks(component)
            return
        self.incumbent = dive(component, self.prices, best, self.root_bound, self.steps, deadline)
        self.steps += 1
        if self.incumbent.value < best.value:
            self.last_gain = self.steps

    def _walks(self, component: Component) -> list[Prefix]:
        """Each walk's bound is the least value for which it is worth making.

        So a better tree cuts the later walks, as it cuts prefixes, whoever finds it and when.
        """
        walks: list[Prefix] = []
        for value in range(self.root_bound, self.incumbent.value):
            turns = range(len(walks), self._walks_towards(value, component))
            walks += [Prefix(heuristic(turn), value, self.prices, {}, value) for turn in turns]
        return walks

    def _walks_towards(self, value: int, component: Component) -> int:
        """How many walks are worth making, in the hope of a tree of this value."""
        return walks_worth(component, expected_nodes(value - self.height))
