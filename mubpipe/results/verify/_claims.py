"""Checks of what a valid tree cannot show by itself: bounds, lists of optima and edge support."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from mubpipe._settings import Settings
from mubpipe.results._phylogeny import Phylogeny
from mubpipe.results.verify._findings import Fault, require
from mubpipe.results.verify._order import Order, Undecided, small_enough
from mubpipe.results.verify._rows import clones_of

_TOO_LARGE = "the width, the bounds and what rests on them, for too many groups"
_OTHER_FILLS = "that no other filling of the unknown cells gives fewer clones"
_BOUND = "the lower bound, which needs a longer --time-limit"
_COMPLETE = "that the list of optima is complete, which needs a longer --time-limit"
_SUPPORT = "the support of some edges, which needs a longer --time-limit and a proved tree"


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
        value = (clones if stored.objective == "rows" else clones.any(axis=1)).sum()
        require(value == stored.value, f"optima: rank {rank} has the value {value}")

    marks = set(stored.edge_support) if stored.edge_support else {None for _ in stored.parent}
    allowed = {"certain", "ambiguous", "undecided"} if settings.support else {None}
    require(marks <= allowed, "tree: support defies the config, or is not one of its three words")


def check_claims(stored: Phylogeny, settings: Settings, seconds: float) -> tuple[bool, list[str]]:
    """Whether the tree was proved optimal again, and the claims that are left open."""
    if not small_enough(stored.supports):
        return False, [_TOO_LARGE]
    claims = _Claims(stored, seconds)
    checks: dict[str, Callable[[], None]] = {
        _BOUND: claims.check_bounds,
        _COMPLETE: claims.check_completeness,
        _SUPPORT: claims.check_support,
    }
    open_claims = [_OTHER_FILLS] if settings.unknown == "impute" and stored.filled else []
    for claim, check in checks.items():
        try:
            check()
        except Undecided:
            open_claims.append(claim)
    proved = stored.status == "optimal" and not {_BOUND, _OTHER_FILLS}.intersection(open_claims)
    return proved, open_claims


class _Claims:
    """Each check tries what is quick first, so a false claim is usually caught at any limit."""

    def __init__(self, stored: Phylogeny, seconds: float) -> None:
        self._stored = stored
        self._order = Order(stored.supports, stored.objective == "distinct")
        self._seconds, self._deadline = seconds, 0.0

    def check_bounds(self) -> None:
        stored, order = self._stored, self._order
        width, rows, linear = order.width(), order.row_width_bound(), order.linear_bound()
        for column, due in (("width", width), ("row_width_bound", rows), ("linear_bound", linear)):
            found = getattr(stored, column)
            require(found in (None, due), f"summary: {column} is {found}, not {due}")
        self._deadline = time.monotonic() + self._seconds
        if stored.lower_bound <= (rows if stored.objective == "rows" else width):
            return
        step = min((change for _, _, change in order.changes(stored.parent)), default=0)
        beaten = min(linear, stored.value + step) < stored.lower_bound
        if beaten or order.has_tree(stored.lower_bound - 1, self._deadline):
            raise Fault(f"summary: lower_bound is {stored.lower_bound}, and a tree is below it")

    def check_completeness(self) -> None:
        stored = self._stored
        if not stored.optima_complete or not len(stored.parent):
            return
        fault = "optima: the list is marked complete, and lacks an optimal tree"
        listed = {tree.tobytes() for tree in stored.optima}
        for tree in stored.optima:
            for group, parent, _ in self._order.changes(tree):
                moved = tree.copy()
                moved[group] = parent
                require(moved.tobytes() in listed, fault)
        require(not self._order.has_tree(stored.value, self._deadline, stored.optima), fault)

    def check_support(self) -> None:
        stored, order = self._stored, self._order
        if stored.edge_support is None:
            return
        varies = dict.fromkeys(np.flatnonzero(order.within.sum(axis=1) <= 1).tolist(), False)
        if stored.status == "optimal":
            varies |= {group: True for group, _, _ in order.changes(stored.parent)}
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
