"""Running HiGHS on one core, up to a deadline, and so that Ctrl-C stops it."""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any


def new_highs() -> Any:
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("threads", 1)
    highs.HandleUserInterrupt = True
    return highs


def run_highs(highs: Any, deadline: float) -> None:
    """In a thread of its own: Python cannot act on a signal while its main thread is in HiGHS."""
    highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.0))
    with ThreadPoolExecutor(1) as thread:
        try:
            thread.submit(highs.run).result()
        except BaseException:
            highs.cancelSolve()
            raise
