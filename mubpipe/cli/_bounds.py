"""`mubpipe bounds`."""

from typing import Any

import click

from mubpipe._settings import Settings
from mubpipe.cli._flags import call_options, given, patient_options, read_options
from mubpipe.readers import ReadOptions

_LABELS = {
    "width": "width",
    "antichain_bound": "antichain bound (lower)",
    "row_width_bound": "row-width bound (lower)",
    "linear_bound": "linear bound (upper)",
}


@click.command("bounds")
@patient_options
@call_options
@read_options
def command(files: tuple[str, ...], patient: str | None, as_json: bool, **options: Any) -> None:
    """Bound one patient's number of clones, without search."""
    import json

    from mubpipe.analysis import call_cells, compile_once
    from mubpipe.cli._terminal import table
    from mubpipe.readers import read_patient
    from mubpipe.solver import compute_bounds, containment_digraph

    settings = Settings(**given(options, Settings))
    measured = read_patient(files, ReadOptions(**given(options, ReadOptions)), patient)
    matrix = call_cells(measured, settings).matrix
    compile_once()
    bounds = compute_bounds(containment_digraph(matrix))
    values = {name: int(getattr(bounds, name)) for name in _LABELS}
    if as_json:
        click.echo(json.dumps(values))
    else:
        click.echo(table([(label, values[name]) for name, label in _LABELS.items()]), nl=False)
