import json
import os
import random
import shlex
import signal
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mubpipe._errors import MubpipeError
from mubpipe.pipeline import _driver
from mubpipe.pipeline._ledger import Ledger
from mubpipe.pipeline._run import run_cohort
from mubpipe.pipeline._status import read_status
from mubpipe.pipeline.config._run_config import load_config
from mubpipe.results.store._stored_results import open_results
from mubpipe.results.tables._schemas import PHYLOGENY_TABLES
from tests.pipeline.cohorts import (
    DOOMED,
    MUBPIPE,
    comparable,
    easy_cohort,
    easy_rows,
    expected,
    kill_next_worker_with,
    opened,
    record,
    start,
    stored,
    summary,
    write,
)
from tests.processes import wait_until

PATIENTS = 8


@pytest.fixture
def cohort(tmp_path):
    return easy_cohort(tmp_path / "cohort.parquet", PATIENTS)


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(_driver, "_SHORT_BATCH", 0)
    monkeypatch.setattr(_driver, "_LONG_BATCH", 0)


def assert_nothing_partial(out, *versions):
    """Each table is one of `versions` in full, or absent. With a summary, they all agree."""
    paths = {name: out / f"{name}.parquet" for name in PHYLOGENY_TABLES}
    found = comparable({name: pq.read_table(path) for name, path in paths.items() if path.exists()})
    for name, rows in found.items():
        assert any(rows == version[name] for version in versions), name
    assert "summary" not in found or found in versions
    if record(out)["state"] == "complete":
        assert found in versions
    elif len(versions) < 2:
        with pytest.raises(MubpipeError, match="unfinished"):
            open_results(out)


def session_of(process):
    """The processes that are still alive of those that it started."""
    members = []
    for each in psutil.process_iter():
        with suppress(OSError, psutil.Error):
            if os.getsid(each.pid) == process.pid and each.status() != psutil.STATUS_ZOMBIE:
                members.append(each)
    return members


@pytest.mark.parametrize("seed", range(3))
def test_a_killed_driver_leaves_nothing_partial_and_is_resumed(run, client, cohort, out, seed):
    # One moment among the batches, and two while the tables are being made.
    step = random.Random(seed).randrange(*[(2, PATIENTS), (PATIENTS, 25), (25, 48)][seed])
    arguments = [cohort, "--threshold", 0.05, "--out", out, "--scheduler", client.scheduler.address]
    process = start("SIGKILL", step, "run", *arguments, command=DOOMED)
    process.communicate()
    assert process.returncode == -signal.SIGKILL
    clean = expected(cohort)
    assert_nothing_partial(out, clean)
    assert read_status(str(out)).state == "interrupted"
    assert run(cohort).reused >= min(step, PATIENTS)
    assert stored(out) == clean


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_stops_the_driver_and_its_own_workers(run, cohort, out, name):
    arguments = [cohort, "--threshold", 0.05, "--out", out, "--workers", 1]
    process = start(name, 3, "run", *arguments, command=DOOMED)
    _, stderr = process.communicate()
    wait_until(lambda: not session_of(process), "the workers to end")
    if name != "SIGKILL":
        assert process.returncode == 130
        assert "Interrupted" in stderr and "Traceback" not in stderr
        assert record(out)["state"] == "interrupted"
    assert run(cohort).reused >= 3
    assert stored(out) == expected(cohort)


def test_readers_see_whole_tables_at_every_step_of_a_rerun(run, cohort, out, monkeypatch):
    run(cohort)
    old = stored(out)
    write(cohort, [easy_rows(0), easy_rows(1, seed=1), easy_rows(20)])
    new, checks = expected(cohort), []

    def checked(change):
        def wrapper(*arguments, **options):
            change(*arguments, **options)
            if threading.current_thread() is threading.main_thread():
                checks.append(assert_nothing_partial(out, old, new))
                assert opened(out) in (old, new)

        return wrapper

    with monkeypatch.context() as patch:
        for name in ("rename", "replace", "remove"):
            patch.setattr(os, name, checked(getattr(os, name)))
        run(cohort)
    assert len(checks) > 15
    assert stored(out) == new


def test_a_killed_worker_changes_nothing(run, client, cohort, out, monkeypatch, small_batches):
    killed = kill_next_worker_with("batch", client, monkeypatch)
    assert run(cohort).optimal == PATIENTS
    assert killed
    assert stored(out) == expected(cohort)


