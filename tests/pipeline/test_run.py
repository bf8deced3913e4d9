import csv
import hashlib
import os

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

from mubpipe import _warnings
from mubpipe._errors import InputError, MubpipeError
from mubpipe._limits import MAX_SAMPLES
from mubpipe.cli._main import main
from mubpipe.pipeline import _driver, _ledger
from mubpipe.pipeline.cluster._dask_pool import DaskPool
from mubpipe.pipeline.tasks import _partitions
from mubpipe.results.tables._schemas import SCHEMAS
from tests.pipeline.cohorts import (
    easy_cohort,
    easy_rows,
    expected,
    record,
    rows_of,
    start,
    stored,
    summary,
    write,
)

FILTERED_VCF = (
    "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tA\tB\n"
    "1\t5\t.\tA\tC\t.\tPASS\t.\tAD\t9,9\t9,0\n1\t8\t.\tA\tC\t.\tweak\t.\tAD\t9,1\t9,0\n"
)


def test_the_command_stores_tables_and_a_record_and_ends_with_a_table(tmp_path):
    cohort, out = easy_cohort(tmp_path / "cohort.parquet", 3), tmp_path / "results"
    process = start("run", cohort, "--threshold", 0.05, "--out", out, "--workers", 1)
    stdout, stderr = process.communicate()
    assert process.returncode == 0, stderr
    assert "Traceback" not in stderr
    assert [line.split()[:2] for line in stdout.splitlines()[1:4]] == [
        [f"P000{number}", "optimal"] for number in range(3)
    ]
    assert "3 patients: 3 optimal, 0 feasible, 0 failed; 0 reused" in stdout
    assert stored(out) == expected(cohort)
    for name, schema in SCHEMAS.items():
        assert pq.read_table(out / f"{name}.parquet").schema == schema

    run = record(out)
    assert (run["format_version"], run["state"]) == (2, "complete")
    assert run["config"]["threshold"] == 0.05
    assert run["versions"]["pyarrow"] == pa.__version__
    assert run["inputs"][0]["sha256"] == hashlib.sha256(cohort.read_bytes()).hexdigest()
    assert not os.listdir(out / ".mubpipe/scratch")


@pytest.mark.parametrize("threshold", [0.01, 0.05])
def test_real_patients_have_their_known_optima(run, data, threshold):
    found = summary(run(data / "cohort.parquet", threshold=threshold).out)
    with open(data / "cohort_expected.tsv") as file:
        rows = [
            r for r in csv.DictReader(file, delimiter="\t") if float(r["threshold"]) == threshold
        ]
    assert {name: (row["status"], row["value"], row["width"]) for name, row in found.items()} == {
        row["patient_id"]: ("optimal", int(row["optimum"]), int(row["width"])) for row in rows
    }


@pytest.mark.parametrize("layout", ["sorted", "shuffled", "hive", "slices", "text"])
def test_any_layout_in_many_partitions_gives_the_same_tables(run, tmp_path, monkeypatch, layout):
    reference = easy_cohort(tmp_path / "reference.parquet")
    table, cohort = pq.read_table(reference), tmp_path / "cohort"
    if layout == "shuffled":
        table = table.take(np.random.default_rng(1).permutation(len(table)))
    cohort.mkdir()
    if layout == "hive":
        pq.write_to_dataset(table, cohort, ["patient_id"])
    elif layout == "slices":
        pq.write_to_dataset(table, cohort, ["sample_id"])
    elif layout == "text":
        pyarrow.csv.write_csv(table, cohort / "cohort.csv")
    else:
        for first in range(0, len(table), 130):
            pq.write_table(table.slice(first, 130), cohort / f"{first}.parquet")
    for module in (_partitions, _driver):
        monkeypatch.setattr(module, "BATCH_ROWS", 30 if layout == "text" else 150)
    result = run(cohort)
    assert stored(result.out) == expected(reference)
    assert len(os.listdir(f"{result.out}/tree.parquet")) > 2


def test_a_batch_that_runs_out_of_time_hands_back_the_rest(run, tmp_path, monkeypatch):
    monkeypatch.setattr(_driver, "_SHORT_BATCH", 0)
    monkeypatch.setattr(_driver, "_LONG_BATCH", 0)
    cohort = easy_cohort(tmp_path / "cohort.parquet", 6)
    result = run(cohort)
    assert stored(result.out) == expected(cohort)
    assert len(os.listdir(f"{result.out}/tree.parquet")) == 6


def test_easy_patients_share_a_task(run, tmp_path, monkeypatch):
    tasks, submit = [], DaskPool.submit
    monkeypatch.setattr(DaskPool, "submit", lambda pool, t: (tasks.append(t), submit(pool, t)))
    monkeypatch.setattr(_driver, "_SHORT_BATCH", 1000)
    assert run(easy_cohort(tmp_path / "cohort.parquet", 40)).optimal == 40
    assert sum(task.name in ("scan", "batch") for task in tasks) == 1


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "ilp"},
        {"method": "linear"},
        {"objective": "distinct"},
        {"optima": 3},
        {"support": True},
        {"unknown": "impute", "absent_below": 0.06, "threshold": 0.1},
    ],
    ids=str,
)
def test_settings_reach_the_workers(run, tmp_path, settings):
    vaf = np.random.default_rng(0).choice([0, 0, 0.2, 0.4], (2, 4, 9))
    vaf[:, 1, :3] = 0.07
    cohort = write(tmp_path / "cohort.parquet", map(rows_of, "AB", vaf))
    assert stored(run(cohort, **settings).out) == expected(cohort, **settings)


