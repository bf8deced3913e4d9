"""Worker and driver jobs on a real Slurm."""

import json
import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest
from click.testing import CliRunner
from distributed import Client

from benchmarks.instances import cubic
from mubpipe._errors import MubpipeError
from mubpipe.cli._main import main
from mubpipe.pipeline._run import run_cohort
from mubpipe.pipeline._status import read_status
from mubpipe.pipeline._submit import Submission
from mubpipe.pipeline.cluster import _worker_jobs, _worker_state
from mubpipe.pipeline.cluster._connect import connect
from mubpipe.pipeline.cluster._dask_pool import DaskPool
from mubpipe.pipeline.cluster._scheduler import DEMAND
from mubpipe.pipeline.config._cluster_config import BatchConfig
from mubpipe.pipeline.config._run_config import load_config
from mubpipe.solver.search import _sharing
from tests.pipeline.cohorts import (
    easy_cohort,
    easy_rows,
    expected,
    record,
    rows_of,
    stored,
    summary,
    write,
)
from tests.processes import listening_hosts, run_mubpipe, slurm_jobs, wait_until

pytestmark = pytest.mark.usefixtures("slurm")

SLURM = {"kind": "slurm", "interface": "lo", "memory": "2GB"}
EASY = 6


def endless_cohort(path):
    """Easy patients, and a vertex cover problem that no search finishes."""
    return write(path, [*map(easy_rows, range(EASY)), rows_of("hard", cubic(300, 0))])


def write_config(folder, cluster, **keys):
    values = {"input": "cohort.parquet", "out": "results", "threshold": 0.05, **keys}
    (folder / "run.yaml").write_text(json.dumps(values | {"cluster": SLURM | cluster}))
    return folder / "run.yaml"


def worker_jobs():
    return slurm_jobs("--name=mubpipe-worker", "--states=pending,running")


def scancel(*jobs):
    subprocess.run(["scancel", *jobs], check=True)


def test_a_submitted_run_outlives_a_worker_is_cancelled_and_resumes(tmp_path):
    folder = tmp_path / "Ann's 5%j $tudy"
    folder.mkdir()
    cohort, out = endless_cohort(folder / "cohort.parquet"), folder / "results"
    logs = folder / "mubpipe-logs"
    config = write_config(folder, {}, overrides={"hard": {"method": "stars"}})
    driver = run_mubpipe("submit", config).stdout.strip()

    def is_searching():
        assert driver in slurm_jobs(), (logs / f"mubpipe-driver-{driver}.out").read_text()
        progress = read_status(str(out)).progress if (out / "run.json").exists() else None
        return progress and progress.optimal == EASY and any(gap.tasks for gap in progress.gaps)

    wait_until(is_searching, "the easy patients")
    (first,) = worker_jobs()
    scancel(first)
    (second,) = wait_until(lambda: set(worker_jobs()) - {first}, "another worker job")
    log = logs / f"mubpipe-worker-{second}.out"
    wait_until(lambda: log.exists() and "Registered to" in log.read_text(), "it to connect")

    scancel(driver)
    wait_until(lambda: not slurm_jobs(), "the driver to cancel its workers")
    said = (logs / f"mubpipe-driver-{driver}.out").read_text()
    assert "Interrupted" in said and "Traceback" not in said
    assert record(out)["state"] == "interrupted"
    assert not list(logs.glob(".keys-*"))

    config = write_config(folder, {}, patients=[f"P{number:04}" for number in range(EASY)])
    run_mubpipe("submit", config)
    wait_until(lambda: not slurm_jobs(), "the second run")
    assert record(out)["patients"]["reused"] == EASY
    assert stored(out) == expected(easy_cohort(cohort, EASY))


def test_workers_are_replaced_at_their_walltime_and_the_run_goes_on(tmp_path, monkeypatch):
    said = []
    monkeypatch.setattr(_worker_jobs.logger, "info", lambda text, *_: said.append(text))
    endless_cohort(tmp_path / "cohort.parquet")
    # The search needs more time than one job's workers get.
    limit = {"hard": {"method": "stars", "time_limit": 9}}
    cluster = {"walltime": "00:00:16", "tls": False}
    config = load_config(write_config(tmp_path, cluster, overrides=limit))
    result = run_cohort(config)
    assert (result.optimal, result.feasible, result.failed) == (EASY, 1, 0)
    assert len(list(tmp_path.glob("mubpipe-logs/mubpipe-worker-*.out"))) >= 2
    events = [each for each in said if "Submitted" in each or "walltime" in each]
    assert "Submitted" in events[1], "the replacement was queued only after the first job had gone"
    assert any("walltime" in each for each in events)
    # Up to a fifth of the limit is held back for the choice among ties.
    assert summary(config.out)["hard"]["seconds"] >= 0.8 * 9
    assert worker_jobs() == []
    run_mubpipe("verify", config.out)


def test_an_adaptive_cluster_is_private_and_follows_the_demand(tmp_path, monkeypatch):
    monkeypatch.setattr(_worker_jobs, "_SURPLUS_SECONDS", 0)
    config = BatchConfig(**SLURM, cores=2, adapt={"minimum": 0, "maximum": 2}, logs=tmp_path)
    with connect(config) as client:
        client.wait_for_workers(2, timeout=180)
        (first,) = worker_jobs()
        for pid in (*client.run(os.getpid).values(), *client.run(os.getpid, nanny=True).values()):
            assert listening_hosts(pid) == {"127.0.0.1"}
        assert client.scheduler.address.startswith("tls://127.0.0.1:")
        with pytest.raises(OSError):
            Client(client.scheduler.address.replace("tls:", "tcp:"), timeout=0.5)
        (keys,) = tmp_path.glob(".keys-*")
        assert {path.stat().st_mode & 0o077 for path in (keys, *keys.iterdir())} == {0}

        client.set_metadata(DEMAND, 100)
        wait_until(lambda: len(worker_jobs()) == 2, "a second job")
        client.set_metadata(DEMAND, 2)
        wait_until(lambda: len(worker_jobs()) == 1, "one job to be given back")
        client.set_metadata(DEMAND, 0)
        wait_until(lambda: not worker_jobs(), "the last job to be given back")
    assert max(map(int, slurm_jobs("--states=all"))) == int(first) + 1
    assert not keys.exists()


