import dataclasses
import shutil
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mubpipe._patient import Failure
from mubpipe.analysis._analysis import analyse
from mubpipe.pipeline.config._run_config import load_config
from mubpipe.readers._cohort import open_cohort, read_piece, to_patients
from mubpipe.results.store._run_record import fingerprints
from mubpipe.results.store._stored_results import open_results
from mubpipe.results.tables._encode import to_tables
from mubpipe.results.tables._schemas import PHYLOGENY_TABLES, SCHEMAS
from mubpipe.verify import _claims, _containment_order, _run_input
from tests.results.helpers import edit_run, edit_table, mubpipe, store

TABLES = [name for name in PHYLOGENY_TABLES if name != "frequencies"]


def write_counts(path, patients=3):
    """Shuffled rows with gaps, low depths, a normal sample, and one patient with a bad row."""
    rng = np.random.default_rng(0)
    rows = [("bad", "s0", "m0", None, 9, 3)]
    for patient, sample, mutation in np.ndindex(patients, 5, 14):
        depth = int(rng.choice([0, 12, 100], p=[0.02, 0.03, 0.95]))
        alt = int(rng.binomial(depth, rng.choice([0, 0.05, 0.3], p=[0.5, 0.05, 0.45])))
        ids = f"p{patient}", "normal" if sample == 4 else f"s{sample}", f"m{mutation}"
        if rng.random() > 0.03:
            rows.append((*ids, f"GENE{mutation}", alt if mutation else 0, depth))
    columns = zip(*(rows[each] for each in rng.permutation(len(rows))), strict=True)
    names = ["patient_id", "sample_id", "mutation_id", "gene", "alt_count", "depth"]
    pq.write_table(pa.table(list(map(pa.array, columns)), names), path, row_group_size=50)
    return path


def write_matrix(path, *groups):
    cells = [(sample, f"m{n}") for n, group in enumerate(groups) for sample in group]
    rows = [
        {"patient_id": "p", "sample_id": s, "mutation_id": m, "present": True} for s, m in cells
    ]
    pq.write_table(pa.Table.from_pylist(rows), path)
    return path


def run(cohort, out, forge=lambda phylogeny: phylogeny, **keys):
    """What `mubpipe run` stores, without the seconds that a cluster takes to start."""
    config = load_config({"input": str(cohort), "out": str(out), "threshold": 0.1} | keys)
    options = config.read_options()
    opened = open_cohort(config.input, options)
    table = pa.concat_tables(table for piece in opened.pieces() for table in read_piece(piece))
    outcomes = [
        each
        if isinstance(each, Failure)
        else forge(analyse(each, config.settings_for(each.patient_id)))
        for each in to_patients(table, options)
    ]
    store(out, outcomes)
    pq.write_table(SCHEMAS["prefixes"].empty_table(), out / "prefixes.parquet")
    edit_run(out, config=config.stored(), inputs=fingerprints(opened.files))
    return out


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    return write_counts(tmp_path_factory.mktemp("input") / "cohort.parquet")


@pytest.fixture(scope="module")
def honest(cohort, tmp_path_factory):
    return run(cohort, tmp_path_factory.mktemp("honest"), optima="all", support=True, min_depth=20)


@pytest.fixture
def results(honest, tmp_path):
    return shutil.copytree(honest, tmp_path / "results")


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"min_support": 2, "unknown": "present"},
        {"min_depth": 20, "unknown": "drop", "min_support": 2},
        {"min_alt_count": 8, "absent_below": 0.04},
        {"call": "binomial", "unknown": "present", "threshold": 0.07},
        {"unknown": "impute", "optima": 3, "support": True},
        {"unknown": "impute", "absent_below": 0.04, "min_support": 2, "time_limit": 0.2},
        {"objective": "distinct", "optima": 20, "support": True},
        {"method": "linear"},
        {"time_limit": 0, "optima": "all", "support": True},
        {"time_limit": 0, "objective": "distinct"},
        {"threshold": 1, "optima": "all", "support": True},
        {"overrides": {"p1": {"threshold": 0.3, "objective": "distinct"}}},
        {"samples": ["s0", "s1"], "normal": ["s3"], "patients": ["p0", "p1", "p2"]},
    ],
    ids=str,
)
def test_honest_results_pass_under_every_setting(cohort, tmp_path, keys):
    said = mubpipe("verify", run(cohort, tmp_path / "results", **keys)).stdout
    assert "OK. Trees that fit the input: 3." in said
    assert "no other filling" not in said or keys["unknown"] == "impute"
    assert "Never checked" in said


def other_value(value, kind):
    if pa.types.is_list(kind):
        return [0.123 if pa.types.is_floating(kind.value_type) else 77, *(value or [0] * 14)[1:]]
    if pa.types.is_boolean(kind):
        return not value
    if pa.types.is_string(kind):
        return (value or "") + "x"
    return 0 if value is None else value + 1


