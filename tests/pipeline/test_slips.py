"""A mistaken, failed or interrupted rerun loses nothing."""

import gzip
import json
import os
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from mubpipe._errors import InputError
from mubpipe.cli._main import main
from mubpipe.pipeline import _driver, _earlier
from mubpipe.pipeline._ledger import Ledger
from mubpipe.results.store._stored_results import open_results
from tests.pipeline.cohorts import (
    easy_cohort,
    easy_rows,
    expected,
    opened,
    record,
    rows_of,
    stored,
    write,
)

PATIENTS = 5


@pytest.fixture
def cohort(tmp_path):
    return easy_cohort(tmp_path / "cohort.parquet", PATIENTS)


@pytest.fixture
def interrupted(run, monkeypatch):
    """Run until `after` patients have been solved, and then press Ctrl-C."""

    def interrupted(after, *arguments, **keys):
        add, left = Ledger.add, iter(range(after - 1, -1, -1))

        def add_or_stop(ledger, part):
            add(ledger, part)
            if not next(left):
                raise KeyboardInterrupt

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(_driver, "_SHORT_BATCH", 0)
            patch.setattr(_driver, "_LONG_BATCH", 0)
            patch.setattr(Ledger, "add", add_or_stop)
            run(*arguments, **keys)

    return interrupted


