"""`mubpipe verify`."""

import sys

import click


@click.command("verify")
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
def command(
    folder: str, time_limit: float, inputs: tuple[str, ...], sample_sheet: str | None
) -> None:
    """Check the results in DIR against their input.

    The checks share no code with the solver, and what they cannot settle is listed. The exit
    status is 1 if anything is wrong.
    """
    from mubpipe.verify import NEVER_CHECKED, verify

    sound = True
    for findings in verify(folder, seconds=time_limit, inputs=inputs, sample_sheet=sample_sheet):
        click.echo("\n".join(findings.lines()))
        sound &= not findings.faults
    if not sound:
        sys.exit(1)
    click.echo(NEVER_CHECKED)
