"""The `cluster` section of a config: where the workers come from."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveInt,
    ValidationInfo,
    model_validator,
)

from mubpipe._files import is_url
from mubpipe.pipeline.config._section import Location, Section, as_list

BATCH_SYSTEMS = ("slurm", "pbs", "sge", "lsf")
_LEAST_MB = 200


def walltime_seconds(walltime: str) -> int:
    """The length of [DAYS-]HH:MM:SS. Shorter forms mean different things to Slurm and LSF."""
    match = re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", walltime)
    days, hours, minutes, seconds = map(int, match.groups("0")) if match else (0, 0, 0, 0)
    total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if not total:
        raise ValueError(f"{walltime!r} is not a time as HH:MM:SS or DAYS-HH:MM:SS")
    return total


def _walltime(text: str) -> str:
    walltime_seconds(text)
    return text


def memory_bytes(memory: str) -> int:
    """G, GB and GiB are all 1024 ** 3 bytes, as they are to batch systems."""
    match = re.fullmatch(r"([0-9]{1,12}(?:\.[0-9]+)?) ?([KMGT])(?:i?B)?", memory, re.I | re.A)
    if not match:
        raise ValueError(f"{memory!r} is not an amount with a unit, such as 8GB or 500MB")
    return int(float(match[1]) * (1024 << 10 * "KMGT".index(match[2].upper())))


def _memory(text: str) -> str:
    return _shared_memory(text, 1)


def _shared_memory(text: str, workers: int) -> str:
    if memory_bytes(text) < workers * _LEAST_MB * 2**20:
        share = f" shared by {workers} workers" if workers > 1 else ""
        raise ValueError(f"{text}{share} is too little memory: each needs {_LEAST_MB}MB to start")
    return text


def _word(text: str) -> str:
    # Batch systems have no common way to quote a directive's value.
    if not re.fullmatch(r"\w[\w.,:@+/=-]*", text):
        raise ValueError(f"{text!r} may hold only letters, digits and _.,:@+/=-")
    return text


def _line(text: str) -> str:
    if not text.isprintable():
        raise ValueError(f"{text!r} must be a single line")
    return text


def _folder(text: str) -> str:
    if is_url(text):
        raise ValueError(f"{text} is a URL, but logs need a folder that all nodes share")
    if "\\" in text or not text.isprintable():
        raise ValueError(f"{text!r} has a character that batch systems do not take in a path")
    return text


Walltime = Annotated[str, AfterValidator(_walltime)]
Memory = Annotated[str, AfterValidator(_memory)]
Word = Annotated[str, AfterValidator(_word)]
Directives = Annotated[list[Annotated[str, AfterValidator(_line)]], BeforeValidator(as_list)]
Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class LocalConfig(Section):
    """Worker processes on this machine."""

    kind: Literal["local"] = "local"
    #: None is one for each core, or for each that a batch job was given.
    workers: Annotated[int, Field(gt=0, le=1024)] | None = None
    #: For each worker. None is an equal share of the machine's.
    memory: Memory | None = None
    timeout: Seconds = 120


class ExistingConfig(Section):
    """A Dask scheduler that is already running."""

    kind: Literal["existing"] = "existing"
    scheduler: Annotated[str, Field(min_length=1)]
    timeout: Seconds = 30


class AdaptConfig(Section):
    """The range in which the number of jobs follows the work."""

    minimum: NonNegativeInt = 1
    maximum: PositiveInt

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.minimum > self.maximum:
            raise ValueError(f"minimum {self.minimum} is above maximum {self.maximum}")
        return self


class DriverConfig(Section):
    """The job in which `mubpipe submit` runs the driver."""

    #: None is the same as for the workers, here and in `directives`.
    queue: Word | None = None
    memory: Memory = "4GB"
    walltime: Walltime = "24:00:00"
    directives: Directives | None = None


class BatchConfig(Section):
    """Worker jobs in a batch system. `cores`, `memory` and `walltime` are for each job."""

    kind: Literal["slurm", "pbs", "sge", "lsf"]
    queue: Word | None = None
    account: Word | None = None
    cores: PositiveInt = 1
    memory: Memory = "4GB"
    walltime: Walltime = "01:00:00"
    interface: Word | None = None
    jobs: PositiveInt | None = None
    adapt: AdaptConfig | None = None
    tls: bool = True
    prologue: Annotated[list[str], BeforeValidator(as_list)] = Field(default_factory=list)
    directives: Directives = Field(default_factory=list)
    logs: Annotated[Location, AfterValidator(_folder)] = Field(
        "mubpipe-logs", validate_default=True
    )
    driver: DriverConfig = Field(default_factory=DriverConfig)
    timeout: Seconds = 24 * 3600

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.jobs and self.adapt:
            raise ValueError("give either 'jobs', for a fixed size, or 'adapt', but not both")
        _shared_memory(self.memory, self.cores)
        return self

    @property
    def protocol(self) -> str:
        return "tls" if self.tls else "tcp"

    @property
    def lifetime(self) -> float:
        """For how long a job's workers are used: the rest is for starting and for stopping."""
        seconds = walltime_seconds(self.walltime)
        return seconds - min(max(seconds / 10, 60), 300, seconds / 2)

    @property
    def job_range(self) -> tuple[int, int]:
        """The fewest and the most jobs to keep."""
        if self.adapt:
            return self.adapt.minimum, self.adapt.maximum
        return self.jobs or 1, self.jobs or 1


ClusterConfig = LocalConfig | ExistingConfig | BatchConfig


def parse_cluster(values: Any, info: ValidationInfo) -> ClusterConfig:
    """Check the section against the keys of its own kind only."""
    if isinstance(values, ClusterConfig):
        return values
    if isinstance(values, str):
        values = {"kind": values}
    if not isinstance(values, dict):
        raise ValueError("must be a section of 'key: value' lines")
    kind = str(values.get("kind") or ("existing" if "scheduler" in values else "local")).lower()
    models: dict[str, type[ClusterConfig]] = {"local": LocalConfig, "existing": ExistingConfig}
    models |= dict.fromkeys(BATCH_SYSTEMS, BatchConfig)
    if kind not in models:
        raise ValueError(f"kind {kind!r} is not one of {', '.join(models)}")
    return models[kind].model_validate({**values, "kind": kind}, context=info.context)
