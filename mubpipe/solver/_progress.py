"""How far one part has come, and the serial steps that lead up to its search."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from mubpipe._arrays import Ints
from mubpipe.solver._deadline import OutOfTime
from mubpipe.solver._dive import dive
from mubpipe.solver._ilp import TooLarge, solve_ilp
from mubpipe.solver._parts import Part
from mubpipe.solver._prefix import ANYWHERE, Best, Prefix
from mubpipe.solver._relaxation import Prices, Relaxation, closing
from mubpipe.solver._rounding import complete

#: The work in one step of pricing, which is about a fifth of a second, and the most such steps.
_STEP_WORK = 20_000_000
_MOST_STEPS = 200
#: Pricing ends when a round moves the bound by less than this.
_SETTLED = 0.1
#: `auto` gives a part to HiGHS if its stars are hard to price and its programme is this small.
_SMALL_ILP = 20_000
#: Diving ends after one fruitless dive for each so many groups.
_GROUPS_PER_DIVE = 60
_RESTART = 1.5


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
    #: A lower bound that holds for the whole part.
    floor: int = 0
    #: The steps taken in this stage, and the last of them that found a better tree.
    steps: int = 0
    last_gain: int = 0
    #: In the search, the prefixes that no worker has, in depth-first order.
    waiting: list[Prefix] = field(default_factory=list)

    @property
    def needs_steps(self) -> bool:
        return self.stage != Stage.SEARCH and not self.best.cuts(self.floor, ())

    def step(self, part: Part, tally: Ints, may_use_ilp: bool, deadline: float) -> None:
        """`tally` is each group's share of W."""
        if self.stage == Stage.ILP:
            self._solve_ilp(part, deadline, may_use_ilp)
        elif self.stage == Stage.DIVE:
            self._dive(part, deadline)
        else:
            self._price(part, tally, may_use_ilp, deadline)

    def _enter(self, stage: Stage) -> None:
        self.stage, self.steps, self.last_gain = stage, 0, 0

    def _price(self, part: Part, tally: Ints, may_use_ilp: bool, deadline: float) -> None:
        groups, best = len(part.bits), self.best
        nothing = np.full(groups, -1)
        root = Relaxation(part, closing(part, nothing, nothing >= 0), self.prices, deadline)
        if self.stage == Stage.START:
            root.start_from(tally[part.members])
            root.stride = (best.value - root.bound) / groups
        small = may_use_ilp and part.size[part.child].sum() < _SMALL_ILP
        rounds, then = 0, None
        while then is None and root.lower_bound < best.value:
            root.round()
            rounds += 1
            if root.lower_bound < best.value:
                value, parent = complete(part, root.prices(0.1).stars, nothing, deadline)
                best = best.or_better(Best(value, (), parent))
            if small and root.doubt > 2:
                then = Stage.ILP
            elif rounds > 2 and root.movement < _SETTLED:
                then = Stage.DIVE
            elif rounds > 2 and root.work > _STEP_WORK:
                then = Stage.PRICE if self.steps < _MOST_STEPS else Stage.DIVE
        self.best, self.floor = best, max(self.floor, root.lower_bound)
        self.prices, self.steps = root.prices(), self.steps + 1
        if then == Stage.DIVE:  # Fixing stars moves the prices by an amount like the gap.
            stride = _RESTART * max(best.value - root.bound, 1) / groups
            self.prices = self.prices._replace(stride=stride)
        if then is not None and then != self.stage:
            self._enter(then)

    def _dive(self, part: Part, deadline: float) -> None:
        best = dive(part, self.prices, self.best, self.floor, self.steps, deadline)
        self.steps += 1
        if best.value < self.best.value:
            self.last_gain = self.steps
        self.best = best
        if self.steps - self.last_gain > len(part.bits) // _GROUPS_PER_DIVE and self.needs_steps:
            self._enter(Stage.SEARCH)
            self.waiting = [Prefix((), self.floor, self.prices)]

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
