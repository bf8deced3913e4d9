import math
import pickle
import random
import subprocess
import sys

import fsspec
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mubpipe._errors import InputError
from mubpipe._patient import Failure
from mubpipe.readers import ReadOptions, open_cohort, read_patient, read_piece
from mubpipe.readers.assembly import _patients
from mubpipe.readers.assembly._cohort_table import SCHEMA
from mubpipe.readers.formats import _parquet
from tests.readers.helpers import TABLES, cells, cohort, facts, one, write, write_parquet

GOOD = [("A", "s1", "m1", 0.5), ("A", "s2", "m1", 0.25), ("A", "s1", "m2", None)]

ids = st.sampled_from(["001", "1", "1e5", "NA", "a/b", "é", " x", "Z"])
rows_of_counts = st.lists(
    st.tuples(ids, ids, ids, st.sampled_from([(0, 0), (0, 9), (3, 9), (None, 9), (3, None)])),
    min_size=1,
    max_size=40,
)


def slowly(rows):
    """The cohort rules, cell by cell: patient -> (cells, missing), or None if rows conflict."""
    expected = {}
    for patient in {row[0] for row in rows}:
        given = {}
        for _, sample, mutation, (alt, depth) in (row for row in rows if row[0] == patient):
            known = alt is not None and depth
            given.setdefault((sample, mutation), set()).add(alt / depth if known else None)
        grid = [(s, m) for s in {s for s, _ in given} for m in {m for _, m in given}]
        agree = all(len(values) == 1 for values in given.values())
        filled = {cell: next(iter(given.get(cell, [0]))) for cell in grid}
        expected[patient] = (filled, len(grid) - len(given)) if agree else None
    return expected


@given(rows=rows_of_counts, group=st.integers(1, 40))
def test_agrees_with_a_reading_cell_by_cell(tmp_path_factory, rows, group):
    path = tmp_path_factory.getbasetemp() / "property.parquet"
    flat = [(*row[:3], *row[3]) for row in rows]
    write_parquet(path, flat, "alt_count depth", row_group_size=group)
    read = {
        name: None if isinstance(found, Failure) else (cells(found), found.missing_cells)
        for name, found in cohort(path).items()
    }
    assert read == slowly(rows)


def test_row_order_and_batches_change_nothing(tmp_path, monkeypatch):
    rows = [(f"P{p}", f"s{s}", f"m{m}", m / 50) for p in range(5) for s in "ba" for m in range(30)]
    expected = list(map(facts, cohort(write_parquet(tmp_path / "a.parquet", rows)).values()))
    random.Random(0).shuffle(rows)
    monkeypatch.setattr(_parquet, "_BATCH_ROWS", 16)
    monkeypatch.setattr(_parquet, "_PIECE_ROWS", 60)
    read = cohort(write_parquet(tmp_path / "b.parquet", rows, row_group_size=50))
    assert list(map(facts, read.values())) == expected
    assert read["P0"].samples == ["sa", "sb"]
    assert read["P0"].mutations == sorted(f"m{m}" for m in range(30))


def test_pieces_can_be_sent_to_workers_and_bound_their_patients(tmp_path, monkeypatch):
    monkeypatch.setattr(_parquet, "_PIECE_ROWS", 4)
    rows = [(patient, "s", mutation, 0.1) for patient in "ABCDE" for mutation in "xy"]
    opened = open_cohort([write_parquet(tmp_path / "c", rows, row_group_size=2)], ReadOptions())
    pieces = pickle.loads(pickle.dumps(opened.pieces()))
    bounds = [(piece.min_patient, piece.max_patient, piece.rows) for piece in pieces]
    assert bounds == [("A", "B", 4), ("C", "D", 4), ("E", "E", 2)]
    assert {table.schema for piece in pieces for table in read_piece(piece)} == {SCHEMA}


