"""`mubpipe verify` and `mubpipe export`."""

import sys

import click


@click.command()
@click.argument("folder", metavar="DIR")
@click.option(
    "--time-limit",
    type=click.FloatRange(0, 1e9),
    default=2,
    show_default=True,
    metavar="SECONDS",
    help="For proving each patient's optimum again, and each margin of the frequency model.",
)
@click.option(
    "--input",
    multiple=True,
    metavar="PATH",
    help="Where the run's input is now, if it has moved. Repeatable.",
)
@click.option("--sample-sheet", metavar="FILE", help="Where the run's sample sheet is now.")
@click.option(
    "--segments", multiple=True, metavar="FILE", help="Where its segments are now. Repeatable."
)
@click.option("--clusters", metavar="FILE", help="Where its table of clusters is now.")
def verify(folder: str, time_limit: float, **moved: str | tuple[str, ...] | None) -> None:
    """Check the results in DIR against their input.

    The checks share no code with the solver, and what they cannot settle is listed. The exit
    status is 1 if anything is wrong.
    """
    from mubpipe.verify import NEVER_CHECKED, verify_folder

    sound = True
    for findings in verify_folder(folder, time_limit, moved):
        click.echo("\n".join(findings.lines()))
        sound &= not findings.faults
    if not sound:
        sys.exit(1)
    click.echo(NEVER_CHECKED)


FORMATS = ("mipup", "newick", "dot", "graphml", "svg", "tsv")
TOOLS = ("metient", "timescape", "revolver", "pairtree")


@click.command()
@click.argument("folder", metavar="DIR")
@click.option(
    "--format",
    required=True,
    type=click.Choice(FORMATS + TOOLS, case_sensitive=False),
    metavar="FORMAT",
    help="tsv: the tables. newick, dot, graphml, svg, mipup: each patient's tree. "
    "metient, timescape (also for mapscape), revolver, pairtree: the input of that tool.",
)
@click.option("--out", metavar="FOLDER", help="Write here, not in DIR/export, and only read DIR.")
@click.option(
    "--patient", "patients", metavar="ID", multiple=True, help="Only this patient. Repeatable."
)
@click.option("--optima", is_flag=True, help="Also write each tree that `run --optima` listed.")
@click.option(
    "--primary",
    metavar="SITE",
    multiple=True,
    help="For metient: the primary tumour's site, unless it is called P or Primary. Repeatable.",
)
@click.option("--genes", metavar="FILE", help="For revolver: the driver genes, as a list or table.")
def export(
    folder: str,
    format: str,
    out: str | None,
    patients: tuple[str, ...],
    optima: bool,
    primary: tuple[str, ...],
    genes: str | None,
) -> None:
    """Write the results in DIR for other programs.

    Prints the folder that was written.
    """
    from mubpipe.readers import read_gene_list
    from mubpipe.results import write_export

    for flag, misplaced in (
        ("--optima", optima and format in TOOLS),
        ("--primary", primary and format != "metient"),
        ("--genes", genes and format != "revolver"),
    ):
        if misplaced:
            raise click.UsageError(f"{flag} does not apply to --format {format}")
    if format == "revolver" and not genes:
        raise click.UsageError("REVOLVER compares driver genes: list them with --genes FILE")
    written = write_export(
        folder,
        format,
        out=out,
        patients=patients or None,
        optima=optima,
        primary=primary,
        genes=read_gene_list(genes) if genes else (),
    )
    click.echo(written)
