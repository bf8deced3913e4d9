"""Ways in which users' files have broken similar tools."""

import pytest

import mubpipe
from mubpipe._errors import InputError
from tests.readers.helpers import TABLES, VAFS, cells, cohort, one, vcf, write

LONG = ["sample_id", "mutation_id", "vaf"]
LICHEE = ["#chrom", "pos", "DESC"]


def test_a_mutation_with_no_row_is_absent_and_counted(tmp_path):
    patient = one(write(tmp_path / "P", [LONG, ["a", "m", 0.2], ["b", "m", 0.2], ["b", "n", 0.3]]))
    assert cells(patient)["a", "n"] == 0
    assert patient.missing_cells == 1


@pytest.mark.parametrize("counts", [[0, 0], ["NA", "NA"], [".", 30], [3, ""]])
def test_depth_zero_and_blanks_are_unknown(tmp_path, counts):
    rows = [[*LONG[:2], "alt_count", "depth"], ["a", "m", 5, 10], ["b", "m", *counts]]
    assert cells(one(write(tmp_path / "P", rows))) == {("a", "m"): 0.5, ("b", "m"): None}


@pytest.mark.parametrize("sign", ["", "%", " %"])
@pytest.mark.parametrize("name", ["long", "lichee"])
def test_percentages_equal_fractions(tmp_path, name, sign):
    rows = [
        [f"{cell * 100:g}{sign}" if isinstance(cell, float) else cell for cell in row]
        for row in TABLES[name]
    ]
    assert one(write(tmp_path / "P", rows)).values.T.tolist() == VAFS


@pytest.mark.parametrize("vafs", [[0.7, 0.2, 45], [0.7, 1.4, 1.2], [0.7, "20%", "45%"]])
def test_an_unclear_scale_is_asked_for(tmp_path, vafs):
    path = write(tmp_path / "P", [LONG, *(["s", f"m{at}", vaf] for at, vaf in enumerate(vafs))])
    with pytest.raises(InputError, match="--vaf-scale percent"):
        one(path)
    assert one(path, vaf_scale="percent").values[0, 0] == 0.007


def test_fractions_are_not_scaled_along_with_other_peoples_percentages(tmp_path):
    rows = [["A", "a", "m", 30], ["A", "a", "n", 12.5], ["B", "a", "m", 0.3]]
    read = cohort(write(tmp_path / "c", [["patient_id", *LONG], *rows]))
    assert read["A"].values.tolist() == [[0.3, 0.125]]
    assert "--vaf-scale" in read["B"].error
    with pytest.raises(InputError, match="--vaf-scale"):
        one(write(tmp_path / "P", "mutation,a,b\nm,30.5,0.3\nn,20,0.2\n"))


def test_counts_written_as_floats(tmp_path):
    rows = [[*LONG[:2], "alt_count", "depth"], ["a", "m", "46.0", "92.0"]]
    assert one(write(tmp_path / "P", rows)).alt_count.item() == 46


@pytest.mark.parametrize(
    ("text", "samples", "clones"),
    [
        ("mutation,a\nm,0.3\nn,0.2\n", ["a"], 1),
        ("mutation,a,b\nm,0.3,0.2\n", ["a", "b"], 2),
        ("mutation,a,b\nm,0.3,0\n", ["a", "b"], 1),
    ],
)
def test_trivial_patients(tmp_path, text, samples, clones):
    path = write(tmp_path / "P", text)
    assert one(path).samples == samples
    assert mubpipe.solve(path, threshold=0.05).value == clones


def test_alleles_at_one_position_are_separate_mutations(tmp_path):
    path = vcf(tmp_path / "P", ["s"], ["5 C A,T . . AD 50,20,30", "5 C G . . AD 90,10"])
    assert cells(one(path)) == {
        ("s", "chr1:5:C:A"): 0.2,
        ("s", "chr1:5:C:T"): 0.3,
        ("s", "chr1:5:C:G"): 0.1,
    }


def test_a_position_listed_twice_is_kept_twice_whatever_the_order(tmp_path):
    rows = [["chr1", 5, "x", 0.3], ["chr1", 5, "x", 0.1], ["chr1", 5, "x", 0.3]]
    expected = {("a", "chr1:5"): 0.1, ("a", "chr1:5#2"): 0.3, ("a", "chr1:5#3"): 0.3}
    for ordered in (rows, rows[1:] + rows[:1]):
        assert cells(one(write(tmp_path / "P", [[*LICHEE, "a"], *ordered]))) == expected