def test_hive_folder_names_stay_text(tmp_path):
    names = ["001", "1", "1e5", "a/b c", "NA"]
    table = pa.table({"patient_id": names, "sample_id": names, "mutation_id": names})
    table = table.append_column("present", pa.array([True] * 5))
    pq.write_to_dataset(table, tmp_path, partition_cols=["patient_id", "sample_id"])
    write(tmp_path / "_SUCCESS", "")
    read = cohort(tmp_path)
    assert {name: cells(read[name]) for name in read} == {n: {(n, n): 1} for n in names}
    assert read["001"].binary


@pytest.mark.parametrize("kind", [pa.int32(), pa.large_string(), pa.binary(), "category"])
def test_ids_of_any_type(tmp_path, kind):
    column = pa.array(["10", "9"])
    column = column.dictionary_encode() if kind == "category" else column.cast(kind)
    names = ["patient_id", "sample_id", "mutation_id", "present"]
    pq.write_table(pa.table([column, column, column, pa.array([1, 0])], names), tmp_path / "c")
    assert {name: cells(found) for name, found in cohort(tmp_path / "c").items()} == {
        "10": {("10", "10"): 1},
        "9": {("9", "9"): 0},
    }


def test_float32_vafs_are_read_as_typed(tmp_path):
    typed = [n / 1000 for n in range(1001)] + [0.0005, 0.00001, 0.123456]
    table = pa.table(
        {
            "sample_id": ["s"] * len(typed),
            "mutation_id": list(map(str, range(len(typed)))),
            "vaf": pa.array(typed, pa.float32()),
        }
    )
    pq.write_table(table, tmp_path / "P.parquet")
    assert one(tmp_path / "P.parquet", format="long").values[0].tolist() == typed


def test_counts_mark_missing_and_unknown_cells_differently(tmp_path):
    rows = [("A", "s1", "m1", 46.0, 92.0), ("A", "s2", "m2", 0.0, 0.0)]
    patient = one(write_parquet(tmp_path / "c", rows, "alt_count depth"))
    assert patient.depth.tolist() == [[92, -1], [-1, 0]]
    np.testing.assert_array_equal(patient.values, [[0.5, 0], [0, math.nan]])


@pytest.mark.parametrize(
    ("value", "bad", "cause"),
    [
        ("vaf", (1.5,), "VAF 1.5 is out of the range 0 to 1"),
        ("vaf", (-0.1,), "VAF -0.1 is out of the range"),
        ("vaf", (math.inf,), "VAF inf is out of the range"),
        ("present", (2,), "present is 2"),
        ("alt_count depth", (7, 5), "alt_count 7 is more than the depth, 5"),
        ("alt_count depth", (-1, 5), "alt_count is -1"),
        ("alt_count depth", (1.5, 5), "alt_count is 1.5"),
        ("alt_count depth", (1, 2**40), "depth is 1.09951e+12"),
    ],
)
def test_a_bad_value_fails_only_its_patient(tmp_path, value, bad, cause):
    rows = [("A", "s", "m", *[1] * len(bad)), ("B", "s7", "m9", *bad)]
    read = cohort(write_parquet(tmp_path / "c.parquet", rows, value))
    assert cells(read["A"]) == {("s", "m"): 1}
    assert "c.parquet, row 2, sample 's7', mutation 'm9': " in read["B"].error
    assert cause in read["B"].error


@pytest.mark.parametrize("blank", [None, ""])
def test_rows_without_ids_are_failures(tmp_path, blank):
    rows = [*GOOD, ("B", blank, "m", 0.1), ("C", "s", blank, 0.1), (blank, "s", "m", 0.1)]
    read = cohort(write_parquet(tmp_path / "c", rows))
    assert "sample_id is empty" in read["B"].error
    assert "mutation_id is empty" in read["C"].error
    assert "row 6" in read["(no patient_id)"].error
    assert read["A"].samples == ["s1", "s2"]


@pytest.mark.parametrize("column", ["patient_id", "sample_id", "mutation_id", "depth"])
def test_a_missing_column_is_named(tmp_path, column):
    path = write_parquet(tmp_path / "c", [("A", "s", "m", 1, 2)], "alt_count depth")
    pq.write_table(pq.read_table(path).drop_columns(column), path)
    with pytest.raises(InputError, match=f"column {column} is missing"):
        cohort(path)


