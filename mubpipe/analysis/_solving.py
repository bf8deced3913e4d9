"""One way to solve a digraph, whatever the objective."""

import time

from mubpipe.solver import Digraph, Job, Solution


def solve_digraph(
    digraph: Digraph,
    objective: str,
    method: str,
    deadline: float,
    *,
    without: tuple[int, int] | None = None,
    enough: int | None = None,
) -> Solution:
    """Solve in this thread until `deadline`. `without` and `enough` are as for `Job`."""
    if objective == "distinct":
        from mubpipe.solver import fewest_distinct

        seconds = seconds_until(deadline)
        return fewest_distinct(digraph, method, seconds, without=without, enough=enough)
    job = Job(digraph, method, without=without, enough=enough)
    job.advance(seconds_until(deadline))
    return job.solution()


def seconds_until(deadline: float) -> float:
    return max(0.0, deadline - time.monotonic())


def part_way_to(deadline: float, share: float) -> float:
    """An earlier deadline, which grants `share` of the time that is left."""
    return time.monotonic() + share * seconds_until(deadline)
