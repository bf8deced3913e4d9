"""The cheapest tree over frequencies, by branch and price on the shared search.

A tree is a partition into in-stars, one for each centre. At a prefix, column generation solves the
linear relaxation of that partition. Its duals are the prices, and the Lagrangian bound at those
prices is the proof, so no tolerance of the LP solver enters it.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe._deadline import check
from mubpipe.solver.frequency._cost import Clusters, arcs_of, clusters_of, improve, star_costs
from mubpipe.solver.frequency._pricing import price_centres
from mubpipe.solver.ilp import new_highs
from mubpipe.solver.search import (
    Frontier,
    Guesses,
    Incumbent,
    Job,
    Prefix,
    SearchState,
    Solution,
    Stars,
    no_prices,
    split,
)

#: Rounds of column generation before a prefix is handed back, with what it has proved so far.
_ROUNDS = 40
#: The nodes for one centre while new stars are still easy to find.
_QUICK_PRICING = 2_000
#: Prices are multiples of this, so that the bound is an exact sum.
_PRICE_GRID = 2.0**-12
#: A star is worth adding if it undercuts the relaxation by this, in thousandths.
_GAIN = 2.0**-5


class _Master:
    """The linear relaxation over the stars so far: a row for each child, then for each centre."""

    def __init__(self, clusters: Clusters) -> None:
        self._clusters, self._groups = clusters, len(clusters.ccf) - 1
        self.centre, self.star = np.empty(0, np.int64), np.empty((0, self._groups), bool)
        self._highs = new_highs()
        self._highs.setOptionValue("presolve", "off")
        rows = 2 * self._groups + 1
        none = np.zeros(rows, np.int32)
        self._highs.addRows(rows, np.ones(rows), np.ones(rows), 0, none, none[:0], np.zeros(0))

    def add(self, centre: Ints, star: Bools) -> None:
        stars, costs = _listed(centre, star), np.empty(len(centre))
        star_costs(self._clusters, stars.centre, stars.start, stars.member, costs)
        rows = np.insert(stars.member, stars.start[1:], self._groups + centre).astype(np.int32)
        start = (stars.start[:-1] + np.arange(len(centre))).astype(np.int32)
        limits = np.zeros(len(centre)), np.full(len(centre), math.inf)
        self._highs.addCols(len(centre), costs, *limits, len(rows), start, rows, np.ones(len(rows)))
        self.centre, self.star = np.append(self.centre, centre), np.vstack([self.star, star])

    def add_tree(self, parent: Ints) -> None:
        centre = np.arange(self._groups + 1)
        self.add(centre, parent % len(centre) == centre[:, None])

    def solve(self) -> tuple[Floats, Floats]:
        """The children's prices, and what each centre's best known star costs net of them."""
        self._highs.run()
        solution = self._highs.getSolution()
        duals, self.share = np.array(solution.row_dual), np.array(solution.col_value)
        return np.round(duals[: self._groups] / _PRICE_GRID) * _PRICE_GRID, duals[self._groups :]

    def arc_shares(self) -> Floats:
        """Children x centres: how much of each arc the last solution has."""
        shares, known = np.zeros((self._groups + 1, self._groups)), len(self.share)
        np.add.at(shares, self.centre[:known], self.star[:known] * self.share[:, None])
        return shares.T


def _listed(centre: Ints, star: Bools) -> Stars:
    start, member = np.append(0, np.cumsum(star.sum(axis=1))), np.nonzero(star)[1]
    return Stars(centre, start, np.ascontiguousarray(member), np.zeros(len(centre)))


class FrequencyCost(NamedTuple):
    """A `StarCost`. Its arcs are the cells of `allowed`, and a guess takes or forbids one."""

    clusters: Clusters
    allowed: Bools

    def expand(
        self, prefix: Prefix, incumbent: Incumbent, deadline: float
    ) -> tuple[Incumbent, list[Prefix]]:
        guesses, bound, allowed = prefix.guesses, prefix.bound, self._left_by(prefix.guesses)
        master = self._inherit(prefix.prices.stars, allowed)
        for _ in range(_ROUNDS):
            proved, converged = self._add_stars(master, allowed, deadline)
            bound = max(bound, proved)
            if incumbent.cuts(bound, guesses):
                return incumbent, []
            if converged:
                break

        shares = master.arc_shares()
        rounded = np.where(shares.argmax(axis=1) == len(shares), -1, shares.argmax(axis=1))
        value, parent = improve(self.clusters, allowed, rounded)
        incumbent = incumbent.or_better(Incumbent(value, guesses, parent))
        undecided = allowed & (allowed.sum(axis=1) > 1)[:, None]
        if incumbent.cuts(bound, guesses) or not undecided.any():
            return incumbent, []
        master.add_tree(parent)
        prices = prefix.prices._replace(stars=_listed(master.centre, master.star))
        bounded = prefix._replace(bound=bound, prices=prices, estimate=bound)
        if not converged:
            return incumbent, [bounded]
        arc = int(np.where(undecided, np.abs(shares - 0.6), np.inf).argmin())
        return incumbent, [bounded._replace(guesses=each) for each in split(guesses, arc)]

    def ends_of(self, arc: int) -> tuple[int, int]:
        child, centre = divmod(arc, len(self.allowed) + 1)
        return child, -1 if centre == len(self.allowed) else centre

    def identity(self) -> Iterable[NDArray[Any]]:
        return *self.clusters, self.allowed

    def _left_by(self, guesses: Guesses) -> Bools:
        allowed = self.allowed.copy()
        for arc, outside in (divmod(guess, 2) for guess in guesses):
            child, centre = self.ends_of(arc)
            if not outside:
                allowed[child] = False
            allowed[child, centre] = not outside
        return allowed

    def _inherit(self, stars: Stars, allowed: Bools) -> _Master:
        """The relaxation on the stars that are still allowed, and on a tree to be feasible."""
        master, groups = _Master(self.clusters), len(allowed)
        master.add_tree(improve(self.clusters, allowed, np.full(groups, -1))[1])
        star = np.zeros((len(stars.centre), groups), bool)
        star[np.repeat(np.arange(len(star)), np.diff(stars.start)), stars.member] = True
        kept = ~(star & ~allowed.T[stars.centre]).any(axis=1)
        master.add(stars.centre[kept], star[kept])
        return master

    def _add_stars(self, master: _Master, allowed: Bools, deadline: float) -> tuple[int, bool]:
        """One round of column generation. Returns a bound, and whether no star was left to add."""
        price, known = master.solve()
        for nodes in (_QUICK_PRICING, 1 << 60):
            priced = price_centres(self.clusters, allowed, price, nodes, deadline)
            check(deadline)
            gains = np.flatnonzero(priced.cost < known - _GAIN)
            if len(gains) or priced.exact.all():
                break
        master.add(gains, priced.star[gains])
        bound = math.ceil(price.sum() + priced.cost.sum()) if priced.exact.all() else 0
        return bound, not len(gains)


class FrequencyJob(Job):
    """`ccf` and `error` are groups x samples, as `clusters_of` takes them.

    `without` forbids one arc, whose child has another possible parent. `start` is a good tree.
    """

    def __init__(
        self,
        ccf: Floats,
        error: Floats,
        *,
        checkpoint: bytes | None = None,
        without: tuple[int, int] | None = None,
        start: Ints | None = None,
    ) -> None:
        super().__init__("stars", checkpoint, None)
        cost = FrequencyCost(clusters_of(ccf, error), arcs_of(len(ccf)))
        if without:
            cost.allowed[without] = False
        start = np.full(len(ccf), -1) if start is None else start
        value, parent = improve(cost.clusters, cost.allowed, start)
        self._state = SearchState(Incumbent(value, (), parent), no_prices(len(ccf)))
        self._state.begin_branching(0.0)
        self._ended = not len(ccf) or not value
        self._open([cost], Frontier([self._state], 0))

    @property
    def value(self) -> int:
        return self._state.incumbent.value

    @property
    def lower_bound(self) -> int:
        assert self._frontier is not None
        return self.value if self._ended else self._frontier.lower_bound

    def solution(self) -> Solution:
        parent = self._state.incumbent.parent
        return Solution(parent, self.value, self.lower_bound, "stars", None, None, None)

    def _solve(self, pause: float, deadline: float, branch: bool) -> None:
        if branch:
            self._guess_in_stars(pause, deadline)
