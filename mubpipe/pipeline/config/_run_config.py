"""The config of a run: a file or a mapping, with flags over it, checked and resolved."""

import dataclasses
import os
import typing
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationError,
    create_model,
    field_validator,
    model_validator,
)

from mubpipe._errors import InputError
from mubpipe._settings import Settings
from mubpipe.pipeline.config._cluster_config import (
    BatchConfig,
    ClusterConfig,
    ExistingConfig,
    LocalConfig,
    parse_cluster,
)
from mubpipe.pipeline.config._file import ConfigFile, read_config_file
from mubpipe.pipeline.config._section import Location, Section, UnknownKeyError, as_list, resolve
from mubpipe.readers import ReadOptions

CONFIG_VERSION = 1


def _keys_of(cls: type) -> dict[str, Any]:
    """The fields of a dataclass as config keys, so that the two cannot drift apart."""
    types, defaults = typing.get_type_hints(cls), cls()
    return {f.name: (types[f.name], getattr(defaults, f.name)) for f in dataclasses.fields(cls)}


_SETTINGS = _keys_of(Settings)
_READ_OPTIONS = _keys_of(ReadOptions)

if TYPE_CHECKING:
    Override = Section
    _Options = Section
else:
    Override = create_model("Override", __base__=Section, __module__=__name__, **_SETTINGS)
    _Options = create_model("_Options", __base__=Override, __module__=__name__, **_READ_OPTIONS)


class Config(_Options):
    """Also has every field of `Settings` and `ReadOptions`. All paths are absolute, or URLs."""

    version: int = CONFIG_VERSION
    input: Annotated[list[Location], BeforeValidator(as_list), Field(min_length=1)]
    out: Location
    force: bool = False
    sample_sheet: Location | None = None
    segments: tuple[Location, ...] | None = None
    clusters: Location | None = None
    #: A list is a sweep.
    threshold: float | list[float] | None = None
    overrides: dict[str, Override] = Field(default_factory=dict)
    cluster: Annotated[ClusterConfig, BeforeValidator(parse_cluster)] = Field(
        default_factory=LocalConfig
    )
    _earlier_inputs: Any = PrivateAttr(None)

    @property
    def earlier_inputs(self) -> Any:
        """The input fingerprints of the run that this one repeats, if it came from a run.json."""
        return self._earlier_inputs

    def settings_for(self, patient_id: str | None = None) -> Settings:
        """One patient's settings, or the cohort's. Not for a sweep, which has many."""
        override = self.overrides.get(patient_id) if patient_id is not None else None
        own = override.model_dump(exclude_unset=True) if override else {}
        return Settings(**{key: getattr(self, key) for key in _SETTINGS} | own)

    def read_options(self) -> ReadOptions:
        return ReadOptions(**{key: getattr(self, key) for key in _READ_OPTIONS})

    def stored(self) -> dict[str, Any]:
        """As JSON data from which `load_config` repeats the run. `force` holds for one run only."""
        values = self.model_dump(mode="json", exclude={"force"})
        values["overrides"] = {
            patient_id: override.model_dump(mode="json", exclude_unset=True)
            for patient_id, override in self.overrides.items()
        }
        return values

    @classmethod
    def _advice(cls, key: str) -> str:
        if any(key in kind.model_fields for kind in (LocalConfig, ExistingConfig, BatchConfig)):
            return "it belongs in the 'cluster' section"
        if key in ("cohort", "output"):
            return f"did you mean {'input' if key == 'cohort' else 'out'!r}?"
        return super()._advice(key)

    @field_validator(
        "normal",
        "patients",
        "samples",
        "accept_filter",
        "segments",
        mode="before",
        check_fields=False,
    )
    @classmethod
    def _allow_one_id(cls, value: Any) -> Any:
        return as_list(value)

    @field_validator("threshold")
    @classmethod
    def _check_sweep(cls, value: float | list[float] | None) -> float | list[float] | None:
        if isinstance(value, list) and not 0 < len(value) == len(set(value)):
            raise ValueError("a sweep needs at least one threshold, and each only once")
        return value

    @model_validator(mode="after")
    def _check_settings(self) -> Self:
        """Find a bad setting now, and not when its patient's turn comes."""
        for threshold in self.threshold if isinstance(self.threshold, list) else [self.threshold]:
            single = self.model_copy(update={"threshold": threshold})
            self._check_fits_a_job(single.settings_for())
            chosen = [single.settings_for()]
            for patient_id in self.overrides:
                try:
                    chosen.append(single.settings_for(patient_id))
                    self._check_fits_a_job(chosen[-1])
                except InputError as error:
                    raise InputError(f"overrides of patient {patient_id!r}: {error}") from None
            if all(each.model == "presence" or each.threshold is not None for each in chosen):
                self.read_options().check_model(chosen[0].model, chosen[0].threshold)
        return self

    def _check_fits_a_job(self, settings: Settings) -> None:
        """Work that cannot pause, and outlasts a worker job, would start again for ever."""
        if not isinstance(self.cluster, BatchConfig) or settings.time_limit < self.cluster.lifetime:
            return
        for key, value in (("method", "ilp"), ("objective", "distinct"), ("unknown", "impute")):
            if getattr(settings, key) == value:
                raise InputError(
                    f"{key} {value!r} cannot pause, so time_limit ({settings.time_limit:g} s) must "
                    f"be below the {self.cluster.lifetime:g} s that cluster.walltime gives a worker"
                )


