"""The commands that solve a cohort: `run` and `submit`."""

import sys
from collections.abc import Iterator
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import click

from mubpipe.cli._flags import cluster_options, read_options, settings_options

if TYPE_CHECKING:
    from mubpipe.pipeline import Config, RunSummary

_COLUMNS = ("status", "method", "value", "lower_bound", "samples", "groups", "width", "seconds")
_STATUSES = ("optimal", "feasible", "failed")
_MAX_ROWS = 30
_MAX_ERRORS = 10


@click.command()
@click.argument("inputs", metavar="[CONFIG] [COHORT]...", nargs=-1, required=True)
@click.option("--out", metavar="DIR", help="The result folder, as a path or a URL.")
@click.option("--force", is_flag=True, default=None, help="Recompute what DIR already holds.")
@settings_options
@cluster_options
@read_options
def run(inputs: tuple[str, ...], **flags: Any) -> None:
    """Solve every patient of a cohort.

    COHORT is a file, a folder or a URL. CONFIG is a YAML file, or the run.json of an earlier
    run; flags and a COHORT override it. Running again resumes, and recomputes only what changed.
    """
    from mubpipe.cli._terminal import showing_progress

    with showing_progress() as progress:
        from mubpipe.pipeline import head_start, is_config, load_config

        if is_config(inputs[0]):
            config = load_config(inputs[0], input=inputs[1:], **flags)
        else:
            config = load_config(input=inputs, **flags)

        with head_start(config.cluster.kind):
            from mubpipe.pipeline import run_cohort

            result = run_cohort(config, progress=progress)
    _print(result, config)
    sys.exit(1 if result.failed else 0)


def _print(result: "RunSummary", config: "Config") -> None:
    from mubpipe.cli._terminal import count_text, duration, table
    from mubpipe.results import printable

    is_sweep = isinstance(config.threshold, list)
    rows = result.summary.select(["patient_id", *_COLUMNS, "threshold", "error"]).to_pylist()
    if is_sweep:
        click.echo(table(_by_threshold(rows), ["threshold", *_STATUSES, "total value"]))
    else:
        shown, note = rows, ""
        if len(rows) > _MAX_ROWS:
            shown = sorted(rows, key=lambda row: (row["status"], -(row["seconds"] or 0)))[:10]
            note = "(Failed, unproved and slow patients first. summary.parquet has them all.)\n"
        cells = map(itemgetter("patient_id", *_COLUMNS), shown)
        click.echo(table(cells, ["patient", *_COLUMNS], left=3) + note)
    click.echo(f"{count_text(result, is_sweep)}.")
    click.echo(f"Stored in {printable(result.out)} after {duration(result.seconds)}.")

    errors = {row["patient_id"]: row["error"] for row in rows if row["status"] == "failed"}
    for patient_id, error in list(errors.items())[:_MAX_ERRORS]:
        click.echo(printable(f"Failed: {patient_id}: {error}"), err=True)
    if len(errors) > _MAX_ERRORS:
        click.echo(f"The summary's `error` column has all {len(errors):,} reasons.", err=True)
    for line in _advice([row for row in rows if row["status"] == "feasible"], config):
        click.echo(line, err=True)


def _advice(unproved: list[dict[str, Any]], config: "Config") -> list[str]:
    from mubpipe.pipeline import time_may_help

    hurried = stuck = 0
    for row in unproved:
        settings = config.settings_for(row["patient_id"])
        if time_may_help(row["seconds"], settings):
            hurried += 1
        elif settings.method != "linear":
            stuck += 1
    lines = ["Feasible trees are valid but not proved smallest."] * bool(hurried or stuck)
    if hurried:
        lines.append(
            f"A longer --time-limit may help {hurried:,} of them. A rerun reuses the proved ones."
        )
    if stuck:
        lines.append(
            f"More time would not help {stuck:,} of them: there are too many unknown cells or "
            "groups for a proof."
        )
    return lines


def _by_threshold(rows: list[dict[str, Any]]) -> Iterator[list[object]]:
    for threshold in sorted({row["threshold"] for row in rows}):
        own = [row for row in rows if row["threshold"] == threshold]
        counts = [sum(row["status"] == status for row in own) for status in _STATUSES]
        yield [f"{threshold:g}", *counts, sum(row["value"] or 0 for row in own)]


@click.command()
@click.argument("config")
@click.option("--out", metavar="DIR", help="The folder for the results, in place of the config's.")
@click.option("--force", is_flag=True, help="Recompute patients that are already stored.")
@click.option("--dry-run", is_flag=True, help="Print the job scripts, and submit nothing.")
def submit(config: str, out: str | None, force: bool, dry_run: bool) -> None:
    """Run a config as a batch job, so that you can log out.

    The job runs `mubpipe run CONFIG`, which submits the workers as further jobs. Its id goes to
    standard output.
    """
    import shlex

    from mubpipe.pipeline import Submission

    submission = Submission(config, out=out, force=force)
    if dry_run:
        click.echo(f"# The driver's job\n{submission.script}")
        click.echo(f"# Each worker job\n{submission.example_worker_script()}", nl=False)
        return
    job_id, cancel = submission.submit()
    click.echo(job_id)
    click.echo(
        f"Submitted the driver as job {job_id}.\n"
        f"  logs:     {submission.cluster.logs}\n"
        f"  progress: mubpipe status {shlex.quote(submission.config.out)}\n"
        f"  to stop:  {cancel}",
        err=True,
    )
