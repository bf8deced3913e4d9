"""`mubpipe simulate`."""

from typing import Any

import click


@click.command("simulate", context_settings={"show_default": True})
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
@click.option("--shuffle", is_flag=True, help="Write the rows in random order.")
@click.option("--seed", default=0, help="The same seed gives the same cohort.")
def command(out: str, shuffle: bool, **options: Any) -> None:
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
