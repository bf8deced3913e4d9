"""The state of a result folder, read without disturbing a run that is writing to it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from mubpipe._errors import InputError
from mubpipe.pipeline.tasks import COUNTS, Gap, RunProgress
from mubpipe.results import HEARTBEAT, PRIVATE, Store, is_alive, latest_record, open_results

#: The driver's job that `submit` queued last, and `after`: the run that came before it.
SUBMITTED = f"{PRIVATE}/submitted.json"


@dataclass(frozen=True)
class RunStatus:
    #: `queued`, `running`, `complete`, `interrupted` or `failed`.
    state: str
    #: The latest that the run reported.
    progress: RunProgress
    started: str | None = None
    seconds: float | None = None
    error: str | None = None
    #: The driver's `host` and `pid`, while it runs.
    driver: Mapping[str, Any] | None = None
    is_sweep: bool = False
    #: The driver's batch job, and why it waits, in words.
    job: str | None = None
    #: When the last complete run finished, if that is not the run described here.
    earlier: str | None = None


def read_status(url: str) -> RunStatus:
    store = Store(url)
    # In this order, a run that ends between the two reads is not taken for a killed one.
    heartbeat = store.read_json(HEARTBEAT)
    record = latest_record(store)
    if record.get("tool") != "mubpipe" and PRIVATE not in store.names(""):
        cause = "it has no run.json of mubpipe's" if store.names("") else "it is missing or empty"
        raise InputError(f"{url} is not a result folder: {cause}")
    try:
        status = replace(_status(heartbeat, record), is_sweep="sweep" in record)
    except (TypeError, ValueError, AttributeError):
        raise InputError(f"{url}/run.json is damaged; running again rewrites it") from None
    if not status.driver and (job := store.read_json(SUBMITTED)):
        status = _with_job(status, job, has_begun=run_identity(record) != job.get("after"))
    if status.state != "complete":
        with suppress(InputError):
            return replace(status, earlier=str(open_results(url, quiet=True).run.get("finished")))
    return status


def _status(heartbeat: Mapping[str, Any], record: Mapping[str, Any]) -> RunStatus:
    state, started = record.get("state", "running"), record.get("started")
    if is_alive(heartbeat):
        driver = {key: heartbeat[key] for key in ("host", "pid")}
        started = started if state == "running" else None
        return RunStatus("running", _progress(heartbeat), started, driver=driver)
    if state == "running":
        return RunStatus("interrupted", _progress(heartbeat), started)
    counts: dict[str, Any] = {name: int(record.get("patients", {}).get(name, 0)) for name in COUNTS}
    progress, seconds = RunProgress(activity="", **counts), float(record.get("seconds", 0))
    return RunStatus(str(state), progress, started, seconds, record.get("error"))


def run_identity(record: Mapping[str, Any]) -> list[Any]:
    """`started` alone is in whole seconds."""
    return [record.get("started"), record.get("seconds")]


def _with_job(status: RunStatus, job: Mapping[str, Any], has_begun: bool) -> RunStatus:
    """A job that has begun may be queued again, as after pre-emption."""
    if has_begun and status.state == "complete":
        return status
    from mubpipe.pipeline.cluster import slurm_state

    name, nothing_yet = f"job {job.get('id')}", RunProgress(activity="starting")
    answer = slurm_state(str(job.get("id"))) if job.get("kind") == "slurm" else None
    state, reason = answer or ("", "")
    if state == "PENDING":
        return RunStatus("queued", nothing_yet, job=f"{name}, reason: {reason}")
    if has_begun:
        return status
    if answer is None:
        unknown = "unless it was cancelled: the batch system cannot be asked from here"
        return RunStatus("queued", nothing_yet, job=f"{name}, {unknown}")
    if state in ("RUNNING", "CONFIGURING"):
        return RunStatus("running", nothing_yet, job=name)
    error = f"{name} ended before the run began; its log, if it started, is in {job.get('logs')}"
    return RunStatus("failed", nothing_yet, error=error, job=name)


def _progress(heartbeat: Mapping[str, Any]) -> RunProgress:
    values = heartbeat.get("progress", {})
    known = {key: values[key] for key in (*COUNTS, "fraction", "workers") if key in values}
    gaps = [Gap(*each) for each in values.get("gaps", ())]
    return RunProgress(activity=values.get("activity", "starting"), gaps=gaps, **known)
