"""From read counts to clusters, a tree and proportions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import binom

import mubpipe
from benchmarks.accuracy_scores import pairs_and_order
from mubpipe._patient import Patient
from mubpipe._phylogeny import LIKELY_LOSS, POOR_FIT
from mubpipe._settings import Settings
from mubpipe.analysis import _analysis, analyse
from mubpipe.analysis._frequency import CERTAIN, proportions
from mubpipe.analysis._inputs import _reordered
from mubpipe.analysis.clusters import _clustering, _measuring
from mubpipe.analysis.clusters._likelihood import WORST_CELL, cells_of, level_of, log_likelihoods
from mubpipe.simulation._model import Design, simulate_patient

#: A trunk, two branches, and a child of the first, in four samples.
CCF = np.array([[1, 1, 1, 1], [0.9, 0.6, 0, 0.3], [0, 0.4, 1, 0.7], [0.5, 0.2, 0, 0]])
PARENT = [-1, 0, 0, 1]
CLONE_OF = np.repeat(np.arange(4), [80, 40, 40, 30])


def sequenced(vaf, depth=300, seed=0, **fields):
    depth = np.broadcast_to(depth, vaf.shape).copy()
    alt = np.random.default_rng(seed).binomial(np.maximum(depth, 0), np.minimum(vaf, 1))
    samples, mutations = vaf.shape
    return Patient(
        patient_id="P",
        samples=[f"s{each}" for each in range(samples)],
        mutations=[f"m{each}" for each in range(mutations)],
        values=np.where(depth == 0, np.nan, alt / np.maximum(depth, 1)),
        alt_count=alt,
        depth=depth,
        **fields,
    )


def diploid(purity=0.8):
    return purity / 2 * CCF[CLONE_OF].T


def assert_true_tree(tree):
    pairs, _ = pairs_and_order(
        np.array(PARENT), CLONE_OF, tree.parent, tree.group_of[: len(CLONE_OF)]
    )
    assert (len(tree.parent), tree.status) == (4, "optimal")
    assert pairs > 0.98


def test_a_diploid_tumour_gets_its_tree_purity_and_proportions():
    tree = analyse(sequenced(diploid() + 0.001), Settings())
    assert_true_tree(tree)
    fit, groups = tree.frequencies, tree.group_of[[0, 80, 120, 160]]
    expected = np.array([CCF[0] - CCF[1] - CCF[2], CCF[1] - CCF[3], CCF[2], CCF[3]])
    assert fit.ccf[groups] == pytest.approx(CCF, abs=0.04)
    assert fit.proportion[groups] == pytest.approx(expected, abs=0.05)
    assert fit.purity == pytest.approx(0.8, abs=0.03)
    assert "diploid" in fit.assumed
    assert not any(fit.flags)


@pytest.mark.parametrize("given", ["copies", "copies and purity", "var_read_prob", "nothing"])
def test_an_aneuploid_tumour_is_not_split_by_copy_state(given):
    random, purity = np.random.default_rng(1), np.array([0.4, 0.8, 0.6, 0.5])
    major, minor = random.choice([(1, 1), (2, 1), (2, 2), (2, 0)], len(CLONE_OF)).T
    major, minor = np.tile(major, (4, 1)), np.tile(minor, (4, 1))
    mutated = np.where((CLONE_OF == 0) & (random.random(len(CLONE_OF)) < 0.5), major, 1)
    full = purity[:, None] * mutated / (purity[:, None] * (major + minor - 2) + 2)
    fields = {
        "copies": {"major_cn": major, "minor_cn": minor},
        "copies and purity": {"major_cn": major, "minor_cn": minor, "purity": purity},
        "var_read_prob": {"var_read_prob": full},
        "nothing": {},
    }[given]
    tree = analyse(sequenced(full * CCF[CLONE_OF].T, **fields), Settings())
    assert_true_tree(tree)
    assert ("aneuploid" in tree.frequencies.assumed) == (given == "nothing")
    if "copies" in given:
        assert tree.frequencies.purity == pytest.approx(purity, abs=0.04)


@pytest.mark.parametrize("samples", [1, 2])
def test_a_diploid_subclone_is_not_taken_for_a_copy_state(samples):
    vaf = np.repeat([0.4, 0.15], [60, 60]) * np.ones((samples, 1))
    assert analyse(sequenced(vaf), Settings()).parent.tolist() == [-1, 0]


def test_calls_without_counts_do_not_make_a_tumour_look_aneuploid():
    vaf = diploid()
    uncounted = (np.random.default_rng(0).random(vaf.shape) < 0.4) & (vaf > 0)
    tree = analyse(sequenced(np.where(uncounted, 1, vaf), np.where(uncounted, 1, 300)), Settings())
    assert "diploid" in tree.frequencies.assumed
    assert tree.frequencies.ccf[tree.group_of[[0, 80, 120]]] == pytest.approx(CCF[:3], abs=0.08)


def test_artefacts_and_losses_are_flagged_and_placed_and_found_no_branch():
    artefacts = np.array([[0.3, 0.02, 0.3, 0.02], [0.03, 0.35, 0.3, 0.03]]).T
    lost_below_clone_1 = np.tile(0.4 * (CCF[0] - CCF[3]), (6, 1)).T
    missed_once = np.array([[0.4, 0.4, 0.4, 0]]).T
    vaf = np.hstack([diploid(), artefacts, lost_below_clone_1, missed_once])
    tree = analyse(sequenced(vaf, depth=500), Settings())
    assert_true_tree(tree)
    assert (tree.group_of >= 0).all()
    flags = tree.frequencies.flags[len(CLONE_OF) :]
    assert all(flags)
    assert set(flags[2:]) == {LIKELY_LOSS}
    assert set(tree.group_of[len(CLONE_OF) + 2 :]) == {0}


def test_a_mutation_with_too_many_variant_reads_is_a_poor_fit():
    vaf = np.hstack([diploid(), [[0.4], [0.95], [0.4], [0.4]]])
    assert analyse(sequenced(vaf), Settings()).frequencies.flags[-1] == POOR_FIT


def test_the_noise_is_estimated_for_each_patient():
    spread = np.random.default_rng(0).normal(1, 0.15, (4, len(CLONE_OF)))
    clean = analyse(sequenced(diploid() + 0.0002, depth=1000), Settings()).frequencies
    noisy = analyse(sequenced(diploid() * spread + 0.004, depth=1000), Settings())
    assert (clean.error_rate, clean.overdispersion) == pytest.approx((0.0002, 0.02), rel=0.5)
    assert noisy.frequencies.error_rate == pytest.approx(0.004, rel=0.2)
    assert noisy.frequencies.overdispersion == pytest.approx(0.15, rel=0.3)
    assert_true_tree(noisy)


def test_an_unknown_cell_says_nothing_and_a_missing_row_says_absent():
    # Two clusters that differ only in the last sample, which the last two mutations lack.
    vaf = np.repeat([[0.4, 0.2, 0.2], [0.4, 0.3, 0]], [40, 60, 20], axis=1)
    vaf, depth = np.hstack([vaf, [[0.2, 0.2], [0, 0]]]), np.full((2, 122), 300)
    depth[1, -2:] = 0, -1
    tree = analyse(sequenced(vaf, depth), Settings())
    assert tree.group_of[-2:].tolist() == [tree.group_of[50], tree.group_of[110]]
    assert tree.unknown_cells == 1


@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_the_mutations_changes_nothing(seed):
    patient = simulate_patient(Design(mutations=200, copy_number=0.4 * seed), seed).patient()
    order = np.random.default_rng(seed).permutation(200).tolist()
    first = analyse(patient, Settings())
    second = analyse(_reordered(patient, list(range(8)), order), Settings())
    assert np.array_equal(first.group_of[order], second.group_of)
    assert np.array_equal(first.parent, second.parent)
    assert np.array_equal(first.frequencies.proportion, second.frequencies.proportion)


def test_a_small_clone_is_found_outside_the_fitted_mutations(monkeypatch):
    monkeypatch.setattr(_clustering, "_FITTED", 12)
    monkeypatch.setattr(_measuring, "_CHUNK_CELLS", 1)
    vaf = np.hstack([diploid(), np.tile([[0], [0], [0.2], [0]], 6)])
    tree = analyse(sequenced(vaf), Settings())
    assert len(tree.parent) == 5
    assert tree.parent[tree.group_of[-6:]].tolist() == [tree.group_of[120]] * 6


@pytest.mark.parametrize("purity", [None, np.full(4, 0.8)])
def test_the_users_clusters_are_kept_even_if_they_are_alike(purity):
    names = [f"c{clone}" for clone in CLONE_OF]
    names[:10], names[-1] = ["half of the trunk"] * 10, None
    tree = analyse(sequenced(diploid(), clusters=names, purity=purity), Settings())
    assert len(set(zip(names[:-1], tree.group_of.tolist(), strict=False))) == len(tree.parent) == 5
    assert tree.group_of[-1] == tree.group_of[-2]


@pytest.mark.parametrize("fields", [{}, {"purity": np.full(3, 0.8)}])
@pytest.mark.parametrize("vaf", [[[0], [0], [0]], [[0.4], [0.3], [0]], [[0.01], [0], [0]]])
@pytest.mark.parametrize("mutations", [1, 30])
def test_a_sample_without_mutations_has_no_clone(vaf, mutations, fields):
    patient = sequenced(np.tile(vaf, mutations), **fields)
    tree = analyse(patient, Settings(support=True))
    assert tree.status == "optimal"
    assert np.array_equal(tree.group_of >= 0, patient.alt_count.any(axis=0))
    assert np.array_equal(tree.clones().any(axis=0), patient.alt_count.any(axis=1))


def test_an_edge_is_certain_only_where_the_sum_rule_decides_it():
    ccf = np.array([[1, 1], [0.7, 0.5], [0.45, 0.25], [0.1, 0.1]])
    tree = analyse(sequenced(np.repeat(ccf.T, 40, axis=1) / 2, depth=2000), Settings(support=True))
    assert tree.parent[:3].tolist() == [-1, 0, 1]
    assert list(tree.edge_support) == ["certain", "certain", "certain", "ambiguous"]
    assert tree.frequencies.margin[0] == -1
    assert tree.frequencies.margin[3] <= CERTAIN < tree.frequencies.margin[2]


@pytest.mark.parametrize("seed", range(20))
def test_proportions_are_the_best_fit_within_their_limits(seed):
    random = np.random.default_rng(seed)
    parent = np.array([random.integers(-1, group) for group in range(5)])
    ccf, error = random.random((5, 1)), random.uniform(0.02, 0.1, (5, 1))
    found = proportions(ccf, error, parent)[:, 0]
    below = np.eye(5)
    for group in range(4, 0, -1):
        below[parent[group]] += below[group] * (parent[group] >= 0)

    def misfit(shares):
        return (((below @ shares - ccf[:, 0]) / error[:, 0]) ** 2).sum()

    limits = [(0, 1 if share > 0 else 0) for share in found]
    total = {"type": "ineq", "fun": lambda shares: 1 - shares.sum()}
    best = minimize(misfit, np.zeros(5), bounds=limits, constraints=total)
    assert found.min() >= 0
    assert found.sum() <= 1
    assert misfit(found) == pytest.approx(best.fun, abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_the_tabulated_likelihood_is_the_binomial(seed):
    random = np.random.default_rng(seed)
    depth = random.integers(1, 60, (30, 3))
    alt = random.binomial(depth, random.random((30, 3)) / 2)
    full, ccf = np.exp(random.integers(-200, -20, (30, 4, 3)) / 100), np.exp([[0, -0.5, -2.0]])
    prior = np.log(random.dirichlet(np.ones(4), 1))
    cells = cells_of(1.0 * alt, 1.0 * (depth - alt), level_of(full), np.zeros((30, 4)), 0.002)
    fit = binom.logpmf(alt[:, None], depth[:, None], full * ccf * 0.998 + 0.002)
    misfit = np.minimum(binom.logpmf(alt, depth, alt / depth)[:, None] - fit, WORST_CELL)
    expected = logsumexp(prior - misfit.sum(axis=2), axis=1)
    assert log_likelihoods(cells, level_of(ccf), prior)[0] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    "options", [{"min_support": 2}, {"objective": "distinct"}, {"optima": 3}, {"method": "ilp"}]
)
def test_a_setting_of_the_presence_model_is_refused(options):
    with pytest.raises(mubpipe.InputError, match="belongs to the presence model"):
        analyse(sequenced(diploid()), Settings(**options))
    with pytest.raises(mubpipe.InputError, match="belongs to the presence model"):
        Settings(model="frequency", **options)


def test_the_frequency_model_needs_read_counts():
    with pytest.raises(mubpipe.InputError, match="needs read counts"):
        mubpipe.solve([[0.2, 0.4]], model="frequency")


@pytest.mark.parametrize("threshold", [None, 0.05])
@pytest.mark.parametrize("change", [{"value": -1, "lower_bound": -1}, {"lower_bound": 1}])
def test_a_value_or_bound_that_the_tree_belies_is_no_result(threshold, change, monkeypatch):
    analysis = _analysis.Analysis(sequenced(diploid()), Settings(threshold=threshold))
    analysis.advance(60)
    true = analysis.job.solution()
    wrong = replace(true, **{name: getattr(true, name) + by for name, by in change.items()})
    monkeypatch.setattr(analysis.job, "solution", lambda: wrong)
    with pytest.raises(RuntimeError, match="the tree's value is"):
        analysis.finish()


def test_a_tree_that_the_settings_empty_gets_a_warning(caplog):
    assert not len(analyse(sequenced(diploid()), Settings(threshold=0.9)).parent)
    assert "patient 'P': the tree is empty" in caplog.text
