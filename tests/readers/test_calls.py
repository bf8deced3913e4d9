"""Which records count: filters, marks of status, the sheet's files, and calls without counts."""

import gzip

import pandas as pd
import pytest

import mubpipe
from mubpipe._errors import InputError
from mubpipe.readers.tabular import _text
from tests.readers.helpers import cells, cohort, one, reads, table, vcf, write

MAF = (
    "Hugo_Symbol Chromosome Start_Position Reference_Allele Tumor_Seq_Allele2 Tumor_Sample_Barcode"
)


def maf(path, columns, rows):
    lines = (f"G chr1 {row.strip()}" for row in rows.strip().splitlines())
    return table(path, "\n".join([f"{MAF} {columns}", *lines]))


def regions(tmp_path, **records):
    paths = [vcf(tmp_path / f"{name}.vcf", [name], own) for name, own in records.items()]
    rows = "".join(f"\n{name[0]} {name} {name}.vcf" for name in records)
    return cohort(*paths, sample_sheet=table(tmp_path / "sheet", "patient sample file" + rows))


def test_a_mutation_that_passes_in_one_region_keeps_its_reads_in_all(tmp_path):
    read = regions(
        tmp_path,
        A1=["5 C T PASS . AD 5,5", "6 C T weak . AD 9,1"],
        A2=["5 C T,G weak . AD 7,3,0", "6 C T strand . AD 8,2"],
        A3=["5 C T weak . AD 1,x"],
        B1=["5 C T weak . AD 6,4", "6 C T PASS . AD 6,4"],
    )
    assert reads(read["A"]) == {"A1": "5/10", "A2": "3/10", "A3": "0/0"}
    assert read["A"].dropped_mutations.keys() == {"chr1:6:C:T", "chr1:5:C:G"}
    assert read["B"].mutations == ["chr1:6:C:T"]


def test_the_same_in_a_maf(tmp_path):
    path = maf(
        tmp_path / "P",
        "patient t_alt_count t_depth FILTER Mutation_Status",
        """5 C T a P 5 10 PASS Somatic
        5 C T b P 3 10 weak Somatic
        5 C T c P 1 10 PASS None
        5 C T a P 4 12 weak Somatic
        6 C T a P 5 10 weak;Tier1 Somatic
        7 C T normal P 1 10 PASS Somatic
        7 C T a P 1 10 weak Somatic""",
    )
    assert reads(one(path)) == {"a": "5/10", "b": "3/10", "c": "1/10"}
    assert len(one(path, accept_filter=("Tier1",)).mutations) == 1
    assert len(one(path, samples=("b",), accept_filter=("tier1", "weak")).mutations) == 1


def test_accepted_filters_and_an_alleles_own(tmp_path, caplog):
    path = vcf(
        tmp_path / "P",
        ["s"],
        [
            "5 C T Tier2 . AD 5,5",
            "6 C T Tier2;pon . AD 5,5",
            "7 C A,G,T PASS AS_FilterStatus=strand_bias,weak|SITE|Tier2 AD 5,1,5,2",
            "8 C A PASS AS_FilterStatus=SITE|weak AD 5,5",
        ],
    )
    assert one(path).mutations == ["chr1:7:C:G", "chr1:8:C:A"]
    assert "--accept-filter" in caplog.text
    assert len(mubpipe.solve(path, threshold=0.1, accept_filter="Tier2").row_split()[0][0]) == 4


@pytest.mark.parametrize(
    ("header", "somatic", "other"),
    [
        ("", "SOMATIC AD 9,0 5,5", ". AD 5,5 5,5"),
        ("##octopus=<>\n##INFO=<ID=SOMATIC,>\n", "SOMATIC GT:AD 0|0:9,. 0|1:5,5", ". AD 5,5 5,5"),
        ("", ". AD:SS 9,0:0 5,5:2", ". AD:SS 5,5:1 5,5:1"),
        ("", "STATUS=LikelySomatic AD 9,0 5,5", "STATUS=Deletion AD 5,5 0,0"),
        ("", "GermlineStatus=Somatic AD 9,0 5,5", "GermlineStatus=Germline_DB AD 9,0 5,5"),
    ],
)
def test_marks_of_status(tmp_path, header, somatic, other):
    path = vcf(
        tmp_path / "P", ["NORMAL", "t"], [f"5 C T PASS {somatic}", f"6 C T PASS {other}"], header
    )
    assert one(path).mutations == ["chr1:5:C:T"]
    assert one(path).dropped_mutations["chr1:6:C:T"].startswith("not somatic")
    assert len(one(path, keep_filtered=True).mutations) == 2


