"""The cost of docs/frequency.md, written a second time, and a listing of the stars that are cheap.

A star is a centre with a set of children. The centres are the groups, and last the germline.
"""

import time
from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe.verify._findings import Undecided

#: In thousandths: a clone, and the overfull cost past which it grows only in line with z (at 4).
_CLONE, _GROSS = 1000.0, 8000.0
#: A child pays this for each unit of its parent's mean CCF.
_TOLL = 300.0
_GERMLINE_ERROR = 2.0**-20
#: Partial stars x samples. A listing that needs more is given up, to bound the memory.
_MAX_CELLS = 10_000_000


class StarList(NamedTuple):
    centre: Ints
    #: Stars x groups.
    children: Bools
    #: Net of the children's prices.
    cost: Floats


class StarCosts:
    """`ccf` and `error` are groups x samples."""

    def __init__(self, ccf: Floats, error: Floats) -> None:
        everywhere = np.ones((1, ccf.shape[1]))
        self.groups = len(ccf)
        self._ccf = np.vstack([ccf, everywhere])
        self._variance = np.vstack([error, _GERMLINE_ERROR * everywhere]) ** 2
        self._child_variance = self._variance[:-1] * (ccf > 0)
        self._toll = np.floor(_TOLL * self._ccf.sum(axis=1) / max(ccf.shape[1], 1) + 0.5)

    def arcs(self) -> Bools:
        """Centres x groups: a group's parent is an earlier group, or the germline."""
        arcs = ~np.tri(self.groups + 1, self.groups, dtype=bool)
        arcs[-1] = True
        return arcs

    def stars_of(self, parent: Ints) -> Bools:
        """Centres x groups: the children in a tree."""
        return np.asarray(parent % (self.groups + 1) == np.arange(self.groups + 1)[:, None])

    def of_stars(self, centre: Ints, children: Bools) -> Floats:
        gap = self._ccf[centre] - children @ self._ccf[:-1]
        variance = self._variance[centre] + children @ self._child_variance
        return np.asarray(_cost(gap, variance) + self._toll[centre] * children.sum(axis=1))

    def of_tree(self, parent: Ints) -> int:
        return int(self.of_stars(np.arange(self.groups + 1), self.stars_of(parent)).sum())

    def cheap_stars(
        self, arcs: Bools, price: Floats, limit: Floats, deadline: float, beam: int | None = None
    ) -> tuple[StarList, bool]:
        """The stars whose net cost is at most their centre's `limit`, and whether that is all.

        The groups are decided one at a time, for all partial stars at once. One is dropped if it
        would be over the limit even if the undecided groups brought only their good sides. With
        `beam`, each centre keeps only that many of the most promising.
        """
        credit = price - self._toll[:, None]
        gains, undecided = credit.clip(0), arcs.copy()
        centre = np.arange(self.groups + 1)
        children = np.zeros_like(arcs)
        complete = True
        for group in range(self.groups):
            if time.monotonic() >= deadline or len(centre) * self._ccf.shape[1] > _MAX_CELLS:
                raise Undecided
            undecided[:, group] = False
            joined = np.flatnonzero(arcs[centre, group])
            centre, children = (
                np.append(centre, centre[joined]),
                np.vstack([children, children[joined]]),
            )
            children[len(centre) - len(joined) :, group] = True

            taken = children.astype(float)
            gap = self._ccf[centre] - taken @ self._ccf[:-1]
            least_gap = gap - gap.clip(0, (undecided @ self._ccf[:-1])[centre])
            variance = (self._variance + undecided @ self._child_variance)[centre]
            variance += taken @ self._child_variance
            bound = _cost(least_gap, variance) - (taken * credit[centre]).sum(axis=1)
            bound -= (undecided * gains).sum(axis=1)[centre]

            kept = np.flatnonzero(bound <= limit[centre])
            if beam is not None and len(kept) > beam:
                best = kept[first_of_each(centre[kept], bound[kept], beam)]
                kept, complete = best, complete and len(best) == len(kept)
            centre, children = centre[kept], children[kept]
        return StarList(
            centre, children, self.of_stars(centre, children) - children @ price
        ), complete


def first_of_each(centre: Ints, cost: Floats, count: int) -> Ints:
    """The positions of each centre's `count` cheapest stars."""
    order = np.lexsort((cost, centre))
    rank = np.arange(len(order)) - np.searchsorted(centre[order], centre[order])
    return np.asarray(order[rank < count])


def _cost(gap: Floats, variance: Floats) -> Floats:
    """For each row, the sum over samples. `gap` is the centre's CCF less its children's."""
    cost = 500.0 * gap * gap / variance
    np.minimum(cost, _CLONE, out=cost, where=gap >= 0)
    gross = cost > _GROSS
    cost[gross] = 4000.0 * (-gap[gross] / np.sqrt(variance[gross]) - 2)
    return np.asarray(np.floor(cost + 0.5).sum(axis=1))
