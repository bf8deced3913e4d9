import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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
        from mubpipe.solver._warmup import warm_up

        warm_up()
