import numpy as np
import pytest

from mubpipe._phylogeny import Phylogeny
from mubpipe._settings import Settings
from mubpipe.analysis._inputs import patient_from_array
from mubpipe.cli._terminal import _advice
from mubpipe.pipeline.config._run_config import load_config
from mubpipe.pipeline.tasks import _attempt
from mubpipe.pipeline.tasks._attempt import Unfinished, attempt
from mubpipe.pipeline.tasks._reuse import SavedSearch

PATIENT = patient_from_array([[1, 1, np.nan], [1, 0, 1]], "p")


@pytest.fixture
def limits(monkeypatch):
    """The time limit of each analysis that is begun. No attempt counts as quick."""
    limits, analysis = [], _attempt.Analysis

    def noted(patient, settings, *checkpoint):
        limits.append(settings.time_limit)
        return analysis(patient, settings, *checkpoint)

    monkeypatch.setattr(_attempt, "Analysis", noted)
    monkeypatch.setattr(_attempt, "_LEAST_SHARE", 0)
    return limits


def test_a_short_limit_is_spent_only_once(limits):
    outcome = attempt(PATIENT, Settings(unknown="impute", time_limit=0.2), SavedSearch())
    assert isinstance(outcome, Phylogeny) and limits == [0.2]


def test_a_large_patient_is_not_begun_twice(limits, monkeypatch):
    monkeypatch.setattr(_attempt, "_MANY_CELLS", 5)
    outcome = attempt(PATIENT, Settings(unknown="impute"), SavedSearch())
    assert isinstance(outcome, Unfinished) and limits == [600]


def test_a_lost_first_attempt_is_charged(limits, monkeypatch):
    clock = iter([0, 100])
    monkeypatch.setattr(_attempt, "time", type("Time", (), {"monotonic": clock.__next__}))
    outcome = attempt(PATIENT, Settings(unknown="impute"), SavedSearch())
    assert limits == [_attempt.FIRST_ATTEMPT, 600] and outcome.analysis.remaining < 500


@pytest.mark.parametrize(
    ("seconds", "keys", "expected"),
    [
        (599, {}, "may help 1"),
        (2, {"unknown": "impute"}, "would not help 1"),
        (2, {"overrides": {"p": {"time_limit": 2}}}, "may help 1"),
        (0.01, {"method": "ilp", "time_limit": 1}, "may help 1"),
        (2, {"overrides": {"p": {"method": "linear"}}}, None),
    ],
)
def test_more_time_is_advised_only_where_it_may_help(seconds, keys, expected):
    config = load_config({"input": "cohort.parquet", "out": "results"} | keys)
    lines = _advice([{"patient_id": "p", "seconds": seconds, "model": "presence"}], config)
    assert [expected in line for line in lines[1:]] == [True] * bool(expected)