@pytest.mark.parametrize(
    ("cluster", "message"),
    [
        ({"queue": "absent"}, "sbatch failed: .*invalid partition"),
        ({"prologue": "exit 1"}, r"job \d+ ended before it connected; its log is in .*logs"),
        ({"directives": "--hold", "timeout": 1}, "has had no usable workers for 1 s"),
    ],
)
def test_workers_that_cannot_come_give_a_message(tmp_path, cluster, message):
    easy_cohort(tmp_path / "cohort.parquet", 1)
    with pytest.raises(MubpipeError, match=message):
        run_cohort(load_config(write_config(tmp_path, cluster)))
    assert worker_jobs() == []


def test_an_unusable_input_is_not_queued(tmp_path):
    easy_cohort(tmp_path / "cohort.parquet", 1)
    done = run_mubpipe("submit", write_config(tmp_path, {}, threshold=None), status=2)
    assert re.search(r"cohort\.parquet.*--threshold", done.stderr)
    assert slurm_jobs() == []


@contextmanager
def refusing_jobs():
    """A drained partition takes no new jobs, as when a site is busy or a user is at a limit."""
    update = ["scontrol", "update", "PartitionName=main"]
    subprocess.run([*update, "State=DRAIN"], check=True)
    try:
        yield
    finally:
        subprocess.run([*update, "State=UP"], check=True)


def test_cancelled_jobs_and_refusals_are_not_held_against_a_patient(tmp_path, monkeypatch):
    endless_cohort(tmp_path / "cohort.parquet")
    monkeypatch.setattr(_worker_state, "_RESTART_SECONDS", 1)
    monkeypatch.setattr(_worker_jobs, "_LONGEST_PAUSE", 0)
    monkeypatch.setattr(_sharing, "_SHORTEST", 1)
    start, note, cancelled, refusals = (
        DaskPool._start,
        _worker_jobs.WorkerJobs._note_failure,
        [],
        [],
    )

    def start_and_cancel(pool, task, address):
        start(pool, task, address)
        if task.name in ("advance", "prefix") and len(cancelled) < 3:
            cancelled.extend(worker_jobs())
            if len(cancelled) == 1:
                site.enter_context(refusing_jobs())
            scancel(cancelled[-1])

    def count_refusal(jobs, problem):
        note(jobs, problem)
        refusals.append(problem)
        if len(refusals) == 4:
            site.close()

    monkeypatch.setattr(DaskPool, "_start", start_and_cancel)
    monkeypatch.setattr(_worker_jobs.WorkerJobs, "_note_failure", count_refusal)
    keys = {"patients": ["hard"], "method": "stars", "time_limit": 2}
    with ExitStack() as site:
        result = run_cohort(load_config(write_config(tmp_path, {"tls": False}, **keys)))
    assert (len(set(cancelled)), result.failed) == (3, 0)
    assert ["sbatch failed" in each for each in refusals] == [True] * 4


def test_a_queued_driver_shows_as_queued_and_has_the_resources_of_its_config(
    run, tmp_path, monkeypatch
):
    out = run(easy_cohort(tmp_path / "cohort.parquet", 1)).out
    monkeypatch.setenv("SBATCH_TIMELIMIT", "5")
    monkeypatch.setenv("SBATCH_MEM_PER_NODE", "100")
    cluster = {"directives": ["--hold", "--mem-per-cpu=700"], "walltime": "02:00:00"}
    config = write_config(tmp_path, cluster)
    job, _ = Submission(str(config)).submit()

    def details(job):
        return subprocess.check_output(["scontrol", "show", "job", job], text=True)

    assert "TimeLimit=1-00:00:00" in details(job) and "MinMemoryCPU=700M" in details(job)
    said = CliRunner().invoke(main, ["status", out]).output
    assert said.startswith(f"{out}: queued (job {job}, reason: JobHeldUser)")
    scancel(job)
    status = read_status(out)
    assert status.state == "failed" and "ended before the run began" in status.error
    run(tmp_path / "cohort.parquet", force=True)
    assert read_status(out).state == "complete"

    with connect(load_config(config).cluster):
        (job,) = worker_jobs()
        assert "TimeLimit=02:00:00" in details(job) and "MinMemoryCPU=700M" in details(job)


def test_a_local_run_keeps_to_the_cores_of_its_job(tmp_path):
    code = (
        "from mubpipe.pipeline.cluster._connect import LocalConfig, connect\n"
        "with connect(LocalConfig()) as client: print(len(client.nthreads()))"
    )
    script = f"#!/bin/sh\n{shlex.join([sys.executable, '-c', code])} > workers"
    subprocess.run(
        ["sbatch", "--ntasks=1", "--mem=1G"], input=script.encode(), cwd=tmp_path, check=True
    )
    wait_until(lambda: not slurm_jobs(), "the job to end")
    assert (tmp_path / "workers").read_text() == "1\n"
