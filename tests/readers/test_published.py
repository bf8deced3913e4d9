"""Files exactly as other tools ship them, against their known answers."""

import csv

import pytest

import mubpipe
from mubpipe._settings import Settings
from mubpipe.analysis._analysis import analyse
from tests.readers.helpers import cells, cohort, one


def table(path):
    with path.open() as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


def test_mipups_published_values_from_the_raw_files(data):
    rows = table(data / "mipup_published.tsv")
    assert rows
    for row in rows:
        settings = {"threshold": float(row["threshold"]), "min_support": int(row["min_support"])}
        for objective, column in (("rows", "rows"), ("distinct", "distinct_rows")):
            result = mubpipe.solve(data / row["file"], objective=objective, **settings)
            assert (result.value, result.status) == (int(row[column]), "optimal"), row


def test_the_colorectal_optima_from_the_raw_maf(data):
    folder = data / "published/meskit"
    patients = cohort(folder / "CRC_HZ.maf", sample_sheet=str(folder / "CRC_HZ.clin.txt"))
    rows = [row for row in table(data / "cohort_expected.tsv") if row["patient_id"][:4] == "crc_"]
    assert len(rows) == 12
    for row in rows:
        settings = Settings(threshold=float(row["threshold"]), ties="any")
        tree = analyse(patients[row["patient_id"][4:]], settings)
        expected = int(row["groups"]), int(row["optimum"]), "optimal"
        assert (len(tree.parent), tree.value, tree.status) == expected, row


def test_pairtrees_files_equal_the_cohort(data):
    expected, read = cohort(data / "cohort.parquet"), cohort(data / "published/pairtree")
    for name in ("SJBALL022609", "SJBALL036"):
        assert cells(read[name]) == pytest.approx(cells(expected[f"all_{name}"]), abs=1e-6)


@pytest.mark.parametrize(
    ("file", "shape", "cell", "value"),
    [
        ("conipher/input_table.tsv", (5, 577), ("CRUKTOY001_S2", "15:693:T:A"), 0.43),
        ("pyclone-vi/tracerx.tsv", (3, 2458), ("R1", "CRUK0001:1:2117447:C"), 16 / 288),
        ("treeomics", (7, 164), ("LiM1", "chr12p13.31:9220824:A>-"), 32 / 242),
        ("pairtree/example.vcf", (3, 3), ("SAMPLE02", "20:14370:G:A"), 3 / 7),
        ("mipup/matrix.csv", (5, 6), ("r4", "c3'"), 1),
        ("lichee/EV005.txt", (7, 75), ("R5", "chr2:10807394"), 0.273743017),
    ],
)
def test_other_tools_files(data, file, shape, cell, value):
    patient = one(data / "published" / file)
    assert (patient.values.shape, cells(patient)[cell]) == (shape, value)
