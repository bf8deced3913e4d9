"""`verify` on results of the frequency model."""

import dataclasses
import shutil
import subprocess
import sys

import numpy as np
import pytest

from mubpipe._branching import subtree_totals
from mubpipe.analysis._frequency import proportions
from mubpipe.results.store._stored_results import open_results
from mubpipe.results.tables._schemas import SCHEMAS
from mubpipe.simulation._cohort import write_cohort
from mubpipe.simulation._model import Design
from mubpipe.solver import tree_cost
from tests.results.helpers import edit_run, edit_table, mubpipe
from tests.verify.test_verify import other_value, run, write_counts

TABLES = ("summary", "tree", "mutations", "clones", "frequencies", "samples")
#: Prose, and what is never checked under either model.
FREE = ("assumed", "seconds", "method")


def run_frequency(cohort, out, *forge, **keys):
    return run(cohort, out, *forge, threshold=None, **keys)


def verified(results, *words, status=0):
    return mubpipe("verify", results, "--time-limit", 60, *words, status=status).stdout


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    path = tmp_path_factory.mktemp("input") / "cohort.parquet"
    design = Design(patients=1, samples=4, mutations=90, clones=6, depth=300, copy_number=0.3)
    write_cohort(path, dataclasses.replace(design, unknown_share=0.02))
    return path


@pytest.fixture(scope="module")
def honest(cohort, tmp_path_factory):
    return run_frequency(cohort, tmp_path_factory.mktemp("honest"), support=True)


@pytest.fixture
def results(honest, tmp_path):
    return shutil.copytree(honest, tmp_path / "results")


def test_it_is_proved_again_with_nothing_of_the_solver(honest):
    script = (
        "import sys; from mubpipe.cli._main import main; "
        f"main(['verify', {str(honest)!r}, '--time-limit', '60'], standalone_mode=False); "
        "print(*sys.modules)"
    )
    said = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "Proved optimal again: 1" in said and "Not checked" not in said
    assert not {"mubpipe.solver", "mubpipe.analysis", "numba"} & set(said.split())


@pytest.mark.parametrize(
    "keys", [{}, {"min_depth": 20}, {"min_depth": 999}, {"time_limit": 0, "support": True}], ids=str
)
def test_honest_results_of_untidy_input_pass(tmp_path, keys):
    results = run_frequency(write_counts(tmp_path / "cohort.parquet"), tmp_path / "r", **keys)
    said = verified(results)
    assert "OK. Trees that fit the input: 3." in said and "Not checked" not in said


@pytest.mark.parametrize(
    ("name", "column"), [(t, c) for t in TABLES for c in SCHEMAS[t].names if c not in FREE]
)
def test_a_change_to_any_column_is_caught(results, name, column):
    def edit(rows):
        row = rows[name == "tree"]
        row[column] = other_value(row[column], SCHEMAS[name].field(column).type)
        if column == "var_read_prob":
            row[column] = [0.05] * len(row[column])

    edit_table(results, name, edit)
    assert "FAILED" in verified(results, status=1)


@pytest.mark.parametrize("name", TABLES[1:])
@pytest.mark.parametrize("edit", [list.pop, lambda rows: rows.append(rows[-1])])
def test_lost_and_repeated_rows_are_caught(results, name, edit):
    edit_table(results, name, edit)
    assert "FAILED" in verified(results, status=1)


def retold(tree, **changes):
    """Other frequencies or another tree, with every figure made to agree, and called optimal."""
    parent = changes.pop("parent", tree.parent)
    fit = dataclasses.replace(tree.frequencies, **changes)
    fit = dataclasses.replace(fit, proportion=proportions(fit.ccf, fit.ccf_error, parent))
    value = tree_cost(fit.ccf, fit.ccf_error, parent)
    supports = subtree_totals(fit.proportion > 0, parent)
    return dataclasses.replace(
        tree, frequencies=fit, parent=parent, supports=supports, value=value, lower_bound=value
    )


def with_fit(tree, **changes):
    return dataclasses.replace(tree, frequencies=dataclasses.replace(tree.frequencies, **changes))


def swapped(tree):
    """A mutation of the trunk and one of the last group change places."""
    group_of = tree.group_of.copy()
    ends = [group_of.argmax(), (group_of == 0).argmax()]
    group_of[ends] = group_of[ends[::-1]]
    return dataclasses.replace(tree, group_of=group_of)


def all_ambiguous(tree):
    marks = ["certain"] + ["ambiguous"] * (len(tree.parent) - 1)
    tree = with_fit(tree, margin=tree.frequencies.margin.clip(max=5))
    return dataclasses.replace(tree, edge_support=marks)


@pytest.mark.parametrize(
    ("forge", "message"),
    [
        (lambda t: retold(t, parent=np.arange(len(t.parent)) - 1), "and a tree costs"),
        (lambda t: retold(t, ccf=t.frequencies.ccf * 0.75), "and its reads give"),
        (lambda t: with_fit(t, proportion=t.frequencies.proportion * 0.99), "the fit to the tree"),
        (lambda t: with_fit(t, proportion=t.frequencies.proportion * 1.01), "exceed 1"),
        (lambda t: with_fit(t, purity=t.frequencies.purity * 0.99), "purity is not the input's"),
        (lambda t: with_fit(t, assumed=""), "assumed is empty"),
        (swapped, "with no flag"),
        (all_ambiguous, "no tree without its edge is close"),
    ],
)
def test_a_consistent_forgery_is_caught(cohort, tmp_path, forge, message):
    results = run_frequency(cohort, tmp_path / "results", forge, support=True)
    assert message in verified(results, status=1)


def test_what_there_is_no_time_to_prove_is_said(honest):
    said = mubpipe("verify", honest, "--time-limit", 0).stdout
    assert "Proved optimal again: 0" in said
    assert "Not checked: the lower bound" in said and "Not checked: the support" in said


def test_the_users_clusters_must_be_obeyed(cohort, honest, tmp_path):
    (tree,) = open_results(honest).phylogenies()
    pairs = zip(tree.mutations[5:], tree.group_of[5:].clip(0, 2), strict=True)
    table = tmp_path / "clusters.tsv"
    table.write_text("mutation_id\tcluster_id\n" + "".join(f"{m}\t{g}\n" for m, g in pairs))
    results = run_frequency(cohort, tmp_path / "results", clusters=str(table))
    moved = table.rename(tmp_path / "moved.tsv")
    assert "Proved optimal again: 1" in verified(results, "--clusters", moved)

    ignored, record = run_frequency(cohort, tmp_path / "ignored"), open_results(results).run
    edit_run(ignored, config=record["config"], inputs=record["inputs"])
    assert "not the clusters of --clusters" in verified(ignored, "--clusters", moved, status=1)
