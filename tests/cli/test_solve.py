import csv
import json
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

from mubpipe.cli._main import main
from mubpipe.results.tables._schemas import SCHEMAS

# A and B overlap in the sample s2, which therefore has two clones.
VAFS = {"trunk": (0.5, 0.5, 0.5), "A": (0.3, 0.04, 0.0), "B": (0.0, 0.2, 0.3)}


@pytest.fixture
def cohort(tmp_path):
    rows = [
        {"patient_id": patient, "sample_id": f"s{sample}", "mutation_id": mutation, "vaf": vaf}
        for patient in ("001", "002")
        for mutation, vafs in VAFS.items()
        for sample, vaf in enumerate(vafs, 1)
    ]
    pq.write_table(pa.Table.from_pylist(rows), tmp_path / "cohort.parquet")
    return str(tmp_path / "cohort.parquet")


def call(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@pytest.mark.parametrize(("threshold", "value"), [(0.04, 4), (0.05, 3)])
def test_json_is_the_summary_row(cohort, threshold, value):
    result = call("solve", cohort, "--patient", "001", "--threshold", threshold, "--json")
    row = json.loads(result.stdout)
    assert list(row) == SCHEMAS["summary"].names
    assert (row["patient_id"], row["status"], row["value"]) == ("001", "optimal", value)


def test_the_tree_is_printed(cohort):
    text = call("solve", cohort, "--patient", "002", "--threshold", 0.04).stdout
    assert text.startswith("002: 4 clones, optimal (proved fewest)\n3 samples, 3 mutations, 3 gr")
    assert sum("s2" in line for line in text.partition("germline")[2].splitlines()) == 2


def test_a_stored_patient_verifies_and_workers_change_nothing(cohort, tmp_path):
    trees = []
    for name, flags in (("alone", []), ("split", ["--workers", 2])):
        out = tmp_path / name
        call("solve", cohort, "--patient", "002", "--threshold", 0.04, "--out", out, *flags)
        call("verify", out)
        assert pq.read_table(out / "summary.parquet")["patient_id"].to_pylist() == ["002"]
        trees.append(pq.read_table(out / "tree.parquet").to_pylist())
    assert trees[0] == trees[1]


def test_bounds(cohort):
    arguments = ("bounds", cohort, "--patient", "001", "--threshold", 0.04)
    expected = {"width": 2, "antichain_bound": 4, "row_width_bound": 4, "linear_bound": 5}
    assert json.loads(call(*arguments, "--json").stdout) == expected
    assert [int(line.split()[-1]) for line in call(*arguments).stdout.splitlines()] == [2, 4, 4, 5]


def test_bounds_of_real_patients(data):
    with (data / "cohort_expected.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for row in rows[::9]:
        flags = ["--patient", row["patient_id"], "--threshold", row["threshold"], "--json"]
        bounds = json.loads(call("bounds", data / "cohort.parquet", *flags).stdout)
        assert bounds == {name: int(row[name]) for name in bounds}


@pytest.mark.parametrize("command", ["solve", "bounds"])
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--threshold 0.05", "--patient"),
        ("--threshold 0.05 --patient 1", "'1'"),
        ("--patient 001", "--threshold"),
        ("--patient 001 --threshold 5", "at most 1"),
        ("--patient 001 --threshold 0.1 --threshold 0.2", "give it once"),
        ("--patient 001 --threshold 0.1 --column vaf", "OURS=THEIRS"),
    ],
)
def test_an_unusable_call_gets_a_message(cohort, command, flags, message):
    result = call(command, cohort, *flags.split(), status=2)
    assert result.stdout == ""
    assert message in result.stderr


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "mubpipe", *map(str, arguments)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    return {line.rpartition("|")[2].strip() for line in lines}


def test_start_up_imports_nothing_that_it_does_not_need(cohort):
    heavy = {"dask", "fsspec", "jinja2", "networkx", "pandas", "pydantic", "rich", "yaml"}
    assert imported_by("--help") & (heavy | {"numba", "numpy", "pyarrow"}) == set()
    solving = imported_by("solve", cohort, "--patient", "001", "--threshold", 0.04)
    assert "numba" in solving
    # Numba itself imports yaml, and SciPy's top level.
    unwanted = heavy - {"yaml"} | {"highspy", "pyarrow.dataset", "scipy.optimize", "scipy.sparse"}
    assert solving & unwanted == set()
