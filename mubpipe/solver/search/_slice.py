"""A slice: some prefixes that are lent to one worker, and searched there for a short time."""

import heapq
import math
import time
from collections.abc import Sequence
from typing import NamedTuple

from mubpipe._deadline import OutOfTime
from mubpipe.solver.search._prefix import Guesses, Incumbent, Prefix, StarCost, describe, sizes_of


class Assignment(NamedTuple):
    ticket: int
    component: int
    prefixes: list[Prefix]
    incumbent: Incumbent
    #: The value of the best tree outside this component, and a lower bound on it.
    rest_value: int
    rest_bound: int
    #: How long the slice should last, and the size above which a prefix is split first.
    seconds: float
    large: float
    #: The size of all its prefixes, under `incumbent`.
    size: float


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


def precedence(prefix: Prefix, size: float, large: float) -> tuple[float, Guesses]:
    """Depth first, except that large prefixes are split first, the largest before the others.

    That gives every worker something to do soon, and leaves no large prefix for the end. They have
    the lowest bounds, so a better tree seldom shows that it was wasted.
    """
    return -size if size > large else 0.0, prefix.guesses


def search_slice(
    problem: Sequence[StarCost], assignment: Assignment, seconds: float, limit: float = math.inf
) -> SliceReport:
    """Search for `seconds`. A node that has begun may run on until `limit`.

    A tree of a lower value ends the slice at once, so that the other workers soon hear of it.
    """
    began = time.monotonic()
    cost, incumbent = problem[assignment.component], assignment.incumbent

    def entry(prefix: Prefix) -> tuple[tuple[float, Guesses], Prefix]:
        return precedence(prefix, sizes_of([prefix], incumbent)[0], assignment.large), prefix

    queue, nodes = sorted(map(entry, assignment.prefixes)), 0
    while queue and (not nodes or time.monotonic() < began + seconds):
        prefix, children = queue[0][1], list[Prefix]()
        if not incumbent.cuts(prefix.bound, prefix.guesses):
            try:
                incumbent, children = cost.expand(prefix, incumbent, began + limit)
            except OutOfTime:
                break
            nodes += 1
        heapq.heappop(queue)
        for child in children:
            heapq.heappush(queue, entry(child))
        if incumbent.value < assignment.incumbent.value:
            break
    unfinished = [prefix for _, prefix in queue]
    return SliceReport(
        ticket=assignment.ticket,
        incumbent=incumbent,
        unfinished=unfinished,
        prefix="; ".join(describe(cost, prefix.guesses) for prefix in assignment.prefixes),
        nodes=nodes,
        seconds=time.monotonic() - began,
        best_value=assignment.rest_value + incumbent.value,
        bound=assignment.rest_bound + min([incumbent.value, *(each.bound for each in unfinished)]),
    )
