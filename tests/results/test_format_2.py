"""What release 0.2.0 stored, and its config, must work for ever. The cohort uses both models."""

import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from mubpipe.cli._results import FORMATS, TOOLS
from mubpipe.results.store._stored_results import open_results
from mubpipe.results.tables._schemas import SCHEMAS
from tests.results.helpers import mubpipe

STORED = Path(__file__).parent / "format_2"
RESULTS = STORED / "results"


@pytest.mark.parametrize("path", sorted(RESULTS.glob("*.parquet")), ids=lambda path: path.stem)
def test_no_column_has_gone_or_changed_its_type(path):
    old = pq.read_table(path).schema
    assert [SCHEMAS[path.stem].field(field.name).type for field in old] == old.types


def test_the_trees_are_read():
    trees = {each.patient_id: each for each in open_results(RESULTS).phylogenies()}
    assert {name: (t.model, t.value, t.parent.tolist()) for name, t in trees.items()} == {
        "P00001": ("frequency", 5512, [-1, 0, 0, 2]),
        "P00002": ("frequency", 7507, [-1, 0, 0, 1, 0]),
        "P00003": ("presence", 3, [-1, 0, 1]),
    }
    tree, fit = trees["P00002"], trees["P00002"].frequencies
    assert (tree.sites, tree.times) == (["Primary", "Primary", "liver"], ["0", "0", "14"])
    assert fit.proportion[:, 0] == pytest.approx([0, 0.2239, 0.5712, 0, 0.2046], abs=1e-4)
    assert fit.margin.tolist() == [-1, 143990, 53907, 77944, 1651]
    assert sum(map(bool, fit.flags)) == 2


def test_it_verifies():
    said = mubpipe("verify", RESULTS, "--time-limit", 60).stdout
    assert "OK. Trees that fit the input: 3. Proved optimal again: 3." in said
    assert "Not checked" not in said


def test_its_prices_still_prove_the_optimum(monkeypatch):
    monkeypatch.delattr("mubpipe.verify._containment_order.ContainmentOrder.has_tree")
    (tree,) = open_results(STORED / "priced" / "results").phylogenies()
    assert tree.row_width_bound < tree.certificate.bound == tree.value
    said = mubpipe("verify", STORED / "priced" / "results", "--time-limit", 60).stdout
    assert "OK. Trees that fit the input: 1. Proved optimal again: 1." in said


@pytest.mark.parametrize("format", FORMATS + TOOLS)
def test_it_exports(tmp_path, format):
    (tmp_path / "genes.txt").write_text("DRIVER1 DRIVER2 DRIVER4")
    genes = ["--genes", tmp_path / "genes.txt"] * (format == "revolver")
    mubpipe("export", RESULTS, "--format", format, "--out", tmp_path / "out", *genes)
    files = {"tsv": 8, "metient": 6, "timescape": 8, "revolver": 3, "pairtree": 6}
    assert len(list((tmp_path / "out").iterdir())) == files.get(format, 3)


def test_it_reports(tmp_path):
    index = Path(mubpipe("report", RESULTS, "--out", tmp_path / "report").stdout.strip())
    assert "P00002" in index.read_text("utf-8")


def test_its_config_still_runs(tmp_path):
    """The clusters are an estimate that may improve, so their values are not compared."""
    copy, columns = shutil.copytree(STORED, tmp_path / "copy"), ["patient_id", "model", "status"]
    mubpipe("run", copy / "config.yaml", status=1)
    after = open_results(copy / "results").table("summary", columns)
    assert after == open_results(RESULTS).table("summary", columns)
    assert "OK" in mubpipe("verify", copy / "results").stdout
