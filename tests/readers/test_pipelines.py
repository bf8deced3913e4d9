"""Other spellings of what pipelines and papers write: marks of normals, status, and counts."""

import pytest

from mubpipe._errors import InputError
from tests.readers.helpers import cells, one, reads, table, vcf

READS = {"a": [30, 28, 26, 15, 0], "w": [0, 4, 0, 0, 0], "b": [22, 25, 24, 0, 18]}
MAF = "Hugo_Symbol Chromosome Start_Position Reference_Allele Tumor_Seq_Allele2 Patient_ID "
MAF += "Tumor_Sample_Barcode t_depth t_alt_count"


def joint(tmp_path, counts=READS, header=""):
    records = [
        f"{100 + at} G A PASS . AD " + " ".join(f"{60 - n},{n}" for n in row)
        for at, row in enumerate(zip(*counts.values(), strict=True))
    ]
    return vcf(tmp_path / "P.vcf", list(counts), records, header)


def long(tmp_path, counts=READS):
    rows = (f"{s} m{at} {n} 60" for s, own in counts.items() for at, n in enumerate(own))
    return table(tmp_path / "P.tsv", "\n".join(["sample mutation alt_count depth", *rows]))


def sheet(tmp_path, column, tumour, normal):
    text = f"patient sample {column}\nP a {tumour}\nP w {normal}\nP b {tumour}"
    return table(tmp_path / "sheet.tsv", text)


@pytest.mark.parametrize("write", [joint, long])
@pytest.mark.parametrize(
    "marks",
    [
        "condition tumor control",
        "group T N",
        "label Tumour Normal",
        "tissue colon blood",
        "site colon normal",
        "sample_type TP NB",
        "sample_type 01 10",
    ],
)
def test_any_column_of_a_sheet_may_mark_the_normal(tmp_path, write, marks):
    patient = one(write(tmp_path), sample_sheet=sheet(tmp_path, *marks.split()))
    assert patient.samples == ["a", "b"]


@pytest.mark.parametrize("write", [joint, long])
@pytest.mark.parametrize(
    "marks", ["karyotype complex normal", "site T N", "tissue colon blood", "group drug control"]
)
def test_a_faint_tumour_is_kept_where_a_word_only_looks_like_a_mark(tmp_path, write, marks):
    path = write(tmp_path, READS | {"w": [2, 2, 1, 0, 0]})
    assert one(path, sample_sheet=sheet(tmp_path, *marks.split())).samples == ["a", "w", "b"]


def test_an_unknown_word_is_an_error_unless_another_column_decides(tmp_path):
    owners = sheet(tmp_path, "sample_type specimen_type", "Primary CUSA", "Normal swab")
    assert one(joint(tmp_path), sample_sheet=owners).samples == ["a", "b"]
    owners = sheet(tmp_path, "sample_type specimen_type", "Primary CUSA", "_ swab")
    with pytest.raises(InputError, match="line 3: specimentype is 'swab'"):
        one(joint(tmp_path), sample_sheet=owners)


def test_a_folder_s_target_regions_are_no_patient(tmp_path):
    joint(tmp_path, header="##normal_sample=w\n")
    table(tmp_path / "targets.bed", "chr1 1 500")
    assert one(tmp_path).patient_id == "P"


def test_octopus_names_several_normals_but_vardict_s_flag_names_its_tumour(tmp_path):
    header = '##octopus=<version=0.7,command="octopus -I x.bam -N w v -o a">\n'
    assert one(joint(tmp_path, READS | {"v": READS["w"]}, header)).samples == ["a", "b"]
    header = '##command="vardict -N a"\n##normal_sample=w\n'
    assert one(joint(tmp_path, READS, header)).samples == ["a", "b"]


def test_a_tcga_barcode_marks_a_normal(tmp_path):
    counts = {"TCGA-ZZ-0001-01A": READS["a"], "TCGA-ZZ-0001-10A": READS["w"]}
    assert one(joint(tmp_path, counts)).samples == ["TCGA-ZZ-0001-01A"]


def test_a_second_normal_is_not_read_in_silence(tmp_path, caplog):
    one(joint(tmp_path, READS | {"v": READS["w"]}, "##normal_sample=w\n"))
    assert "'v' has almost no variant reads" in caplog.text


