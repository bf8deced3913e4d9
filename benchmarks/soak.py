"""Kill, freeze and mistype runs at random, and check that the results are those of a clean run.

    python -m benchmarks.soak --faults 200 --seed 0

Each round takes a new folder through a few runs with faults, and then runs the right command.
The runs are real processes that get real signals. They differ from a user's in two ways: each
patient is a task of its own, so that there are many moments to strike, and a worker is taken for
frozen after 2 s. The seed fixes the plan, though not how the processes interleave.
"""

import argparse
import json
import multiprocessing
import os
import random
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from importlib import import_module
from multiprocessing import forkserver
from pathlib import Path
from typing import NamedTuple

import dask.config
import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.instances import tiles
from mubpipe._errors import InputError
from mubpipe.analysis import compile_once
from mubpipe.cli._main import main as mubpipe
from mubpipe.pipeline import _driver
from mubpipe.pipeline.cluster import _worker_state
from mubpipe.pipeline.cluster._connect import connect
from mubpipe.pipeline.cluster._dask_pool import DaskPool
from mubpipe.pipeline.config import LocalConfig
from mubpipe.results import open_results
from mubpipe.results.tables import PHYLOGENY_TABLES
from mubpipe.solver import warm_up

# On import, so that each driver and worker that is forked from here has the solver loaded.
compile_once()
warm_up()

PATIENTS = 8
RUNS_IN_A_ROUND = 6
#: The share of runs that start workers of their own, which takes seconds. The rest share two.
OWN_WORKERS = 0.06
PATIENCE = 120

#: What follows `mubpipe run study.yaml`. All but the first two are slips.
COMMANDS = {
    "right": [],
    "forced": ["--force"],
    "wrong patients": ["--patients", "P00002"],
    "wrong threshold": ["--threshold", "0.2"],
    "wrong input": ["other.parquet"],
}
WORKER_FAULTS = {"worker killed": signal.SIGKILL, "worker frozen": signal.SIGSTOP}
DRIVER_FAULTS = {
    "driver killed": signal.SIGKILL,
    "driver interrupted": signal.SIGINT,
    "driver frozen": signal.SIGSTOP,
}


class Plan(NamedTuple):
    command: str
    own_workers: bool = False
    #: The fault for the worker of the task with this number.
    at_task: tuple[int, str] | None = None
    #: The driver's, at this step. A step is a task or a change to the result folder.
    at_step: tuple[int, str] | None = None


def random_plan(chance):
    command = chance.choice(["right", "right", *COMMANDS])
    at_task = chance.randrange(PATIENTS), chance.choice(["worker killed", *WORKER_FAULTS])
    step = chance.choice([chance.randrange(2, 15), chance.randrange(15, 90)])
    at_step = step, chance.choice(["driver killed", *DRIVER_FAULTS])
    at_task, at_step = (each if chance.random() < 0.8 else None for each in (at_task, at_step))
    return Plan(command, chance.random() < OWN_WORKERS, at_task, at_step)


def write_study():
    """Read counts for both models, and one patient whose search is spread over the workers."""
    for seed, name in enumerate(["cohort.parquet", "other.parquet"]):
        sizes = f"--patients {PATIENTS} --samples 4 --mutations 60 --clones 5"
        flags = f"simulate {sizes} --seed {seed} --out {name}"
        mubpipe(flags.split(), standalone_mode=False)
    matrix = tiles(28, 16, 19, 80, 4, 1)
    sample, mutation = np.indices(matrix.shape).reshape(2, -1).astype(str)
    columns = {"sample_id": sample, "mutation_id": mutation, "present": matrix.ravel() > 0}
    pq.write_table(pa.table({"patient_id": ["hard"] * matrix.size, **columns}), "hard.parquet")
    overrides = {f"P{number:05}": {"threshold": 0.05} for number in range(1, PATIENTS, 2)}
    overrides["hard"] = {"method": "stars"}
    study = {"input": ["cohort.parquet", "hard.parquet"], "overrides": overrides}
    Path("study.yaml").write_text(json.dumps(study))


