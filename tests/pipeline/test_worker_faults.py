"""A worker that freezes or dies costs a patient neither its result nor its time."""

import os
import signal
import time

import psutil
import pytest
from distributed.nanny import WorkerProcess

from benchmarks.instances import cubic
from mubpipe.pipeline import _driver
from mubpipe.pipeline._run import run_cohort
from mubpipe.pipeline.cluster import _local, _worker_state
from mubpipe.pipeline.cluster._dask_pool import DaskPool
from mubpipe.pipeline.config._run_config import load_config
from tests.pipeline.cohorts import (
    easy_cohort,
    expected,
    kill_next_worker_with,
    rows_of,
    stored,
    summary,
    write,
)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(_worker_state, "_FROZEN_SECONDS", 2)
    monkeypatch.setattr(_driver, "_SHORT_BATCH", 0)
    monkeypatch.setattr(_driver, "_LONG_BATCH", 0)


def test_the_tasks_of_a_frozen_worker_go_elsewhere(
    run, client, tmp_path, monkeypatch, caplog, impatient
):
    cohort = easy_cohort(tmp_path / "cohort.parquet", 6)
    frozen = kill_next_worker_with("batch", client, monkeypatch, how=signal.SIGSTOP)
    try:
        assert stored(run(cohort).out) == expected(cohort)
        assert "has not answered" in caplog.text
        assert psutil.Process(frozen[0]).status() == "stopped", "it is the caller's worker"
    finally:
        os.kill(frozen[0], signal.SIGCONT)


def test_our_own_workers_are_replaced_if_they_die_or_freeze_at_any_time(
    tmp_path, monkeypatch, caplog, impatient
):
    monkeypatch.setattr(_local, "_START_SECONDS", (60, 0.5))
    starting, victims = [signal.SIGKILL, signal.SIGSTOP], []
    wait, start = WorkerProcess._wait_until_connected, DaskPool._start

    def signal_and_wait(process, *arguments):
        if starting:
            victims.append(process.pid)
            os.kill(process.pid, starting.pop(0))
        return wait(process, *arguments)

    def start_and_freeze(pool, task, address):
        start(pool, task, address)
        if task.name == "batch" and len(victims) == 2:
            victims.append(pool._client.cluster.workers[0].pid)
            os.kill(victims[-1], signal.SIGSTOP)

    monkeypatch.setattr(WorkerProcess, "_wait_until_connected", signal_and_wait)
    monkeypatch.setattr(DaskPool, "_start", start_and_freeze)
    cohort, out = easy_cohort(tmp_path / "cohort.parquet", 4), tmp_path / "results"
    run_cohort(load_config(input=cohort, out=out, threshold=0.05, workers=1))
    assert stored(out) == expected(cohort)
    assert len(victims) == 3 and not any(map(psutil.pid_exists, victims))


def test_the_time_of_a_killed_worker_is_given_back(run, client, tmp_path, monkeypatch):
    cohort = write(tmp_path / "cohort.parquet", [rows_of("hard", cubic(300, 0))])
    client.wait_for_workers(2)
    pids, start, limits = client.run(os.getpid), DaskPool._start, []

    def start_and_kill(pool, task, address):
        if task.name != "advance":
            return start(pool, task, address)
        *_, seconds_left = task.call.args[1].args
        limits.append(seconds_left)
        if len(limits) == 1:
            os.kill(pids[address], signal.SIGSTOP)
        start(pool, task, address)
        if len(limits) == 1:
            time.sleep(0.5)
            os.kill(pids[address], signal.SIGKILL)

    monkeypatch.setattr(DaskPool, "_start", start_and_kill)
    run(cohort, method="ilp", time_limit=2)
    assert limits[0] > 0 and limits[1] == pytest.approx(limits[0], abs=0.05)


def test_a_result_that_a_stall_cut_short_is_not_final(run, client, tmp_path, monkeypatch, caplog):
    cohort = write(tmp_path / "cohort.parquet", [rows_of("hard", cubic(300, 0))])
    keys = {"method": "stars", "time_limit": 1}
    start, stalls = DaskPool._start, [0.9]

    def start_and_stall(pool, task, address):
        start(pool, task, address)
        if task.name in ("advance", "prefix", "finish") and stalls:
            time.sleep(stalls.pop())

    with monkeypatch.context() as patch:
        patch.setattr(_worker_state, "STALL_SECONDS", 0.8)
        patch.setattr("mubpipe.pipeline.cluster._dask_pool.STALL_SECONDS", 0.8)
        patch.setattr(DaskPool, "_start", start_and_stall)
        assert summary(run(cohort, **keys).out)["hard"]["status"] == "feasible"
    assert "lost some of its time" in caplog.text
    assert [run(cohort, **keys).reused for _ in range(2)] == [0, 1]
