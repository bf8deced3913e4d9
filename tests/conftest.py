import logging
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.processes import slurm_jobs, wait_until

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real cohorts with known answers, which is not part of the repository."""
    folder = Path(os.environ.get("MUBPIPE_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no real data: set MUBPIPE_DATA to its folder")
    return folder


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile the solver before parallel test processes start, or each of them would."""
    if getattr(session.config.option, "numprocesses", None):
        from mubpipe.analysis import compile_once

        compile_once()


@pytest.fixture(scope="session")
def slurm_daemons():
    if not shutil.which("slurmctld", path=f"{os.environ['PATH']}:/usr/sbin"):
        pytest.skip("no Slurm: install Debian's slurmctld, slurmd, slurm-client and munge")
    script = Path(__file__).parents[1] / ".ci" / "slurm"
    # Not under tmp_path, which can be too long for the name of a socket.
    with tempfile.TemporaryDirectory(prefix="slurm-") as folder:
        try:
            subprocess.run([script, "start", folder], check=True)
            yield Path(folder)
        finally:
            subprocess.run([script, "stop", folder], check=True)


@pytest.fixture
def slurm(slurm_daemons, monkeypatch):
    """Slurm's commands talk to a private Slurm on loopback, whose queue is emptied afterwards."""
    monkeypatch.setenv("SLURM_CONF", str(slurm_daemons / "slurm.conf"))
    yield
    subprocess.run(["scancel", "--partition=main"], check=True)
    wait_until(lambda: not slurm_jobs(), "the queue to empty")


@pytest.fixture
def caplog(caplog):
    """Undo what earlier tests did: Dask silences this handler, and a command shows its notices."""
    logging.getLogger("mubpipe").setLevel(logging.NOTSET)
    caplog.handler.setLevel(0)
    return caplog
