import csv

import numpy as np
import pytest

import mubpipe
from mubpipe.readers import ReadOptions
from mubpipe.readers._cohort import read_patient
from mubpipe.solver.digraph._bounds import compute_bounds
from mubpipe.solver.digraph._containment import containment_digraph
from tests.solver.helpers import solved


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


@pytest.fixture(scope="module")
def patients(data):
    ids = {row["patient_id"] for row in rows_of(data / "cohort_expected.tsv")}
    cohort = [str(data / "cohort.parquet")]
    return {each: read_patient(cohort, ReadOptions(), each).values for each in ids}


def test_the_widths_bounds_and_optima_of_the_cohort(data, patients):
    rows = rows_of(data / "cohort_expected.tsv")
    assert len(rows) == 54
    for row in rows:
        matrix = patients[row["patient_id"]] >= float(row["threshold"])
        bounds = vars(compute_bounds(containment_digraph(matrix)))
        assert bounds == {name: int(row[name]) for name in bounds}, row
        for method in ("auto", "stars"):
            result = mubpipe.solve(matrix, method=method)
            assert (result.status, result.value) == ("optimal", int(row["optimum"])), row


def test_every_patient_is_proved_at_every_threshold(patients):
    for vaf in patients.values():
        for threshold in np.arange(10, 101, 5) / 1000:
            _, solution = solved(vaf >= threshold)
            assert solution.value == solution.lower_bound >= solution.row_width_bound


def test_the_benchmark_instances_with_known_optima(data):
    rows = rows_of(data / "bench" / "expected.tsv")
    known = [row for row in rows if row["best_lower"] == row["best_upper"]]
    assert known
    for row in known:
        path = data / "bench" / f"{row['instance']}.parquet"
        _, solution = solved(read_patient([str(path)], ReadOptions(), None).values > 0)
        assert solution.value == solution.lower_bound == int(row["best_upper"]), row
