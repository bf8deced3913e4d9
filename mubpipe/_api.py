"""The public functions."""

import os
from collections.abc import Mapping
from dataclasses import fields
from difflib import get_close_matches
from numbers import Integral
from typing import TYPE_CHECKING, Any

from mubpipe._errors import InputError
from mubpipe._patient import Patient
from mubpipe._phylogeny import Phylogeny
from mubpipe._result import Result
from mubpipe._settings import Settings
from mubpipe.analysis import (
    analyse,
    call_cells,
    compile_once,
    in_order_of,
    is_labelled,
    patient_from_array,
    sorted_by_id,
)
from mubpipe.readers import ReadOptions
from mubpipe.solver import Bounds, compute_bounds, containment_digraph

if TYPE_CHECKING:
    from distributed import Client

    from mubpipe.pipeline import RunSummary

_SETTINGS = [field.name for field in fields(Settings)]
_READ_OPTIONS = [field.name for field in fields(ReadOptions)]


def solve(
    matrix: Any,
    *,
    patient: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Result:
    """Find one patient's phylogeny.

    Args:
        matrix: A samples x mutations array of 0 and 1, or of VAFs, with NaN for unknown cells. Or
            a pandas or Arrow table, wide or long, or the path of a file.
        patient: Which patient to take, if a table or file holds several.
        workers: Split the search over this many processes. By default it runs in this thread.
        scheduler: Split it over the Dask cluster at this address.
        **options: The flags of `mubpipe solve`, with underscores: `threshold`, `min_support`,
            `objective`, `method`, `time_limit`, `unknown`, `support`, `optima` and the others.

    Raises:
        InputError: The data or an option is unusable.
    """
    measured, settings = _prepare(matrix, patient, options)
    if not is_labelled(matrix):
        return Result(_analyse(measured, settings, workers, scheduler), labelled=False)
    # Solved in the order of the ids, as in a cohort, and handed back in the caller's order.
    phylogeny = _analyse(sorted_by_id(measured), settings, workers, scheduler)
    return Result(in_order_of(measured, phylogeny))


def bounds(matrix: Any, *, patient: str | None = None, **options: Any) -> Bounds:
    """The width and the three bounds on the number of clones, without search.

    It takes the same data as `solve`, and the options that decide which cells are present.
    """
    measured, settings = _prepare(matrix, patient, options)
    if settings.unknown == "impute" or settings.objective != "rows":
        raise InputError("the bounds do not hold with unknown='impute' or objective='distinct'")
    compile_once()
    return compute_bounds(containment_digraph(call_cells(measured, settings).matrix))


def run(
    config: str | os.PathLike[str] | Mapping[str, Any],
    client: "Client | None" = None,
    **options: Any,
) -> "RunSummary":
    """Solve every patient of a cohort and store the results, as `mubpipe run` does.

    Args:
        config: The path of a YAML config or of a run.json, or a mapping with the same keys.
            Any other path or URL is the cohort, as on the command line.
        client: Your own Dask client, which is left open. By default the config's cluster is
            started, and stopped afterwards.
        **options: Config keys, or `workers` or `scheduler`, which override the config.

    Raises:
        MubpipeError: The run cannot start or go on. A patient that fails is only counted.
    """
    from mubpipe.pipeline import is_config, load_config, run_cohort

    if not isinstance(config, str | os.PathLike | Mapping):
        raise InputError(f"the config must be a path or a mapping, not {type(config).__name__}")
    if not isinstance(config, Mapping) and not is_config(os.fspath(config)):
        config = {"input": config}
    return run_cohort(load_config(config, **options), client)


def _prepare(
    data: Any, patient_id: str | None, options: Mapping[str, Any]
) -> tuple[Patient, Settings]:
    known = [*_SETTINGS, *_READ_OPTIONS]
    for name in options:
        if name not in known:
            hint = "".join(
                f"; did you mean {near!r}?" for near in get_close_matches(name, known, 1)
            )
            raise TypeError(f"there is no option {name!r}{hint}")
    patient_id = None if patient_id is None else str(patient_id)
    given = {name: value for name, value in options.items() if value is not None}
    settings = Settings(**{name: given[name] for name in _SETTINGS if name in given})
    reading = {name: given[name] for name in _READ_OPTIONS if name in given}
    if not is_labelled(data):
        if reading:
            raise InputError(f"{next(iter(reading))} applies to tables and files, not to an array")
        return patient_from_array(data, patient_id or "patient"), settings

    from mubpipe.readers import patient_from_table, read_patient

    for name in reading.keys() & {"normal", "patients", "samples", "accept_filter", "segments"}:
        ids = reading[name]
        is_one = isinstance(ids, str | Integral | os.PathLike)
        reading[name] = (str(ids),) if is_one else tuple(map(str, ids))
    for name in reading.keys() & {"sample_sheet", "clusters"}:
        if not isinstance(reading[name], str | os.PathLike):
            raise InputError(f"{name} must be a path, not {type(reading[name]).__name__}")
        reading[name] = os.fspath(reading[name])
    chosen = ReadOptions(**reading)
    chosen.check_model(settings.model, settings.threshold)
    if isinstance(data, str | os.PathLike):
        return read_patient([data], chosen, patient_id, keep_order=True), settings
    return patient_from_table(data, chosen, patient_id, keep_order=True), settings


def _analyse(
    patient: Patient, settings: Settings, workers: int | None, scheduler: str | None
) -> Phylogeny:
    if workers is None and scheduler is None:
        return analyse(patient, settings)
    from mubpipe.pipeline import cluster_from_flags, solve_single

    cluster = cluster_from_flags(workers, scheduler)
    return solve_single(patient, settings, cluster=cluster, config=None)