def test_a_patient_that_exhausts_a_workers_memory_fails_alone(tmp_path, out):
    # Few rows, but a matrix of 400 MB.
    ids = np.arange(10_000)
    greedy = {
        "patient_id": ["P0001-greedy"] * len(ids),
        "sample_id": (ids % 5000).astype(str),
        "mutation_id": ids.astype(str),
        "vaf": np.full(len(ids), 0.3),
    }
    others = easy_cohort(tmp_path / "others.parquet", 4)
    cohort = write(tmp_path / "cohort.parquet", [pq.read_table(others), pa.table(greedy)])
    config = {"input": str(cohort), "out": str(out), "cluster": {"workers": 1, "memory": "550MB"}}
    (tmp_path / "run.yaml").write_text(json.dumps(config))
    process = start("run", tmp_path / "run.yaml", "--threshold", 0.05)
    _, stderr = process.communicate()
    assert process.returncode == 1 and "Traceback" not in stderr, stderr
    assert "memory" in summary(out)["P0001-greedy"]["error"]
    found, clean = stored(out), expected(others)
    found["summary"] = [row for row in found["summary"] if "greedy" not in row]
    assert found == clean


def test_a_full_disk_is_reported_and_the_run_is_resumed(tmp_path):
    private_mounts = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    (tmp_path / "disk").mkdir()
    mount = "mount -t tmpfs -o size=120k tmpfs disk"
    try:
        subprocess.run([*private_mounts, mount], cwd=tmp_path, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("cannot mount a small disk")
    cohort = easy_cohort(tmp_path / "cohort.parquet", PATIENTS)
    arguments = ["run", str(cohort), "--threshold", "0.05", "--out", "disk/out", "--workers", "1"]
    script = f"""
        {mount}
        {shlex.join([*DOOMED, "SIGKILL", "0", *arguments])} 2> full.log; echo $? >> full.log
        cp -r disk/out full
        mount -o remount,size=10m disk
        {shlex.join([*MUBPIPE, *arguments])} && cp -r disk/out resumed
    """
    subprocess.run([*private_mounts, script], cwd=tmp_path, check=True, capture_output=True)
    *_, message, status = (tmp_path / "full.log").read_text().splitlines()
    assert message.endswith("disk/out: No space left on device") and status == "2"
    assert_nothing_partial(tmp_path / "full")
    assert record(tmp_path / "resumed")["patients"]["reused"] > 0
    assert stored(tmp_path / "resumed") == expected(cohort)


def test_a_second_run_on_a_folder_is_refused(run, cohort, out):
    second = []

    def start_second(progress):
        if progress.activity == "solving" and not second:
            process = start("run", cohort, "--threshold", 0.3, "--out", out, "--force")
            second.extend([process.communicate()[1], process.returncode])

    run(cohort, progress=start_second)
    assert f"in use by another run (process {os.getpid()} " in second[0] and second[1] == 2
    assert stored(out) == expected(cohort)


@pytest.fixture
def dask_process(tmp_path):
    """Starts `dask scheduler` or `dask worker` on loopback."""
    with ExitStack() as stack:

        def launch(role, *options):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *options]
            command += ["--scheduler-file", str(tmp_path / "scheduler.json"), "--host", "127.0.0.1"]
            command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        yield launch


def test_no_workers_and_a_killed_scheduler_give_messages(
    run, dask_process, cohort, out, tmp_path, monkeypatch, small_batches
):
    def address():
        with suppress(OSError, ValueError):
            return json.loads((tmp_path / "scheduler.json").read_text())["address"]

    scheduler = dask_process("scheduler", "--port", "0")
    cluster = {"scheduler": wait_until(address, "the scheduler"), "timeout": 2}
    with pytest.raises(MubpipeError, match="no usable workers for 2 s"):
        run_cohort(load_config(input=cohort, out=out, threshold=0.05, cluster=cluster))

    dask_process("worker", "--no-nanny", "--nthreads", "2")
    add = Ledger.add
    with monkeypatch.context() as patch, pytest.raises(MubpipeError, match="lost the Dask sched"):
        patch.setattr(Ledger, "add", lambda *arguments: (add(*arguments), scheduler.kill()))
        cluster["timeout"] = 120
        run_cohort(load_config(input=cohort, out=out, threshold=0.05, cluster=cluster))
    assert_nothing_partial(out)
    assert "lost the Dask scheduler" in read_status(str(out)).error
    assert run(cohort).reused > 0
    assert stored(out) == expected(cohort)


def test_an_unreachable_scheduler_leaves_earlier_results_as_they_are(run, cohort, out):
    run(cohort)
    with socket.socket() as closed, pytest.raises(MubpipeError, match="cannot reach"):
        closed.bind(("127.0.0.1", 0))
        cluster = {"scheduler": f"127.0.0.1:{closed.getsockname()[1]}", "timeout": 0.3}
        run_cohort(load_config(input=cohort, out=out, threshold=0.1, cluster=cluster))
    assert read_status(str(out)).state == "complete"
    assert stored(out) == expected(cohort)
