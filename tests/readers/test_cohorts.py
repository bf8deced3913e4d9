"""Folders, selection and `convert`."""

import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

from mubpipe._errors import InputError
from mubpipe.cli._main import main
from mubpipe.readers import ReadOptions, open_cohort
from tests.readers.helpers import TABLES, cohort, facts, one, place_for, vcf, write, write_parquet


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "in"
    write(folder / "001.txt", TABLES["lichee"])
    write(folder / "b.v2.csv", TABLES["long"][:-1])
    write(place_for(folder, "treeomics"), TABLES["treeomics"])
    vcf(folder / "more/c.vcf", ["s", "t"], ["5 C T . . AD 5,5 .", "6 C T weak . AD 5,5 5,5"])
    for name in ("README", "LICENSE.txt", ".DS_Store", "more/c.vcf.tbi", "out/.mubpipe/x", "out/y"):
        write(folder / name, "not data")
    return folder


def convert(*arguments):
    return CliRunner().invoke(main, ["convert", *map(str, arguments)], catch_exceptions=False)


def test_a_folder_has_a_patient_for_each_file(folder):
    assert list(cohort(folder)) == ["001", "P", "b.v2", "c"]
    assert len(open_cohort([folder], ReadOptions()).files) == 5
    assert list(cohort(folder / "*.csv")) == ["b.v2"]


def test_a_bad_file_fails_only_its_patient(folder):
    write(folder / "001.txt", "nothing of use")
    read = cohort(folder)
    assert "001.txt: this is not" in read["001"].error
    assert len(read["P"].samples) == 3


def test_files_of_one_name_are_not_pooled(folder):
    write(folder / "more/001.csv", TABLES["long"])
    with pytest.raises(InputError, match="would both be patient '001'"):
        cohort(folder)


def test_selection_is_accounted_for(tmp_path):
    rows = [("A", "a", "m", 0.1), ("A", "b", "n", 0.1), ("A", "b", "o", 7.0), ("B", "a", "m", 0.1)]
    read = cohort(write_parquet(tmp_path / "c", rows), patients=("A",), samples=("a",))
    assert list(read) == ["A"]
    assert read["A"].dropped_samples == {"b": "not selected"}
    assert read["A"].dropped_mutations["n"] == "only in samples that were left out"


@pytest.mark.parametrize("option", ["patients", "samples", "normal"])
def test_a_misspelt_name_is_an_error(folder, option):
    with pytest.raises(InputError, match=f"--{option} names 'lever', but there is no such"):
        cohort(folder, **{option: ("lever",)})


def test_a_patient_with_no_tumour_sample_fails(tmp_path):
    with pytest.raises(InputError, match="no sample is left"):
        one(write(tmp_path / "P", "mutation,normal\nm,0.1\n"))


def test_a_converted_cohort_reads_the_same_with_what_was_left_out(folder, tmp_path):
    out = tmp_path / "new/cohort.parquet"
    result = convert(folder, "--out", out)
    assert result.exit_code == 0
    assert "Wrote 4 patients" in result.stdout
    assert "Left out 1 sample and 1 mutation" in result.stdout
    assert list(map(facts, cohort(out).values())) == list(map(facts, cohort(folder).values()))
    assert "normal" not in pq.read_table(out)["sample_id"].to_pylist()


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (";c1\nr1;1\nr2;0\n", ["present"]),
        (TABLES["long"], ["vaf"]),
        (TABLES["vcf"], ["alt_count", "depth", "gene"]),
    ],
)
def test_convert_writes_the_columns_that_the_input_has(tmp_path, text, columns):
    path, out = write(tmp_path / "P.txt", text), tmp_path / "out"
    assert convert(path, "--out", out).exit_code == 0
    assert pq.read_schema(out).names == ["patient_id", "sample_id", "mutation_id", *columns]
    assert facts(cohort(out)["P"]) == facts(cohort(path)["P"])


def test_convert_writes_the_rest_when_a_patient_fails(folder, tmp_path):
    write(folder / "001.txt", "mutation,a\nm,-3.5\n")
    result = convert(folder, "--out", tmp_path / "out")
    assert result.exit_code == 1
    assert "001.txt, line 2" in result.stderr
    assert list(cohort(tmp_path / "out")) == ["P", "b.v2", "c"]


def test_convert_replaces_only_its_own_files(folder, tmp_path):
    out = write(tmp_path / "out", "mine")
    assert convert(folder, "--out", out).exit_code == 2
    assert out.read_text() == "mine"
    assert convert(folder, "--out", out, "--force").exit_code == 0
    assert convert(folder, "--out", out).exit_code == 0
    assert "part of the input" in convert(out, "--out", out, "--force").stderr
    assert "cannot be written" in convert(folder, "--out", out / "x").stderr
    write(folder / "d.csv", ";c1\nr1;1\n")
    assert "cannot mix" in convert(folder, "--out", out).stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "out"]


def test_convert_writes_to_a_url(folder, tmp_path):
    out = f"memory://{tmp_path.name}/cohort.parquet"
    assert convert(folder, "--out", out).exit_code == 0
    assert list(cohort(out)) == ["001", "P", "b.v2", "c"]
