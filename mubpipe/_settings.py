"""The settings that decide one patient's result."""

from dataclasses import dataclass
from typing import Literal

Method = Literal["auto", "stars", "ilp", "linear"]
Objective = Literal["rows", "distinct"]
Unknown = Literal["absent", "present", "drop", "impute"]
Call = Literal["threshold", "binomial"]
Ties = Literal["vaf", "any"]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each field is a flag, a config key and a keyword of `mubpipe.solve`, under one name."""

    threshold: float | None = None
    absent_below: float | None = None
    call: Call = "threshold"
    min_depth: int = 1
    min_alt_count: int = 0
    min_support: int = 1
    unknown: Unknown = "absent"
    objective: Objective = "rows"
    method: Method = "auto"
    time_limit: float = 600.0
    ties: Ties = "vaf"
    optima: int | Literal["all"] | None = None
    support: bool = False
