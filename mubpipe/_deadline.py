"""Deadlines on the monotonic clock, and how a step that runs past one is abandoned."""

import time
from collections.abc import Callable, Collection, Iterator
from typing import TypeVar

T = TypeVar("T")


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


def fair_turns(
    items: Collection[T], is_done: Callable[[T], bool], deadline: float
) -> Iterator[tuple[T, float]]:
    """Each unfinished item with a deadline for its turn, so that a hard one starves no other.

    A first turn has twice an equal share of the time that is left. A second has all of it.
    """
    for first in (True, False):
        waiting = [item for item in items if not is_done(item)]
        for k, item in enumerate(waiting):
            if not is_done(item) and time.monotonic() < deadline:
                yield item, part_way_to(deadline, min(1, 2 / (len(waiting) - k)) if first else 1)
