"""Purity, copy number, sites, effects, segments and clusters."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_array_equal

import mubpipe
from mubpipe._errors import InputError
from mubpipe.cli._main import main
from mubpipe.pipeline import load_config
from mubpipe.readers import ReadOptions, convert_cohort, open_cohort, patient_from_table, read_piece
from tests.readers.helpers import cohort, one, table, vcf, write

NAN = np.nan
CALLS = """
patient sample mutation alt_count depth
P R1 chr1:500:C:T 20 50
P R1 chrX:700:G:A 10 50
P R2 chr1:500:C:T 15 50
"""
FIELDS = "purity major_cn minor_cn normal_cn var_read_prob effects sites times clusters"


@pytest.fixture
def calls(tmp_path):
    return table(tmp_path / "calls.tsv", CALLS)


@pytest.mark.parametrize("form", ["text", "parquet", "frame"])
@pytest.mark.parametrize(
    "names",
    [
        "purity major_cn minor_cn",
        "tumour_content major_cn minor_cn",
        "ACF COPY_NUMBER_B COPY_NUMBER_A",
    ],
)
def test_columns(tmp_path, form, names):
    path = table(
        tmp_path / "P.tsv",
        f"""patient sample mutation alt_count depth normal_cn {names} effect
        P a m1 5 50 2 0.6 2.5 1 Silent
        P a m2 5 50 1 0.6 NA NA Missense_Mutation
        P b m1 5 50 2 NA 3 0 Silent""",
    )
    frame = pd.read_csv(path, sep="\t")
    frame.to_parquet(tmp_path / "P.parquet")
    read = {
        "text": lambda: one(path),
        "parquet": lambda: one(tmp_path / "P.parquet"),
        "frame": lambda: patient_from_table(frame, ReadOptions()),
    }[form]()
    assert_array_equal(read.purity, [0.6, NAN])
    assert_array_equal(read.major_cn, [[2.5, NAN], [3, NAN]])
    assert_array_equal(read.minor_cn, [[1, NAN], [0, NAN]])
    assert_array_equal(read.normal_cn, [[2, 1], [2, NAN]])
    assert (read.effects, read.frequency_fault) == (["Silent", "Missense_Mutation"], None)


def test_no_column_is_carried_in_vain(calls):
    assert (
        "purity"
        not in next(read_piece(open_cohort([calls], ReadOptions()).pieces()[0])).column_names
    )


@pytest.mark.parametrize(
    ("columns", "first", "second", "fault"),
    [
        ("purity", "0", "0", "line 2.*purity is 0.*--normal"),
        ("purity", "65", "65", "line 2.*purity is 65.*write 0.65"),
        ("purity", "high", "0.5", "line 2.*'high' is not a number"),
        ("purity", "0.3", "0.5", "'a' has the purities 0.3 and 0.5"),
        ("major_cn minor_cn", "1 1", "2 -1", "line 3.*minor_cn is -1"),
        ("major_cn", "1", "2", "no column minor_cn"),
    ],
)
def test_a_fault_fails_only_the_frequency_model(tmp_path, columns, first, second, fault):
    text = f"sample mutation alt_count depth {columns}\na m1 9 50 {first}\na m2 9 50 {second}"
    path = table(tmp_path / "P.tsv", text)
    with pytest.raises(InputError, match=f"P.tsv.*{fault}"):
        raise InputError(one(path).frequency_fault)
    assert mubpipe.solve(path, threshold=0.05).value == 1


def test_a_normals_purity_of_0_is_no_fault(tmp_path):
    text = "sample mutation alt_count depth purity\na m 9 50 65%\nnormal m 0 50 0"
    read = one(table(tmp_path / "P", text))
    assert (read.purity.tolist(), read.frequency_fault) == ([0.65], None)


def test_a_column_of_ones_own_naming(tmp_path):
    path = table(tmp_path / "P", "sample mutation alt_count depth rho\na m 9 50 0.4")
    assert one(path, columns={"purity": "rho"}).purity.tolist() == [0.4]
    with pytest.raises(InputError, match="no column 'phi' to read as purity"):
        one(path, columns={"purity": "phi"})


def test_the_sheets_purity_site_and_time(tmp_path, calls):
    text = "Patient_ID Tumor_Sample_Barcode Tumor_ID purity time\nP R1 liver 0.7 010\nP R2 _ _ _"
    read = one(calls, sample_sheet=table(tmp_path / "sheet", text))
    assert_array_equal(read.purity, [0.7, NAN])
    assert (read.sites, read.times) == (["liver", None], ["010", None])
    read = one(calls, sample_sheet=table(tmp_path / "sheet", text.replace("0.7", "70")))
    assert "sheet, line 2: purity is 70" in read.frequency_fault


def test_a_site_in_a_legacy_code_page_is_no_error(tmp_path, calls):
    sheet = write(tmp_path / "sheet", "patient,sample,site\nP,R1,c\xf4lon\nP,R2".encode("cp1252"))
    assert one(calls, sample_sheet=str(sheet)).sites == ["c?lon", None]


def test_a_sheet_of_files_alone_describes_their_tumours(tmp_path):
    paths = [vcf(tmp_path / f"{n}.vcf", [n, "NORMAL"], ["5 C T PASS . AD 5,5 9,0"]) for n in "ab"]
    sheet = table(tmp_path / "sheet", "patient file purity\nP a.vcf 0.5\nP b.vcf 0.25")
    assert one(*paths, sample_sheet=sheet).purity.tolist() == [0.5, 0.25]


def test_pairtrees_probabilities(tmp_path):
    write(tmp_path / "P.params.json", '{"samples": ["a", "b"]}')
    text = "id name var_reads total_reads var_read_prob\ns0 1_5 1,2 9,9 0.5,0.25\ns1 X_5 1,2 9,9 1"
    assert one(table(tmp_path / "P.ssm", text)).var_read_prob.tolist() == [[0.5, 1], [0.25, 1]]


@pytest.mark.parametrize(
    "info",
    [
        "ANN=A|stop_gained|HIGH|G,T|missense|MODERATE|G",
        "CSQ=T|missense|G",
        "ExonicFunc.refGene=missense",
    ],
)
def test_effects_in_a_vcf(tmp_path, info):
    header = '##INFO=<ID=CSQ,Number=.,Description="Format: Allele|Consequence|SYMBOL">\n'
    path = vcf(tmp_path / "P", ["s"], [f"5 C T PASS {info} AD 1,1"], header)
    assert one(path).effects == ["missense"]


#: For each tool: a sample's file, its header, its rows, and the major and minor copies in them.
TOOLS = {
    "ASCAT": (
        "{}.segments.txt",
        "sample chr startpos endpos nMajor nMinor",
        "{0} 1 1 500 2 1\n{0} 1 501 900 5 5\n{0} X 1e+02 900 1 0",
        [2, 1],
        [1, 0],
    ),
    "FACETS": (
        "{}_vs_BL.cncf.txt",
        "chrom seg num.mark start end cf.em tcn.em lcn.em",
        "1 1 9 500 900 0.6 3 NA\n23 2 9 1 900 0.6 1 NA",
        [2, 1],
        [1, 0],
    ),
    "FACETS with ids": (
        "run{}.txt",
        "ID chrom loc.start loc.end tcn lcn cf.em tcn.em lcn.em",
        "{0}_BL_hisens 1 1 900 9 4 1 4 0\n{0}_BL_hisens 23 1 900 9 4 1 2 1",
        [4, 1],
        [0, 1],
    ),
    "Battenberg": (
        "P_{}_subclones.txt",
        "chr startpos endpos BAF nMaj1_A nMin1_A frac1_A nMaj2_A nMin2_A frac2_A",
        "1 1 1 900 0.5 2 1 0.25 1 0 0.75\n2 X 1 900 0.5 1 1 1 NA NA NA",
        [1.25, 1],
        [0.25, 1],
    ),
    "PURPLE": (
        "{}.purple.cnv.somatic.tsv",
        "chromosome start end copyNumber minStart minorAlleleCopyNumber majorAlleleCopyNumber",
        "chr1 1 900 3.1 1 1.05 2.05\nchrX 1 900 0.9 1 -0.02 0.92",
        [2.05, 0.92],
        [1.05, 0],
    ),
}


def segments_of(folder, tool, samples=("R1", "R2")):
    name, header, rows, *_ = TOOLS[tool]
    return tuple(table(folder / name.format(s), f"{header}\n{rows.format(s)}") for s in samples)


@pytest.mark.parametrize("tool", TOOLS)
def test_each_tools_segments(tmp_path, calls, tool):
    paths = segments_of(tmp_path / "cn", tool, ["R1", "R2", "R10"])
    for given in (paths, (str(tmp_path / "cn"),)):
        read = one(calls, segments=given)
        assert read.frequency_fault is None
        assert read.major_cn.tolist() == [TOOLS[tool][3]] * 2
        assert read.minor_cn.tolist() == [TOOLS[tool][4]] * 2


def test_a_sample_without_segments_and_a_mutation_outside_them(tmp_path, calls, caplog):
    fault = one(calls, segments=segments_of(tmp_path, "PURPLE", ["R1"])).frequency_fault
    assert "no segments for sample 'R2', only for 'R1.purple" in fault
    text = (
        "sample chr startpos endpos nMajor nMinor\nR1 1 1 499 2 1\nR1 X 1 900 1 0\nR2 2 1 900 2 1"
    )
    read = one(calls, segments=(table(tmp_path / "cn", text),))
    assert_array_equal(read.major_cn, [[NAN, 1], [NAN, NAN]])
    assert "genome build" in caplog.text


def test_patients_whose_samples_have_the_same_names(tmp_path):
    path = table(
        tmp_path / "c", "patient sample mutation alt_count depth\nA R1 1:5 1 9\nB R1 1:5 1 9"
    )
    header = "chr startpos endpos nMaj1_A nMin1_A"
    for patient, major in (("A", 3), ("B", 4)):
        table(tmp_path / f"cn/{patient}/R1_subclones.txt", f"{header}\n1 1 9 {major} 1")
    read = cohort(path, segments=(str(tmp_path / "cn"),))
    assert [each.major_cn.item() for each in read.values()] == [3, 4]
    (tmp_path / "cn/B").rename(tmp_path / "cn/other")
    assert "could each be" in cohort(path, segments=(str(tmp_path / "cn"),))["B"].frequency_fault


@pytest.mark.parametrize(
    ("columns", "cells"),
    [("", "P:1:500:C"), ("", "1_500"), ("", "12:1:500:C:T"), ("chr pos", "TP53 Chr1 500")],
)
def test_where_a_mutation_is(tmp_path, columns, cells):
    path = table(tmp_path / "P.tsv", f"sample alt_count depth mutation {columns}\nR1 1 9 {cells}")
    pd.read_csv(path, sep="\t", dtype={"mutation": str}).assign(patient="P").to_parquet(
        f"{path}.pq"
    )
    for each in (path, f"{path}.pq"):
        assert one(each, segments=segments_of(tmp_path, "ASCAT")).major_cn.item() == 2


def test_segments_that_cannot_be_used(tmp_path, calls):
    unplaced = table(tmp_path / "P", "sample mutation alt_count depth\nR1 m1 1 9")
    assert "positions" in one(unplaced, segments=segments_of(tmp_path, "ASCAT")).frequency_fault
    header = "chr startpos endpos nMajor nMinor"
    for text, message in {
        "ID chrom loc.start loc.end seg.mean\nR1 1 1 9 0.2": "not a table of allele-specific",
        f"{header}\n1 1 9 two 1": "line 2: nMajor is 'two'",
        f"{header}\n1 1 9 2 1\n1 5 20 1 1": "line 3: this segment overlaps",
    }.items():
        with pytest.raises(InputError, match=message):
            one(calls, segments=(table(tmp_path / "R1.txt", text),))


def test_clusters(tmp_path, calls, caplog):
    def read(text):
        return one(calls, clusters=table(tmp_path / f"clusters{len(text)}", text))

    pyclone = "mutation_id sample_id cluster_id cellular_prevalence\n"
    assert read(f"{pyclone}chr1:500:C:T R1 0 1\nchr1:500:C:T R2 0 1").clusters == ["0", None]
    assert "no cluster for 1 mutation" in caplog.text
    by_locus = "case chr pos ref alt cluster\nP chr1 500 C T a\nP chrX 700 G A b\nQ chrX 700 G A c"
    assert read(by_locus).clusters == ["a", "b"]
    twice = read(f"{pyclone}chr1:500:C:T R1 0 1\nchr1:500:C:T R2 10 1")
    assert "line 3: mutation 'chr1:500:C:T' is in the clusters '0', '10'" in twice.frequency_fault
    assert "the same ids" in read("mutation cluster\nm1 0").frequency_fault
    with pytest.raises(InputError, match="needs the columns mutation_id and cluster_id"):
        read("mutation vaf\nm1 0")


def test_convert_keeps_it_all(tmp_path, calls):
    options = {
        "segments": segments_of(tmp_path, "Battenberg"),
        "clusters": table(tmp_path / "k", "mutation cluster\nchr1:500:C:T 1\nchrX:700:G:A 2"),
        "sample_sheet": table(
            tmp_path / "s", "patient sample site time purity\nP R1 a 1 .5\nP R2 b 2 1"
        ),
    }
    out = str(tmp_path / "cohort.parquet")
    convert_cohort([calls], out, ReadOptions(**options), force=False)
    before, after = one(calls, **options), one(out)
    for name in [*FIELDS.split(), "values", "depth", "missing_cells"]:
        assert_array_equal(getattr(after, name), getattr(before, name), name)
    options["segments"] = options["segments"][:1]
    convert_cohort([calls], out, ReadOptions(**options), force=False)
    assert "no segments for sample 'R2'" in one(out).frequency_fault


def test_they_are_input_files_whose_paths_start_from_the_config(tmp_path, calls):
    paths = segments_of(tmp_path, "ASCAT")
    clusters = table(tmp_path / "k", "mutation cluster\nm 1")
    text = "input: calls.tsv\nout: o\nclusters: k\nsegments: [R1.segments.txt, R2.segments.txt]"
    config = load_config(write(tmp_path / "c.yaml", text))
    assert open_cohort(config.input, config.read_options()).files == [calls, *paths, clusters]


@pytest.mark.parametrize("name", ["segments", "clusters"])
@pytest.mark.parametrize("setting", [("threshold", 0.05), ("model", "presence")])
def test_they_belong_to_the_frequency_model(tmp_path, calls, name, setting):
    message = "belongs to the frequency model"
    with pytest.raises(InputError, match=message):
        mubpipe.solve(calls, **dict([setting, (name, tmp_path / "x")]))
    for command in (["solve"], ["run", "--out", str(tmp_path / "out")]):
        flags = [calls, f"--{name}", "x", f"--{setting[0]}", str(setting[1])]
        done = CliRunner().invoke(main, [*command, *flags])
        assert done.exit_code == 2
        assert message in done.stderr
