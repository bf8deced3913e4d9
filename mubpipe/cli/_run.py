"""The commands that solve a cohort: `run` and `submit`."""

import sys
from typing import Any

import click

from mubpipe.cli._flags import cluster_options, read_options, settings_options


@click.command()
@click.argument("inputs", metavar="[CONFIG] [COHORT]...", nargs=-1, required=True)
@click.option("--out", metavar="DIR", help="The result folder, as a path or a URL.")
@click.option("--force", is_flag=True, default=None, help="Recompute what DIR already holds.")
@click.option("--dry-run", is_flag=True, help="Say what would be reused, computed and dropped.")
@settings_options
@cluster_options
@read_options
def run(inputs: tuple[str, ...], dry_run: bool, **flags: Any) -> None:
    """Solve every patient of a cohort.

    COHORT is a file, a folder or a URL. CONFIG is a YAML file, or the run.json of an earlier
    run; flags and a COHORT override it. Running again resumes, and recomputes only what changed.
    """
    from mubpipe.cli._terminal import print_forecast, print_summary, showing_progress

    with showing_progress() as progress:
        from mubpipe.pipeline import head_start, is_config, load_config

        if is_config(inputs[0]):
            config = load_config(inputs[0], input=inputs[1:], **flags)
        else:
            config = load_config(input=inputs, **flags)

        if dry_run:
            from mubpipe.pipeline import forecast_run

            print_forecast(forecast_run(config))
            return

        with head_start(config.cluster.kind):
            from mubpipe.pipeline import run_cohort

            result = run_cohort(config, progress=progress)
    print_summary(result, config)
    sys.exit(1 if result.failed else 0)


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
