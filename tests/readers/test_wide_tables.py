"""Tables with a row for each mutation: which columns are samples, and those that hold counts."""

import pandas as pd
import pytest

from mubpipe._errors import InputError
from mubpipe.readers import ReadOptions, open_cohort, patient_from_table
from tests.readers.helpers import cohort, one, reads, table, write

READS = {"Pri": "30/80 0/90", "Met_2": "25/70 12/60"}


@pytest.mark.parametrize(
    ("naming", "measures"),
    [
        ("{s}_{m}", "ref alt VAF"),
        ("{s}.{m}", "vaf ccf ref.count var.count depth"),
        ("{m}_{s}", "t_depth t_alt_count"),
        ("{s}-{m}", "AltDepth TotalDepth"),
        ("{m}.{s}", "mutant_reads coverage"),
        ("{s}_{m}", "DP AF"),
    ],
)
def test_columns_of_counts(tmp_path, caplog, naming, measures):
    def value(measure, cell):
        alt, depth = map(int, cell.split("/"))
        name = measure.lower()
        if name.endswith(("af", "ccf")):
            return 100 * alt / depth
        return (
            depth - alt
            if "ref" in name
            else alt
            if name.startswith(("alt", "t_alt", "var", "mut"))
            else depth
        )

    frame = pd.DataFrame({"cluster": [1, 2], "gene": ["G", "H"], "is.driver": [True, False]})
    frame["gnomAD_AF"] = frame["max_AF"] = 0.3
    for measure in measures.split():
        for sample, row in READS.items():
            frame[naming.format(s=sample, m=measure)] = [value(measure, c) for c in row.split()]
    frame.to_csv(tmp_path / "P.csv", index=False)
    frame.to_excel(tmp_path / "P.xlsx", index=False)
    frame.to_parquet(tmp_path / "P.parquet")
    for ending in ("csv", "xlsx", "parquet"):
        assert reads(one(tmp_path / f"P.{ending}")) == READS
    assert reads(patient_from_table(frame, ReadOptions())) == READS
    assert "'Pri', 'Met_2'" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "gene_id Pri Pri Met_2 Met_2\nG 50 30 45 25\nH 90 0 48 12",
        "chr start ref var RegionSum\n1 5 C T Pri:30/80;Met_2:25/70\n1 5 C A Met_2:12/60;Pri:0/90",
        "chr pos Ref_allele Alt_allele normal_ref normal_alt Pri_ref Pri_alt Met_2_ref Met_2_alt\n"
        "1 5 C T 50 0 50 30 45 25\n1 6 C T 50 1 90 0 48 12",
    ],
)
def test_ancestree_tracerx_and_a_supplement_with_its_normal(tmp_path, text):
    assert reads(one(table(tmp_path / "P", text))) == READS


def test_gatks_table_of_a_vcf(tmp_path):
    text = """CHROM POS REF ALT FILTER Pri.AD Pri.AF Pri.DP Met_2.AD Met_2.AF Met_2.DP
        1 5 C T PASS 50,30 0.38 85 45,25 0.36 71
        1 6 C T PASS 90,0 0.011 92 48,12 0.21 60
        1 7 C T,G weak 80,3,1 0.05,0.02 92 48,0,0 0.02,0.02 60"""
    assert reads(one(table(tmp_path / "P", text))) == READS
    with pytest.raises(InputError, match=r"line 4.*80,3,1"):
        one(table(tmp_path / "P", text.replace("weak", "PASS")))


def test_a_table_that_describes_samples_is_no_matrix(tmp_path):
    with pytest.raises(InputError, match="look like annotations"):
        one(table(tmp_path / "P", "sample mean_vaf qc_score\nR1 0.3 0.9\nR2 0.2 0.8"))


def test_several_patients_in_one_table(tmp_path):
    wide = "patient gene R1_alt R1_dp R2_alt R2_dp\nA G 1 9 2 9\nA G 3 9 NA NA\nB G 4 9 _ _"
    packed = "SampleID gene RegionSum\nA G R1:1/9;R2:2/9\nA G R1:3/9;R2:0/0\nB G R1:4/9\nC G R1:4"
    for text in (wide, packed):
        read = cohort(table(tmp_path / "c", text))
        assert reads(read["A"]) == {"R1": "1/9 3/9", "R2": "2/9 0/0"}
        assert reads(read["B"]) == {"R1": "4/9"}
    assert "line 5: RegionSum is 'R1:4'" in read["C"].error


def test_letter_case_tells_samples_apart_only_where_it_must(tmp_path):
    path = table(tmp_path / "P", "gene D_alt D_dp d_alt d_dp R1_alt r1_dp\nG 1 9 2 9 3 9")
    assert reads(one(path)) == {"D": "1/9", "d": "2/9", "R1": "3/9"}


