"""Deadlines on the monotonic clock, and how a step that runs past one is abandoned."""

import time


class OutOfTime(Exception):
    """A step was cut short. It changed nothing, so it can be done again with the same outcome."""


def check(deadline: float) -> None:
    if time.monotonic() > deadline:
        raise OutOfTime


def seconds_until(deadline: float) -> float:
    return max(0.0, deadline - time.monotonic())


def part_way_to(deadline: float, share: float) -> float:
    """An earlier deadline, which grants `share` of the time that is left."""
    return time.monotonic() + share * seconds_until(deadline)
