"""Checks of what a valid tree cannot show by itself: bounds, lists of optima and edge support."""

import time
from collections.abc import Callable, Mapping
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa

from mubpipe._arrays import Bools
from mubpipe._phylogeny import Phylogeny
from mubpipe._settings import Settings
from mubpipe.results import added_since
from mubpipe.verify._calling import drop_reasons
from mubpipe.verify._certificate import proved_bound
from mubpipe.verify._containment_order import ContainmentOrder, small_enough
from mubpipe.verify._findings import Undecided, require
from mubpipe.verify._stored_rows import clones_of, require_maximal

#: With more unknown cells than this, the other ways to fill them are not tried.
MAX_FILLED = 12

_TOO_LARGE = "the width, the bounds and what rests on them, for too many groups"
_OTHER_FILLS = "that no other filling of the unknown cells gives fewer clones"
BOUND_UNCHECKED = "the lower bound, for lack of time (--time-limit)"
_PRICES = "the prices, for lack of time (--time-limit)"
_UNCERTIFIED = (
    "the lower bound beyond what W and the prices prove, as the search was too large to certify "
    "(it needed guesses or HiGHS) and to repeat in time (--time-limit)"
)
_COMPLETE = "that the list of optima is complete, for lack of time (--time-limit)"
SUPPORT_UNCHECKED = "the support of some edges, for lack of time (--time-limit) or of a proved tree"


def check_lists(
    stored: Phylogeny, settings: Settings, summary: Mapping[str, Any], optima: pa.Table
) -> None:
    """The optima and the support are there if they were asked for, and are well formed."""
    asked = settings.optima is not None
    for column in ("optima", "optima_complete"):
        require((summary[column] is not None) == asked, f"summary: {column} defies the config")
    flags = set(optima["complete"].unique().to_pylist())
    require(flags <= {stored.optima_complete}, "optima: complete is not as in the summary")
    if stored.optima or stored.optima_complete:
        require(stored.status == "optimal", "optima: trees are listed though none is proved")
        first = bool(stored.optima) and np.array_equal(stored.optima[0], stored.parent)
        require(first, "optima: rank 1 is not the stored tree")
    elif asked and settings.unknown != "impute":
        require(stored.status != "optimal", "optima: the stored tree is not listed")
    if isinstance(settings.optima, int):
        require(len(stored.optima) <= settings.optima, "optima: there are more than were asked for")
    different = len({tree.tobytes() for tree in stored.optima}) == len(stored.optima)
    require(different, "optima: a tree is listed twice")
    for rank, tree in enumerate(stored.optima, 1):
        clones = clones_of(stored.supports, tree, f"optima, rank {rank}")
        require_maximal(stored.supports, tree, f"optima, rank {rank}")
        value = (clones if stored.objective == "rows" else clones.any(axis=1)).sum()
        require(value == stored.value, f"optima: rank {rank} has the value {value}")

    marks = set(stored.edge_support) if stored.edge_support else {None for _ in stored.parent}
    allowed = {"certain", "ambiguous", "undecided"} if settings.support else {None}
    require(marks <= allowed, "tree: support defies the config, or is not one of its three words")


def check_claims(
    stored: Phylogeny, states: Bools, settings: Settings, seconds: float, version: int
) -> tuple[bool, list[str]]:
    """Whether the tree was proved optimal again, and the claims that are left open."""
    if not small_enough(stored.supports):
        return False, [_TOO_LARGE]
    checker = _ClaimChecker(stored, seconds)
    priced = stored.objective == "rows" and "price" not in added_since(version, "tree")
    checks: dict[str, Callable[[], None]] = {
        _PRICES: checker.check_prices,
        BOUND_UNCHECKED: checker.check_bounds,
        _COMPLETE: checker.check_completeness,
        SUPPORT_UNCHECKED: checker.check_support,
    }
    if settings.unknown == "impute" and stored.filled:
        checks[_OTHER_FILLS] = lambda: checker.check_fills(states, settings)
    open_claims = []
    for claim, check in checks.items():
        try:
            check()
        except Undecided:
            uncertified = claim == BOUND_UNCHECKED and priced and checker.searched
            open_claims.append(_UNCERTIFIED if uncertified else claim)
    doubts = {BOUND_UNCHECKED, _UNCERTIFIED, _OTHER_FILLS}.intersection(open_claims)
    return stored.status == "optimal" and not doubts, open_claims


