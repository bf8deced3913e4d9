"""The state of the search, and the slices in which its open prefixes are lent and searched."""

import math
import time
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

from mubpipe._deadline import OutOfTime
from mubpipe.solver.search._prefix import Incumbent, Prefix, Prices, StarCost, describe


class Assignment(NamedTuple):
    ticket: int
    component: int
    #: In depth-first order.
    prefixes: list[Prefix]
    incumbent: Incumbent
    #: The value of the best tree outside this component, and a lower bound on it.
    rest_value: int
    rest_bound: int


class SliceReport(NamedTuple):
    ticket: int
    incumbent: Incumbent
    unfinished: list[Prefix]
    #: The rest describes the slice in the patient's own terms.
    prefix: str
    nodes: int
    seconds: float
    best_value: int
    bound: int


def search_slice(
    problem: Sequence[StarCost], assignment: Assignment, seconds: float, limit: float = math.inf
) -> SliceReport:
    """Search depth first for `seconds`. A node that has begun may run on until `limit`."""
    began = time.monotonic()
    cost, incumbent = problem[assignment.component], assignment.incumbent
    stack, nodes = assignment.prefixes[::-1], 0
    while stack and (not nodes or time.monotonic() < began + seconds):
        if incumbent.cuts(stack[-1].bound, stack[-1].guesses):
            stack.pop()
            continue
        try:
            incumbent, children = cost.expand(stack[-1], incumbent, began + limit)
        except OutOfTime:
            break
        stack[-1:] = children[::-1]
        nodes += 1
    return SliceReport(
        ticket=assignment.ticket,
        incumbent=incumbent,
        unfinished=stack,
        prefix="; ".join(describe(cost, prefix.guesses) for prefix in assignment.prefixes),
        nodes=nodes,
        seconds=time.monotonic() - began,
        best_value=assignment.rest_value + incumbent.value,
        bound=assignment.rest_bound + min([incumbent.value, *(prefix.bound for prefix in stack)]),
    )


#: The nodes under a prefix grow about this much with each unit that its bound has yet to rise.
_GROWTH = 30.0
#: The nodes in a share, by that estimate. Fewer would swamp the driver. More would send the other
#: workers far ahead in depth-first order, to search what a better tree is about to cut.
_FEWEST_NODES, _MOST_NODES = 10, 50


@dataclass(eq=False)
class SearchState:
    """How far one component has come. A cost may add numbers and arrays, which are saved too."""

    incumbent: Incumbent
    prices: Prices
    #: The prefixes that no worker has, in depth-first order.
    waiting: list[Prefix] = field(default_factory=list)
    root_bound: int = 0
    branching: bool = False

    @property
    def at_root(self) -> bool:
        """Whether it needs more of the serial work that comes before any guess."""
        return not self.branching and not self.incumbent.cuts(self.root_bound, ())

    def begin_branching(self, estimate: float) -> None:
        self.branching = True
        self.waiting = [Prefix((), self.root_bound, self.prices, {}, estimate)]


class Frontier:
    """The open prefixes. It has one owner, and workers get copies: a lost one costs only time."""

    def __init__(self, states: Sequence[SearchState], settled: int) -> None:
        self.states = states
        #: The cost of the groups that are in no component.
        self.settled = settled
        self._loans: dict[int, Assignment] = {}
        self._tickets = 0

    @property
    def value(self) -> int:
        return self.settled + sum(state.incumbent.value for state in self.states)

    @property
    def lower_bound(self) -> int:
        return self.settled + sum(map(self._bound, range(len(self.states))))

    @property
    def at_root(self) -> bool:
        return any(state.at_root for state in self.states)

    @property
    def exhausted(self) -> bool:
        return not self.at_root and not any(any(self.open(i)) for i in range(len(self.states)))

    def open(self, component: int) -> Iterator[Prefix]:
        """The prefixes that could still hold the answer, whether waiting or on loan."""
        state = self.states[component]
        yield from state.waiting
        for loan in self._loans.values():
            if loan.component == component:
                yield from (
                    p for p in loan.prefixes if not state.incumbent.cuts(p.bound, p.guesses)
                )

    def take(self, shares: int) -> Assignment | None:
        """The first of `shares` shares of the waiting work."""
        for i, state in enumerate(self.states):
            if waiting := state.waiting:
                count = len(waiting)
                if shares > 1:  # Small tasks matter only once the driver has many to see to.
                    fewest = min(_FEWEST_NODES, len(self._loans) / 3)
                    count = _first_share(waiting, state.incumbent, shares, fewest)
                rest = self.value - state.incumbent.value, self.lower_bound - self._bound(i)
                self._tickets += 1
                loan = Assignment(self._tickets, i, waiting[:count], state.incumbent, *rest)
                self._loans[loan.ticket] = loan
                del waiting[:count]
                return loan
        return None

    def settle(self, ticket: int, report: SliceReport | None) -> None:
        """End a loan with its report, or with None if it was lost. A second call does nothing."""
        if loan := self._loans.pop(ticket, None):
            state = self.states[loan.component]
            best = state.incumbent = state.incumbent.or_better((report or loan).incumbent)
            prefixes = state.waiting + (report.unfinished if report else loan.prefixes)
            state.waiting = sorted(
                (p for p in prefixes if not best.cuts(p.bound, p.guesses)), key=lambda p: p.guesses
            )

    def _bound(self, component: int) -> int:
        state = self.states[component]
        if state.at_root:
            return state.root_bound
        return min([state.incumbent.value, *(prefix.bound for prefix in self.open(component))])


def _first_share(waiting: list[Prefix], best: Incumbent, shares: int, fewest: float) -> int:
    """How many prefixes make a share. Most are tiny, and go along with the next large one."""
    rises = (best.value - (p.guesses >= best.guesses) - p.estimate for p in waiting)
    nodes = list(accumulate(_GROWTH ** min(max(rise, 0), 9) for rise in rises))
    count = 1 + bisect_left(nodes, min(max(nodes[-1] / shares, fewest), _MOST_NODES))
    leave_last = len(nodes) > 1 and nodes[-2] >= fewest
    return min(count, len(nodes) - leave_last)
