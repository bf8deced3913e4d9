"""What a verification found, and what it could not find out."""

from collections import defaultdict
from dataclasses import dataclass, field

from mubpipe._wording import counted, listed

_FAULTS_SHOWN = 30
_ESTIMATES = (
    "  The frequency model's clusters, CCFs and other estimates agree with the reads. They were "
    "not estimated again."
)


class Fault(Exception):
    """A stored claim is false. The message names the table and the claim."""


class NotTheInput(Fault):
    """What is stored differs from the input as it is read now."""


class Undecided(Exception):
    """There was not the time to find out."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise Fault(fault)


@dataclass
class Findings:
    """Of one result folder."""

    url: str
    faults: list[str] = field(default_factory=list)
    #: What may explain the faults, and what to do then.
    advice: str | None = None
    #: Patients whose tree was checked, and those among them whose optimum was proved again.
    trees: int = 0
    proved: int = 0
    #: Whether any of them is of the frequency model, whose estimates are not made again.
    estimated: bool = False
    #: A claim that was neither confirmed nor refuted -> the patients that make it.
    unchecked: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def lines(self) -> list[str]:
        if self.faults:
            lines = [f"{self.url}: FAILED, with {counted(len(self.faults), 'fault')}."]
            lines += [f"  {fault}" for fault in self.faults[:_FAULTS_SHOWN]]
            if len(self.faults) > _FAULTS_SHOWN:
                lines.append(f"  and {len(self.faults) - _FAULTS_SHOWN:,} more")
            return [*lines, self.advice] if self.advice else lines
        lines = [
            f"{self.url}: OK. Trees that fit the input: {self.trees:,}. "
            f"Proved optimal again: {self.proved:,}."
        ]
        for claim, patients in self.unchecked.items():
            lines.append(f"  Not checked: {claim}: {listed(sorted(patients))}")
        if self.estimated:
            lines.append(_ESTIMATES)
        return lines