class _ClaimChecker:
    """Each check tries what is quick first, so a false claim is usually caught at any limit."""

    def __init__(self, stored: Phylogeny, seconds: float) -> None:
        self._stored = stored
        self._order = ContainmentOrder(stored.supports, stored.objective == "distinct")
        self._seconds, self._deadline = seconds, 0.0
        #: Whether W and the prices fell short of the lower bound, so that it had to be searched.
        self.searched = False
        #: What the prices prove, once they have been checked.
        self._priced: int | None = None

    def check_bounds(self) -> None:
        stored, order = self._stored, self._order
        for column in ("width", "row_width_bound", "linear_bound"):
            found, due = getattr(stored, column), getattr(order, column)
            require(found in (None, due), f"summary: {column} is {found}, not {due}")
        self._deadline = time.monotonic() + self._seconds
        proved = order.lower_bound()
        beaten = f"summary: lower_bound is {stored.lower_bound}, and a tree is below it"
        if stored.lower_bound > proved:
            step = min((change for _, _, change in order.reattachments(stored.parent)), default=0)
            require(min(order.linear_bound, stored.value + step) >= stored.lower_bound, beaten)
        if stored.lower_bound > max(proved, self._priced or 0):
            self.searched = self._priced is not None or not stored.certificate
            require(not order.has_tree(stored.lower_bound - 1, self._deadline), beaten)

    def check_prices(self) -> None:
        """It has the time limit to itself, so that the integer programme can still stand in."""
        if certificate := self._stored.certificate:
            (prices, claimed), deadline = certificate, time.monotonic() + self._seconds
            due = proved_bound(self._stored.supports, self._order.within, prices, deadline)
            require(due >= claimed, f"tree: the prices prove {due}, and price_bound is {claimed}")
            self._priced = due

    def check_fills(self, states: Bools, settings: Settings) -> None:
        """The lower bound holds however the unknown cells are filled."""
        stored, distinct = self._stored, self._stored.objective == "distinct"
        if len(stored.filled) > MAX_FILLED:
            raise Undecided
        sample, mutation, _ = np.array(stored.filled, np.int64).T
        states, tried = states.copy(), {np.unique(stored.supports, axis=0).tobytes()}
        for fill in product((False, True), repeat=len(sample)):
            if time.monotonic() > self._deadline:
                raise Undecided
            states[sample, mutation] = fill
            dropped = list(drop_reasons(states, np.zeros_like(states), settings))
            supports = np.unique(np.delete(states.T, dropped, axis=0), axis=0)
            if supports.tobytes() in tried:
                continue
            tried.add(supports.tobytes())
            order = ContainmentOrder(supports, distinct)
            if order.lower_bound() < stored.lower_bound:
                beaten = not len(supports) or order.has_tree(stored.lower_bound - 1, self._deadline)
                require(not beaten, "filled: another filling gives a tree below lower_bound")

    def check_completeness(self) -> None:
        stored = self._stored
        if not stored.optima_complete or not len(stored.parent):
            return
        fault = "optima: the list is marked complete, and lacks an optimal tree"
        listed = {tree.tobytes() for tree in stored.optima}
        for tree in stored.optima:
            for group, parent, _ in self._order.reattachments(tree):
                moved = tree.copy()
                moved[group] = parent
                require(moved.tobytes() in listed, fault)
        require(not self._order.has_tree(stored.value, self._deadline, stored.optima), fault)

    def check_support(self) -> None:
        stored, order = self._stored, self._order
        if stored.edge_support is None:
            return
        forced = order.within.sum(axis=1) == (stored.parent >= 0)
        varies = dict.fromkeys(np.flatnonzero(forced).tolist(), False)
        if stored.status == "optimal":
            varies |= {group: True for group, _, _ in order.reattachments(stored.parent)}
            for tree in stored.optima:
                varies |= dict.fromkeys(np.flatnonzero(tree != stored.parent).tolist(), True)
        marks = {g: mark for g, mark in enumerate(stored.edge_support) if mark != "undecided"}
        for group in sorted(marks, key=lambda each: each not in varies):
            if group not in varies:
                if stored.status != "optimal":
                    raise Undecided
                arc = np.where(np.arange(len(stored.parent)) == group, stored.parent, -1)
                varies[group] = order.has_tree(stored.value, self._deadline, [arc])
            due = "ambiguous" if varies[group] else "certain"
            require(marks[group] == due, f"tree: group {group} is {due}, not {marks[group]}")