def test_unusable_files_get_one_message(tmp_path):
    path = write_parquet(tmp_path / "c.parquet", GOOD)
    table, whole = pq.read_table(path), path.read_bytes()
    for content, cause in [(whole[:-20], "truncated"), (b"hello\n", "not a Parquet file")]:
        with pytest.raises(InputError, match=f"c.parquet: .*{cause}"):
            cohort(write(path, content))
    for unusable, cause in [(table[:0], "no rows"), (table.drop_columns("vaf"), "present, vaf")]:
        pq.write_table(unusable, path)
        with pytest.raises(InputError, match=cause):
            cohort(path)
    with pytest.raises(InputError, match="absent: no such file"):
        cohort(tmp_path / "absent")


def test_a_damaged_part_fails_its_patient_only_if_that_is_known(tmp_path):
    write_parquet(tmp_path / "hive/patient_id=A/0.parquet", GOOD)
    write(tmp_path / "hive/patient_id=B/0.parquet", b"PAR1 and no more")
    write_parquet(tmp_path / "each/A.parquet", GOOD)
    write(tmp_path / "each/B.parquet", b"PAR1 and no more")
    for read in (cohort(tmp_path / "hive"), cohort(tmp_path / "each")):
        assert "truncated" in read["B"].error
        assert read["A"].mutations == ["m1", "m2"]
    write_parquet(tmp_path / "parts/0.parquet", GOOD)
    write(tmp_path / "parts/1", b"PAR1 and no more")
    with pytest.raises(InputError, match=r"parts/1: .*truncated"):
        cohort(tmp_path / "parts")


@pytest.mark.parametrize(
    ("limit", "words"), [("MAX_SAMPLES", "1 samples"), ("MAX_CELLS", "1 cells")]
)
def test_a_patient_over_a_limit_fails_and_the_limit_is_named(tmp_path, monkeypatch, limit, words):
    monkeypatch.setattr(_patients, limit, 1)
    assert f"limit of {words}" in cohort(write_parquet(tmp_path / "c", GOOD))["A"].error


def test_one_patient_is_chosen_by_id(tmp_path):
    path = write_parquet(tmp_path / "c", [*GOOD, ("B", "s", "m", 0.1)])
    assert read_patient([path], ReadOptions(), "B").samples == ["s"]
    with pytest.raises(InputError, match="choose one with --patient: 'A', 'B'"):
        one(path)
    with pytest.raises(InputError, match="no patient 'C'; the patients are 'A', 'B'"):
        read_patient([path], ReadOptions(), "C")


def test_urls(tmp_path):
    write_parquet(tmp_path / "patient_id=A/part.parquet", GOOD)
    write(tmp_path / "B.txt", TABLES["lichee"])
    memory = fsspec.filesystem("memory")
    memory.put(str(tmp_path), f"/{tmp_path.name}", recursive=True)
    expected = list(map(facts, cohort(tmp_path).values()))
    for url in (f"memory://{tmp_path.name}", f"file://{tmp_path}/"):
        assert list(map(facts, cohort(url).values())) == expected
    for url, cause in [("memory://absent", "no such file"), ("nothing://x", "nothing")]:
        with pytest.raises(InputError, match=cause):
            cohort(url)


def test_reading_local_files_imports_nothing_heavy(tmp_path):
    paths = [write_parquet(tmp_path / "c", GOOD), write(tmp_path / "P.vcf", TABLES["vcf"])]
    code = (
        "import sys; from mubpipe.readers._cohort import *;"
        "from mubpipe.readers import ReadOptions\n"
        "for path in sys.argv[1:]: read_patient([path], ReadOptions())\n"
        "print({'pandas', 'fsspec', 'pyarrow.dataset', 'openpyxl', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, *paths], text=True) == "set()\n"
