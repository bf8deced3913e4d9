"""`mubpipe status`."""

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
