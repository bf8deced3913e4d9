import csv
import pickle
from types import SimpleNamespace

import numpy as np
import pytest

import mubpipe
from mubpipe._settings import Settings
from mubpipe.analysis import _analysis
from mubpipe.analysis._analysis import Analysis, analyse
from mubpipe.analysis._calls import typical_depth
from mubpipe.analysis._inputs import patient_from_array
from mubpipe.simulation._model import Design, simulate_patient
from mubpipe.solver.digraph._containment import containment_digraph
from mubpipe.solver.optima._listing import list_optima
from mubpipe.solver.optima._ties import misfit, weigh_evidence
from tests.analysis.reference import sets_of, value_of

NOISY = Design(samples=12, depth=40, unknown_share=0.05)
OPTIONS = [{}, {"objective": "distinct"}, {"unknown": "impute"}, {"method": "ilp"}, {"optima": 3}]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_it_can_be_pickled_between_steps(options):
    patient = simulate_patient(Design(mutations=60, unknown_share=0.05), 0).patient()
    settings = Settings(threshold=0.05, **options)
    analysis = pickle.loads(pickle.dumps(Analysis(patient, settings)))
    analysis.advance(analysis.remaining)
    moved, direct = pickle.loads(pickle.dumps(analysis)).finish(), analyse(patient, settings)
    assert moved.status == "optimal"
    assert np.array_equal(moved.parent, direct.parent)
    assert moved.filled == direct.filled


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_with_no_time_at_all_there_is_still_a_tree(options):
    settings = Settings(threshold=0.05, time_limit=0, support=True, **options)
    tree = analyse(simulate_patient(NOISY, 0).patient(), settings)
    groups = sets_of(tree.supports)
    assert tree.lower_bound < tree.value == value_of(groups, tree.parent, tree.objective)
    assert all(groups[u] < groups[v] for u, v in enumerate(tree.parent) if v >= 0)
    assert set(tree.edge_support) == {"certain", "undecided"}
    assert not tree.optima


def test_time_spent_elsewhere_counts_against_the_limit():
    analysis = Analysis(simulate_patient(NOISY, 0).patient(), Settings(threshold=0.05))
    analysis.spend(600)
    assert analysis.remaining == 0
    assert analysis.finish().seconds >= 600


def test_optima_start_with_the_chosen_tree_and_are_ranked_by_fit():
    patient = simulate_patient(Design(), 0).patient()
    tree = analyse(patient, Settings(threshold=0.05, optima="all"))
    digraph = containment_digraph(patient.values >= 0.05)
    evidence = weigh_evidence(digraph, patient.values, typical_depth(patient))
    misfits = [misfit(digraph, evidence, parent) for parent in tree.optima]
    assert np.array_equal(tree.optima[0], analyse(patient, Settings(threshold=0.05)).parent)
    assert misfits == sorted(misfits)
    assert misfits[0] < misfits[-1]


def test_real_patients_keep_their_optimum_through_the_choice_among_ties(data):
    with open(data / "cohort_expected.tsv") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if int(row["width"]) < 30]
    for row in rows[::4]:
        options = {"patient": row["patient_id"], "threshold": float(row["threshold"])}
        result = mubpipe.solve(data / "cohort.parquet", **options)
        assert len(result.row_split()[0]) == result.lower_bound == int(row["optimum"])


def test_optima_that_cannot_be_ranked_in_time_are_left_out(monkeypatch):
    patient = patient_from_array([[1, 0, 0], [1, 1, 1], [0, 1, 0]], "p")
    whole = analyse(patient, Settings(optima="all"))
    assert (len(whole.optima), whole.optima_complete) == (2, True)

    def late(*arguments):
        found = list_optima(*arguments)
        monkeypatch.setattr(_analysis, "time", SimpleNamespace(monotonic=lambda: 1e18))
        return found

    monkeypatch.setattr(_analysis, "list_optima", late)
    cut = analyse(patient, Settings(optima="all"))
    assert (cut.status, len(cut.optima), cut.optima_complete) == ("optimal", 1, False)
