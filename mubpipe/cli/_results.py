"""The commands that read a result folder: `status`, `verify`, `report` and `export`."""

import sys

import click


@click.command()
@click.argument("folder", metavar="DIR")
def status(folder: str) -> None:
    """Say how far a run has come, while it runs or afterwards."""
    from mubpipe.cli._terminal import count_text, duration, gap_lines, headline
    from mubpipe.pipeline import read_status
    from mubpipe.results import printable

    status = read_status(folder)
    progress = status.progress
    facts = [f"started {status.started}"] if status.started else []
    if status.driver:
        facts.append(f"process {status.driver['pid']} on {status.driver['host']}")
    if status.seconds is not None:
        facts.append(f"took {duration(status.seconds)}")
    lines = [f"{folder}: {status.state}" + (f" ({', '.join(facts)})" if facts else "")]
    if status.state == "running":
        lines += [headline(progress), *gap_lines(progress)]
    else:
        lines.append(f"{count_text(progress, status.is_sweep)}.")
    if status.error:
        lines.append(f"Error: {status.error}")
    if status.state in ("interrupted", "failed"):
        lines.append("The same command resumes the run.")
    click.echo("\n".join(map(printable, lines)))


@click.command()
@click.argument("folder", metavar="DIR")
@click.option(
    "--time-limit",
    type=click.FloatRange(0, 1e9),
    default=2,
    show_default=True,
    metavar="SECONDS",
    help="For proving each patient's optimum again, where the bounds alone do not.",
)
@click.option(
    "--input",
    "inputs",
    multiple=True,
    metavar="PATH",
    help="Where the run's input is now, if it has moved. Repeatable.",
)
@click.option("--sample-sheet", metavar="FILE", help="Where the run's sample sheet is now.")
def verify(
    folder: str, time_limit: float, inputs: tuple[str, ...], sample_sheet: str | None
) -> None:
    """Check the results in DIR against their input.

    The checks share no code with the solver, and what they cannot settle is listed. The exit
    status is 1 if anything is wrong.
    """
    from mubpipe.verify import NEVER_CHECKED, verify_folder

    sound = True
    for findings in verify_folder(
        folder, seconds=time_limit, inputs=inputs, sample_sheet=sample_sheet
    ):
        click.echo("\n".join(findings.lines()))
        sound &= not findings.faults
    if not sound:
        sys.exit(1)
    click.echo(NEVER_CHECKED)


@click.command()
@click.argument("folder", metavar="DIR")
@click.option("--genes", metavar="FILE", help="Highlight the genes in this list or table.")
@click.option(
    "--patient",
    "patients",
    metavar="ID",
    multiple=True,
    help="Write this patient's page, whatever --max-pages is. Repeatable.",
)
@click.option(
    "--max-pages",
    metavar="N",
    type=click.IntRange(min=0),
    default=200,
    show_default=True,
    help="Write at most N other patient pages, unproved patients first.",
)
@click.option("--out", metavar="FOLDER", help="Write here, not in DIR/report, and only read DIR.")
def report(
    folder: str, genes: str | None, patients: tuple[str, ...], max_pages: int, out: str | None
) -> None:
    """Write web pages that show the results in DIR.

    The pages work offline, and their folder can be mailed. Open DIR/report/index.html.
    """
    from mubpipe.readers import read_gene_list
    from mubpipe.results import write_report

    listed = [] if genes is None else read_gene_list(genes)
    click.echo(write_report(folder, out=out, genes=listed, patients=patients, max_pages=max_pages))


FORMATS = ("mipup", "newick", "dot", "graphml", "svg", "tsv")


@click.command()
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
def export(
    folder: str, format: str, out: str | None, patients: tuple[str, ...], optima: bool
) -> None:
    """Write the results in DIR for other programs.

    Prints the folder that was written.
    """
    from mubpipe.results import write_export

    click.echo(write_export(folder, format, out=out, patients=patients or None, optima=optima))