def test_a_merged_callers_unmarked_records_stay(tmp_path):
    records = ["5 CA C PASS SOMATIC TAR:TIR 5,5:5,5", "6 C T PASS . GT:AD 0/1:5,5"]
    assert len(one(vcf(tmp_path / "P", ["t"], records, "##INFO=<ID=SOMATIC,>\n")).mutations) == 2


@pytest.mark.parametrize(
    ("record", "counts"),
    [
        pytest.param(
            "CAT C PASS . GT:PP:NP:PR:NR:PU:NU ./.:9:9:22:18:4:6", "10/40", id="cgpPindel"
        ),
        pytest.param("C CA PASS . DP:AD:AU:CU:GU:TU 41:30,10:0:40:0:0", "10/40", id="ClairS-TO"),
        pytest.param("C CA PASS . DP:AD:NAD:AU:CU:GU:TU 40:10:0:0:40:0:0", "10/40", id="ClairS"),
        pytest.param("C T PASS . AD:AU:CU:GU:TU .:0,0:30,31:0,0:10,12", "10/40", id="merged"),
        pytest.param("C T PASS . GT:AD 0|0:40,.", "0/40", id="Octopus, absent"),
        pytest.param("C T PASS . GT:DP:MAP_VAF 0|0|1:40:0.25", "10/40", id="Octopus 0.6"),
    ],
)
def test_more_callers_counts(tmp_path, record, counts):
    assert reads(one(vcf(tmp_path / "P", ["s"], [f"5 {record}"]))) == {"s": counts}


def test_one_indel_has_one_id(tmp_path):
    paths = [
        vcf(tmp_path / "a.vcf", ["a"], ["9 GCAA GCA PASS . AD 5,5", "20 TG TGGG PASS . AD 5,5"]),
        vcf(tmp_path / "b.vcf", ["b"], ["10 CA C PASS . AD 6,4", "20 T TGG weak . AD 6,4"]),
        maf(tmp_path / "c.maf", "t_alt_count t_depth", "11 A - c 3 10\n20 - GG c 3 10"),
    ]
    read = one(*paths, sample_sheet=table(tmp_path / "s", "patient sample\nP a\nP b\nP c"))
    assert read.mutations == ["chr1:10:CA:C", "chr1:20:T:TGG"]
    assert reads(read) == {"a": "5/10 5/10", "b": "4/10 4/10", "c": "3/10 3/10"}


def test_warnings_of_unfiltered_calls_and_of_regions_that_were_not_force_called(tmp_path, caplog):
    one(vcf(tmp_path / "P", ["s"], ["5 C T . . AD 5,5"], "##source=Mutect2\n"))
    assert "FilterMutectCalls" in caplog.text
    shared, absent = "5 C T PASS . AD 5,5", "6 C T PASS . AD 9,0"
    regions(tmp_path, A1=[shared, "6 C T PASS . AD 5,5"], A2=[shared, absent])
    assert "force-call" not in caplog.text
    regions(tmp_path, A1=[shared, "6 C T PASS . AD 5,5"], A2=[shared])
    assert "patient 'A': 1 cell of 'A2'" in caplog.text


def test_a_sheet_chooses_its_files(tmp_path, caplog):
    vcf(tmp_path / "in/final/a.vcf", ["TUMOR"], ["5 C T PASS . AD 5,5"])
    vcf(tmp_path / "in/raw/a.vcf", ["TUMOR"], ["6 C T . . AD 5,5"])
    write(tmp_path / "in/notes.txt", "unreadable\n")
    sheet = table(tmp_path / "sheet", "patient sample file\nP R1 in/final/a.vcf")
    assert cells(one(tmp_path / "in", sample_sheet=sheet)) == {("R1", "chr1:5:C:T"): 0.5}
    assert "skips 2 files" in caplog.text
    assert "raw/a.vcf" in caplog.text


def test_raw_calls_beside_filtered_ones_are_skipped(tmp_path, caplog):
    vcf(tmp_path / "in/a.mutect2.vcf", ["a"], ["5 C T . . AD 5,5", "6 C T . . AD 5,5"])
    vcf(tmp_path / "in/a.mutect2.filtered.vcf", ["a"], ["5 C T PASS . AD 5,5", "6 C T x . AD 5,5"])
    write(tmp_path / "in/a.mutect2.vcf.stats", "statistic\n")
    sheet = table(tmp_path / "sheet", "patient sample\nP a")
    assert list(cohort(tmp_path / "in", sample_sheet=sheet)) == ["P"]
    assert one(tmp_path / "in", sample_sheet=sheet).mutations == ["chr1:5:C:T"]
    assert "a.mutect2.vcf" in caplog.text


