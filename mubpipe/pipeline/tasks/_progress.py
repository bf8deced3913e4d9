"""How far a run has come, for the live display and for `status`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

#: What is counted of the patients, in a run's progress and in its run.json.
COUNTS = ("optimal", "feasible", "failed", "reused")


class Gap(NamedTuple):
    """A patient who is being searched. The bounds are None if they are not yet known."""

    patient_id: str
    value: int | None
    lower_bound: int | None
    seconds: float
    tasks: int
    #: Under the frequency model, the bounds are costs in thousandths.
    model: str = "presence"


@dataclass(frozen=True, kw_only=True)
class RunProgress:
    activity: str
    #: Of the input's rows. None while their number is unknown.
    fraction: float | None = None
    optimal: int = 0
    feasible: int = 0
    failed: int = 0
    reused: int = 0
    workers: int = 0
    gaps: Sequence[Gap] = ()


OnProgress = Callable[[RunProgress], None]
