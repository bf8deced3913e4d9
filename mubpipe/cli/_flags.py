"""The options that several commands share. One that is not given is None, so a config shows."""

import dataclasses
import typing
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import click

from mubpipe import _settings
from mubpipe._settings import Settings
from mubpipe.readers import Format, VafScale

F = TypeVar("F", bound=Callable[..., Any])


def given(kwargs: Mapping[str, Any], cls: type) -> dict[str, Any]:
    """The options that were given and are fields of the dataclass `cls`."""
    names = (field.name for field in dataclasses.fields(cls))
    return {name: kwargs[name] for name in names if kwargs.get(name) is not None}


def compile_once() -> None:
    """For command modules, which must not import the solver until they run."""
    from mubpipe.analysis import compile_once

    compile_once()


def _option(name: str, text: str, **details: Any) -> Any:
    default = getattr(Settings, name.replace("-", "_"), None)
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
    _option(
        "threshold",
        "Present means VAF >= T. Needed for VAFs and counts. Repeat it with `run` for a sweep.",
        type=float,
        metavar="T",
        multiple=True,
        callback=_thresholds,
    ),
    _option("min-support", "Drop groups of fewer than K mutations.", type=int, metavar="K"),
    _option("min-depth", "A cell with fewer reads is unknown.", type=int, metavar="N"),
    _option("min-alt-count", "Present needs this many variant reads.", type=int, metavar="N"),
    _option("absent-below", "VAFs from T2 up to T are unknown.", type=float, metavar="T2"),
    _option(
        "call",
        "With binomial, a cell is unknown if it has too few reads to be called absent.",
        type=_choice(_settings.Call),
    ),
    _option("unknown", "What to do with unknown cells.", type=_choice(_settings.Unknown)),
)

settings_options = _together(
    call_options,
    _option(
        "objective",
        "Minimise the clones of all samples, or the distinct clones.",
        type=_choice(_settings.Objective),
    ),
    _option(
        "method",
        "auto takes the quickest way to a proof; linear is a heuristic.",
        type=_choice(_settings.Method),
    ),
    _option("time-limit", "For each patient.", type=float, metavar="SECONDS"),
    _option(
        "ties",
        "Among optimal trees, take the one that fits the VAFs best, or any.",
        type=_choice(_settings.Ties),
    ),
    _option("optima", "Also list up to K optimal trees.", metavar="K|all", callback=_optima),
    click.option(
        "--support/--no-support", default=None, help="Mark the edges that every optimal tree has."
    ),
)

read_options = _together(
    _option(
        "format",
        "The layout, if its content does not tell: " + ", ".join(typing.get_args(Format)) + ".",
        type=_choice(Format),
        metavar="NAME",
    ),
    _option("sample-sheet", "A table with the patient of each sample or file.", metavar="FILE"),
    click.option(
        "--column",
        "columns",
        multiple=True,
        callback=_columns,
        metavar="OURS=THEIRS",
        help="The file's name for a column, as in sample_id=Region. Repeatable.",
    ),
    _option(
        "normal",
        "A normal sample to leave out, or 'none'. Repeatable.  [default: found by name]",
        multiple=True,
        metavar="ID",
    ),
    _option("patients", "Keep only this patient. Repeatable.", multiple=True, metavar="ID"),
    _option("samples", "Keep only this sample. Repeatable.", multiple=True, metavar="ID"),
    _option("vaf-scale", "Whether VAFs run to 1 or to 100.", type=_choice(VafScale)),
    _option("encoding", "The code page of a text file, such as cp1252.", metavar="NAME"),
    _option("worksheet", "The sheet to read from a workbook.", metavar="NAME"),
    click.option(
        "--keep-filtered/--no-keep-filtered",
        default=None,
        help="Also read VCF and MAF records that fail FILTER.",
    ),
)

cluster_options = _together(
    _option("workers", "Use N worker processes on this machine.", type=int, metavar="N"),
    _option("scheduler", "Use the workers of this running Dask scheduler.", metavar="ADDRESS"),
)

#: What `solve` and `bounds` share.
patient_options = _together(
    click.argument("files", metavar="FILE...", nargs=-1, required=True),
    _option("patient", "The patient, if the input has several.", metavar="ID"),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object."),
)
