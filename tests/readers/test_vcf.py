import pytest

import mubpipe
from mubpipe._errors import InputError
from tests.readers.helpers import VCF_COLUMNS, cells, cohort, one, vcf, write

CSQ = '##INFO=<ID=CSQ,Number=.,Type=String,Description="From VEP. Format: Allele|SYMBOL|Gene">\n'


@pytest.mark.parametrize(
    ("record", "alt", "depth"),
    [
        pytest.param("GT:AD:AF:DP 0/1:30,10:0.27:45", 10, 40, id="Mutect2"),
        pytest.param("GT:DP:RD:AD:FREQ 0/1:45:30:10:25%", 10, 40, id="VarScan"),
        pytest.param("GT:DP:VD:AD:RD 0/1:40:10:30,10:14,16", 10, 40, id="VarDict"),
        pytest.param("DP:AU:CU:GU:TU 50:2,3:30,35:0,0:10,12", 10, 40, id="Strelka SNV"),
        pytest.param("DP:TAR:TIR:TOR 50:30,33:10,14:5,5", 10, 40, id="Strelka indel"),
        pytest.param("GT:RO:AO 0/1:30:10", 10, 40, id="FreeBayes"),
        pytest.param("GT:NR:NV 0/1:40:10", 10, 40, id="Platypus"),
        pytest.param("GT:DP4 0/1:14,16,4,6", 10, 40, id="SomaticSniper"),
        pytest.param("GT:DP:AF 0/1:40:0.25", 10, 40, id="VAF and depth"),
    ],
)
def test_each_callers_counts(tmp_path, record, alt, depth):
    patient = one(vcf(tmp_path / "P.vcf", ["s"], [f"5 C T PASS . {record}"]))
    assert (patient.alt_count.item(), patient.depth.item()) == (alt, depth)
    assert cells(patient) == {("s", "chr1:5:C:T"): 0.25}


def test_missing_fields_are_unknown(tmp_path):
    fields = ". ./. ./.:. ./.:.,. 0/0:0,0 0/0:9,0"
    patient = one(vcf(tmp_path / "P", list("abcdef"), [f"5 C T . . GT:AD {fields}"]))
    assert list(cells(patient).values()) == [None] * 5 + [0]


def test_alleles_are_trimmed_and_placeholders_are_not_mutations(tmp_path):
    path = vcf(tmp_path / "P", ["s"], ["5 CAA C,CA,*,<NON_REF> . . AD 10,20,30,40,0"])
    assert cells(one(path)) == {("s", "chr1:5:CAA:C"): 0.2, ("s", "chr1:5:CA:C"): 0.3}


def test_genotypes_or_bare_sites_give_presence(tmp_path):
    patient = one(vcf(tmp_path / "P", list("abcd"), ["5 C T . . GT 0/1 0|0 ./. 1/1"]))
    assert patient.binary
    assert list(cells(patient).values()) == [1, 0, None, 1]
    sites = write(tmp_path / "R1.vcf", [VCF_COLUMNS[:8], [1, 5, ".", "C", "T", ".", ".", "."]])
    assert cells(one(sites)) == {("R1", "1:5:C:T"): 1}


def test_a_patient_whose_records_all_fail_has_an_empty_tree(tmp_path):
    path = vcf(tmp_path / "P", ["s"], ["5 C T weak . AD 5,5"])
    assert mubpipe.solve(path, threshold=0.05, min_depth=5).value == 0


def test_mutect2_names_its_normal(tmp_path):
    path = vcf(tmp_path / "P", ["B7", "T"], ["5 C T . . AD 9,1 5,5"], "##normal_sample=B7\n")
    assert one(path).dropped_samples == {"B7": "normal sample"}
    assert one(path, normal=("none",)).samples == ["B7", "T"]


def test_varscan_passes_germline_records_which_are_left_out(tmp_path):
    records = [
        "5 C T PASS SS=2 RD:AD 5:5",
        "6 C T PASS SS=1 RD:AD 5:5",
        "7 C A/T PASS SS=2 RD:AD 5:5",
    ]
    patient = one(vcf(tmp_path / "P", ["TUMOR"], records, "##source=VarScan2\n"))
    assert patient.mutations == ["chr1:5:C:T"]
    assert patient.dropped_mutations == {
        "chr1:6:C:T": "not somatic: germline",
        "chr1:7:C:A": "one count for several alleles",
        "chr1:7:C:T": "one count for several alleles",
    }