def test_a_bad_patient_fails_alone_with_status_1(client, tmp_path):
    too_wide = rows_of("wide", np.ones((MAX_SAMPLES + 1, 1)))
    rows = [easy_rows(0), rows_of("bad\x1b[2J", [[0.2, -3]]), too_wide]
    cohort, out = write(tmp_path / "cohort.parquet", rows), tmp_path / "results"
    arguments = [str(cohort), "--threshold", "0.05", "--out", str(out)]
    result = CliRunner().invoke(main, ["run", *arguments, "--scheduler", client.scheduler.address])
    assert result.exit_code == 1, result.output
    found = summary(out)
    assert [row["status"] for row in found.values()] == ["optimal", "failed", "failed"]
    assert "cohort.parquet" in found["bad\x1b[2J"]["error"]
    assert f"limit of {MAX_SAMPLES:,}" in found["wide"]["error"]
    assert r"Failed: bad\x1b[2J: " in result.stderr


def test_a_patient_with_too_many_rows_is_refused_before_it_is_loaded(run, tmp_path, monkeypatch):
    monkeypatch.setattr(_driver, "MAX_CELLS", 100)
    for module in (_partitions, _driver):
        monkeypatch.setattr(module, "BATCH_ROWS", 50)
    cohort = write(tmp_path / "cohort.parquet", [easy_rows(0), rows_of("huge", np.ones((4, 50)))])
    found = summary(run(cohort).out)
    assert found["P0000"]["status"] == "optimal"
    assert "200 rows, and the limit is 100" in found["huge"]["error"]


def test_warnings_of_workers_reach_the_driver_once(run, tmp_path, caplog):
    cohort = tmp_path / "cohort.vcf"
    cohort.write_text(FILTERED_VCF)
    assert run(cohort).optimal == 1
    assert sum("FILTER" in message for message in caplog.messages) == 1
    assert record(tmp_path / "results")["warnings"] == caplog.messages

    arguments = [str(cohort), "--threshold", "0.05", "--out", str(tmp_path / "one")]
    assert CliRunner().invoke(main, ["solve", *arguments]).exit_code == 0
    assert record(tmp_path / "one")["warnings"] == record(tmp_path / "results")["warnings"]


def test_the_record_keeps_more_warnings_than_are_shown(run, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(_ledger, "_SHOWN_WARNINGS", 2)
    monkeypatch.setattr(_warnings, "_MAX_WARNINGS", 4)
    (tmp_path / "cohort").mkdir()
    for number in range(6):
        (tmp_path / f"cohort/P{number}.vcf").write_text(FILTERED_VCF)
    kept = record(run(tmp_path / "cohort").out)["warnings"]
    shown = {each.message for each in caplog.records if each.levelname == "WARNING"}
    assert shown < set(kept[:-1])
    assert len(kept) == 5 and kept[-1].endswith(" further warnings were not kept")


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_vafs_need_a_threshold(run, tmp_path, suffix):
    cohort = tmp_path / f"cohort.{suffix}"
    (pq.write_table if suffix == "parquet" else pyarrow.csv.write_csv)(easy_rows(0), cohort)
    with pytest.raises(InputError, match="needs a threshold"):
        run(cohort, threshold=None)
    assert not (tmp_path / "results/summary.parquet").exists()


def test_read_counts_with_no_threshold_get_the_frequency_model(client, tmp_path):
    cohort, out = str(tmp_path / "cohort.parquet"), str(tmp_path / "results")
    CliRunner().invoke(main, ["simulate", "--patients", "2", "--mutations", "60", "--out", cohort])
    arguments = ["run", cohort, "--out", out, "--scheduler", client.scheduler.address]
    result = CliRunner().invoke(main, [*arguments, "--support"])
    assert result.exit_code == 0 and "distinct_clones" in result.stdout, result.output
    before = stored(out)
    assert before == expected(cohort, threshold=None, support=True)

    result = CliRunner().invoke(main, [*arguments, "--min-support", "2"])
    assert result.exit_code == 2 and "belongs to the presence model" in result.stderr
    assert stored(out) == before and record(out)["state"] == "complete"


def test_a_patient_whom_the_settings_do_not_fit_fails_alone(run, tmp_path):
    cohort = easy_cohort(tmp_path / "cohort.parquet", 2)
    found = summary(run(cohort, threshold=None, overrides={"P0001": {"threshold": 0.1}}).out)
    assert "needs a threshold" in found["P0000"]["error"]
    assert found["P0001"]["status"] == "optimal"


@pytest.mark.parametrize("name", ["thesis.docx", "run.json", "summary.parquet"])
def test_a_folder_of_other_files_is_never_touched(run, tmp_path, name):
    (tmp_path / "results").mkdir()
    (tmp_path / "results" / name).write_text("{}")
    with pytest.raises(InputError, match="holds other files"):
        run(easy_cohort(tmp_path / "cohort.parquet", 1), force=True)
    assert {path.name: path.read_text() for path in (tmp_path / "results").iterdir()} == {
        name: "{}"
    }


@pytest.mark.parametrize("out", ["cohort.parquet", "cohort.parquet/results"])
def test_an_unwritable_folder_is_named(run, tmp_path, out):
    cohort = easy_cohort(tmp_path / "cohort.parquet", 1)
    with pytest.raises(MubpipeError, match=f"result folder {tmp_path / out}: Not a directory"):
        run(cohort, out=out)


def test_a_folder_name_is_not_a_pattern(run, tmp_path):
    cohort = easy_cohort(tmp_path / "cohort.parquet", 2)
    for reused in (0, 2):
        result = run(cohort, out="r[1] *::é")
        assert result.reused == reused
    assert sorted(os.listdir(tmp_path)) == ["cohort.parquet", "r[1] *::é"]
