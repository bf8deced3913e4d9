import json

import pyarrow.parquet as pq
import pytest

from mubpipe._patient import Failure
from mubpipe.results.tables._encode import to_tables
from tests.results.drawing import phylogeny
from tests.results.helpers import store


@pytest.fixture
def sweep(tmp_path):
    """Two thresholds. B fails at the first, and is not proved at the second."""
    mixed = [("11", -1, "APC"), ("10", 0, "KRAS"), ("10", 0, "TP53")]
    outcomes = {
        0.01: [phylogeny(mixed, patient_id="A", threshold=0.01), Failure("B", "out of memory")],
        0.1: [
            phylogeny(mixed[:1], patient_id="A", threshold=0.1),
            phylogeny(mixed, patient_id="B", threshold=0.1, lower_bound=2),
        ],
    }
    for threshold, patients in outcomes.items():
        store(tmp_path / f"threshold_{threshold}", patients)
    summary = to_tables([each for patients in outcomes.values() for each in patients])["summary"]
    pq.write_table(summary, tmp_path / "sweep.parquet")
    run = json.loads((tmp_path / "threshold_0.1" / "run.json").read_text())
    run["sweep"] = [{"threshold": t, "folder": f"threshold_{t}"} for t in outcomes]
    (tmp_path / "run.json").write_text(json.dumps(run))
    return tmp_path