def test_records_that_are_no_somatic_small_variants_are_left_out(tmp_path):
    records = [
        "1 G A PASS SOMATIC=1;Gene.refGeneWithVer=APC;ExonicFunc.refGeneWithVer=stopgain AD 30,10",
        "2 G A PASS SOMATIC=0 AD 30,30",
        "3 G A PASS SS=Germline GT:AD 0/1:30,30",
        "4 G <DEL> PASS SVTYPE=DEL;SOMATIC PR:SR 30,9:30,9",
    ]
    patient = one(vcf(tmp_path / "P.vcf", ["a"], records))
    assert patient.mutations == ["chr1:1:G:A"]
    assert (patient.genes, patient.effects) == (["APC"], ["stopgain"])


def test_clairs_depth_is_dp_where_ad_has_no_reference_reads(tmp_path):
    record = "1 G A PASS . DP:AD:AU:CU:GU:TU 60:0,20:20:0:40:0"
    assert reads(one(vcf(tmp_path / "P.vcf", ["a"], [record]))) == {"a": "20/60"}


def test_an_indel_has_one_id_in_one_file_too(tmp_path):
    path = table(tmp_path / "P.maf", f"{MAF}\nG 2 100 GTT G P a 60 20\nG 2 101 TT - P b 60 9")
    assert reads(one(path)) == {"a": "20/60", "b": "9/60"}


def test_an_indel_has_one_id_with_or_without_chr(tmp_path):
    first = vcf(tmp_path / "a.vcf", ["a"], ["100 GTT G PASS . AD 40,20"])
    second = table(tmp_path / "b.maf", f"{MAF}\nG 1 101 TT - P b 60 9")
    owners = table(tmp_path / "sheet.tsv", "patient sample\nP a\nP b")
    assert reads(one(first, second, sample_sheet=owners)) == {"a": "20/60", "b": "9/60"}


def test_a_few_vafs_without_depth_do_not_cost_the_patient_its_counts(tmp_path, caplog):
    head = "sample mutation vaf depth\na x 0.5 80\nb x 0.001 _\n"
    patient = one(table(tmp_path / "P.tsv", head + "a y 0.25 120\nb y 0.3 _"))
    assert reads(patient) == {"a": "40/80 30/120", "b": "1/100 30/100"}
    assert cells(patient)["b", "x"] == 0.001
    assert "median depth, 100" in caplog.text
    assert one(table(tmp_path / "P.tsv", head + "a y 0.25 _")).depth is None


def test_a_sample_of_calls_alone_is_named(tmp_path, caplog):
    one(table(tmp_path / "P.maf", f"{MAF}\nG 2 100 G T P a 60 20\nG 2 100 G T P b _ _"))
    assert "most calls of 'b' have no read counts" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "id LiverAlt LiverDepth\nx 40 100",
        "id Liver_NV Liver_NR\nx 40 100",
        "id Liver_wildtype_reads Liver_supporting_reads\nx 60 40",
        "id Liver_ref Liver_alt Liver_RNA_ref Liver_RNA_alt\nx 60 40 3 9",
        "gene chrom pos Liver_ref Liver_alt\n_ - - - -\nAPC 5 100 60 40",
    ],
)
def test_wide_counts_in_other_namings(tmp_path, text):
    assert reads(one(table(tmp_path / "P.tsv", text))) == {"Liver": "40/100"}


def test_clonevol_s_least_table_has_clusters_and_whole_percentages(tmp_path):
    patient = one(table(tmp_path / "P.tsv", "cluster P.vaf R.vaf\n1 41 40\n1 45 46\n1 47 0"))
    assert patient.values.tolist() == [[0.41, 0.45, 0.47], [0.4, 0.46, 0]]


def test_short_names_of_populations_are_not_samples(tmp_path):
    text = "chrom pos cg69 GME_AF R1 sigmoid\n1 10 0.1 0.2 0.4 0.3\n1 20 0.1 0.2 0.2 0"
    assert one(table(tmp_path / "P.tsv", text)).samples == ["R1", "sigmoid"]
