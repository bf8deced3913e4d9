import pytest

from mubpipe.analysis import compile_once
from mubpipe.pipeline._run import run_cohort
from mubpipe.pipeline.config._run_config import load_config
from tests.pipeline.cohorts import local_cluster


@pytest.fixture(scope="package")
def client(tmp_path_factory):
    """Two worker processes. Tests may kill them, since they are started again."""
    compile_once()
    with local_cluster(2, tmp_path_factory.mktemp("keys")) as client:
        client.wait_for_workers(2)
        yield client


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results"


@pytest.fixture
def run(client, tmp_path, caplog):
    """Run a cohort on the shared workers, by default at threshold 0.05 into `results`."""
    caplog.handler.setLevel(0)  # Silencing Dask's logs silences this handler too.

    def run(cohort, out="results", progress=None, **keys):
        values = {"input": str(cohort), "out": str(tmp_path / out), "threshold": 0.05, **keys}
        return run_cohort(load_config(values), client, progress=progress)

    return run
