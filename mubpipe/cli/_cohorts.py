"""The commands that write a cohort: `convert` and `simulate`."""

from typing import Any

import click

from mubpipe._wording import counted
from mubpipe.cli._flags import given, read_options
from mubpipe.readers import ReadOptions


@click.command()
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@click.option("--out", required=True, metavar="FILE", help="The Parquet file to write.")
@click.option("--force", is_flag=True, help="Replace a file that `convert` did not write.")
@read_options
def convert(inputs: tuple[str, ...], out: str, force: bool, **options: Any) -> None:
    """Build a Parquet cohort from VCFs, MAFs, tables or folders of them."""
    from mubpipe.readers import convert_cohort

    done = convert_cohort(inputs, out, ReadOptions(**given(options, ReadOptions)), force)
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


@click.command(context_settings={"show_default": True})
@click.option("--out", required=True, metavar="FILE", help="The Parquet file to write.")
@click.option("--patients", default=20, help="Patients in the cohort.")
@click.option("--samples", default=8, help="Samples of each patient.")
@click.option("--mutations", default=500, help="Mutations of each patient.")
@click.option("--clones", default=12, help="Nodes of each true tree.")
@click.option("--mixture", default=3, help="Each sample mixes from 1 to this many clones.")
@click.option("--depth", default=150.0, help="Mean read depth.")
@click.option("--purity", default=0.7, help="Mean share of tumour cells in a sample.")
@click.option("--dropout", default=0.0, help="Share of cells that lose their variant reads.")
@click.option("--unknown-share", default=0.0, help="Share of cells with no reads at all.")
@click.option(
    "--copy-number",
    default=0.0,
    help="Share of mutations at loci that are not diploid. Adds purity and copy-number columns.",
)
@click.option("--losses", default=0.0, help="Share of mutations that a subclone loses.")
@click.option("--shuffle", is_flag=True, help="Write the rows in random order.")
@click.option("--seed", default=0, help="The same seed gives the same cohort.")
def simulate(out: str, shuffle: bool, **options: Any) -> None:
    """Simulate a cohort with read counts, and its true trees.

    The trees of NAME.parquet go to NAME.truth.parquet. Only simulated files are ever replaced.
    """
    from mubpipe.simulation import Design, write_cohort

    design = Design(**options)
    truth = write_cohort(out, design, shuffle)
    click.echo(
        f"Wrote {out} (patients: {design.patients:,}, samples: {design.samples:,}, "
        f"mutations: {design.mutations:,}), and the true trees to {truth}"
    )
