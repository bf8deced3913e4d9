import numpy as np
import pytest

import mubpipe
from mubpipe._settings import Settings
from mubpipe.analysis._analysis import analyse
from mubpipe.simulation._model import Design, simulate_patient
from tests.analysis.reference import least_over_fillings


def with_gaps(seed, gaps, shape=(5, 6)):
    rng = np.random.default_rng(seed)
    values = (rng.random(shape) < 0.55).astype(float)
    values.flat[rng.choice(values.size, gaps, replace=False)] = np.nan
    return values


def filled_in(values, result):
    states = values.copy()
    for cell, present in result.filled.items():
        assert np.isnan(states[cell])
        states[cell] = present
    assert not np.isnan(states).any()
    return states


@pytest.mark.parametrize(
    ("options", "shape", "cases"),
    [({}, (5, 6), 80), ({"objective": "distinct"}, (4, 7), 30), ({"min_support": 2}, (3, 11), 40)],
)
def test_ten_unknown_cells_are_filled_as_well_as_by_brute_force(options, shape, cases):
    for seed in range(cases):
        values = with_gaps(seed, 1 + seed % 10, shape)
        result = mubpipe.solve(values, unknown="impute", **options)
        assert (result.status, result.value) == ("optimal", least_over_fillings(values, **options))
        assert mubpipe.solve(filled_in(values, result), **options).value == result.value


@pytest.mark.parametrize("options", [{"time_limit": 0}, {"method": "linear"}, {}])
def test_the_bound_holds_for_every_filling_when_the_search_is_cut_short(options, monkeypatch):
    monkeypatch.setattr("mubpipe.analysis._impute.EXACT_CELLS", 0)
    monkeypatch.setattr("mubpipe.analysis._impute._WORK", 40)
    statuses = set()
    for seed in range(40):
        values = with_gaps(seed, 7, (7, 6))
        result = mubpipe.solve(values, unknown="impute", **options)
        assert result.lower_bound <= least_over_fillings(values) <= result.value
        matrix, sample = result.row_split()
        assert len(matrix) == result.value
        assert np.array_equal(np.eye(7)[sample].T @ matrix > 0, filled_in(values, result))
        statuses.add(result.status)
    assert "feasible" in statuses


def test_a_mutation_joins_the_group_that_its_vafs_resemble():
    trunk, branch = [[0.45, 0.4]] * 9, [[0.2, 0]] * 3
    vaf = np.array([*trunk, *branch, [0.21, np.nan], [0.44, np.nan]]).T
    result = mubpipe.solve(vaf, threshold=0.05, unknown="impute")
    assert result.filled == {(1, 12): False, (1, 13): True}


@pytest.mark.parametrize("samples", [8, 70])
def test_imputing_recovers_nearly_all_hidden_cells(samples):
    settings = Settings(threshold=0.02, unknown="impute")
    tumour = simulate_patient(Design(samples=samples, depth=5000, unknown_share=0.05), 0)
    filled = analyse(tumour.patient(), settings).filled
    right = [present == (tumour.true_vaf[s, m] >= 0.02) for s, m, present in filled]
    assert len(right) == np.count_nonzero(tumour.depth == 0)
    assert np.mean(right) > 0.97
