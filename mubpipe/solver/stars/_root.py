"""The serial work on a component before any guess: climbing to good prices, then diving."""

import math
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from mubpipe._arrays import Floats, Ints
from mubpipe.solver.digraph import Component
from mubpipe.solver.search import Incumbent, SearchState
from mubpipe.solver.stars._heuristics import complete, dive
from mubpipe.solver.stars._lagrangian import Lagrangian, closing

#: The work in one step of pricing, which is about a fifth of a second, and the most such steps.
_STEP_WORK = 20_000_000
_MOST_STEPS = 200
#: A climb of the prices ends when a round moves the bound by less than this. Each further climb
#: has rounds that are twice as long.
_STALLED = 0.1
_MOST_CLIMBS = 4
_STEPS, _EVERY = 48, 32
#: Pricing counts as hard when its unfinished searches cost the bound more than this.
_HARD_GAP = 2
#: Diving ends after one fruitless dive for each so many groups, and more over so many arcs in all.
_GROUPS_PER_DIVE = 60
_DIVE_ARCS = 100_000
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
    #: The climbs that have ended, and the bound that the last one reached.
    climbs: int = 0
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
            prices, turn = self.prices.restarted(), self.steps // _DIVE_EVERY
            self.incumbent = dive(
                component, prices, self.incumbent, self.root_bound, turn, deadline
            )
            self.steps += 1
        else:
            self._price(component, tally, may_decline, deadline)

    def _price(self, component: Component, tally: Ints, may_decline: bool, deadline: float) -> None:
        best, nothing = self.incumbent, np.full(len(component.bits), -1)
        root = Lagrangian(
            component, closing(component, nothing, nothing >= 0), self.prices, deadline
        )
        if self.stage == Stage.START:
            root.start_from(tally[component.members], best.value)
        rounds, hard, stalled = 0, False, False
        while not (hard or stalled) and (rounds < 3 or root.work < _STEP_WORK):
            if root.lower_bound < best.value:
                root.round(_STEPS << self.climbs, _EVERY)
            if root.lower_bound >= best.value:
                break
            value, parent = complete(component, root.prices(0.1).stars, nothing, deadline)
            best, rounds = best.or_better(Incumbent(value, (), parent)), rounds + 1
            hard = may_decline and root.pricing_gap > _HARD_GAP
            stalled = rounds > 2 and root.movement < _STALLED

        self.incumbent, self.prices, self.stage = best, root.prices(), Stage.PRICE
        self.steps += 1
        self.root_bound = max(self.root_bound, root.lower_bound)
        if root.bound > self.proved or (not len(self.proof) and root.bound > -math.inf):
            self.proof, self.proved = root.proof, math.ceil(root.bound)
        self.declined = hard and self.at_root
        if not self.declined and (stalled or self.steps >= _MOST_STEPS):
            self.prices = self.prices.restarted()
            # Groups that are both child and centre can stall a climb short of the top.
            layered = bool(np.isin(component.child, component.centre).any())
            again = root.bound > self.height + _STALLED if self.climbs else layered
            self.climbs, self.height = self.climbs + 1, root.bound
            if not again or self.climbs == _MOST_CLIMBS or self.steps >= _MOST_STEPS:
                self.stage, self.steps = Stage.DIVE, 0

    def _dive(self, component: Component, deadline: float) -> None:
        best = dive(component, self.prices, self.incumbent, self.root_bound, self.steps, deadline)
        self.steps += 1
        if best.value < self.incumbent.value:
            self.last_gain = self.steps
        self.incumbent = best
        # The search grows severalfold with each clone of the gap, so a wide one repays more dives.
        gap = best.value - self.root_bound
        worth = min(4 ** min(gap, 4) - 4, _DIVE_ARCS // len(component.child))
        patience = worth + len(component.bits) // _GROUPS_PER_DIVE
        if self.steps - self.last_gain > patience and self.at_root:
            self.begin_branching(self.height)
