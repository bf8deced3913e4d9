"""Files that are easy to read wrongly without noticing."""

import pandas as pd
import pytest

import mubpipe
from mubpipe._errors import InputError
from tests.readers.helpers import TABLES, cells, cohort, facts, one, place_for, vcf, write


@pytest.mark.parametrize("delimiter", "\t,;")
@pytest.mark.parametrize("notes", [('"', '"'), ('"about', '5"')])
def test_stray_quotation_marks_never_swallow_rows(tmp_path, delimiter, notes):
    text = "sample|mutation|vaf|note\na|m|0.1|ok\na|n|0.2|{}\nb|m|0.3|{}\n".format(*notes)
    with pytest.raises(InputError, match=r"line 3: a quotation mark .* line 4"):
        one(write(tmp_path / "P", text.replace("|", delimiter)))


def test_a_quoted_remark_may_have_several_lines(tmp_path):
    text = 'sample,mutation,vaf,note\na,m,0.1,"seen twice,\nby eye"\nb,m,0.3,\n'
    assert cells(one(write(tmp_path / "P", text))) == {("a", "m"): 0.1, ("b", "m"): 0.3}


def test_a_footnote_is_not_the_header(tmp_path):
    text = "mutation,a,b\nm,0.1,0.2\n,,\n# VAF means variant allele frequency\n"
    assert cells(one(write(tmp_path / "P", text))) == {("a", "m"): 0.1, ("b", "m"): 0.2}


@pytest.mark.parametrize(
    "text", ["sample,mutation,VAF (%)\na,m,0.5\nb,m,{}\n", "mutation,a (%),b (%)\nm,0.5,{}\n"]
)
def test_a_percent_sign_in_the_header_is_heeded(tmp_path, text):
    assert one(write(tmp_path / "P", text.format(1.5))).values.tolist() == [[0.005], [0.015]]
    # A spreadsheet stores 90% as 0.9, whatever the header says.
    unclear = write(tmp_path / "P", text.format(0.9))
    with pytest.raises(InputError, match=r"header has a % sign.*--vaf-scale"):
        one(unclear)
    assert one(unclear, vaf_scale="fraction").values.tolist() == [[0.5], [0.9]]


@pytest.mark.parametrize("total", ["depth", "ref_count"])
@pytest.mark.parametrize("vaf", [0.5, 0.005])
def test_read_counts_show_the_scale_of_low_vafs(tmp_path, total, vaf):
    rows = [["sample", "mutation", "vaf", "alt_count", total], ["a", "m", vaf, 5, 1000]]
    assert cells(one(write(tmp_path / "P", rows))) == {("a", "m"): 0.005}


MAF = "Chromosome Start_Position Reference_Allele Tumor_Seq_Allele1 Tumor_Seq_Allele2 "
MAF += "Tumor_Sample_Barcode t_ref_count t_alt_count"


def maf(path, *rows):
    return write(path, [row.split() for row in (MAF, *rows)])


@pytest.mark.parametrize("blank", ["NA", ".", "__UNKNOWN__"])
def test_a_blank_second_allele_gives_way_to_the_first(tmp_path, blank):
    rows = [f"1 5 C T {blank} s 5 5", f"1 5 C G {blank} s 5 5", "1 9 C C - s 5 5"]
    assert list(one(maf(tmp_path / "P", *rows)).mutations) == ["1:5:C:T", "1:5:C:G", "1:9:C:-"]


@pytest.mark.parametrize("blank", ["-1", "__UNKNOWN__"])
def test_a_mafs_marks_for_missing_counts_leave_a_call(tmp_path, blank):
    path = maf(tmp_path / "P", "1 5 C C T s 5 5", f"1 9 C C T s {blank} {blank}")
    assert list(cells(one(path)).values()) == [0.5, 1]


@pytest.mark.parametrize("barcode", ["TUMOR", "__UNKNOWN__"])
def test_the_sheet_names_the_only_sample_of_a_maf(tmp_path, barcode):
    paths = [maf(tmp_path / f"{n}.maf", f"1 {n} C C T {barcode} 5 5") for n in (1, 2)]
    sheet = write(tmp_path / "sheet", "patient,sample,file\nP,a,1.maf\nP,b,2.maf\n")
    patient = cohort(*paths, sample_sheet=str(sheet))["P"]
    assert (list(patient.samples), patient.values.tolist()) == (["a", "b"], [[0.5, 0], [0, 0.5]])


def test_both_names_of_the_mitochondrion_are_one(tmp_path):
    rows = [["sample", "chr", "pos", "vaf"], ["a", "chrM", 5, 0.1], ["b", "MT", 5, 0.2]]
    assert list(one(write(tmp_path / "P", rows)).mutations) == ["chrM:5"]