def mubpipe(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == status, result.output
    return result.output


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_slip_is_warned_of_and_the_right_command_reuses_everything(run, cohort, out, caplog):
    first = run(cohort)
    other = write(cohort.with_name("other.parquet"), [easy_rows(0, seed=1), easy_rows(9)])
    for slip, warning in [
        ({"patients": ["P0001"]}, "drops the results of 4 patients"),
        ({"threshold": 0.3}, "replaces the results of 5 patients"),
        ({"input": str(other)}, "replaces the results of 1 patient ('P0000') and drops"),
        ({"threshold": [0.1, 0.3]}, "drops the results of 5 patients"),
    ]:
        caplog.clear()
        run(cohort, **slip)
        assert warning in caplog.text and "That work is kept" in caplog.text
        again = run(cohort)
        assert again.reused == PATIENTS and again.summary.equals(first.summary)
    assert stored(out) == expected(cohort)


def test_a_slip_keeps_the_work_of_a_run_that_never_finished(run, interrupted, cohort):
    interrupted(3, cohort)
    run(cohort, threshold=0.3)
    assert run(cohort).reused >= 3


def test_what_is_kept_is_bounded_and_can_be_freed(run, cohort, out, monkeypatch):
    monkeypatch.setattr(_earlier, "_MAX_SETS", 2)
    run(cohort)
    for threshold in (0.1, 0.11, 0.12, 0.13):
        run(cohort, threshold=threshold, patients=["P0000"])
    # The whole cohort, since it is the largest set, and the latest trial.
    assert run(cohort).reused == PATIENTS
    assert mubpipe("clean", out) == "Freed 2 earlier results.\n"
    assert run(cohort).reused == PATIENTS
    assert run(cohort, threshold=0.13, patients=["P0000"]).reused == 0
    assert "not a result folder" in mubpipe("clean", out.parent, status=2)


def test_a_dry_run_says_what_would_happen_and_why_and_changes_nothing(run, cohort, out):
    def forecast(*flags, status=0):
        return mubpipe("run", cohort, "--out", out, "--dry-run", *flags, status=status)

    assert "compute 5 patients (no result is stored)" in forecast("--threshold", 0.05)
    assert "needs a threshold" in forecast(status=2)
    assert not out.exists()
    run(cohort)
    before = files(out)
    said = forecast("--threshold", 0.5)
    assert "compute 5 patients (the settings changed)" in said
    assert "threshold was 0.05, and is now 0.5" in said
    assert "compute 5 patients (--force)" in forecast("--threshold", 0.05, "--force")
    assert forecast("--threshold", 0.05, "--threshold", 0.1).count("compute 5 patients") == 2

    write(cohort, [easy_rows(0), easy_rows(1, seed=1), easy_rows(7), rows_of("bad", [[-1]])])
    assert forecast("--threshold", 0.05).splitlines()[1:-1] == [
        "  reuse 1 patient (nothing changed): 'P0000'",
        "  compute 1 patient (no result is stored): 'P0007'",
        "  compute 1 patient (the data changed): 'P0001'",
        "  fail 1 patient (the data cannot be used): 'bad'",
        "  drop 3 patients (not in the input, or not selected): 'P0002', 'P0003', 'P0004'",
    ]
    assert files(out) == before
    result = run(cohort)
    assert (result.reused, result.optimal, result.failed) == (1, 3, 1)


@pytest.mark.parametrize("threshold", [0.05, [0.05, 0.1]], ids=["one", "sweep"])
def test_the_last_complete_run_outlives_a_rerun_that_stops(
    run, interrupted, cohort, out, threshold
):
    run(cohort, threshold=threshold)
    before = record(out)
    # In the sweep, after its first threshold is solved.
    interrupted(2 if threshold == 0.05 else 7, cohort, threshold=threshold, min_support=2)
    assert record(out) == before
    assert "interrupted" in (said := mubpipe("status", out)) and before["finished"] in said
    assert "was interrupted" in mubpipe("verify", out)

    with pytest.raises(InputError, match="needs a threshold"):
        run(cohort, threshold=None)
    assert record(out) == before
    assert "failed" in open_results(out).superseded
    assert "A later run" in mubpipe("export", out, "--format", "newick")

    run(cohort, threshold=threshold)
    assert open_results(out).superseded is None and not (out / "rerun.json").exists()


def test_a_report_of_earlier_results_is_set_aside(run, cohort, out):
    run(cohort)
    mubpipe("report", out, "--max-pages", 0)
    mubpipe("export", out, "--format", "newick")
    page = (out / "report/index.html").read_bytes()
    run(cohort)
    assert (out / "report/index.html").exists()
    run(cohort, threshold=0.3)
    assert not (out / "report").exists() and not (out / "export").exists()
    assert (out / "outdated/report/index.html").read_bytes() == page


def test_an_interrupted_force_resumes_and_can_be_taken_back(run, interrupted, cohort):
    first = run(cohort)
    interrupted(1, cohort, force=True)
    assert run(cohort).reused == PATIENTS

    interrupted(2, cohort, force=True)
    resumed = run(cohort, force=True)
    assert 2 <= resumed.reused < PATIENTS
    assert not {*resumed.summary["seconds"].to_pylist()} & {*first.summary["seconds"].to_pylist()}
    assert run(cohort, force=True).reused == 0


def test_what_another_version_computed_is_recomputed(run, cohort, out, caplog):
    run(cohort)
    for path in out.glob(".mubpipe/parts/*.json.gz"):
        manifest = json.loads(gzip.decompress(path.read_bytes())) | {"mubpipe": "0.1.9"}
        path.write_bytes(gzip.compress(json.dumps(manifest).encode()))
    said = mubpipe("run", cohort, "--threshold", 0.05, "--out", out, "--dry-run")
    assert "compute 5 patients (mubpipe 0.1.9 computed the stored result)" in said
    assert run(cohort).reused == 0
    assert "5 results from mubpipe 0.1.9" in caplog.text and "damaged" not in caplog.text
    caplog.clear()
    assert run(cohort).reused == PATIENTS and "0.1.9" not in caplog.text


def test_a_format_1_folder_is_whole_until_a_rerun_replaces_it(run, interrupted, cohort, out):
    shutil.copytree(Path(__file__).parents[1] / "results/format_1/results/threshold_0.05", out)
    before = opened(out)
    interrupted(2, cohort)
    assert record(out)["format_version"] == 1 and opened(out) == before
    run(cohort)
    assert record(out)["format_version"] == 2 and opened(out) == expected(cohort)


def test_the_tables_are_on_disk_before_the_record_calls_them_complete(
    run, cohort, out, monkeypatch
):
    synced, fsync, replace, seen = set(), os.fsync, os.replace, []

    def checked_replace(source, target):
        if target.endswith("/run.json") and '"complete"' in Path(source).read_text():
            public = [out, Path(source), *out.glob("*.parquet"), *out.glob("*.parquet/*")]
            seen.append([path for path in public if path.stat().st_ino not in synced])
        replace(source, target)

    monkeypatch.setattr(os, "fsync", lambda file: (fsync(file), synced.add(os.fstat(file).st_ino)))
    monkeypatch.setattr(os, "replace", checked_replace)
    run(cohort)
    assert seen == [[]]
