"""The containment order as a plain matrix, and what SciPy can prove about it."""

import time
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
from scipy.optimize import LinearConstraint, linear_sum_assignment, milp
from scipy.sparse import csr_array

from mubpipe._arrays import Bools, Ints
from mubpipe.verify._findings import Undecided

MAX_GROUPS = 4000
#: Of groups x groups x samples.
MAX_WORK = 10**9
#: A programme with more entries than this for each second would overrun its time in setting up.
_ENTRIES_PER_SECOND = 100_000
_MAX_ENTRIES = 3_000_000


def small_enough(supports: Bools) -> bool:
    return len(supports) <= MAX_GROUPS and len(supports) * supports.size <= MAX_WORK


class ContainmentOrder:
    """Values are counts of clones, or with `distinct` of the groups that have a clone."""

    def __init__(self, supports: Bools, distinct: bool) -> None:
        self._supports, self._distinct = supports, distinct
        self._ones = supports.astype(np.float32)
        #: [u, v] says whether v contains u.
        self.within: Bools = self._ones @ (1 - self._ones).T == 0
        np.fill_diagonal(self.within, False)

    @cached_property
    def width(self) -> int:
        return _fewest_chains(self.within)

    @cached_property
    def row_width_bound(self) -> int:
        holders = map(np.flatnonzero, self._supports.T)
        return sum(_fewest_chains(self.within[groups][:, groups]) for groups in holders)

    @cached_property
    def linear_bound(self) -> int:
        return _fewest_chains(self.within, self._supports.sum(axis=1))

    def lower_bound(self) -> int:
        return self.width if self._distinct else self.row_width_bound

    def reattachments(self, parent: Ints) -> Iterator[tuple[int, int, int]]:
        """Each (group, new parent, change in value) that does not raise the value."""
        holders = np.zeros((len(parent) + 1, self._supports.shape[1]), np.float32)
        np.add.at(holders, parent, self._ones)
        bare = self._ones * (holders[:-1] == 0)
        left = bare.sum(axis=1)
        loss = (self._ones * (holders[parent] == 1)).sum(axis=1)
        gain = self._ones @ bare.T
        if self._distinct:
            loss, gain = (loss > 0) & (left[parent] == 0), (gain == left) & (left > 0)
        change = loss[:, None].astype(np.int32) - gain.astype(np.int32)
        allowed = self.within & (change <= 0) & (parent[:, None] != np.arange(len(parent)))
        for group, other in np.argwhere(allowed).tolist():
            yield group, other, int(change[group, other])

    def has_tree(self, most: int, deadline: float, avoiding: Iterable[Ints] = ()) -> bool:
        """Whether some maximal branching has a value of at most `most`, by MIPUP's programme.

        It must differ from each of `avoiding` in a group to which that gives a parent.
        """
        supports, seconds = self._supports, deadline - time.monotonic()
        child, parent = np.nonzero(self.within)
        if supports.sum(axis=1)[child].sum() >= min(_MAX_ENTRIES, _ENTRIES_PER_SECOND * seconds):
            raise Undecided
        arcs, owner = len(child), np.nonzero(supports)[0]
        pairs = np.arange(len(owner))
        columns = arcs + (len(supports) if self._distinct else len(pairs))
        cost = np.arange(columns) >= arcs

        def ones(rows: Ints, places: Ints) -> csr_array:
            shape = int(rows.max(initial=0)) + 1, columns
            return csr_array((np.ones(len(rows)), (rows, places)), shape=shape)

        arc, sample = np.nonzero(supports[child])
        pair = (np.cumsum(supports).reshape(supports.shape) - 1)[parent[arc], sample]
        clone = arcs + (owner if self._distinct else pairs)
        constraints = [
            LinearConstraint(ones(np.append(pair, pairs), np.append(arc, clone)), lb=1),
            LinearConstraint(cost * 1.0, ub=most),
        ]
        if arcs:
            leaving = np.unique(child, return_inverse=True)[1]
            constraints.append(LinearConstraint(ones(leaving, np.arange(arcs)), lb=1, ub=1))
        for tree in avoiding:
            shared = np.flatnonzero(tree[child] == parent)
            constraints.append(LinearConstraint(ones(shared * 0, shared), ub=len(shared) - 1))
        options = {"time_limit": max(deadline - time.monotonic(), 0.0)}
        found = milp(cost, integrality=1, bounds=(0, 1), constraints=constraints, options=options)
        if found.x is None and found.status != 2:
            raise Undecided
        return found.x is not None


def _fewest_chains(within: Bools, weights: Ints | None = None) -> int:
    """The least total weight of the tops of chains that hold every group: unweighted, the width."""
    weights = np.ones(len(within), np.int64) if weights is None else weights
    saved = within * weights[:, None]
    return int(weights.sum() - saved[linear_sum_assignment(saved, maximize=True)].sum())
