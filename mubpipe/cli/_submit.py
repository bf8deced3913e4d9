"""`mubpipe submit`."""

import click


@click.command("submit")
@click.argument("config")
@click.option("--out", metavar="DIR", help="The folder for the results, in place of the config's.")
@click.option("--force", is_flag=True, help="Recompute patients that are already stored.")
@click.option("--dry-run", is_flag=True, help="Print the job scripts, and submit nothing.")
def command(config: str, out: str | None, force: bool, dry_run: bool) -> None:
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
