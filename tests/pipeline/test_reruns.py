import json
import logging
import os
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

from mubpipe._errors import InputError
from mubpipe.cli._main import main
from mubpipe.pipeline._earlier import clean_folder
from mubpipe.pipeline._run import run_cohort
from mubpipe.pipeline.config._run_config import load_config
from tests.pipeline.cohorts import (
    easy_cohort,
    easy_rows,
    expected,
    record,
    rows_of,
    stored,
    summary,
    write,
)


@pytest.fixture
def cohort(tmp_path):
    return easy_cohort(tmp_path / "cohort.parquet", 5)


def test_a_rerun_reuses_everything_unless_forced(run, cohort):
    first = run(cohort)
    Path(first.out, "notes.txt").write_text("mine")
    easy_cohort(cohort, 5, shuffle=True)
    again = run(cohort, time_limit=5)
    assert (first.reused, again.reused) == (0, 5)
    assert again.summary.equals(first.summary)
    forced = run(cohort, force=True)
    assert forced.reused == 0
    assert stored(forced.out) == expected(cohort)
    assert Path(first.out, "notes.txt").read_text() == "mine"


def test_only_changed_patients_are_recomputed_and_removed_ones_leave(run, cohort):
    before = summary(run(cohort).out)
    write(cohort, [easy_rows(0), easy_rows(1, seed=1), easy_rows(3), easy_rows(9)])
    result = run(cohort)
    assert (result.optimal, result.reused) == (4, 2)
    assert stored(result.out) == expected(cohort)
    assert summary(result.out)["P0003"] == before["P0003"]
    clean_folder(result.out)
    kept = [pq.read_table(path) for path in Path(result.out, ".mubpipe/parts").glob("*.parquet")]
    assert {each for table in kept for each in table["patient_id"].to_pylist()} == {
        *summary(result.out)
    }


def test_a_setting_recomputes_only_the_patients_that_it_affects(run, cohort, caplog):
    write(cohort, [easy_rows(0), easy_rows(1), rows_of("gaps", [[0.3, np.nan], [0.3, 0.3]])])
    run(cohort)
    assert run(cohort, unknown="present").reused == 2
    overrides = {"P0001": {"threshold": 0.1}, "nobody": {"threshold": 0.1}}
    result = run(cohort, unknown="present", overrides=overrides)
    assert result.reused == 2
    assert [row["threshold"] for row in summary(result.out).values()] == [0.05, 0.1, 0.05]
    assert "no patient 'nobody'" in caplog.text
    assert run(cohort, threshold=0.3).reused == 0
    assert stored(result.out) == expected(cohort, threshold=0.3)


def test_a_threshold_does_not_affect_presence_calls(run, cohort):
    rows = easy_rows(0)
    write(cohort, [rows.set_column(3, "present", pa.array(rows["vaf"].to_numpy() > 0))])
    run(cohort)
    assert run(cohort, threshold=None).reused == 1


def test_a_mistake_that_fails_everyone_loses_nothing(run, cohort):
    run(cohort)
    assert run(cohort, min_depth=10).failed == 5
    assert run(cohort).reused == 5


@pytest.mark.parametrize(
    "pattern", ["tree.parquet/*", "clones.parquet/*", ".mubpipe/parts/*.gz", ".mubpipe/parts/sum*"]
)
@pytest.mark.parametrize("damage", ["truncate", "flip"])
def test_a_damaged_partition_is_noticed_and_recomputed(run, cohort, caplog, pattern, damage):
    out = Path(run(cohort).out)
    victim = min(out.glob(pattern))
    content = bytearray(victim.read_bytes())
    content[len(content) // 2] ^= 1
    victim.write_bytes(content if damage == "flip" else content[:20])
    assert run(cohort).reused < 5
    assert "damaged" in caplog.text
    assert stored(out) == expected(cohort)


def test_lost_tables_and_a_damaged_record_are_made_again(run, cohort):
    out = Path(run(cohort).out)
    min(out.glob("mutations.parquet/*")).unlink()
    for name in ("summary.parquet", "run.json", "genes.parquet"):
        (out / name).write_text("junk")
    assert run(cohort).reused == 5
    assert stored(out) == expected(cohort)
    assert not (out / "genes.parquet").exists()


def test_a_newer_format_is_left_alone(run, cohort):
    out = Path(run(cohort).out)
    (out / "run.json").write_text(json.dumps(record(out) | {"format_version": 99}))
    with pytest.raises(InputError, match="format 99"):
        run(cohort)


def test_a_record_reproduces_its_run_and_says_if_the_input_changed(run, client, cohort, caplog):
    out = run(cohort, min_support=2, overrides={"P0001": {"threshold": 0.1}}).out
    again = load_config(f"{out}/run.json", out=f"{out}-again")
    with caplog.at_level(logging.WARNING):
        assert stored(run_cohort(again, client).out) == stored(out)
        assert "input has changed" not in caplog.text
        easy_cohort(cohort, 6)
        assert run_cohort(again, client).optimal == 6
    assert [each for each in caplog.messages if "input" in each] == [
        f"the input has changed since the run that this one repeats: {cohort}"
    ]


def test_input_that_changes_during_a_run_is_not_published(run, cohort):
    def touch(progress):
        if progress.activity.startswith("solving"):
            os.utime(cohort, (1, 1))

    with pytest.raises(InputError, match="changed during the run"):
        run(cohort, progress=touch)
    assert run(cohort).reused == 5


def test_a_sweep_has_an_ordinary_folder_for_each_threshold(run, cohort):
    out = Path(run(cohort, threshold=[0.1, 0.05]).out)
    result = run(cohort, threshold=[0.05, 0.3, 0.1])
    assert (result.optimal, result.reused) == (15, 10)
    table = pq.read_table(out / "sweep.parquet").to_pylist()
    assert [each["threshold"] for each in record(out)["sweep"]] == [0.05, 0.1, 0.3]
    for each in record(out)["sweep"]:
        folder, threshold = out / each["folder"], each["threshold"]
        assert stored(folder) == expected(cohort, threshold=threshold)
        assert record(folder)["config"]["threshold"] == threshold
        assert [row for row in table if row["threshold"] == threshold] == [
            *summary(folder).values()
        ]
    assert "15 results: 15 optimal" in CliRunner().invoke(main, ["status", str(out)]).output

    run(cohort)
    assert not (out / "sweep.parquet").exists()
    assert stored(out) == expected(cohort)


def test_status_works_during_and_after_a_run(run, cohort, tmp_path):
    def status():
        return CliRunner().invoke(main, ["status", str(tmp_path / "results")])

    assert status().exit_code == 2
    assert "not a result folder" in status().output
    seen = []

    def stop(progress):
        if progress.activity == "storing":
            seen.append(status().output)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(cohort, progress=stop)
    assert "running" in seen[0] and f"process {os.getpid()}" in seen[0]
    assert "interrupted" in status().output and "resumes" in status().output
    run(cohort)
    assert "complete" in status().output
    assert "5 patients: 5 optimal, 0 feasible, 0 failed; 5 reused" in status().output