def doomed_run(plan, arguments, keys):
    """`mubpipe run` in this process, which notes each fault in a file as it strikes."""
    os.setsid()
    log = os.open("log.txt", os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
    for stream in (1, 2):
        os.dup2(log, stream)
    dask.config.set(keys)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    _driver._SHORT_BATCH = _driver._LONG_BATCH = 0
    _worker_state._FROZEN_SECONDS = 2
    seen, start = Counter(), DaskPool._start

    def strike(fault, pid):
        with open("struck.txt", "a") as file:
            print(pid, fault, file=file)
        os.kill(pid, (WORKER_FAULTS | DRIVER_FAULTS)[fault])

    def step():
        seen["steps"] += 1
        if plan.at_step and seen["steps"] == plan.at_step[0]:
            strike(plan.at_step[1], os.getpid())

    def start_and_strike(pool, task, address):
        seen["tasks"] += task.name != "prepare"
        due = plan.at_task and task.name != "prepare" and seen["tasks"] == plan.at_task[0] + 1
        pids = pool._client.run(os.getpid, workers=[address]) if due else {}
        start(pool, task, address)
        for pid in pids.values():
            strike(plan.at_task[1], pid)
        step()

    def audit(event, _arguments):
        changes = seen["tasks"] and event in ("os.rename", "os.link", "os.remove")
        if changes and threading.current_thread() is threading.main_thread():
            step()

    DaskPool._start = start_and_strike
    sys.addaudithook(audit)
    mubpipe(arguments)


def tables(folder):
    """Every row that readers get, but for the times. None if they get none."""
    try:
        results = open_results(folder, quiet=True)
    except InputError:
        return None
    rows = {name: results.table(name).to_pylist() for name in PHYLOGENY_TABLES}
    return {name: sorted(repr(row | {"seconds": 0}) for row in rows[name]) for name in rows}


def require(condition, fault):
    if not condition:
        sys.exit(f"FAILED: {fault}\n{Path('log.txt').read_text()}")


class Soak:
    def __init__(self, client):
        self.client, self.faults, self.runs = client, Counter(), 0
        key = client.security
        self.keys = {
            "distributed.comm.tls.ca-file": key.tls_ca_file,
            "distributed.comm.tls.client.cert": key.tls_client_cert,
            "distributed.comm.tls.client.key": key.tls_client_key,
        }
        self.clean = {}
        for number, command in enumerate(COMMANDS):
            require(self.run(Plan(command), f"clean{number}") == 0, f"the clean run {command!r}")
            self.clean[command] = tables(f"clean{number}")
        require(self.clean["forced"] == self.clean["right"], "two clean runs differ")

    def run(self, plan, out):
        """Its exit status, which must fit the faults that struck."""
        cluster = ["--scheduler", self.client.scheduler.address]
        arguments = ["run", "study.yaml", *COMMANDS[plan.command], "--out", out]
        arguments += ["--workers", "2"] if plan.own_workers else cluster
        Path("struck.txt").write_text("")
        # A fork saves the imports, but a process that starts workers needs a clean slate.
        context = multiprocessing.get_context("spawn" if plan.own_workers else "forkserver")
        process = context.Process(target=doomed_run, args=(plan, arguments, self.keys))
        process.start()
        deadline = time.monotonic() + PATIENCE
        while process.is_alive() and time.monotonic() < deadline:
            process.join(0.1)
            with suppress(psutil.Error):
                if psutil.Process(process.pid).status() == psutil.STATUS_STOPPED:
                    time.sleep(1)
                    os.kill(process.pid, signal.SIGCONT)
        status = process.exitcode
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        struck = [line.split(" ", 1) for line in Path("struck.txt").read_text().splitlines()]
        for pid, fault in struck:
            if fault == "worker frozen" and not plan.own_workers:
                os.kill(int(pid), signal.SIGCONT)
        faults = [fault for _, fault in struck]
        self.faults.update(faults)
        self.runs += 1
        due = -9 if "driver killed" in faults else 130 if "driver interrupted" in faults else 0
        require(status == due, f"{plan} ended with status {status}, not {due}")
        require("Traceback" not in Path("log.txt").read_text(), f"{plan} printed a traceback")
        return status

    def round(self, chance, out):
        solved = False
        for _ in range(RUNS_IN_A_ROUND):
            plan, before = random_plan(chance), tables(out)
            status = self.run(plan, out)
            self.faults.update(["mistaken rerun"] * plan.command.startswith("wrong"))
            allowed = [self.clean[plan.command], *[before] * (status != 0)]
            require(tables(out) in allowed, f"{plan} left neither the old tables nor the new")
            solved |= status == 0 and not plan.command.startswith("wrong")
        self.run(Plan("right"), out)
        require(tables(out) == self.clean["right"], "the tables are not those of a clean run")
        counts = open_results(out).run["patients"]
        require(not solved or counts["reused"] == counts["total"], "finished work was lost")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument(
        "--faults", type=int, default=200, help="stop after the round with this many"
    )
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    began, chance = time.monotonic(), random.Random(options.seed)
    modules = ["pipeline._run", "cli._run", "cli._terminal", "readers._cohort"]
    preloaded = ["benchmarks.soak", "pandas", *(f"mubpipe.{name}" for name in modules)]
    multiprocessing.set_forkserver_preload(preloaded)
    os.environ["PYTHONPATH"] = str(Path(__file__).parents[1])
    with tempfile.TemporaryDirectory(prefix="soak-") as folder:
        os.chdir(folder)
        forkserver.ensure_running()  # Before Dask can name other modules for it to import.
        write_study()
        # So that a killed worker is soon back.
        dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"})
        with connect(LocalConfig(workers=2)) as client:
            soak, rounds = Soak(client), 0
            while soak.faults.total() < options.faults:
                rounds += 1
                soak.round(chance, f"round{rounds}")
                print(f"{soak.faults.total()} faults, {time.monotonic() - began:.0f} s", flush=True)
            models = open_results("clean0").table("summary")["model"].unique().to_pylist()
    print(*(f"{count:5} {fault}" for fault, count in sorted(soak.faults.items())), sep="\n")
    print(
        f"Seed {options.seed}: {soak.faults.total()} faults in {rounds} rounds, and every round "
        f"ended with the tables of a clean run. Models: {', '.join(sorted(models))}."
    )


if __name__ == "__main__":
    # By its own name, since a cluster hides `__main__` from new processes.
    import_module("benchmarks.soak").main()
