import dataclasses
import json

import numpy as np
import pyarrow.parquet as pq
import pytest

from mubpipe._errors import InputError
from mubpipe._patient import Failure
from mubpipe.results.store import _stored_results
from mubpipe.results.store._stored_results import open_results
from mubpipe.results.tables._encode import to_tables
from mubpipe.results.tables._schemas import PHYLOGENY_TABLES, SCHEMAS
from mubpipe.results.tables._summary import summary_row
from tests.results.helpers import random_phylogeny, store

COHORT = [random_phylogeny(seed) for seed in range(60)]


def assert_read_back(folder):
    read = {each.patient_id: each for each in open_results(folder).phylogenies()}
    assert len(read) == len(COHORT)
    for written in COHORT:
        np.testing.assert_equal(
            dataclasses.asdict(read[written.patient_id]), dataclasses.asdict(written)
        )


def test_the_tables_hold_all_of_a_phylogeny(tmp_path):
    assert_read_back(store(tmp_path, [Failure("bad", "no rows"), *COHORT]))


def test_rows_may_be_in_any_order_and_any_number_of_files(tmp_path, monkeypatch):
    monkeypatch.setattr(_stored_results, "CACHE_BYTES", 2000)
    store(tmp_path, COHORT)
    for name in PHYLOGENY_TABLES:
        path = tmp_path / f"{name}.parquet"
        table = pq.read_table(path)
        table = table.take(np.random.default_rng(0).permutation(len(table)))
        path.unlink()
        path.mkdir()
        pq.write_table(table[:20], path / "a.parquet")
        pq.write_table(table[20:], path / "b.parquet", row_group_size=150)
        (path / ".c.parquet.tmp").write_text("half a file")
    assert_read_back(tmp_path)


@pytest.mark.parametrize("outcomes", [[], [Failure("p", "why")], COHORT])
def test_every_batch_has_the_same_schemas(outcomes):
    tables = to_tables(outcomes)
    assert {name: table.schema for name, table in tables.items()} == {
        name: SCHEMAS[name] for name in PHYLOGENY_TABLES
    }


@pytest.mark.parametrize("outcome", [Failure("p", "why"), *COHORT[:6]])
def test_the_summary_row_is_json_with_the_columns_of_the_table(outcome):
    row = json.loads(json.dumps(summary_row(outcome)))
    assert list(row) == SCHEMAS["summary"].names
    assert [row] == to_tables([outcome])["summary"].to_pylist()


def test_patients_can_be_picked(tmp_path):
    results = open_results(store(tmp_path, [Failure("bad", "no rows"), *COHORT[:5]]))
    assert [each.patient_id for each in results.phylogenies(["p3", "bad", "p1"])] == ["p1", "p3"]
    with pytest.raises(InputError, match="no patient 'p9'"):
        list(results.phylogenies(["p9"]))


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (None, "has no run.json"),
        ("{", "run.json is damaged"),
        ("[]", "no valid format_version"),
        ('{"format_version": 999, "state": "complete"}', "format 999.*upgrade"),
        ('{"format_version": 1, "state": "running"}', "unfinished run"),
    ],
)
def test_only_finished_runs_in_a_known_format_are_opened(tmp_path, run, message):
    if run:
        (tmp_path / "run.json").write_text(run)
    with pytest.raises(InputError, match=message):
        open_results(tmp_path)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.unlink(), "tree.parquet is missing"),
        (lambda path: path.write_bytes(path.read_bytes()[:99]), "tree.parquet is not a readable"),
        (
            lambda path: pq.write_table(pq.read_table(path).drop_columns("parent_id"), path),
            "no column parent_id",
        ),
        (lambda path: pq.write_table(pq.read_table(path)[1:], path), "'p0' is damaged: tree"),
    ],
)
def test_a_damaged_table_is_named(tmp_path, damage, message):
    damage(store(tmp_path, COHORT[:3]) / "tree.parquet")
    with pytest.raises(InputError, match=message):
        list(open_results(tmp_path).phylogenies())
