"""The state of the search: its open prefixes, whether they wait or are on loan to a worker."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from operator import attrgetter

from mubpipe.solver.search._prefix import Incumbent, Prefix, Prices, sizes_of
from mubpipe.solver.search._sharing import Share, SharingRule
from mubpipe.solver.search._slice import Assignment, SliceReport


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
        self._rule = SharingRule()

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

    def take(self, idle: int | None = None) -> Assignment | None:
        """Lend a share to one of `idle` workers, or all that waits of one component."""
        for i, state in enumerate(self.states):
            if not (waiting := state.waiting):
                continue
            chosen, seconds, large = (
                self._rule.share(waiting, state.incumbent, [*self._loans.values()], idle)
                if idle
                else Share([*range(len(waiting))], math.inf, math.inf)
            )
            if chosen:
                lent = [waiting[k] for k in chosen]
                for k in sorted(chosen, reverse=True):
                    del waiting[k]
                others = (self._bound(k) for k in range(len(self.states)) if k != i)
                rest = self.value - state.incumbent.value, self.settled + sum(others)
                self._tickets += 1
                terms = seconds, large, sum(sizes_of(lent, state.incumbent))
                loan = Assignment(self._tickets, i, lent, state.incumbent, *rest, *terms)
                self._loans[loan.ticket] = loan
                return loan
        return None

    def settle(self, ticket: int, report: SliceReport | None) -> None:
        """End a loan with its report, or with None if it was lost. A second call does nothing."""
        if loan := self._loans.pop(ticket, None):
            state = self.states[loan.component]
            before, found = state.incumbent, (report or loan).incumbent
            best = state.incumbent = before.or_better(found)
            if report:
                self._rule.learn(loan, report)
            kept, back = state.waiting, report.unfinished if report else loan.prefixes
            if best is not before:
                kept, back = [], kept + back
            kept += (p for p in back if not best.cuts(p.bound, p.guesses))
            state.waiting = sorted(kept, key=attrgetter("guesses"))

    def _bound(self, component: int) -> int:
        state = self.states[component]
        if state.at_root:
            return state.root_bound
        return min([state.incumbent.value, *(prefix.bound for prefix in self.open(component))])
