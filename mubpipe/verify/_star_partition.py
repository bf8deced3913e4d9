"""The cheapest tree, found anew as a partition of the groups into stars, with SciPy.

Give each group any price. A tree then costs the sum of the prices, plus its stars' costs net of
their children's prices. So each centre's cheapest net star gives a lower bound. Where that is too
low, the trees with some edge and those without it are bounded apart. The linear programme only
suggests the prices and the edge: the proof holds for any.
"""

import time

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array, eye_array, hstack

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe.verify._findings import Undecided
from mubpipe.verify._star_costs import StarCosts, StarList, first_of_each

#: The partial stars that a centre keeps while better prices are sought, and the stars it adds.
_BEAM, _NEW_STARS = 64, 20
#: Far above the rounding errors of sums of prices, and far below a thousandth.
_SLACK = 1e-3


class StarPartition:
    """Starts from a known tree, and keeps the stars that it finds for later questions.

    Each question may take `seconds`, and then raises Undecided.
    """

    def __init__(self, costs: StarCosts, parent: Ints, seconds: float) -> None:
        self._costs, self._seconds = costs, seconds
        stars, arcs = costs.stars_of(parent), costs.arcs()
        centre, group = np.nonzero(arcs)
        toggled = stars[centre] ^ (group[:, None] == np.arange(costs.groups))
        self._centre = np.concatenate([np.arange(len(stars))] * 2 + [centre])
        self._children = np.vstack([stars, np.zeros_like(stars), toggled])

    def least_cost(self, arcs: Bools, most: int) -> int | None:
        """The cost of the cheapest tree on these arcs, or None if that is above `most`."""
        deadline, least = time.monotonic() + self._seconds, None
        waiting = [arcs] if arcs.any(axis=0).all() else []
        while waiting:
            arcs = waiting.pop()
            bound, share = self._relax(arcs, most, deadline)
            if (cost := self._costs.of_tree(np.where(arcs, share, -1).argmax(axis=0))) <= most:
                least, most = cost, cost - 1
            undecided = arcs & (arcs.sum(axis=0) > 1)
            if bound <= most + _SLACK and undecided.any():
                doubt = np.where(undecided, np.abs(share - 0.5), np.inf)
                centre, group = divmod(int(doubt.argmin()), self._costs.groups)
                without, within = arcs.copy(), arcs.copy()
                without[centre, group] = False
                within[:, group] = np.arange(len(arcs)) == centre
                waiting += [without, within]
        return least

    def _relax(self, arcs: Bools, most: int, deadline: float) -> tuple[float, Floats]:
        """A lower bound by column generation, and how much of each arc the programme uses."""
        costs = self._costs
        while True:
            usable = ~(self._children & ~arcs[self._centre]).any(axis=1)
            centre, children = self._centre[usable], self._children[usable]
            cost = costs.of_stars(centre, children)
            price, share = self._solve(StarList(centre, children, cost), most)
            limit = self._cheapest(StarList(centre, children, cost - children @ price)) - _SLACK
            for beam in (_BEAM, None):
                stars, complete = costs.cheap_stars(arcs, price, limit, deadline, beam)
                if complete or len(stars.cost):
                    break
            bound = float(price.sum() + np.minimum(limit, self._cheapest(stars)).sum())
            if complete and (not len(stars.cost) or bound > most + _SLACK):
                return bound, share
            new = first_of_each(stars.centre, stars.cost, _NEW_STARS)
            self._centre = np.append(self._centre, stars.centre[new])
            self._children = np.vstack([self._children, stars.children[new]])

    def _solve(self, stars: StarList, most: int) -> tuple[Floats, Floats]:
        """The prices and the arcs' shares, when each group is a child once and a centre once.

        A group may also go without a parent, at a cost that no wanted tree can bear.
        """
        groups = self._costs.groups
        centres = stars.centre == np.arange(groups + 1)[:, None]
        rows = csr_array(np.vstack([stars.children.T, centres]), dtype=float)
        rows = hstack([rows, eye_array(rows.shape[0], groups)])
        cost = np.append(stars.cost, np.full(groups, most + 1.0))
        solved = linprog(cost, A_eq=rows, b_eq=np.ones(rows.shape[0]))
        if solved.status:
            raise Undecided
        return solved.eqlin.marginals[:groups], (centres * solved.x[:-groups]) @ stars.children

    def _cheapest(self, stars: StarList) -> Floats:
        cheapest = np.full(self._costs.groups + 1, np.inf)
        np.minimum.at(cheapest, stars.centre, stars.cost)
        return cheapest
