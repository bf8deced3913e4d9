import numpy as np
import pytest

import mubpipe
from mubpipe._settings import Settings
from mubpipe.analysis._analysis import analyse
from mubpipe.analysis._calls import call_cells
from tests.analysis.reference import counted


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "1 0 0 0 1 ? 0 0"),
        ({"min_depth": 10}, "1 0 0 ? ? ? 0 0"),
        ({"min_alt_count": 3}, "1 0 0 0 0 ? 0 0"),
        ({"absent_below": 0.02}, "1 ? 0 0 1 ? 0 0"),
        ({"absent_below": 0.02, "min_alt_count": 3}, "1 ? 0 0 ? ? 0 0"),
        ({"call": "binomial"}, "1 ? 0 ? 1 ? 0 ?"),
    ],
)
def test_each_setting_calls_the_cells_it_should(options, expected):
    # 0.95 ** 59 is just below 0.05, and 0.95 ** 58 is just above.
    patient = counted([[5, 2, 0, 0, 2, 0, 0, 0]], [[100, 100, 59, 5, 8, 0, -1, 58]])
    calls = call_cells(patient, Settings(threshold=0.05, **options))
    assert " ".join(np.where(calls.unknown, "?", calls.states.astype(int))[0]) == expected
    assert not (calls.states & calls.unknown).any()


@pytest.mark.parametrize("threshold", [0.01, 0.03, 0.05, 0.07, 0.1])
def test_a_32_bit_vaf_typed_equal_to_the_threshold_is_present(threshold):
    vaf = np.array([[threshold, threshold - 1e-6]], dtype=np.float32)
    assert mubpipe.solve(vaf, threshold=threshold).group_of.tolist() == [0, -1]


def test_unknown_cells_follow_the_policy():
    matrix = [[1, 1, 0], [1, np.nan, np.nan]]
    absent, present, drop = (
        mubpipe.solve(matrix, unknown=policy) for policy in ("absent", "present", "drop")
    )
    assert absent.filled == {(1, 1): False, (1, 2): False}
    assert absent.dropped_mutations == {2: "absent from every sample"}
    assert present.filled == {(1, 1): True, (1, 2): True}
    assert present.group_of.tolist() == [0, 0, 1]
    assert drop.filled == {}
    assert drop.dropped_mutations == {1: "unknown in a sample", 2: "unknown in a sample"}
    assert [each.summary()["unknown_cells"] for each in (absent, present, drop)] == [2, 2, 2]


def test_min_support_counts_only_the_mutations_that_are_left():
    matrix = [[1, 1, 1, 1, 0, 0], [1, 1, 0, np.nan, 0, 0]]
    assert mubpipe.solve(matrix, min_support=2, unknown="drop").dropped_mutations == {
        2: "group below min_support",
        3: "unknown in a sample",
        4: "absent from every sample",
        5: "absent from every sample",
    }


def test_vafs_need_a_threshold():
    with pytest.raises(mubpipe.InputError, match=r"patient 'P' .* --threshold 0\.05"):
        analyse(counted([[5]], [[10]]), Settings(model="presence"))


@pytest.mark.parametrize("options", [{"min_depth": 5}, {"min_alt_count": 2}, {"call": "binomial"}])
def test_settings_for_counts_are_not_silently_ignored(options):
    with pytest.raises(mubpipe.InputError, match="needs read counts"):
        mubpipe.solve([[0.3]], threshold=0.1, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"threshold": 5},
        {"threshold": 0},
        {"threshold": float("nan")},
        {"threshold": "0.1"},
        {"absent_below": 0.2, "threshold": 0.1},
        {"min_support": 0},
        {"min_support": 1.5},
        {"min_depth": True},
        {"time_limit": -1},
        {"time_limit": float("inf")},
        {"method": "fast"},
        {"method": "linear", "support": True},
        {"optima": 0},
        {"optima": "some"},
        {"support": "no"},
    ],
)
def test_an_unusable_setting_is_named(options):
    with pytest.raises(mubpipe.InputError, match=f"^{next(iter(options))} .* must be"):
        Settings(**options)


@pytest.mark.parametrize(
    ("depths", "unknown", "warns"),
    [([58, 58, 59], "impute", True), ([58, 59, 59], "impute", False), ([9] * 3, "absent", False)],
)
def test_imputing_warns_if_most_depths_cannot_show_absence(depths, unknown, warns, caplog):
    patient = counted([[0, 0, 0, 0]], [[*depths, 0]])
    call_cells(patient, Settings(threshold=0.05, call="binomial", unknown=unknown))
    assert ("most depths are below the 59 reads" in caplog.text) == warns