def test_a_sample_with_half_of_its_counts_is_refused(tmp_path):
    with pytest.raises(InputError, match="'R2' has only 'R2_alt'"):
        one(table(tmp_path / "P", "gene R1_ref R1_alt R2_alt\nG 5 5 5"))


def test_phylowgs(tmp_path):
    text = "id gene a d mu_r mu_v\ns0 1_5 50,45 80,70 0.999 0.499\ns1 X_5 90,48 90,60 0.999 0.001"
    read = one(table(tmp_path / "ssm_data.txt", text))
    assert reads(read) == {"S1": READS["Pri"], "S2": READS["Met_2"]}
    assert read.var_read_prob.tolist() == [[0.501, 0.999]] * 2
    with pytest.raises(InputError, match=r"line 3.*a is 95, more than"):
        one(table(tmp_path / "ssm_data.txt", text.replace("90,48", "95,48")))


@pytest.mark.parametrize(
    "name",
    [
        "is.driver",
        "mu_v",
        "AF_popmax",
        "1000G_EAS",
        "ExAC_NFE",
        "phyloP100way",
        "p_value",
        "AF",
        "R1_CCF",
    ],
)
def test_annotations_are_not_samples(tmp_path, caplog, name):
    path = table(tmp_path / "P", f"chr pos R1 {name} liver\n1 5 0.4 1 0.3\n1 6 0 0 0.2")
    assert one(path).samples == ["R1", "liver"]
    assert "read these columns as samples: 'R1', 'liver'" in caplog.text


def test_clonevol_without_counts(tmp_path):
    text = """cluster gene is.driver P.vaf R.vaf P.ccf R.ccf P R
        1 G TRUE 45.5 40 91 80 45.5 40
        1 H FALSE 20 0 40 0 20 0"""
    read = one(table(tmp_path / "P", text))
    assert (read.samples, read.mutations) == (["P.vaf", "R.vaf"], ["G", "H"])


@pytest.mark.parametrize(
    "header",
    ["chr pos wobble novelty zing", "mutation R1 R2 R3 novelty", "mutation note alpha beta SIFT"],
)
def test_columns_that_nothing_shows_to_be_samples_are_refused(tmp_path, header):
    path = table(tmp_path / "P", f"{header}\n1 1 0.4 0.1 0.3\n2 0 0 0.5 0.2")
    with pytest.raises(InputError, match=r"nothing shows.*columns of numbers are.*--samples"):
        one(path)
    name = header.split()[3]
    assert one(path, samples=(name,)).samples == [name]
    assert name in one(path, format="mutations-by-samples").samples


def test_a_bare_matrix_may_name_its_samples_anyhow(tmp_path, caplog):
    assert one(table(tmp_path / "P", "mutation alpha beta\nm 0.4 0.1")).samples == ["alpha", "beta"]
    assert "'alpha', 'beta'" in caplog.text


def test_columns_that_were_not_chosen_do_not_decide_the_scale(tmp_path):
    path = table(tmp_path / "P", "mutation a b c d\nm 0.4 70 80 90\nn 0.2 60 50 40")
    assert one(path, samples=("a",)).values.tolist() == [[0.4, 0.2]]


def test_a_cbioportal_study(tmp_path):
    study = tmp_path / "studies/one"
    write(study / "meta_study.txt", "cancer_study_identifier: one\n")
    write(
        study / "meta_m.txt", "genetic_alteration_type: MUTATION_EXTENDED\ndata_filename: m.txt\n"
    )
    write(
        study / "meta_u.txt", "genetic_alteration_type: MUTATION_UNCALLED\ndata_filename: u.txt\n"
    )
    write(study / "case_lists/cases_all.txt", "case_list_ids: a\tb\n")
    table(study / "data_cna.txt", "Hugo_Symbol a b c\nG 0 1 0")
    header = "Hugo_Symbol Chromosome Start_Position Tumor_Sample_Barcode t_alt_count t_depth"
    table(study / "m.txt", f"{header}\nG 1 5 a 4 9\nG 1 5 c 3 9")
    table(study / "u.txt", f"{header} Mutation_Status\nG 1 5 b 1 9 UNCALLED")
    sheet = table(
        study / "data_clinical_sample.txt",
        "#Patient Sample Type\n#STRING STRING STRING\n#1 1 1\nPATIENT_ID SAMPLE_ID SAMPLE_TYPE\n"
        "A a Primary\nA b Metastasis\nB c Unspecified",
    )
    for folder, options in ((study, {}), (study.parent, {"sample_sheet": sheet})):
        read = cohort(folder, **options)
        assert [reads(each) for each in read.values()] == [{"a": "4/9", "b": "1/9"}, {"c": "3/9"}]
    assert sheet in open_cohort([study], ReadOptions()).files
    for meta in study.glob("meta*"):
        meta.unlink()
    (study / "m.txt").rename(study / "data_mutations.txt")
    assert list(cohort(study)) == ["A", "B"]
