"""A matched normal never becomes a tumour silently, and a tumour is never dropped by a guess."""

import gzip

import pytest

from mubpipe._errors import InputError
from tests.readers.helpers import cohort, one, table, vcf, write

#: Variant reads of 80, at five mutations. The normal has a few stray ones on the trunk.
COLUMNS = {
    "normal": [0, 5, 0, 0, 0],
    "clean": [0, 0, 0, 0, 0],
    "first": [30, 33, 28, 16, 0],
    "second": [27, 30, 31, 0, 20],
    "impure": [3, 2, 3, 0, 0],
    "unrelated": [0, 0, 0, 0, 25],
}


def calls(path, header="", **columns):
    """Each keyword names a column, and says which of COLUMNS it holds."""
    rows = zip(*(COLUMNS[kind] for kind in columns.values()), strict=True)
    records = [
        f"{10 * at} G A PASS . AD " + " ".join(f"{80 - n},{n}" for n in row)
        for at, row in enumerate(rows, 1)
    ]
    return vcf(path, list(columns), records, header and header + "\n")


def joint(tmp_path, header=""):
    return calls(tmp_path / "P.vcf", header, k1="first", k2="normal", k3="second")


@pytest.mark.parametrize(
    "header",
    [
        "##PEDIGREE=<ID=k1,Original=k2>\n##PEDIGREE=<ID=k3,Original=k1>",
        "##PEDIGREE=<Original=k2,Derived=k3>",
        "##SAMPLE=<ID=k2,Genomes=Germline>\n##SAMPLE=<ID=k1,Genomes=Germline;Tumor>",
        "##SAMPLE=<ID=NORMAL,Platform=x,SampleName=k2>",
        '##SAMPLE=<ID=k2,Description="Matched normal, blood">',
        '##GATKCommandLine=<ID=Mutect2,CommandLine="Mutect2 --normal-sample k2 --input a.bam">',
        '##GATKCommandLine=<ID=MuTect,CommandLineOptions="noop=false normal_sample_name=k2 x=1">',
        '##DRAGENCommandLine=<ID=dragen,CommandLineOptions="--RGSM-tumor k1 --RGSM k2">',
        '##DRAGENCommandLine=<ID=dragen,CommandLineOptions="--RGSM=k2 --RGSM-tumor=k1">',
        "##tumor_sample=k1\n##tumor_sample=k3",
    ],
)
def test_a_header_names_it(tmp_path, caplog, header):
    path = joint(tmp_path, header)
    assert one(path).dropped_samples == {"k2": "normal sample"}
    assert "left out 'k2' as the normal: " in caplog.text
    assert one(path, normal=("none",)).samples == ["k1", "k2", "k3"]


def test_the_order_of_a_callers_columns(tmp_path):
    assert one(calls(tmp_path / "P", "##sageVersion=3.4", a="normal", b="first")).samples == ["b"]
    assert one(calls(tmp_path / "P", "##source=VarDict_v1.8", a="first", b="normal")).samples == [
        "a"
    ]
    tumours = calls(tmp_path / "P", "##sageVersion=3.4", a="impure", b="first")
    assert one(tumours).samples == ["a", "b"]


def test_dragens_only_sample_is_the_tumour(tmp_path):
    header = '##DRAGENCommandLine=<ID=dragen,CommandLineOptions="--RGSM a">'
    assert one(calls(tmp_path / "P", header, a="first")).samples == ["a"]


@pytest.mark.parametrize(
    "sheet",
    [
        "patient sex status sample lane\nP XY 1 k1 1\nP XY 0 k2 1\nP XY 0 k2 2\nP XY 1 k3 1",
        "patient sample type\nP k1 T\nP k2 N\nP k3 T",
        "patient sample sample_type\nP k1 PrimaryTumor\nP k2 Blood_Derived_Normal\nP k3 Metastatic",
        "patient sample tumor_normal\nP k1 Tumour\nP k2 Control\nP k3 relapse",
        "patient sample tissue_type\nP k1 liver\nP k2 blood\nP k3 lung",
        "patient sample tissue\nP k1 gut\nP k2 adjacent_normal\nP k3 gut",
        "patient sample type status\nP k1 FFPE 1\nP k2 frozen 0\nP k3 FFPE 1",
        "patient sample is_normal\nP k1 FALSE\nP k2 TRUE\nP k3 FALSE",
        "patient sample is_tumor\nP k1 1\nP k2 0\nP k3 1",
        "patient sample normal\nP k1\nP k2 x\nP k3",
        "patient sample normal\nP k1 N\nP k2 Y\nP k3 N",
        "patient sample matched_normal\nP k1 k2\nP k3 k2",
        "patient tumor normal\nP k1 k2\nP k3 k2",
        "patient tumour_id normal_id vcf\nP k1 k2 P.vcf\nP k3 k2 P.vcf",
        "patient sample\nP k1\nP k3",
    ],
)
def test_a_sheet_marks_it(tmp_path, sheet):
    read = one(joint(tmp_path), sample_sheet=table(tmp_path / "sheet", sheet))
    assert (read.samples, read.dropped_samples) == (["k1", "k3"], {"k2": "normal sample"})