def test_repeated_rows_merge_if_they_agree(tmp_path):
    rows = [
        ["A", "s", "m", 0.2],
        ["A", "s", "m", "0.20"],
        ["B", "s", "m", 0.2],
        ["B", "s", "m", 0.3],
    ]
    read = cohort(write(tmp_path / "c.tsv", [["patient_id", *LONG], *rows]))
    assert cells(read["A"]) == {("s", "m"): 0.2}
    assert "c.tsv: duplicate rows for sample 's' and mutation 'm' disagree" in read["B"].error


def test_ids_are_opaque_text(tmp_path):
    ids = ["001", "1", "1e5", "NA", "SEPT2", "a/b", "../x", "two words", "é", "#1", "##", "=1+1"]
    rows = [[name, name, name, 0.5] for name in ids]
    read = cohort(write(tmp_path / "c", [["patient_id", *LONG], *rows]))
    assert {name: cells(read[name]) for name in read} == {name: {(name, name): 0.5} for name in ids}
    matrix = [["mutation", *ids], *([name, *[0.5] * len(ids)] for name in ids)]
    patient = one(write(tmp_path / "P", matrix))
    assert patient.samples == patient.mutations == ids


def test_chromosomes_and_positions_are_read_as_meant(tmp_path):
    loci = [("chr1", 100000), ("Chr1", "1e+05"), ("1.0", "100,000"), ("CHR1", "100000.0")]
    rows = [[f"s{at}", *locus, 0.1] for at, locus in enumerate(loci)]
    path = write(tmp_path / "P", [["sample", "chr", "pos", "vaf"], *rows])
    assert one(path).mutations == ["chr1:100000"]
    write(path, [LONG, ["a", "chr1:5", 0.1], ["b", "Chr1:5", 0.1]])
    assert one(path).mutations == ["chr1:5"]


@pytest.mark.parametrize("name", ["Normal", "germline", "P1_normal"])
@pytest.mark.parametrize("column", [0, 1, 2])
def test_a_normal_is_found_by_name_in_any_column(tmp_path, name, column):
    samples = [("a", 0.3, 0), ("b", 0.2, 0.1)]
    samples.insert(column, (name, "0.00", 0.012))
    names, first, second = zip(*samples, strict=True)
    rows = [[*LICHEE, *names], [1, 5, "x", *first], [1, 6, "x", *second]]
    patient = one(write(tmp_path / "P", rows))
    assert (patient.samples, patient.dropped_samples) == (["a", "b"], {name: "normal sample"})


def test_a_tumour_is_never_dropped_by_guesswork(tmp_path, caplog):
    names = ["empty", "P1_N", "abnormal", "near normal", "tumor_vs_normal"]
    path = write(tmp_path / "P", [[*LICHEE, *names], [1, 5, "x", 0, 0, 0, 0.3, 0]])
    assert one(path).samples == names
    assert (
        "'P1_N' is read as a tumour. If it is a normal, leave it out with --normal" in caplog.text
    )
    assert one(path, normal=("P1_N",)).dropped_samples == {"P1_N": "normal sample"}


def test_records_that_fail_filter_are_counted_in_one_line(tmp_path, caplog):
    records = [f"{at} C T {'weak' if at else 'PASS'} . AD 5,5" for at in range(3001)]
    patient = one(vcf(tmp_path / "P.vcf", ["s"], records))
    assert (len(patient.mutations), len(patient.dropped_mutations)) == (1, 3000)
    assert caplog.messages == [f"{tmp_path}/P.vcf: left out 3,000 records that failed FILTER"]


def test_a_maf_of_several_samples_needs_a_sheet(tmp_path):
    path = write(tmp_path / "c.maf", [row[:-1] for row in TABLES["maf"]])
    with pytest.raises(InputError, match="--sample-sheet"):
        cohort(path)
    sheet = write(tmp_path / "sheet", "Tumor_Sample_Barcode,Patient_ID\nleft,01\nright,01\n")
    with pytest.raises(InputError, match="no row for 'liver'"):
        cohort(path, sample_sheet=str(sheet))
    write(sheet, "sample,patient,type\nleft,01,\nright,01,Normal\nliver,02,\nlung,02,tumour\n")
    read = cohort(path, sample_sheet=str(sheet))
    assert {name: read[name].samples for name in read} == {"01": ["left"], "02": ["liver", "lung"]}
    assert read["01"].dropped_samples == {"right": "normal sample"}
