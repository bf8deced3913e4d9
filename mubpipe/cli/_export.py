"""`mubpipe export`."""

import click

FORMATS = ("mipup", "newick", "dot", "graphml", "svg", "tsv")


@click.command("export")
@click.argument("folder", metavar="DIR")
@click.option(
    "--format",
    required=True,
    type=click.Choice(FORMATS, case_sensitive=False),
    help="tsv writes the tables; the others write each patient's tree.",
)
@click.option("--out", metavar="FOLDER", help="Write here, not in DIR/export, and only read DIR.")
@click.option(
    "--patient", "patients", metavar="ID", multiple=True, help="Only this patient. Repeatable."
)
@click.option("--optima", is_flag=True, help="Also write each tree that `run --optima` listed.")
def command(
    folder: str, format: str, out: str | None, patients: tuple[str, ...], optima: bool
) -> None:
    """Write the results in DIR for other programs.

    Prints the folder that was written.
    """
    from mubpipe.results import write_export

    click.echo(write_export(folder, format, out=out, patients=patients or None, optima=optima))