def load_config(
    source: str | os.PathLike[str] | Mapping[str, Any] | None = None, /, **flags: Any
) -> Config:
    """Read a YAML config, a run.json or a mapping, and put the flags that are not None over it.

    Paths in a file are relative to that file. All others are relative to the working directory.
    """
    if source is None or isinstance(source, Mapping):
        file = ConfigFile(source or {}, name="config" if source else "")
    else:
        file = read_config_file(os.fspath(source))
    version = file.values.get("version")
    if version is not None and str(version) != str(CONFIG_VERSION):
        raise InputError(
            f"{file.locate(('version',))}: this mubpipe reads configs of version "
            f"{CONFIG_VERSION}, not {version}"
        )
    flags = _resolved_flags(flags, file.values.get("cluster"))
    try:
        config = Config.model_validate({**file.values, **flags}, context={"folder": file.folder})
    except ValidationError as error:
        raise InputError(_explain(error, file, flags)) from None
    config._earlier_inputs = file.earlier_inputs
    return config


def cluster_from_flags(workers: int | None, scheduler: str | None) -> ClusterConfig | None:
    """The cluster that `--workers` or `--scheduler` asks for, if either does."""
    if workers is not None and scheduler is not None:
        raise InputError("give --workers, for a cluster on this machine, or --scheduler, not both")
    try:
        if scheduler is not None:
            return ExistingConfig(scheduler=scheduler)
        return None if workers is None else LocalConfig(workers=workers)
    except ValidationError as error:
        raise InputError(_explain(error, ConfigFile({}), ["workers", "scheduler"])) from None


def _resolved_flags(given: Mapping[str, Any], section: Any) -> dict[str, Any]:
    flags = {key: value for key, value in given.items() if value is not None and value != ()}
    try:
        for key in flags.keys() & {"input", "segments"}:
            flags[key] = [resolve(location) for location in as_list(flags[key])]
        for key in flags.keys() & {"out", "sample_sheet", "clusters"}:
            flags[key] = resolve(flags[key])
    except ValueError as error:
        raise InputError(str(error)) from None
    cluster = cluster_from_flags(flags.pop("workers", None), flags.pop("scheduler", None))
    if cluster is not None:
        section = section if isinstance(section, Mapping) else {}
        kind = section.get("kind") or ("existing" if "scheduler" in section else "local")
        kept = section if kind == cluster.kind else {}
        flags["cluster"] = {**kept, **cluster.model_dump(exclude_unset=True)}
    return flags


def _explain(error: ValidationError, file: ConfigFile, flags: Iterable[str]) -> str:
    """The first fault, as one line with the file, the line and the key."""
    faults = error.errors(include_url=False)
    fault = faults[0]
    cause = fault.get("ctx", {}).get("error")
    place = fault["loc"]
    # Pydantic reports each alternative of a union on its own, under the name of its type.
    if place and (str(place[-1]) in ("float", "int") or "[" in str(place[-1])):
        place = place[:-1]
    if isinstance(cause, UnknownKeyError):
        place = (*place, cause.key)
    key = ".".join(str(part) for part in place if not isinstance(part, int))

    if isinstance(cause, InputError):
        # The settings check themselves, and their messages begin with the key.
        key = str(cause).partition(" ")[0]
        source = "" if key in flags else file.locate((key,))
        return f"{source}: {cause}" if source else str(cause)
    if cause is not None:
        message = str(cause)
    elif fault["type"] == "missing":
        message = {
            "input": "missing; name the cohort's file, folder or URL",
            "out": "missing; name the folder for the results with --out, or with 'out' in a config",
        }.get(key, "missing")
    elif fault["type"] in ("model_type", "dict_type"):
        message = f"must be a section of 'key: value' lines, not {fault['input']!r:.60}"
    else:
        if key == "threshold" and not isinstance(fault["input"], str):
            fault = faults[-1]
        expected = fault["msg"].partition(", unable to")[0].replace("Input should", "must")
        message = f"{expected}, not {fault['input']!r:.60}"

    if key in flags and key != "cluster":
        return f"--{key.replace('_', '-')}: {message}"
    return ": ".join(part for part in (file.locate(place), key, message) if part)
