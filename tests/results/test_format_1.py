"""What the first release stored, and its config, must work for ever. The folder is a sweep."""

import shutil
from pathlib import Path

import fsspec
import pyarrow.parquet as pq
import pytest

from mubpipe.cli._results import FORMATS
from mubpipe.pipeline.config._run_config import load_config
from mubpipe.results.store._stored_results import open_results
from mubpipe.results.tables._schemas import SCHEMAS
from tests.results.helpers import edit_run, edit_table, mubpipe

STORED = Path(__file__).parent / "format_1"
FOLDERS = ["threshold_0.05", "threshold_0.2"]


@pytest.fixture
def sweep(tmp_path):
    return shutil.copytree(STORED, tmp_path / "copy") / "results"


@pytest.mark.parametrize("name", [name for name in SCHEMAS if name != "frequencies"])
def test_no_column_has_gone_or_changed_its_type(name):
    old = pq.read_table(STORED / "results" / FOLDERS[0] / f"{name}.parquet").schema
    assert [SCHEMAS[name].field(field.name).type for field in old] == old.types


def test_the_trees_are_read():
    folders = open_results(STORED / "results").sweep_folders()
    assert list(folders) == FOLDERS
    trees = {each.patient_id: each for each in folders[FOLDERS[0]].phylogenies()}
    figures = {
        name: (t.objective, t.value, len(t.optima), len(t.filled)) for name, t in trees.items()
    }
    assert figures == {
        "P00001": ("rows", 20, 112, 2),
        "P00002": ("distinct", 5, 4, 0),
        "P00003": ("rows", 5, 1, 2),
    }
    assert list(trees["P00001"].dropped_samples) == ["normal"]


def test_it_verifies():
    said = mubpipe("verify", STORED / "results", "--time-limit", 60).stdout
    assert said.count("OK. Trees that fit the input: 3. Proved optimal again: 3.") == 2
    assert "Not checked" not in said


def test_every_patient_is_of_the_presence_model():
    summary = open_results(STORED / "results" / FOLDERS[0]).table("summary").to_pydict()
    assert "failed" in summary["status"] and set(summary["model"]) == {"presence"}


def test_an_input_that_is_now_read_differently_is_explained(sweep):
    def misread(rows):
        next(row for row in rows if row["vaf"])["vaf"][0] = 0.999

    edit_table(sweep / FOLDERS[0], "samples", misread)
    said = mubpipe("verify", sweep / FOLDERS[0], status=1).stdout
    assert "this release reads that input differently" in said and "run the cohort again" in said

    edit_table(sweep / FOLDERS[1], "tree", lambda rows: rows[0].update(mutations=99))
    assert "earlier release" not in mubpipe("verify", sweep / FOLDERS[1], status=1).stdout


@pytest.mark.parametrize("format", FORMATS)
def test_it_exports(tmp_path, format):
    mubpipe("export", STORED / "results", "--format", format, "--out", tmp_path)
    for folder in FOLDERS:
        assert len(list((tmp_path / folder).iterdir())) == (8 if format == "tsv" else 3)
    assert (tmp_path / "sweep.tsv").exists() == (format == "tsv")


def test_it_is_read_and_exported_through_a_url(tmp_path):
    memory, folder = fsspec.filesystem("memory"), f"/{tmp_path.name}"
    memory.put(str(STORED / "results" / FOLDERS[0]), folder, recursive=True)
    try:
        said = mubpipe("verify", f"memory://{folder}", "--input", STORED / "cohort.parquet").stdout
        assert "OK. Trees that fit the input: 3." in said
        mubpipe("export", f"memory://{folder}", "--format", "newick")
        assert memory.cat_file(f"{folder}/export/P00001.nwk").endswith(b"germline;\n")
    finally:
        memory.rm(folder, recursive=True)


def test_it_reports(sweep):
    index = Path(mubpipe("report", sweep).stdout.strip())
    assert "P00003" in index.read_text("utf-8")


@pytest.mark.parametrize("name", ["config.yaml", "results/run.json"])
def test_its_config_still_gives_the_same_values(sweep, name):
    config = load_config(sweep.parent / name)
    assert config.input == [str(sweep.parent / "cohort.parquet")]
    assert config.threshold == [0.05, 0.2]
    if name == "config.yaml":
        columns = ["patient_id", "threshold", "status", "value", "groups", "optima"]
        before = open_results(sweep).table("sweep", columns)
        mubpipe("run", sweep.parent / name, status=1)
        assert open_results(sweep).table("sweep", columns) == before
        assert "FAILED" not in mubpipe("verify", sweep).stdout


def test_a_changed_sweep_is_caught(sweep):
    entries = open_results(sweep).run["sweep"]
    edit_run(sweep, sweep=[entries[0] | {"threshold": 0.1}, entries[1]])
    assert "not run at the threshold 0.1" in mubpipe("verify", sweep, status=1).stdout
    edit_run(sweep, sweep=[entries[0] | {"folder": "../elsewhere"}])
    assert "run.json is damaged" in mubpipe("verify", sweep, status=2).stderr
    edit_run(sweep, sweep=entries)
    edit_table(sweep, "sweep", lambda rows: rows[0].update(value=19))
    assert "summaries for 'P00001'" in mubpipe("verify", sweep, status=1).stdout


def test_an_export_that_needs_more_than_it_holds_says_so(tmp_path):
    words = "--format", "pairtree", "--out", tmp_path
    assert "must be run again" in mubpipe("export", STORED / "results", *words, status=2).stderr
