"""The options that several commands share. One that is not given is None, so a config shows."""

import dataclasses
import functools
import typing
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import click

from mubpipe._settings import Settings
from mubpipe.readers import Format, ReadOptions, VafScale

F = TypeVar("F", bound=Callable[..., Any])
_SETTING_TYPES = typing.get_type_hints(Settings)


def given(kwargs: Mapping[str, Any], cls: type) -> dict[str, Any]:
    """The options that were given and are fields of the dataclass `cls`."""
    names = (field.name for field in dataclasses.fields(cls))
    return {name: kwargs[name] for name in names if kwargs.get(name) is not None}


def flag(name: str, text: str, **details: Any) -> Callable[[F], F]:
    """An option. If it is a field of `Settings`, its choices and its default come from there."""
    setting = name.replace("-", "_")
    if typing.get_origin(hint := _SETTING_TYPES.get(setting)) is typing.Literal:
        details["type"] = _choice(hint)
    default = getattr(Settings, setting, None)
    if default is not None and not isinstance(default, bool):
        text += f"  [default: {str(default).removesuffix('.0')}]"
    if details.get("multiple"):
        details.setdefault("callback", lambda _ctx, _param, values: values or None)
    else:
        details["default"] = None
    return click.option(f"--{name}", help=text, **details)


def _choice(literal: Any) -> Any:
    return click.Choice(typing.get_args(literal), case_sensitive=False)


def _together(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def _thresholds(ctx: click.Context, _param: click.Parameter, values: tuple[float, ...]) -> Any:
    if len(values) <= 1:
        return values[0] if values else None
    if ctx.info_name != "run":
        raise click.BadParameter("give it once; only `mubpipe run` sweeps over several")
    return list(values)


def _optima(_ctx: click.Context, _param: click.Parameter, value: str | None) -> int | str | None:
    if value is None or value == "all":
        return value
    try:
        return int(value)
    except ValueError:
        raise click.BadParameter(f"{value!r} is neither a whole number nor 'all'") from None


def _columns(
    _ctx: click.Context, _param: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str] | None:
    columns = {}
    for pair in pairs:
        ours, _, theirs = pair.partition("=")
        if not ours or not theirs:
            raise click.BadParameter(f"{pair!r} is not OURS=THEIRS, as in sample_id=Region")
        columns[ours] = theirs
    return columns or None


#: The settings that decide the binary matrix.
call_options = _together(
    flag(
        "threshold",
        "Use the presence model: present means VAF >= T. Repeat it with `run` for a sweep.",
        type=float,
        metavar="T",
        multiple=True,
        callback=_thresholds,
    ),
    flag("min-support", "Drop groups of fewer than K mutations.", type=int, metavar="K"),
    flag("min-depth", "A cell with fewer reads is unknown.", type=int, metavar="N"),
    flag("min-alt-count", "Present needs this many variant reads.", type=int, metavar="N"),
    flag("absent-below", "VAFs from T2 up to T are unknown.", type=float, metavar="T2"),
    flag("call", "With binomial, a cell is unknown if it has too few reads to be called absent."),
    flag("unknown", "What to do with unknown cells."),
)

settings_options = _together(
    flag("model", "auto is frequency for read counts with no threshold, and otherwise presence."),
    call_options,
    flag("objective", "Minimise the clones of all samples, or the distinct clones."),
    flag("method", "auto takes the quickest way to a proof; linear is a heuristic."),
    flag("time-limit", "For each patient.", type=float, metavar="SECONDS"),
    flag("ties", "Among optimal trees, take the one that fits the VAFs best, or any."),
    flag("optima", "Also list up to K optimal trees.", metavar="K|all", callback=_optima),
    flag("support/--no-support", "Mark the edges that no equally good tree does without."),
)

read_options = _together(
    flag(
        "format",
        "The layout, if its content does not tell: " + ", ".join(typing.get_args(Format)) + ".",
        type=_choice(Format),
        metavar="NAME",
    ),
    flag("sample-sheet", "A table with the patient of each sample or file.", metavar="FILE"),
    click.option(
        "--column",
        "columns",
        multiple=True,
        callback=_columns,
        metavar="OURS=THEIRS",
        help="The file's name for a column, as in sample_id=Region. Repeatable.",
    ),
    flag(
        "normal",
        "A normal sample to leave out, or 'none'. Repeatable.  [default: found from the input]",
        multiple=True,
        metavar="ID",
    ),
    flag("patients", "Keep only this patient. Repeatable.", multiple=True, metavar="ID"),
    flag("samples", "Keep only this sample. Repeatable.", multiple=True, metavar="ID"),
    flag("vaf-scale", "Whether VAFs run to 1 or to 100.", type=_choice(VafScale)),
    flag("encoding", "The code page of a text file, such as cp1252.", metavar="NAME"),
    flag("worksheet", "The sheet to read from a workbook.", metavar="NAME"),
    flag("keep-filtered/--no-keep-filtered", "Also read VCF and MAF records that fail FILTER."),
    flag(
        "accept-filter",
        "Take this value of FILTER as PASS, as in Tier1. Repeatable.",
        multiple=True,
        metavar="NAME",
    ),
    flag(
        "segments",
        "Copy number from ASCAT, FACETS, Battenberg or PURPLE. Repeatable.",
        multiple=True,
        metavar="FILE",
    ),
    flag("clusters", "Your own clusters of mutations, such as PyClone-VI's.", metavar="FILE"),
)

cluster_options = _together(
    flag("workers", "Use N worker processes on this machine.", type=int, metavar="N"),
    flag("scheduler", "Use the workers of this running Dask scheduler.", metavar="ADDRESS"),
)


def _checking_model(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def checked(**options: Any) -> None:
        reading = ReadOptions(**given(options, ReadOptions))
        reading.check_model(options.get("model"), options.get("threshold"))
        command(**options)

    return checked


#: What `solve` and `bounds` share.
patient_options = _together(
    _checking_model,
    click.argument("files", metavar="FILE...", nargs=-1, required=True),
    flag("patient", "The patient, if the input has several.", metavar="ID"),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object."),
)
