"""The branch and bound over prefixes, run in slices that any worker can take."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

from mubpipe._deadline import OutOfTime
from mubpipe.solver.search._prefix import Incumbent, Prefix, StarCost, describe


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