@pytest.mark.parametrize(
    ("name", "column"),
    [(t, c) for t in TABLES for c in SCHEMAS[t].names if c not in ("seconds", "method")],
)
def test_a_change_to_any_column_is_caught(results, name, column):
    def edit(rows):
        row = next(row for row in rows if row["patient_id"] == "p0")
        row[column] = other_value(row[column], SCHEMAS[name].field(column).type)

    edit_table(results, name, edit)
    assert "FAILED" in mubpipe("verify", results, status=1).stdout


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("edit", [list.pop, lambda rows: rows.append(rows[-1]), list.clear])
def test_lost_and_repeated_rows_are_caught(results, name, edit):
    edit_table(results, name, edit)
    assert "FAILED" in mubpipe("verify", results, status=1).stdout


def test_the_presence_model_has_no_frequencies(results):
    row = {"patient_id": "p0", "group_id": 0, "sample_id": "s0", "ccf": 1.0, "ccf_error": 0.1}
    edit_table(results, "frequencies", lambda rows: rows.append(row))
    assert "frequencies: " in mubpipe("verify", results, status=1).stdout


@pytest.mark.parametrize("seed", range(28))
def test_a_random_change_is_caught_without_a_traceback(results, seed):
    rng = np.random.default_rng(seed)
    name = TABLES[seed % len(TABLES)]

    def edit(rows):
        while True:
            row, other = (rows[each] for each in rng.integers(len(rows), size=2))
            column = rng.choice(list(row))
            whole = pa.types.is_integer(SCHEMAS[name].field(column).type)
            value = [None, other[column], *([-1, 2**62] if whole else [])][
                rng.integers(2 + 2 * whole)
            ]
            excused = ("seconds", "method", "error", "threshold", "width", "bound")
            if str(value) != str(row[column]) and not column.endswith(excused):
                row[column] = value
                return

    edit_table(results, name, edit)
    assert "FAILED" in mubpipe("verify", results, status=1).stdout


@pytest.mark.parametrize(("reason", "status"), [("in other words", 0), ("", 1), (None, 1)])
def test_a_readers_reason_may_be_reworded_but_not_lost(results, reason, status):
    def edit(rows):
        next(row for row in rows if row["sample_id"] == "normal")["dropped"] = reason

    edit_table(results, "samples", edit)
    assert ("FAILED" in mubpipe("verify", results, status=status).stdout) == bool(status)


def test_the_reasons_of_the_analysis_keep_their_stored_texts(cohort, tmp_path):
    results = run(cohort, tmp_path / "results", min_depth=20, unknown="drop", min_support=2)
    reasons = set(open_results(str(results)).table("mutations")["dropped"].drop_null().to_pylist())
    assert reasons == {"unknown in a sample", "absent from every sample", "group below min_support"}


def test_a_missing_or_cut_table_is_a_fault(results):
    (results / "clones.parquet").write_bytes(b"PAR1")
    assert "clones.parquet is not a readable" in mubpipe("verify", results, status=1).stdout
    (results / "tree.parquet").unlink()
    assert "tree.parquet is missing" in mubpipe("verify", results, status=1).stdout


def retold(phylogeny, parent):
    """Another tree, with every figure made to agree, and called optimal."""
    forged = dataclasses.replace(phylogeny, parent=np.array(parent))
    clones = forged.clones() if forged.objective == "rows" else forged.clones().any(axis=1)
    return dataclasses.replace(forged, value=int(clones.sum()), lower_bound=int(clones.sum()))


@pytest.mark.parametrize(("objective", "seconds"), [("rows", 0), ("distinct", 60)])
def test_a_worse_tree_that_is_called_optimal_is_caught(tmp_path, objective, seconds):
    """One move saves a clone here, but it takes two to save a distinct one, and so a search."""
    cohort = write_matrix(tmp_path / "cohort.parquet", "abc", "ab", "a", "b", "c")

    def forge(tree):
        return retold(tree, [-1, 0, 0, 0, 0])

    results = run(cohort, tmp_path / "results", forge, objective=objective)
    said = mubpipe("verify", results, "--time-limit", seconds, status=1).stdout
    assert "a tree is below it" in said


def test_a_worse_filling_that_is_called_optimal_is_caught(tmp_path, monkeypatch):
    cells = [("a", "x", True), ("b", "x", True), ("b", "y", True), ("c", "y", True)]
    samples, mutations, present = zip(*cells, ("c", "x", None), strict=True)
    columns = {"sample_id": samples, "mutation_id": mutations, "present": present}
    cohort = tmp_path / "cohort.parquet"
    pq.write_table(pa.table({"patient_id": ["p"] * 5} | columns), cohort)
    honest = run(cohort, tmp_path / "honest", unknown="impute")
    assert "Proved optimal again: 1" in mubpipe("verify", honest, "--time-limit", 60).stdout

    forged = run(cohort, tmp_path / "forged", unknown="absent")
    edit_run(forged, config=open_results(honest).run["config"])
    assert "another filling" in mubpipe("verify", forged, "--time-limit", 60, status=1).stdout
    monkeypatch.setattr(_claims, "MAX_FILLED", 0)
    assert "Not checked: that no other filling" in mubpipe("verify", forged).stdout


