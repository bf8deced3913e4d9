"""How far one part has come, and the serial steps that lead up to its search."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from mubpipe._arrays import Ints
from mubpipe._deadline import OutOfTime
from mubpipe.solver.digraph import Part
from mubpipe.solver.ilp import TooLarge, solve_ilp
from mubpipe.solver.search import ANYWHERE, Best, Prefix
from mubpipe.solver.stars._dive import dive
from mubpipe.solver.stars._lagrangian import Prices, Relaxation, closing
from mubpipe.solver.stars._rounding import complete

#: The work in one step of pricing, which is about a fifth of a second, and the most such steps.
_STEP_WORK = 20_000_000
_MOST_STEPS = 200
#: A climb of the prices ends when a round moves the bound by less than this. Each further climb
#: has rounds that are twice as long.
_STALLED = 0.1
_MOST_CLIMBS = 4
_STEPS, _EVERY = 48, 32
#: `auto` gives a part to HiGHS if its stars are hard to price and its programme is this small.
_SMALL_ILP = 20_000
#: Diving ends after one fruitless dive for each so many groups, and more over so many arcs in all.
_GROUPS_PER_DIVE = 60
_DIVE_ARCS = 100_000
#: While a large part is being priced, one step in so many is a dive.
_DIVE_EVERY = 8


class Stage(IntEnum):
    START = 0
    PRICE = 1
    DIVE = 2
    SEARCH = 3
    ILP = 4


@dataclass(eq=False)
class Progress:
    """Each step does a fixed amount of work, so the outcome does not depend on the clock."""

    best: Best
    prices: Prices
    stage: Stage
    #: In the search, the prefixes that no worker has, in depth-first order.
    waiting: list[Prefix] = field(default_factory=list)
    #: A lower bound that holds for the whole part.
    floor: int = 0
    #: The steps taken in this stage, and the last of them that found a better tree.
    steps: int = 0
    last_gain: int = 0
    #: The climbs that have ended, and the bound that the last one reached.
    climbs: int = 0
    height: float = 0.0

    @property
    def needs_steps(self) -> bool:
        return self.stage != Stage.SEARCH and not self.best.cuts(self.floor, ())

    def step(self, part: Part, tally: Ints, may_use_ilp: bool, deadline: float) -> None:
        """`tally` is each group's share of W."""
        if self.stage == Stage.ILP:
            self._solve_ilp(part, deadline, may_use_ilp)
        elif self.stage == Stage.DIVE:
            self._dive(part, deadline)
        elif self.stage == Stage.PRICE and self.steps % _DIVE_EVERY == _DIVE_EVERY - 1:
            prices = self.prices._replace(pace=self.prices.pace.restarted())
            turn = self.steps // _DIVE_EVERY
            self.best = dive(part, prices, self.best, self.floor, turn, deadline)
            self.steps += 1
        else:
            self._price(part, tally, may_use_ilp, deadline)

    def _enter(self, stage: Stage) -> None:
        self.stage, self.steps, self.last_gain = stage, 0, 0

    def _price(self, part: Part, tally: Ints, may_use_ilp: bool, deadline: float) -> None:
        best, nothing = self.best, np.full(len(part.bits), -1)
        root = Relaxation(part, closing(part, nothing, nothing >= 0), self.prices, deadline)
        if self.stage == Stage.START:
            root.start_from(tally[part.members], best.value)
        small = may_use_ilp and part.size[part.child].sum() < _SMALL_ILP
        rounds, hard, stalled = 0, False, False
        while not (hard or stalled) and (rounds < 3 or root.work < _STEP_WORK):
            if root.lower_bound < best.value:
                root.round(_STEPS << self.climbs, _EVERY)
            if root.lower_bound >= best.value:
                break
            value, parent = complete(part, root.prices(0.1).stars, nothing, deadline)
            best, rounds = best.or_better(Best(value, (), parent)), rounds + 1
            hard, stalled = small and root.doubt > 2, rounds > 2 and root.movement < _STALLED

        self.best, self.prices, self.stage = best, root.prices(), Stage.PRICE
        self.steps += 1
        self.floor = max(self.floor, root.lower_bound)
        if hard and self.needs_steps:
            self._enter(Stage.ILP)
        elif stalled or self.steps >= _MOST_STEPS:
            self.prices = self.prices._replace(pace=root.pace.restarted())
            # Groups that are both child and centre can stall a climb short of the top.
            layered = bool(np.isin(part.child, part.centre).any())
            again = root.bound > self.height + _STALLED if self.climbs else layered
            self.climbs, self.height = self.climbs + 1, root.bound
            if not again or self.climbs == _MOST_CLIMBS or self.steps >= _MOST_STEPS:
                self._enter(Stage.DIVE)

    def _dive(self, part: Part, deadline: float) -> None:
        best = dive(part, self.prices, self.best, self.floor, self.steps, deadline)
        self.steps += 1
        if best.value < self.best.value:
            self.last_gain = self.steps
        self.best = best
        # The search grows severalfold with each clone of the gap, so a wide one repays more dives.
        worth = min(4 ** min(best.value - self.floor, 4) - 4, _DIVE_ARCS // len(part.child))
        patience = worth + len(part.bits) // _GROUPS_PER_DIVE
        if self.steps - self.last_gain > patience and self.needs_steps:
            self._enter(Stage.SEARCH)
            self.waiting = [Prefix((), self.floor, self.prices, {}, self.height)]

    def _solve_ilp(self, part: Part, deadline: float, by_choice: bool) -> None:
        try:
            parent, bound = solve_ilp(part, deadline)
        except TooLarge:
            if by_choice:  # It is small, so only the time is lacking.
                raise OutOfTime from None
            raise
        self.floor = max(self.floor, bound)
        if parent is not None and part.value_of(parent) <= bound:
            self.best = Best(bound, (), parent)
            return
        if parent is not None and part.value_of(parent) < self.best.value:
            self.best = Best(part.value_of(parent), ANYWHERE, parent)
        self.best = self.best._replace(guesses=ANYWHERE)
        raise OutOfTime