@pytest.mark.parametrize(
    "info",
    [
        "GN=TP53;ANN=Substitution",
        "ANN=A|stop|HIGH|WRAP53,T|missense|MODERATE|TP53|ENSG1",
        "DP=9;CSQ=T||,T|TP53|ENSG1",
        "FUNCOTATION=[TP53|hg38|chr17]",
        "Gene.refGene=TP53\\x3bWRAP53",
    ],
)
def test_genes(tmp_path, info):
    assert one(vcf(tmp_path / "P", ["s"], [f"5 C T . {info} AD 1,1"], CSQ)).genes == ["TP53"]


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ("5 C T . . AD 1,x", "AD is '1,x'"),
        ("5 C T . . AD 1,2,3", "AD has 3 values for 2 alleles"),
        ("5 C T . . AD 7", "no count for the reference"),
        ("5 C T . . AD 1,2:3", "more values than FORMAT"),
        ("5 C T . . GQ 30", "no read counts, VAF or genotype"),
        ("5 C T . . AD", "the row has 9 cells"),
    ],
)
def test_a_malformed_record_is_named(tmp_path, record, cause):
    with pytest.raises(InputError, match=f"P.vcf, line 3.*{cause}"):
        one(vcf(tmp_path / "P.vcf", ["s"], [record]))


def strelka(path, *records):
    rows = [
        f"{at} C T {status} . AU:CU:GU:TU 0,0:9,9:0,0:0,0 0,0:6,6:0,0:2,2" for at, status in records
    ]
    return vcf(path, ["NORMAL", "TUMOR"], rows)


def test_one_file_for_each_sample_with_a_sheet(tmp_path):
    strelka(tmp_path / "in/A/R1/snvs.vcf", (5, "PASS"), (6, "LowEVS"), (7, "LowEVS"))
    vcf(
        tmp_path / "in/A/R1/indels.vcf",
        ["NORMAL", "TUMOR"],
        ["9 CA C PASS . TAR:TIR 9,9:0,0 5,5:5,5"],
    )
    strelka(tmp_path / "in/A/R2/snvs.vcf", (6, "PASS"))
    strelka(tmp_path / "in/A/R3/snvs.vcf")
    strelka(tmp_path / "in/B/R1/snvs.vcf", (5, "PASS"))
    files = sorted((tmp_path / "in").rglob("*.vcf"))
    rows = [[*file.parts[-3:-1], file.relative_to(tmp_path / "in")] for file in files]
    sheet = write(tmp_path / "in/sheet.tsv", [["Patient", "Sample", "VCF"], *rows])
    read = cohort(tmp_path / "in", sample_sheet=str(sheet))
    assert read["A"].samples == ["R1", "R2", "R3"]
    assert read["A"].mutations == ["chr1:5:C:T", "chr1:6:C:T", "chr1:9:CA:C"]
    assert read["A"].values.tolist() == [[0.25, 0.25, 0.5], [0, 0.25, 0], [0, 0, 0]]
    assert read["A"].dropped_mutations == {"chr1:7:C:T": "FILTER: LowEVS"}
    assert read["B"].dropped_samples == {"NORMAL": "normal sample"}

    write(files[-1], "##fileformat=VCFv4.2\n")
    read = cohort(tmp_path / "in", sample_sheet=str(sheet))
    assert "only comments" in read["B"].error
    assert len(read["A"].mutations) == 3


def test_a_sheet_without_files_goes_by_the_files_names(tmp_path, caplog):
    paths = [strelka(tmp_path / f"{name}.somatic.vcf", (5, "PASS")) for name in ("R1", "R2")]
    assert list(cohort(*paths)) == ["R1.somatic", "R2.somatic"]
    assert "--sample-sheet" in caplog.text
    sheet = write(tmp_path / "sheet", "sample,patient\nR1,A\nR2,A\n")
    assert one(*paths, sample_sheet=str(sheet)).samples == ["R1", "R2"]


def test_a_file_that_the_sheet_omits_is_not_pooled_with_its_namesake(tmp_path):
    paths = [strelka(tmp_path / name / "snvs.vcf", (5, "PASS")) for name in "AB"]
    sheet = write(tmp_path / "sheet", "patient,sample,file\nA,R1,A/snvs.vcf\n")
    assert cohort(*paths, sample_sheet=str(sheet))["A"].samples == ["R1"]
    write(sheet, "patient,sample,file\nA,R1,snvs.vcf\n")
    with pytest.raises(InputError, match=r"could be .*A/snvs.vcf or .*B/snvs.vcf"):
        cohort(*paths, sample_sheet=str(sheet))


def test_a_patients_files_must_name_chromosomes_alike(tmp_path):
    first, second = (strelka(tmp_path / f"{name}.vcf", (5, "PASS")) for name in ("R1", "R2"))
    write(second, second.read_text().replace("chr1", "1"))
    sheet = write(tmp_path / "sheet", "sample,patient\nR1,A\nR2,A\n")
    with pytest.raises(InputError, match="'chr1:5:C:T' and '1:5:C:T'"):
        one(first, second, sample_sheet=str(sheet))
