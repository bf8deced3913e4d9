"""The settings that decide one patient's result."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Literal, get_args

from mubpipe._errors import InputError, ModelMismatch

if TYPE_CHECKING:
    from mubpipe._patient import Patient

Model = Literal["auto", "presence", "frequency"]
Method = Literal["auto", "stars", "ilp", "linear"]
Objective = Literal["rows", "distinct"]
Unknown = Literal["absent", "present", "drop", "impute"]
Call = Literal["threshold", "binomial"]
Ties = Literal["vaf", "any"]

_CHOICES = {
    "model": Model,
    "call": Call,
    "unknown": Unknown,
    "objective": Objective,
    "method": Method,
    "ties": Ties,
}

_PRESENCE_ONLY = (
    "threshold", "absent_below", "call", "min_alt_count", "min_support", "unknown", "objective",
    "method", "ties", "optima",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each field is a flag, a config key and a keyword of `mubpipe.solve`, under one name."""

    model: Model = "auto"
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

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in get_args(choices):
                raise self._error(name, "one of " + ", ".join(get_args(choices)))
        for name in ("threshold", "absent_below"):
            if getattr(self, name) is not None:
                self._check_number(name, math.ulp(0), 1, "above 0 and at most 1 (5% is 0.05)")
        self._check_number("time_limit", 0, 1e300, "a finite number of seconds, 0 or more")
        for name, least in (("min_depth", 0), ("min_alt_count", 0), ("min_support", 1)):
            self._check_count(name, least, f"a whole number, {least} or more")
        if self.optima not in (None, "all"):
            self._check_count("optima", 1, "a whole number, 1 or more, or 'all'")
        if not isinstance(self.support, bool):
            raise self._error("support", "true or false")
        if self.threshold and self.absent_below and self.absent_below > self.threshold:
            raise self._error("absent_below", f"at most the threshold, {self.threshold}")
        if self.method == "linear" and (self.support or self.optima):
            raise self._error("method", "an exact one for --support or --optima")
        if self.model == "frequency":
            self._refuse_presence_settings("leave it out, or use --model presence")

    def model_for(self, patient: "Patient") -> Literal["presence", "frequency"]:
        """The model that solves this patient. ModelMismatch if the settings and data disagree."""
        name, counted = f"patient {patient.patient_id!r}", patient.depth is not None
        if self.model == "frequency" and not counted:
            raise ModelMismatch(
                f"--model frequency needs read counts (alt_count and depth), and {name} has none"
            )
        if self.model != "frequency" and (patient.binary or self.threshold is not None):
            return "presence"
        if self.model == "presence" or not counted:
            data = "read counts" if counted else "VAFs but no read counts"
            raise ModelMismatch(
                f"{name} has {data}, so the presence model needs a threshold: the least VAF at "
                "which a mutation is present, such as --threshold 0.05"
            )
        self._refuse_presence_settings("leave it out, or give a --threshold too")
        return "frequency"

    def _refuse_presence_settings(self, remedy: str) -> None:
        for name in _PRESENCE_ONLY:
            value = getattr(self, name)
            if value != getattr(Settings, name) and (name, value) != ("method", "stars"):
                raise ModelMismatch(
                    f"{name} (--{name.replace('_', '-')}) belongs to the presence model, not to "
                    f"the frequency model: {remedy}"
                )

    def _check_number(self, name: str, least: float, most: float, expected: str) -> None:
        value = getattr(self, name)
        if isinstance(value, bool) or not isinstance(value, Real):
            raise self._error(name, expected)
        if not least <= float(value) <= most:
            raise self._error(name, expected)
        object.__setattr__(self, name, float(value))

    def _check_count(self, name: str, least: int, expected: str) -> None:
        value = getattr(self, name)
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
            raise self._error(name, expected)
        object.__setattr__(self, name, int(value))

    def _error(self, name: str, expected: str) -> InputError:
        flag = "--" + name.replace("_", "-")
        return InputError(f"{name} ({flag}) must be {expected}, not {getattr(self, name)!r}")
