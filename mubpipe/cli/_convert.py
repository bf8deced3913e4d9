"""`mubpipe convert`."""

from typing import Any

import click

from mubpipe._wording import counted
from mubpipe.cli._flags import given, read_options
from mubpipe.readers import ReadOptions


@click.command("convert")
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@click.option("--out", required=True, metavar="FILE", help="The Parquet file to write.")
@click.option("--force", is_flag=True, help="Replace a file that `convert` did not write.")
@read_options
def command(inputs: tuple[str, ...], out: str, force: bool, **options: Any) -> None:
    """Build a Parquet cohort from VCFs, MAFs, tables or folders of them."""
    from mubpipe.readers import convert

    done = convert(inputs, out, ReadOptions(**given(options, ReadOptions)), force)
    for failure in done.failures:
        click.echo(f"Error: patient {failure.patient_id!r}: {failure.error}", err=True)
    if not done.patients:
        raise SystemExit(2)
    click.echo(
        f"Wrote {counted(done.patients, 'patient')} to {out}, with "
        f"{counted(done.samples, 'sample')} and {counted(done.mutations, 'mutation')}."
    )
    if done.missing_cells:
        click.echo(f"No row, and so absent: {counted(done.missing_cells, 'cell')}.")
    if done.dropped_samples or done.dropped_mutations:
        click.echo(
            f"Left out {counted(done.dropped_samples, 'sample')} and "
            f"{counted(done.dropped_mutations, 'mutation')}. "
            "A run's results list them, with the reasons."
        )
    if done.failures:
        click.echo(f"{counted(len(done.failures), 'patient')} could not be read.")
        raise SystemExit(1)
