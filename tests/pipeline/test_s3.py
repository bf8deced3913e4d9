"""Input and output on S3, against moto's server on loopback."""

import io
import os
import signal

import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mubpipe._errors import MubpipeError
from mubpipe.pipeline._run import run_cohort
from mubpipe.pipeline._status import read_status
from mubpipe.pipeline.config._run_config import load_config
from mubpipe.results.store._lock import HEARTBEAT, FolderLock
from mubpipe.results.store._store import SCRATCH, Store
from mubpipe.results.store._stored_results import open_results
from tests.pipeline.cohorts import (
    DOOMED,
    easy_cohort,
    easy_rows,
    expected,
    local_cluster,
    opened,
    start,
    stored,
    write,
)
from tests.processes import wait_until

s3fs = pytest.importorskip("s3fs")
moto_server = pytest.importorskip("moto.server")


@pytest.fixture(scope="module")
def s3():
    server = moto_server.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        for name, value in {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "no_proxy": "127.0.0.1",
        }.items():
            patch.setenv(name, value)
        s3fs.S3FileSystem.clear_instance_cache()
        system = s3fs.S3FileSystem(use_listings_cache=False)
        system.mkdir("tumours")
        yield system
        s3fs.S3FileSystem.clear_instance_cache()
    server.stop()


@pytest.fixture(scope="module")
def client(s3, tmp_path_factory):
    """A worker that starts with the endpoint in its environment."""
    with local_cluster(1, tmp_path_factory.mktemp("keys")) as client:
        yield client


def test_a_run_on_s3_survives_a_kill_damage_and_new_input(s3, client, tmp_path):
    cohort = easy_cohort(tmp_path / "cohort.parquet", 4, shuffle=True)
    s3.put_file(cohort, "tumours/cohort.parquet")
    url, out = "s3://tumours/cohort.parquet", "s3://tumours/results"
    arguments = [url, "--threshold", 0.05, "--out", out, "--scheduler", client.scheduler.address]
    process = start("SIGKILL", 2, "run", *arguments, command=DOOMED)
    assert (process.communicate(), process.returncode)[1] == -signal.SIGKILL
    assert read_status(out).state == "interrupted"

    config = load_config(input=url, out=out, threshold=0.05)
    assert run_cohort(config, client).reused >= 2
    assert stored("tumours/results", filesystem=s3) == expected(cohort)
    assert len(open_results(out).table("summary")) == 4

    for path in s3.glob("tumours/results/.mubpipe/parts/tree-*"):
        if "P0000" in pq.read_table(io.BytesIO(s3.cat_file(path)))["patient_id"].to_pylist():
            s3.pipe_file(path, b"junk")
    s3.put_file(write(cohort, map(easy_rows, (0, 1, 3, 7))), "tumours/cohort.parquet")
    assert run_cohort(config, client).reused == 2
    assert stored("tumours/results", filesystem=s3) == expected(cohort)
    assert read_status(out).state == "complete"
    assert not s3.find("tumours/results/.mubpipe/scratch")


@pytest.mark.parametrize("successor_ends", [False, True])
def test_a_displaced_driver_that_wakes_changes_nothing(s3, client, tmp_path, successor_ends):
    cohort, out = easy_cohort(tmp_path / "cohort.parquet", 3), f"s3://tumours/{tmp_path.name}"
    arguments = [cohort, "--threshold", 0.3, "--out", out, "--scheduler", client.scheduler.address]
    process = start("SIGSTOP", 2, "run", *arguments, command=DOOMED)
    try:
        wait_until(lambda: psutil.Process(process.pid).status() == "stopped", "the driver to stop")
        store = Store(out)
        # To a successor on another machine, it is a driver that has long been silent.
        store.write_json(HEARTBEAT, store.read_json(HEARTBEAT) | {"host": "node7", "time": 0.0})

        def wake():
            store.write(f"{SCRATCH}/successor", b"rows")
            process.send_signal(signal.SIGCONT)
            assert "another run" in process.communicate()[1] and process.returncode == 2
            assert store.read(f"{SCRATCH}/successor") == b"rows"

        def wake_midway(progress):
            if progress.activity == "solving" and process.returncode is None and not successor_ends:
                wake()

        run_cohort(load_config(input=cohort, out=out, threshold=0.05), client, progress=wake_midway)
        if successor_ends:
            wake()
    finally:
        process.kill()
    assert process.returncode == 2 and read_status(out).state == "complete"
    assert opened(out) == expected(cohort)


def test_a_table_that_is_half_copied_cannot_be_read(s3, monkeypatch):
    store, content = Store("s3://tumours/half"), io.BytesIO()
    pq.write_table(easy_rows(0), content)
    store.write("a.parquet", content.getvalue())
    with pytest.raises(MubpipeError):
        store.publish("table", ["a.parquet", "missing.parquet"])
    with pytest.raises(pa.ArrowInvalid):
        pq.read_table("tumours/half/table", filesystem=s3)
    store.publish("table", ["a.parquet"])
    assert pq.read_table("tumours/half/table", filesystem=s3) == easy_rows(0)


def test_a_locked_foreign_or_missing_place_is_refused(s3):
    with FolderLock(Store("s3://tumours/busy")), pytest.raises(MubpipeError, match="in use"):
        FolderLock(Store("s3://tumours/busy")).__enter__()
    s3.pipe_file("tumours/theirs/data.txt", b"precious")
    with pytest.raises(MubpipeError, match="holds other files"):
        Store("s3://tumours/theirs").claim()
    with pytest.raises(MubpipeError, match="it is a file"):
        Store("s3://tumours/theirs/data.txt").claim()
    with pytest.raises(MubpipeError, match="cannot write to the result folder s3://absent/out"):
        FolderLock(Store("s3://absent/out")).__enter__()