def test_what_there_is_no_time_to_prove_is_said(tmp_path):
    cohort = write_matrix(tmp_path / "cohort.parquet", "abc", "abd", "ab", "ac", "ad", "b", "a")
    results = run(cohort, tmp_path / "results", objective="distinct", optima="all")
    said = mubpipe("verify", results, "--time-limit", 0).stdout
    assert "Proved optimal again: 0" in said
    assert "Not checked: the lower bound, for lack of time (--time-limit): 'p'" in said
    said = mubpipe("verify", results, "--time-limit", 60).stdout
    assert "Proved optimal again: 1" in said and "Not checked" not in said


RING = "ab", "bc", "cd", "de", "ef", "fa", "abc", "bcd", "cde", "def", "efa", "fab"


@pytest.mark.parametrize("groups", [("ab", "ac", "a"), RING], ids=["near", "far"])
@pytest.mark.parametrize(
    ("keys", "lie", "message"),
    [
        ({"optima": 1}, lambda tree: {"optima_complete": True}, "lacks an optimal tree"),
        (
            {"support": True},
            lambda tree: {"edge_support": ["certain"] * len(tree.parent)},
            "is ambiguous, not certain",
        ),
        (
            {"support": True},
            lambda tree: {"edge_support": ["ambiguous"] * len(tree.parent)},
            "is certain, not ambiguous",
        ),
    ],
)
def test_false_claims_about_other_optima_are_caught(tmp_path, groups, keys, lie, message):
    cohort = write_matrix(tmp_path / "cohort.parquet", *groups)
    results = run(
        cohort, tmp_path / "r", lambda tree: dataclasses.replace(tree, **lie(tree)), **keys
    )
    assert message in mubpipe("verify", results, "--time-limit", 60, status=1).stdout


@pytest.mark.parametrize(
    ("parent", "message"),
    [([-1, -1, 0], "has no parent, though"), ([-1, 0, 1], "a sample that its parent is not in")],
)
def test_only_maximal_branchings_pass(tmp_path, parent, message):
    cohort = write_matrix(tmp_path / "cohort.parquet", "abc", "ab", "c")
    results = run(cohort, tmp_path / "results", lambda tree: retold(tree, parent))
    assert message in mubpipe("verify", results, status=1).stdout


def test_a_changed_setting_is_caught(results):
    config = open_results(results).run["config"]
    for change in ({"min_support": 2}, {"unknown": "present"}, {"min_depth": 1}, {"optima": None}):
        edit_run(results, config=config | change)
        assert "patient 'p" in mubpipe("verify", results, status=1).stdout
    edit_run(results, config=config | {"threshold": "high"})
    assert "no usable config" in mubpipe("verify", results, status=2).stderr


def test_a_patient_that_is_wrongly_failed(results):
    failed = to_tables([Failure("p0", "out of memory")])["summary"].to_pylist()
    edit_table(results, "summary", lambda rows: rows.__setitem__(slice(1, 2), failed))
    assert "failed, and yet has a tree" in mubpipe("verify", results, status=1).stdout

    def remove(rows):
        rows[:] = [row for row in rows if row["patient_id"] != "p0"]

    for name in PHYLOGENY_TABLES[1:]:
        edit_table(results, name, remove)
    assert "input is usable: 'p0'" in mubpipe("verify", results).stdout
    edit_run(results, patients={"total": 4, "optimal": 3, "feasible": 0, "failed": 1})
    assert "2 patients as failed" in mubpipe("verify", results, status=1).stdout


def test_moved_and_changed_input(tmp_path):
    cohort = write_counts(tmp_path / "cohort.parquet")
    results, moved = run(cohort, tmp_path / "results"), cohort.rename(tmp_path / "moved.parquet")
    assert "give --input" in mubpipe("verify", results, status=2).stderr
    assert "OK" in mubpipe("verify", results, "--input", moved).stdout
    write_counts(cohort, patients=4)
    said = mubpipe("verify", results, status=1).stdout
    assert "the input has changed" in said and "it lacks the input's 'p3'" in said


def test_a_cohort_larger_than_memory_allows(results, monkeypatch):
    monkeypatch.setattr(_run_input, "BUCKET_CELLS", 10)
    assert "Trees that fit the input: 3." in mubpipe("verify", results).stdout


def test_a_patient_too_large_for_the_bounds(results, monkeypatch):
    monkeypatch.setattr(_containment_order, "MAX_GROUPS", 2)
    assert "for too many groups: 'p0', 'p1', 'p2'" in mubpipe("verify", results).stdout


def test_nothing_of_the_solver_or_the_analysis_is_loaded(honest):
    script = (
        "import sys; from mubpipe.cli._main import main;"
        f"main(['verify', {str(honest)!r}], standalone_mode=False); print(*sys.modules)"
    )
    said = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "Proved optimal again: 3" in said and "mubpipe.verify" in said
    for module in ("mubpipe.solver", "mubpipe.analysis", "mubpipe.results.tables._encode", "numba"):
        assert module not in said.split()