@pytest.mark.parametrize(
    ("columns", "first", "second"),
    [
        ("status", "1", "2"),
        ("type", "tumour", "nromal"),
        ("type", "0", "1"),
        ("is_normal", "no", "maybe"),
        ("type status", "T 1", "N 1"),
    ],
)
def test_a_value_that_is_not_understood(tmp_path, columns, first, second):
    sheet = table(tmp_path / "sheet", f"patient sample {columns}\nP k1 {first}\nP k2 {second}")
    with pytest.raises(InputError, match=r"sheet, line [23]: "):
        one(joint(tmp_path), sample_sheet=sheet)


def test_a_leukaemias_blood_is_a_tumour(tmp_path):
    sheet = table(tmp_path / "sheet", "patient sample type\nP a blood\nP b marrow")
    assert one(calls(tmp_path / "P", a="first", b="second"), sample_sheet=sheet).samples == [
        "a",
        "b",
    ]


def test_sareks_names(tmp_path):
    for patient in "AB":
        columns = {f"{patient}_b{patient}": "normal", f"{patient}_t{patient}": "first"}
        calls(tmp_path / f"in/t{patient}_vs_b{patient}.mutect2.vcf", **columns)
    calls(tmp_path / "in/uA_vs_bA.strelka.vcf", NORMAL="normal", TUMOR="second")
    rows = "A 0 bA\nA 1 tA\nA 1 uA\nB 0 bB\nB 1 tB"
    read = cohort(
        tmp_path / "in", sample_sheet=table(tmp_path / "s", f"patient status sample\n{rows}")
    )
    assert {name: each.samples for name, each in read.items()} == {"A": ["tA", "uA"], "B": ["tB"]}


def test_a_column_in_every_pair_of_each_patient(tmp_path, caplog):
    rows = ["patient sample file"]
    for patient in "AB":
        for region, kind in (("R1", "first"), ("R2", "second"), ("R3", "impure")):
            columns = {
                f"lib{patient}{region}": kind,
                f"lib{patient}0": "clean" if kind == "impure" else "normal",
            }
            path = calls(tmp_path / f"in/{patient}/{region}.vcf.gz", **columns)
            write(path, gzip.compress(path.read_bytes()))
            rows.append(f"{patient} {region} in/{patient}/{region}.vcf.gz")
    read = cohort(tmp_path / "in", sample_sheet=table(tmp_path / "sheet", "\n".join(rows)))
    for patient in "AB":
        assert read[patient].samples == ["R1", "R2", "R3"]
        assert read[patient].dropped_samples == {f"lib{patient}0": "normal sample"}
    assert "'libB0' as the normal: it is in every pair" in caplog.text


@pytest.mark.parametrize("header", ["", "##normal_sample=b"])
def test_copies_in_a_merged_file(tmp_path, header):
    columns = {"x": "first", "b": "normal", "y": "second", "2:b": "clean", "3:2:b": "normal"}
    assert one(calls(tmp_path / "P", header, **columns)).samples == ["x", "y"]


def test_a_normals_own_file(tmp_path):
    paths = [calls(tmp_path / "t.vcf", s1="first"), calls(tmp_path / "b.vcf", s2="unrelated")]
    sheet = table(tmp_path / "sheet", "patient file type\nP t.vcf tumour\nP b.vcf normal")
    assert one(*paths, sample_sheet=sheet).samples == ["s1"]


def test_doubt_stops_and_names_the_option(tmp_path):
    with pytest.raises(InputError, match=r"'k2' has almost no variant reads.*--normal"):
        one(joint(tmp_path))
    assert one(joint(tmp_path), normal=("k2",)).samples == ["k1", "k3"]
    with pytest.raises(InputError, match=r"'k1' may be the matched normal.*--normal"):
        one(joint(tmp_path, "##PEDIGREE=<Derived=k3,Original=k1>"))
    sheet = table(tmp_path / "sheet", "patient sample file\nP R1 P.vcf")
    with pytest.raises(InputError, match=r"only one tumour.*--normal"):
        one(calls(tmp_path / "P.vcf", a="first", b="second"), sample_sheet=sheet)


def test_tumours_with_few_reads_stay(tmp_path, caplog):
    path = calls(tmp_path / "P", a="first", b="impure", c="unrelated", d="second")
    assert (one(path).samples, caplog.text) == (list("abcd"), "")
    assert one(calls(tmp_path / "P", a="first", b="clean")).samples == ["a", "b"]
    assert "'b' has almost no variant reads" in caplog.text
    sheet = table(tmp_path / "sheet", "patient sample status\nP k1 1\nP k2 1\nP k3 1")
    assert one(joint(tmp_path), sample_sheet=sheet).samples == ["k1", "k2", "k3"]


def test_in_a_maf_or_a_table(tmp_path, caplog):
    def maf(name, matched):
        rows = [
            f"G 1 {at} {sample} {matched} P {n} 80"
            for sample, kind in (("t", "first"), (name, "normal"))
            for at, n in enumerate(COLUMNS[kind], 1)
        ]
        header = (
            "Hugo_Symbol Chromosome Start_Position Tumor_Sample_Barcode Matched_Norm_Sample_Barcode"
        )
        return table(tmp_path / "P", "\n".join([f"{header} patient t_alt_count t_depth", *rows]))

    assert one(maf("k", "k")).samples == one(maf("P_normal", "_")).samples == ["t"]
    assert one(maf("k", "_")).samples == ["t", "k"]
    assert "sample 'k' has almost no variant reads" in caplog.text