def test_two_callers_for_one_sample_get_a_remedy(tmp_path):
    paths = [vcf(tmp_path / f"{n}.vcf", ["TUMOR"], [f"5 C T PASS . AD 5,{n}"]) for n in (4, 5)]
    sheet = table(tmp_path / "sheet", "patient sample vcf\nP a 4.vcf\nP a 5.vcf")
    with pytest.raises(InputError, match=r"4/9 and 5/10.*choose one caller"):
        one(*paths, sample_sheet=sheet)


def test_a_maf_row_without_counts_is_a_call(tmp_path, caplog):
    rows = """5 C T a P 5 10
        6 C T a P NA NA
        7 C T a P 4 _
        8 C T a P 0 _
        9 C T a P 0 0
        5 C T a Q _ _"""
    read = cohort(maf(tmp_path / "c", "patient t_alt_count t_depth", rows))
    assert reads(read["P"]) == {"a": "5/10 1/1 1/1 0/0 0/0"}
    assert (read["Q"].binary, read["Q"].values.tolist(), read["Q"].depth) == (True, [[1]], None)
    assert "3 rows with no VAF or read counts" in caplog.text


@pytest.mark.parametrize(
    ("columns", "row", "vaf"),
    [
        ("t_depth t_vaf", "0 0.3", 0.3),
        ("t_alt_count t_ref_count t_vaf", "0 0 0.3", 0.3),
        ("t_alt_count t_ref_count t_depth", "3 7 0", 0.3),
        ("t_alt_count t_ref_count tumor_f", "0 18 0.05", 0),
        ("t_alt_count t_ref_count tumor_f", "0 NA 0.05", 0),
    ],
)
def test_a_vaf_and_its_counts(tmp_path, columns, row, vaf):
    assert one(maf(tmp_path / "P", columns, f"5 C T a {row}")).values.item() == vaf


def test_mutect2s_vaf_for_no_reads_at_all_is_unknown(tmp_path):
    path = maf(
        tmp_path / "P", "t_alt_count t_ref_count tumor_f", "5 C T a 0 0 0.5\n6 C T a 5 5 0.5"
    )
    assert list(cells(one(path)).values()) == [None, 0.5]


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ("weak . AD 5,5", "1 (FILTER: weak)"),
        ("PASS . AD .", "unknown"),
        ("PASS . AD 9,0", "no mutation is seen"),
    ],
)
def test_an_empty_tree_is_explained(tmp_path, caplog, record, cause):
    assert mubpipe.solve(vcf(tmp_path / "P", ["s"], [f"5 C T {record}"]), threshold=0.05).value == 0
    assert [m for m in caplog.messages if "patient 'P': the tree is empty" in m and cause in m]


@pytest.fixture(params=["tsv", "parquet"])
def stored(request, tmp_path):
    def store(text):
        path = table(tmp_path / "c.tsv", text)
        if request.param == "parquet":
            pd.read_csv(path, sep="\t").to_parquet(path := tmp_path / "c.parquet")
        return path

    return store


def test_both_sample_and_region(stored, caplog):
    path = stored("patient sample region mutation vaf\nP T R1 m 0.5\nP T R2 m 0.5")
    assert "--column sample_id=region" in cohort(path)["P"].error
    assert one(path, columns={"sample_id": "region"}).samples == ["R1", "R2"]
    path = stored("patient sample region mutation vaf\nP T exon m 0.5\nP T intron n 0.5")
    assert one(path).samples == ["T"]
    assert "'region' is ignored" in caplog.text


def test_scale_is_checked_alike(stored):
    header = "patient sample mutation vaf"
    read = cohort(stored(f"{header}\nP a m 40\nP b m 30\nQ a m 0.9"))
    assert read["P"].values.tolist() == [[0.4], [0.3]]
    assert "--vaf-scale percent" in read["Q"].error
    assert one(stored(f"{header} alt_count depth\nP a m 0.5 5 1000")).values.item() == 0.005


def test_ids_are_checked_alike(stored, caplog):
    header = "patient sample mutation vaf"
    assert one(stored(f"{header}\nP a chr1:5 0.5\nP A Chr1:5 0.5")).mutations == ["chr1:5"]
    assert "look alike" in caplog.text
    read = cohort(stored(f"{header} chr pos\nP a SNV 0.5 1 5\nP b SNV 0.5 1 9"))
    assert "several positions" in read["P"].error


def test_a_file_that_unpacks_past_the_limit_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(_text, "MAX_TEXT_BYTES", 100_000)
    text = b"sample,mutation,vaf\n" + b"a,m,0.5\n" * 100 + b'a,"m"x,1\n' + b"a,m,0.5\n" * 20_000
    with pytest.raises(InputError, match="over the limit"):
        one(write(tmp_path / "P.gz", gzip.compress(text)))
