"""The in-star enumeration as a branch and bound, run in slices that any worker can take."""

import math
import time
from typing import NamedTuple

from mubpipe._arrays import Ints
from mubpipe._deadline import OutOfTime
from mubpipe.solver.digraph import Part
from mubpipe.solver.search._prefix import ANYWHERE, Best, Prefix, describe, restriction_of
from mubpipe.solver.stars import Relaxation, complete, no_stars, split_prefix

#: A prefix inherits good stars, so its rounds are longer and search less than the first ones.
_ROUNDS, _STEPS, _EVERY = 8, 64, 64
_PATIENCE = 1.0


class Problem(NamedTuple):
    """What every slice of one search needs."""

    parts: list[Part]
    #: The number in the whole digraph of each group of the reduced one.
    names: Ints


class Assignment(NamedTuple):
    ticket: int
    part: int
    #: In depth-first order.
    prefixes: list[Prefix]
    best: Best
    #: The value of the best tree outside this part, and a lower bound on it.
    rest_value: int
    rest_bound: int


class SliceReport(NamedTuple):
    ticket: int
    best: Best
    unfinished: list[Prefix]
    #: The rest describes the slice in the patient's own terms.
    prefix: str
    nodes: int
    seconds: float
    best_value: int
    bound: int


def search_slice(
    problem: Problem, assignment: Assignment, seconds: float, limit: float = math.inf
) -> SliceReport:
    """Search depth first for `seconds`. A node that has begun may run on until `limit`."""
    began = time.monotonic()
    part, best = problem.parts[assignment.part], assignment.best
    stack, nodes = assignment.prefixes[::-1], 0
    while stack and (not nodes or time.monotonic() < began + seconds):
        if best.cuts(stack[-1].bound, stack[-1].guesses):
            stack.pop()
            continue
        try:
            best, children = expand(part, stack[-1], best, began + limit)
        except OutOfTime:
            break
        stack[-1:] = children[::-1]
        nodes += 1
    return SliceReport(
        ticket=assignment.ticket,
        best=best,
        unfinished=stack,
        prefix="; ".join(describe(part, problem.names, p.guesses) for p in assignment.prefixes),
        nodes=nodes,
        seconds=time.monotonic() - began,
        best_value=assignment.rest_value + best.value,
        bound=assignment.rest_bound + min([best.value, *(prefix.bound for prefix in stack)]),
    )


def expand(part: Part, prefix: Prefix, best: Best, deadline: float) -> tuple[Best, list[Prefix]]:
    """Bound a prefix, complete it to a branching, and split it unless that settles it.

    `best` may only end this early. If it steered anything, the tree would depend on timing.
    """
    guesses, bound, prices, scores, height = prefix
    within = restriction_of(part, guesses)
    undecided = within.open & ~within.alone
    stars = no_stars()
    if undecided.any():
        relaxation = Relaxation(part, within, prices, deadline)
        for _ in range(_ROUNDS):
            relaxation.round(_STEPS, _EVERY)
            bound = max(bound, relaxation.lower_bound)
            if best.cuts(bound, guesses):
                return best, []
            if not relaxation.may_rise(_PATIENCE):
                break
        prices = relaxation.prices()._replace(pace=prices.pace.restarted())
        stars, height = prices.stars, relaxation.bound

    value, parent = complete(part, stars, within.parent, deadline)
    # Local search can leave the prefix. Then another order of work might never have come here.
    best = best.or_better(Best(value, guesses if value >= bound else ANYWHERE, parent))
    if not undecided.any() or best.cuts(bound, guesses):
        return best, []
    return best, split_prefix(
        part, Prefix(guesses, bound, prices, scores, height), within, deadline
    )
