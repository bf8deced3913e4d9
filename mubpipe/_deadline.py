"""How a step that runs past the time limit is abandoned."""

import time


class OutOfTime(Exception):
    """A step was cut short. It changed nothing, so it can be done again with the same outcome."""


def check(deadline: float) -> None:
    if time.monotonic() > deadline:
        raise OutOfTime
