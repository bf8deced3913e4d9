"""Cohorts to run, and ways to compare what the runs stored."""

import itertools
import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import dask.config
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mubpipe._settings import Settings
from mubpipe.analysis._analysis import analyse
from mubpipe.pipeline.cluster._connect import connect
from mubpipe.pipeline.cluster._dask_pool import DaskPool
from mubpipe.pipeline.config._cluster_config import LocalConfig
from mubpipe.readers import ReadOptions
from mubpipe.readers._cohort import open_cohort, read_piece, to_patients
from mubpipe.results.store._stored_results import open_results
from mubpipe.results.tables._encode import to_tables
from mubpipe.results.tables._schemas import PHYLOGENY_TABLES

MUBPIPE = [sys.executable, "-m", "mubpipe"]
DOOMED = [sys.executable, str(Path(__file__).with_name("doomed_driver.py"))]


def rows_of(patient_id, vaf):
    """A samples x mutations matrix as cohort rows."""
    sample, mutation = np.indices(np.shape(vaf)).reshape(2, -1)
    return pa.table(
        {
            "patient_id": [patient_id] * len(sample),
            "sample_id": [f"S{each:03}" for each in sample],
            "mutation_id": [f"m{each:04}" for each in mutation],
            "vaf": np.ravel(vaf).astype(float),
        }
    )


def easy_rows(number, seed=0):
    random = np.random.default_rng([seed, number])
    return rows_of(f"P{number:04}", random.choice([0, 0, 0.07, 0.2, 0.4], (4, 12)))


def write(path, tables, shuffle=False, **options):
    table = pa.concat_tables(tables)
    if shuffle:
        table = table.take(np.random.default_rng(0).permutation(len(table)))
    pq.write_table(table, path, **options)
    return path


def easy_cohort(path, patients=12, **options):
    return write(path, map(easy_rows, range(patients)), **options)


def comparable(tables):
    """Rows in a fixed order, without the times."""
    return {
        name: sorted(repr(row | {"seconds": None}) for row in table.to_pylist())
        for name, table in tables.items()
    }


def stored(folder, **options):
    return comparable(
        {name: pq.read_table(f"{folder}/{name}.parquet", **options) for name in PHYLOGENY_TABLES}
    )


def opened(folder):
    """The tables as `verify`, `report` and `export` get them."""
    results = open_results(folder, quiet=True)
    return comparable({name: results.table(name) for name in PHYLOGENY_TABLES})


def expected(cohort, **settings):
    """The slow, obvious way: read all rows, then solve one patient after another."""
    options = ReadOptions()
    pieces = open_cohort([str(cohort)], options).pieces()
    table = pa.concat_tables(each for piece in pieces for each in read_piece(piece))
    chosen = Settings(**{"threshold": 0.05, **settings})
    return comparable(to_tables([analyse(each, chosen) for each in to_patients(table, options)]))


def summary(folder):
    rows = pq.read_table(Path(folder, "summary.parquet")).to_pylist()
    return {row["patient_id"]: row for row in rows}


def record(folder):
    return json.loads(Path(folder, "run.json").read_text())


def start(*arguments, command=MUBPIPE, **options):
    """`mubpipe ...` in a process group of its own, as a shell would start it."""
    return subprocess.Popen(
        [*command, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )


@contextmanager
def local_cluster(workers, folder):
    """A client of new workers, whose key this process and its children have for `--scheduler`."""
    with connect(LocalConfig(workers=workers)) as client, pytest.MonkeyPatch.context() as patch:
        security, settings = client.security, {}
        for key, text in {
            "ca-file": security.tls_ca_file,
            "client.cert": security.tls_client_cert,
            "client.key": security.tls_client_key,
        }.items():
            (folder / key).write_text(text)
            name = f"distributed.comm.tls.{key}"
            settings[name] = str(folder / key)
            patch.setenv(
                "DASK_" + name.upper().replace(".", "__").replace("-", "_"), settings[name]
            )
        with dask.config.set(settings):
            yield client


def kill_next_worker_with(name, client, monkeypatch, skip=0, how=signal.SIGKILL):
    """Signal a worker as it is given a task of this name. The list then holds its process id."""
    client.wait_for_workers(2)
    pids, submit, killed = client.run(os.getpid), DaskPool._start, []
    countdown = itertools.count(skip, -1)

    def submit_and_kill(pool, task, address):
        submit(pool, task, address)
        if task.name == name and next(countdown) == 0:
            killed.append(pids[address])
            os.kill(pids[address], how)

    monkeypatch.setattr(DaskPool, "_start", submit_and_kill)
    return killed
