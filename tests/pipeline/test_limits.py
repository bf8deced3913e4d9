import numpy as np
import pyarrow as pa

from mubpipe._limits import MAX_CELLS, MAX_GROUPS, MAX_SAMPLES
from tests.pipeline.cohorts import easy_rows, start, summary, write


def sparse_rows(patient_id, samples, mutations):
    columns = {
        "patient_id": pa.repeat(patient_id, len(samples)),
        "sample_id": pa.array(samples).cast(pa.string()),
        "mutation_id": pa.array(mutations).cast(pa.string()),
        "vaf": np.full(len(samples), 0.3),
    }
    return pa.table(columns)


def test_patients_past_the_limits_are_refused_by_name_within_a_memory_cap(tmp_path):
    many = np.arange(MAX_GROUPS + 1)
    patients = [
        easy_rows(0),
        sparse_rows("samples", many[: MAX_SAMPLES + 1], many[: MAX_SAMPLES + 1] % 2),
        sparse_rows("cells", many % MAX_SAMPLES, many),
        sparse_rows("groups", *np.nonzero((many + 1) >> np.arange(20)[:, None] & 1)),
    ]
    write(tmp_path / "cohort.parquet", patients)
    config = tmp_path / "run.yaml"
    config.write_text(
        "input: cohort.parquet\nout: results\nthreshold: 0.05\n"
        "cluster: {workers: 1, memory: 900MB}\n"
    )
    process = start("run", config)
    _, stderr = process.communicate()
    assert process.returncode == 1, stderr
    found = summary(tmp_path / "results")
    assert found["P0000"]["status"] == "optimal"
    for name, limit in (("samples", MAX_SAMPLES), ("cells", MAX_CELLS), ("groups", MAX_GROUPS)):
        assert name in found[name]["error"] and f"limit of {limit:,}" in found[name]["error"]
