"""The commands that look after a result folder: `status` and `clean`."""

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
    if status.job:
        facts.append(status.job)
    if status.driver:
        facts.append(f"process {status.driver['pid']} on {status.driver['host']}")
    if status.seconds is not None:
        facts.append(f"took {duration(status.seconds)}")
    lines = [f"{folder}: {status.state}" + (f" ({', '.join(facts)})" if facts else "")]
    if status.state == "running":
        lines += [headline(progress), *gap_lines(progress)]
    elif not status.job:
        lines.append(f"{count_text(progress, status.is_sweep)}.")
    if status.error:
        lines.append(f"Error: {status.error}")
    if status.state in ("interrupted", "failed"):
        lines.append("The same command resumes the run.")
    if status.earlier:
        lines.append(
            f"The results in the folder are those of the run that finished {status.earlier}."
        )
    click.echo("\n".join(map(printable, lines)))


@click.command()
@click.argument("folder", metavar="DIR")
def clean(folder: str) -> None:
    """Free the earlier results that DIR keeps to undo a mistake.

    The tables stay, and so does all that is needed to reuse them or to resume a run.
    """
    from mubpipe._wording import counted
    from mubpipe.pipeline import clean_folder

    click.echo(f"Freed {counted(clean_folder(folder), 'earlier result')}.")
