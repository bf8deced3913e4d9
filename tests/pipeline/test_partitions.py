from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mubpipe._errors import InputError
from mubpipe._limits import MAX_ROWS
from mubpipe.pipeline.tasks._partitions import (
    BATCH_ROWS,
    check_size,
    plan_scans,
    read_segments,
    spill,
)
from mubpipe.readers import ReadOptions, bins_by_patient
from mubpipe.readers._cohort import Piece, open_cohort, read_piece
from mubpipe.results.store._store import Store
from tests.pipeline.cohorts import easy_cohort


def piece(number, rows, ids=()):
    bounds = {"min_patient": min(ids), "max_patient": max(ids)} if ids else {}
    return Piece(path=str(number), name="", options=ReadOptions(), rows=rows, **bounds)


contents = st.lists(
    st.tuples(
        st.sets(st.text("abé", max_size=2), min_size=1, max_size=3),
        st.sampled_from([None, 1, BATCH_ROWS // 2, BATCH_ROWS, BATCH_ROWS, 3 * BATCH_ROWS]),
        st.sampled_from([True] * 9 + [False]),
    ),
    min_size=1,
    max_size=7,
)


@given(contents, st.integers(0, 4))
def test_each_piece_is_read_once_and_each_patient_ends_up_in_one_place(contents, workers):
    pieces = [
        piece(number, rows, ids if bounded else ())
        for number, (ids, rows, bounded) in enumerate(contents)
    ]
    scans = plan_scans(pieces, workers)
    assert Counter(each.path for scan in scans for each in scan.pieces) == Counter(
        each.path for each in pieces
    )
    places = {}
    for number, scan in enumerate(scans):
        for patient_id in set().union(*(contents[int(each.path)][0] for each in scan.pieces)):
            bucket = scan.bucket(patient_id)
            place = ("scan", number) if bucket < 0 else ("bucket", bucket)
            assert places.setdefault(patient_id, place) == place
            assert bucket >= 0 or scan.rows <= 2 * BATCH_ROWS


def test_a_sorted_file_sets_aside_only_the_patients_at_its_boundaries():
    ids = ["abc", "cde", "fgh"]
    scans = plan_scans([piece(at, BATCH_ROWS, own) for at, own in enumerate(ids)], 2)
    aside = [p for scan, own in zip(scans, ids, strict=True) for p in own if scan.bucket(p) >= 0]
    assert aside == ["c", "c"]


def test_too_many_rows_are_refused_from_the_footer():
    check_size([piece(0, MAX_ROWS)])
    with pytest.raises(InputError, match=f"limit for one run is {MAX_ROWS:,}"):
        check_size([piece(0, MAX_ROWS), piece(1, 1)])


def test_spilled_rows_come_back_by_bin(tmp_path):
    cohort = open_cohort([str(easy_cohort(tmp_path / "c.parquet", shuffle=True))], ReadOptions())
    table = pa.concat_tables(read_piece(cohort.pieces()[0])).combine_chunks()
    store = Store(str(tmp_path / "out"))
    store.claim()

    def bin_of(patient_id):
        return int(patient_id[1:]) % 4 * 200 - 1

    segments = spill(store, table, bins_by_patient(table, bin_of))
    assert sorted(segments) == [199, 399, 599]
    for index, segment in segments.items():
        (back,) = read_segments(store, [segment])
        assert back.to_pylist() == [
            r for r in table.to_pylist() if bin_of(r["patient_id"]) == index
        ]
    assert spill(store, table, np.full(len(table), -1)) == {}
