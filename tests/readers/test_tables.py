"""Long tables, matrices, MAF, and the formats of Pairtree and Treeomics."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from mubpipe._errors import InputError
from mubpipe.readers import ReadOptions, patient_from_table
from tests.readers.helpers import (
    GENES,
    SAMPLES,
    TABLES,
    VAFS,
    cells,
    cohort,
    facts,
    one,
    place_for,
    write,
)

MAF = [
    "Hugo_Symbol",
    "Chromosome",
    "Start_Position",
    "Reference_Allele",
    "Tumor_Seq_Allele1",
    "Tumor_Seq_Allele2",
    "Tumor_Sample_Barcode",
]


def test_a_column_mapping_reads_any_long_table(tmp_path):
    rows = [["Tumor", "SNV", "Freq", "vaf"], *([*row, "x"] for row in TABLES["long"][1:])]
    mapping = {"sample_id": "tumor", "mutation_id": "SNV", "vaf": "Freq"}
    assert one(write(tmp_path / "P", rows), columns=mapping).values.T.tolist() == VAFS
    with pytest.raises(InputError, match="no column 'Frq' to read as vaf"):
        one(tmp_path / "P", columns={"vaf": "Frq"})
    with pytest.raises(InputError, match="'Freq' where one of our names belongs"):
        one(tmp_path / "P", columns={"Freq": "vaf"})


def test_a_long_table_with_unknown_names_is_not_taken_for_a_matrix(tmp_path):
    rows = [["mutation", "Tumor", "Freq"], *([m, s, v] for s, m, v in TABLES["long"][1:])]
    with pytest.raises(InputError, match=r"long table.*--column"):
        one(write(tmp_path / "P", rows))


def test_a_mapping_chooses_among_several_measures(tmp_path):
    header = ["sample", "mutation", "present", "vaf", "alt_count", "depth"]
    path = write(tmp_path / "P", [header, ["s", "m", 0, 0.33, 1, 3]])
    assert one(path).values.item() == 0.33
    assert one(path).depth.item() == 3
    assert one(path, columns={"alt_count": "alt_count"}).values.item() == 1 / 3
    assert one(path, columns={"present": "present"}).values.item() == 0


def test_samples_that_share_nothing_are_not_pooled_silently(tmp_path, caplog):
    one(write(tmp_path / "P", TABLES["long"]))
    assert not caplog.text
    one(write(tmp_path / "P", "sample,mutation,vaf\na,m,0.1\nb,m,0.1\nc,n,0.1\nd,n,0.1\n"))
    assert "all 4 samples are read as one patient's" in caplog.text


def test_a_ragged_row_fails_only_its_patient(tmp_path):
    text = "patient,sample,mutation,vaf\nA,s,m,0.1\nB,s,m,0.1\nB,s,n,0,2\n"
    read = cohort(write(tmp_path / "c.csv", text))
    assert cells(read["A"]) == {("s", "m"): 0.1}
    assert "line 4" in read["B"].error


def test_ids_that_look_alike_are_kept_apart_with_a_warning(tmp_path, caplog):
    patient = one(write(tmp_path / "P", "sample,mutation,vaf\nR1,m,0.1\nr1,n,0.1\n"))
    assert patient.samples == ["R1", "r1"]
    assert "look alike, but are read as different samples: 'R1', 'r1'" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        ";c1;c2\nr1;1;0\nr2;1;1\n",
        ",c1,c2\nr1,1,0\nr2,1,1\n",
        "c1\tc2\nr1\t1\t0\nr2\t1\t1\n",
        ",r1,r2\nc1,TRUE,TRUE\nc2,FALSE,TRUE\n",
        ",mutation,r1,notes,r2\n0,c1,1,seen twice,1\n1,c2,0,,1\n",
    ],
)
def test_binary_matrices_either_way_round(tmp_path, text):
    patient = one(write(tmp_path / "P", text))
    assert (patient.samples, patient.mutations) == (["r1", "r2"], ["c1", "c2"])
    assert patient.binary
    assert patient.values.tolist() == [[1, 0], [1, 1]]


def test_an_unclear_orientation_is_asked_for(tmp_path):
    path = write(tmp_path / "P", ",a,b\nx,0.1,0.2\n")
    with pytest.raises(InputError, match="--format samples-by-mutations"):
        one(path)
    assert one(path, format="samples-by-mutations").samples == ["x"]
    assert one(path, format="mutations-by-samples").samples == ["a", "b"]
    assert one(write(path, ",a,b\nchr1:1000,0.1,0.2\n")).samples == ["a", "b"]
    assert one(write(path, ",chr1:1000,2:5000\na,0.1,0.2\n")).samples == ["a"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mutation,a,a\nm,0.1,0.2\n", "sample 'a' more than once"),
        ("mutation,a,,b\nm,0.1,0.3,0.2\n", "column 3 has values but no name"),
        ("mutation,a,b\nm,12,40\nn,0,33\n", "line 2 has 12 in a matrix of whole numbers"),
        ("mutation,a.ref,a.vaf\nm,12,40.5\n", "look like read counts"),
        ("mutation,a,b\nm,0.1,12/100\n", "'12/100' is not a number"),
        ("patient,mutation,a\nA,m,0.1\nB,n,0.1\n", "a matrix holds one patient"),
    ],
)
def test_matrices_that_would_be_misread_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        one(write(tmp_path / "P", text))


@pytest.mark.parametrize("index", ["sample", None])
def test_tables_in_memory_and_in_parquet_keep_their_labels(tmp_path, index):
    mutations = ["chr1:1200", "chr1:34000", "chr2:5600"]
    wide = pd.DataFrame(np.float32(VAFS).T, pd.Index(SAMPLES, name=index), mutations)
    long = wide.rename_axis("sample_id").reset_index().melt("sample_id", None, "mutation", "VAF")
    expected = facts(one(write(tmp_path / "patient", wide.to_csv())))
    assert expected[1]["left", "chr2:5600"] == 0.07
    turned = wide.rename_axis(None).T
    for frame in (wide, turned, long, long.set_index(["sample_id", "mutation"]), long.astype(str)):
        frame.to_parquet(tmp_path / "patient")
        layout = "long" if "VAF" in frame else "auto"
        assert facts(one(tmp_path / "patient", format=layout)) == expected
        assert facts(patient_from_table(frame, ReadOptions())) == expected
        assert facts(patient_from_table(pa.Table.from_pandas(frame), ReadOptions())) == expected


@pytest.mark.parametrize("mutations", [2, 1200])
def test_an_unlabelled_frame_is_samples_by_mutations(mutations):
    matrix = np.random.default_rng(0).integers(0, 2, (3, mutations))
    patient = patient_from_table(pd.DataFrame(matrix), ReadOptions(), keep_order=True)
    assert patient.samples == ["0", "1", "2"]
    assert patient.values.tolist() == matrix.tolist()


def test_maf_alleles_filters_and_population_frequencies(tmp_path, caplog):
    rows = [
        [*MAF, "t_depth", "t_alt_count", "FILTER", "Mutation_Status", "AF", "Gene"],
        ["TP53", 17, 5, "C", "C", "T", "s", 100, 20, "PASS", "Somatic", 0.9, "ENSG1"],
        ["Unknown", 17, 6, "C", "A", "C", "s", 100, 30, ".", "", 0.9],
        ["APC", 5, 7, "C", "C", "T", "s", 100, 40, "weak", "Somatic", 0.9, "ENSG2"],
        ["APC", 5, 8, "C", "C", "T", "s", 100, 50, "PASS", "Germline", 0.9, "ENSG2"],
    ]
    patient = one(write(tmp_path / "P.maf", rows))
    assert cells(patient) == {("s", "17:5:C:T"): 0.2, ("s", "17:6:C:A"): 0.3}
    assert patient.genes == ["TP53", None]
    reasons = {"5:7:C:T": "FILTER: weak", "5:8:C:T": "not somatic: Germline"}
    assert patient.dropped_mutations == reasons
    assert "left out 2 rows" in caplog.text
    assert len(one(tmp_path / "P.maf", keep_filtered=True).mutations) == 4


def test_a_maf_without_counts_gives_presence(tmp_path):
    row = ["TP53", 17, 5, "C", "C", "T", "s"]
    for rows in ([MAF, row], [[*MAF, "t_depth", "t_alt_count"], [*row, "", "NA"]]):
        patient = one(write(tmp_path / "P.maf", rows))
        assert patient.binary
        assert cells(patient) == {("s", "17:5:C:T"): 1}


def test_pairtree_needs_parameters_that_fit(tmp_path):
    path = write(tmp_path / "P.ssm", TABLES["pairtree"])
    with pytest.raises(InputError, match=r"needs .*P\.params\.json"):
        one(path)
    for params, cause in [("{", "not valid JSON"), ("[]", "list"), ('{"samples": ["a"]}', "3 co")]:
        write(tmp_path / "P.params.json", params)
        with pytest.raises(InputError, match=cause):
            one(path)
    write(tmp_path / "P.params.json", json.dumps({"samples": SAMPLES, "garbage": ["s1200"]}))
    assert one(path).dropped_mutations == {"s1200": "listed as garbage"}


def test_treeomics_tables_are_paired_by_name_or_by_content(tmp_path):
    reads = write(place_for(tmp_path, "treeomics"), TABLES["treeomics"])
    coverage = tmp_path / "P_coverage.txt"
    for paths in ([tmp_path], [coverage], [coverage, reads]):
        assert one(*paths).values.T.tolist() == VAFS
    unnamed = [
        write(tmp_path / "x" / path.name[2], path.read_bytes()) for path in (coverage, reads)
    ]
    assert one(*unnamed).values.T.tolist() == VAFS
    coverage.unlink()
    with pytest.raises(InputError, match="the other is missing"):
        one(reads)


def test_treeomics_cells_are_matched_by_name_not_by_place(tmp_path):
    header, *rows = TABLES["treeomics"]
    reads = write(tmp_path / "P_mutant_reads.txt", [header, *rows])
    turned = [[*row[:4], -1, 100 * (3 - at), 400] for at, row in enumerate(reversed(rows))]
    write(tmp_path / "P_phredcoverage.txt", [[*header[:4], *SAMPLES[::-1]], *turned])
    assert one(reads).depth.tolist() == [[400, 400, 400], [100, 200, 300], [0, 0, 0]]
    write(tmp_path / "P_phredcoverage.txt", [header, *turned[1:]])
    with pytest.raises(InputError, match="differ in the variants 'chr1:560000:C>T'"):
        one(reads)


def test_treeomics_with_frequencies_in_place_of_reads(tmp_path):
    header, *rows = TABLES["treeomics"]
    place_for(tmp_path, "treeomics")
    vafs = [[*row[:4], *values] for row, values in zip(rows, VAFS, strict=True)]
    patient = one(write(tmp_path / "P_maf.txt", [header, *vafs]))
    assert (patient.values.T.tolist(), patient.genes) == (VAFS, GENES)
    assert patient.alt_count[0].tolist() == [80, 0, 14]
