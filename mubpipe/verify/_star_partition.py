"""The cheapest tree, found anew as a partition of the groups into stars, with SciPy.

Give each group any price. A tree then costs the sum of the prices, plus its stars' costs net of
their children's prices. So each centre's cheapest net star gives a lower bound, and a tree near
that bound can hold only stars near their centre's cheapest. Those are listed, and an integer
programme chooses among them. The linear relaxation only suggests prices: the proof holds for any.
"""

import time

import numpy as np
from scipy.optimize import LinearConstraint, linprog, milp
from scipy.sparse import csr_array, eye_array, hstack

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe.verify._findings import Undecided
from mubpipe.verify._star_costs import StarCosts, StarList, first_of_each

#: The partial stars that a centre keeps while better prices are sought, and the stars it adds.
_BEAM, _NEW_STARS = 64, 20
#: Far above the rounding errors of sums of prices, and far below a thousandth.
_SLACK = 1e-3
#: How far above the bound a tree is first sought, in thousandths.
_FIRST_ROOM = 4.0
#: A programme with more stars would overrun its time in setting up.
_STARS_PER_SECOND, _MAX_STARS = 5_000, 100_000


class StarPartition:
    """Starts from a known tree, and keeps the stars that it finds for later questions.

    Each question may take `seconds`, and then raises Undecided.
    """

    def __init__(self, costs: StarCosts, parent: Ints, seconds: float) -> None:
        self._costs, self._seconds, self._deadline = costs, seconds, 0.0
        stars, arcs = costs.stars_of(parent), costs.arcs()
        centre, group = np.nonzero(arcs)
        toggled = stars[centre] ^ (group[:, None] == np.arange(costs.groups))
        self._centre = np.concatenate([np.arange(len(stars))] * 2 + [centre])
        self._children = np.vstack([stars, np.zeros_like(stars), toggled])

    def least_cost(self, arcs: Bools, most: int) -> int | None:
        """The cost of the cheapest tree on these arcs, or None if that is above `most`."""
        self._deadline = time.monotonic() + self._seconds
        price, cheapest = self._prices(arcs, most)
        bound = float(price.sum() + cheapest.sum())
        # Trees near the bound need few stars, so those are tried first.
        reached, room = bound - 1, _FIRST_ROOM
        while bound <= most + _SLACK and reached < most:
            reached, room = min(bound + room, most), room * 4
            limit = cheapest + (reached - bound + _SLACK)
            least = self._partition(self._costs.cheap_stars(arcs, price, limit, self._deadline)[0])
            if least is not None and least <= reached:
                return least
        return None

    def _partition(self, stars: StarList) -> int | None:
        """The cost of the cheapest tree of these stars, if they make one."""
        seconds = self._deadline - time.monotonic()
        if seconds <= 0 or len(stars.cost) > min(_MAX_STARS, _STARS_PER_SECOND * seconds):
            raise Undecided
        if len(set(stars.centre.tolist())) <= self._costs.groups:
            return None
        cost = self._costs.of_stars(stars.centre, stars.children)
        once = LinearConstraint(self._rows(stars.centre, stars.children), 1, 1)
        # Presolve can run far past the time limit.
        options = {"time_limit": seconds, "mip_rel_gap": 0, "presolve": False}
        found = milp(cost, integrality=1, bounds=(0, 1), constraints=once, options=options)
        if found.status not in (0, 2):
            raise Undecided
        return round(found.fun) if found.status == 0 else None

    def _prices(self, arcs: Bools, most: int) -> tuple[Floats, Floats]:
        """Good prices, and the least net cost of each centre's stars, by column generation."""
        costs = self._costs
        while True:
            usable = ~(self._children & ~arcs[self._centre]).any(axis=1)
            centre, children = self._centre[usable], self._children[usable]
            cost = costs.of_stars(centre, children)
            price = self._duals(centre, children, cost, most)
            known = self._cheapest(StarList(centre, children, cost - children @ price))
            for beam in (_BEAM, None):
                stars, complete = costs.cheap_stars(
                    arcs, price, known - _SLACK, self._deadline, beam
                )
                if complete or len(stars.cost):
                    break
            cheapest = np.minimum(known - _SLACK, self._cheapest(stars))
            if complete and (not len(stars.cost) or price.sum() + cheapest.sum() > most + _SLACK):
                return price, cheapest
            new = first_of_each(stars.centre, stars.cost, _NEW_STARS)
            self._centre = np.append(self._centre, stars.centre[new])
            self._children = np.vstack([self._children, stars.children[new]])

    def _duals(self, centre: Ints, children: Bools, cost: Floats, most: int) -> Floats:
        """A group may also go without a parent, at a cost that no wanted tree can bear."""
        rows, groups = self._rows(centre, children), self._costs.groups
        rows = hstack([rows, eye_array(rows.shape[0], groups)])
        cost = np.append(cost, np.full(groups, most + 1.0))
        solved = linprog(cost, A_eq=rows, b_eq=np.ones(rows.shape[0]))
        if solved.status:
            raise Undecided
        return np.asarray(solved.eqlin.marginals[:groups])

    def _cheapest(self, stars: StarList) -> Floats:
        cheapest = np.full(self._costs.groups + 1, np.inf)
        np.minimum.at(cheapest, stars.centre, stars.cost)
        return cheapest

    def _rows(self, centre: Ints, children: Bools) -> csr_array:
        """A column for each star, and a row for each group as a child and then for each centre."""
        centres = centre == np.arange(self._costs.groups + 1)[:, None]
        return csr_array(np.vstack([children.T, centres]), dtype=float)
