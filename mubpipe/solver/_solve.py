"""The fewest clones: the paper's algorithm, step by step, and the cheapest means that work."""

import time
from contextlib import suppress

import numpy as np

from mubpipe._deadline import OutOfTime, seconds_until
from mubpipe._phylogeny import Certificate
from mubpipe.solver.digraph import Digraph, Presolve
from mubpipe.solver.distinct import fewest_distinct
from mubpipe.solver.ilp import solve_by_ilp
from mubpipe.solver.search import Frontier, Incumbent, Job, Solution, no_prices
from mubpipe.solver.stars import RootNode, UncoveredPairs

#: The most that is done before the first `advance`. It presolves all but the largest patients.
_HEAD_START = 0.1
#: `auto` gives a component to HiGHS if its stars are hard to price and it has so few entries.
_SMALL_ILP = 20_000


def solve(
    digraph: Digraph,
    objective: str,
    method: str,
    deadline: float,
    *,
    without: tuple[int, int] | None = None,
    enough: int | None = None,
) -> Solution:
    """Solve in this thread until `deadline`. `UncoveringJob._solve` lists the steps."""
    if objective == "distinct":
        seconds = seconds_until(deadline)
        return fewest_distinct(digraph, method, seconds, without=without, enough=enough)
    job = UncoveringJob(digraph, method, without=without, enough=enough)
    job.advance(seconds_until(deadline))
    return job.solution()


class UncoveringJob(Job):
    """Minimum Uncovering Branching. `without` forbids one arc, whose child has another parent."""

    def __init__(
        self,
        digraph: Digraph,
        method: str = "auto",
        *,
        checkpoint: bytes | None = None,
        without: tuple[int, int] | None = None,
        enough: int | None = None,
    ) -> None:
        super().__init__(method, checkpoint, enough)
        self._presolve = Presolve(digraph, method, without)
        self._size, self._all_arcs = digraph.size, without is None
        with suppress(OutOfTime):
            self._solve(pause=0.0, deadline=time.monotonic() + _HEAD_START, branch=False)

    def _solve(self, pause: float, deadline: float, branch: bool) -> None:
        """The algorithm of Theorem 4.8, with bounds that end it early."""
        presolve = self._presolve
        if self._frontier is None:
            presolve.find_linear_branching(deadline)  # The width and β_ℓ: Lemma 4.1.
            presolve.reduce_to_antichain()  # Lemmas 4.3 and 4.4.
            presolve.bound_by_row_widths(deadline)  # W: Corollary 3.3.
            self._ended = presolve.solve_special_cases()  # Theorem 4.2.
            self._ended = self._ended or presolve.search_locally(deadline)
            if self._ended:
                return
            self._split_into_components()  # With the limit on merges: Lemma 4.5.
        self._bound_roots(pause, deadline)  # The Lagrangian bound, which the paper does not have.
        if branch:
            self._guess_in_stars(pause, deadline)  # Each completed linearly: Lemmas 4.6 and 4.7.

    @property
    def value(self) -> int:
        presolve = self._presolve
        return self._frontier.value if self._frontier else presolve.value_of(presolve.parent)

    @property
    def lower_bound(self) -> int:
        return max(self._presolve.lower_bound, self._frontier.lower_bound if self._frontier else 0)

    def solution(self) -> Solution:
        presolve = self._presolve
        parent, method = presolve.parent, presolve.method
        if self._frontier is not None:
            reduced = self._forced.copy()
            for component, root in zip(self._components, self._roots, strict=True):
                found = root.incumbent.parent
                reduced[component.members[found >= 0]] = component.members[found[found >= 0]]
            parent = presolve.extend(reduced)
            by_ilp = self._method == "ilp" or any(root.declined for root in self._roots)
            method = "ilp" if by_ilp else "stars"
        bounds = presolve.width, presolve.row_width_bound, presolve.linear_bound
        value = presolve.value_of(parent)
        return Solution(parent, value, self.lower_bound, method, *bounds, self._certificate())

    def _certificate(self) -> Certificate | None:
        """The components' best prices, as prices of the whole digraph, if they prove more than W.

        A group that the reduction left out costs its size, so no star gains from it. One with no
        choice to make is free, so its forced parent takes it and no other gains from it.
        """
        if not (self._frontier and self._all_arcs and all(len(r.proof) for r in self._roots)):
            return None
        kept, prices = self._presolve.reduction.kept, self._size.astype(np.float64)
        prices[kept] = 0.0
        for component, root in zip(self._components, self._roots, strict=True):
            child = np.unique(component.child)
            prices[kept[component.members[child]]] = (component.size - root.proof)[child]
        bound = self._frontier.settled + sum(root.proved for root in self._roots)
        return Certificate(prices, bound) if bound > self._presolve.lower_bound else None

    def _split_into_components(self) -> None:
        presolve = self._presolve
        self._forced, settled, self._components = presolve.split_into_components()
        self._roots, costs = [], []
        for component in self._components:
            start = component.share_of(presolve.start)
            incumbent, prices = (
                Incumbent(component.value_of(start), (), start),
                no_prices(len(start)),
            )
            self._roots.append(RootNode(incumbent, prices, declined=self._method == "ilp"))
            costs.append(UncoveredPairs(component, presolve.reduction.kept[component.members]))
        self._open(costs, Frontier(self._roots, settled))

    def _bound_roots(self, pause: float, deadline: float) -> None:
        """Step the component that is least far on, so that a time limit finds all well bounded."""
        auto = self._method == "auto"
        while not self.splittable and not self.finished and time.monotonic() < pause:
            due = (
                pair for pair in zip(self._roots, self._components, strict=True) if pair[0].at_root
            )
            root, component = min(due, key=lambda pair: pair[0].precedence)
            if not root.declined:
                small = auto and component.size[component.child].sum() < _SMALL_ILP
                root.step(component, self._presolve.tally, bool(small), deadline)
            elif not solve_by_ilp(component, root, deadline):
                # Under `auto` the programme is small, so only the time is lacking.
                self._ended = not auto
                return