@pytest.mark.parametrize("name", ["Participant", "Patient Name", "Patient No.", "individual_id"])
def test_other_names_for_the_patient(tmp_path, name):
    rows = [[name, "sample", "mutation", "vaf"], ["A", "a", "m", 0.1], ["B", "b", "m", 0.2]]
    assert list(cohort(write(tmp_path / "P", rows))) == ["A", "B"]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("study_patient,sample,mutation,vaf\nA,a,m,0.1\nB,b,m,0.2\n", "--column patient_id="),
        ("sample,gene,mutation,vaf\na,KRAS,G12D,0.1\nb,NRAS,G12D,0.2\n", "'G12D' has several"),
        ("sample,chr,pos,ref,obs,vaf\na,1,5,C,T,0.1\nb,1,5,C,G,0.2\n", "--column alt="),
        ("sample,mutation,vaf,FILTER\na,m,0.1,PASS\nb,m,0.2,germline\n", "1 row whose FILTER"),
    ],
)
def test_columns_that_cast_doubt_on_a_long_table_are_named(tmp_path, caplog, text, warning):
    one(write(tmp_path / "P", text))
    assert warning in caplog.text


def test_one_id_cannot_stand_for_two_positions(tmp_path, caplog):
    rows = ["P,a,1,5,missense", "P,b,1,9,missense", "Q,a,1,7,missense", "Q,b,1,7.0,missense"]
    text = "patient,sample,chr,pos,variant,vaf\n" + "".join(f"{row},0.1\n" for row in rows)
    path = write(tmp_path / "calls", text)
    patients = cohort(path)
    assert "--column chromosome=chr" in patients["P"].error
    assert list(patients["Q"].mutations) == ["missense"]
    assert list(cohort(path, columns={"chromosome": "chr"})["P"].mutations) == ["1:5", "1:9"]
    assert list(cohort(path, columns={"mutation_id": "variant"})["P"].mutations) == ["missense"]


def test_scores_beside_a_matrixs_vafs_are_not_samples(tmp_path, caplog):
    header = ["mutation", "gnomAD_AF", "SIFT", "PolyPhen score", "a_VAF", "a_CCF", "b_VAF", "CCF b"]
    patient = one(write(tmp_path / "P", [header, ["m", 0.002, 0.8, 0.3, 0.1, 0.4, 0.2, 0.9]]))
    assert cells(patient) == {("a_VAF", "m"): 0.1, ("b_VAF", "m"): 0.2}
    assert "'a_CCF'" in caplog.text
    alone = one(write(tmp_path / "P", [["mutation", "a_CCF"], ["m", 0.4]]))
    assert cells(alone) == {("a_CCF", "m"): 0.4}


def test_a_binary_matrix_is_not_read_as_a_lichee_table(tmp_path):
    path = write(tmp_path / "P", ";m;n;o;p\na;1;0;1;1\nb;1;1;0;1\n")
    with pytest.raises(InputError, match="a LICHeE table begins with"):
        one(path, format="lichee")


def test_vardicts_germline_calls_are_left_out(tmp_path, caplog):
    records = ["5 C T PASS STATUS=StrongSomatic AD 5,5", "9 C T PASS STATUS=Germline AD 5,5"]
    path = vcf(tmp_path / "P", ["s"], records)
    assert one(path).dropped_mutations == {"chr1:9:C:T": "not somatic: Germline"}
    assert "left out 1 record that VarDict did not call somatic" in caplog.text
    assert len(one(path, keep_filtered=True).mutations) == 2


def test_cavemans_counts_by_strand(tmp_path):
    record = "5 C T PASS . GT:FAZ:FCZ:FGZ:FTZ:RAZ:RCZ:RGZ:RTZ:PM 0|1:1:14:0:4:0:15:0:6:2.5e-01"
    patient = one(vcf(tmp_path / "P", ["TUMOUR"], [record]))
    assert (patient.alt_count.item(), patient.depth.item()) == (10, 40)


def test_a_sparse_data_frame_is_read_as_a_dense_one():
    frame = pd.DataFrame([[1, 0, 1], [1, 1, 0]], index=["a", "b"], columns=["m", "n", "o"])
    sparse = mubpipe.solve(frame.astype(pd.SparseDtype(int, 0)))
    assert sparse.row_split()[0].tolist() == mubpipe.solve(frame).row_split()[0].tolist()


def test_merged_patient_cells_do_not_leave_a_tree_of_one_row(tmp_path):
    text = "patient,sample,mutation,vaf\nP,a,m,0.1\n,a,n,0.2\n,b,m,0.3\nQ,a,m,0.1\n,b,m,0.1\n"
    with pytest.raises(InputError, match=r"line 3: .*merged cells"):
        one(write(tmp_path / "calls", text))


@pytest.mark.parametrize(
    "values", [{"VAF (%)": [1.5, 0.5]}, {"vaf": [0.9, 0.5], "alt_count": [9, 5], "depth": 1000}]
)
def test_low_percentages_in_a_data_frame(values):
    frame = pd.DataFrame({"sample": ["a", "b"], "mutation": "m", **values})
    assert list(mubpipe.solve(frame, threshold=0.007).row_split()[1]) == ["a"]


def test_pairtrees_parameters_may_be_named_too(tmp_path):
    table = write(place_for(tmp_path, "pairtree").with_suffix(".ssm"), TABLES["pairtree"])
    params = tmp_path / "P.params.json"
    assert facts(one(params, table)) == facts(one(params)) == facts(one(table))
