from dataclasses import replace
from itertools import combinations

import matplotlib
import numpy as np
import pytest

from mubpipe.results.draw._outline import Outline
from mubpipe.results.draw._palette import VERMILION, group_colours
from mubpipe.results.draw._samples import timeline
from mubpipe.results.report.plots._cohort import MAX_PATIENT_ROWS, PatientStats, cohort_svg
from mubpipe.results.report.plots._fish import bands, fish_svg
from mubpipe.results.report.plots._fit import fit_svg, misfits
from mubpipe.results.report.plots._sweep import sweep_svg
from tests.results.drawing import MARKUP, SVG, mixed, mixture, parse, phylogeny, texts, tips
from tests.results.helpers import random_phylogeny

FORK = [("111", -1, 2), ("110", 0, 1), ("001", 0, 1), ("100", 1, 4)]


def test_the_cohort_plot_counts_each_clone_once():
    tree = phylogeny([*FORK[:2], ("011", 0, 1), FORK[3]])
    assert tree.value == 4
    assert tips(cohort_svg([PatientStats.of(tree)])) == [
        "P: 3 clones",
        "trunk: 2 mutations, 25%",
        "shared: 2 mutations, 25%",
        "private: 4 mutations, 50%",
    ]


def test_diversity_under_presence_counts_clones_and_compares_sets_of_mutations():
    stats = PatientStats.of(phylogeny([("1110", -1, 2), ("1100", 0, 1), ("0110", 0, 3)]))
    assert stats.effective_clones == pytest.approx([1, 2, 1])
    assert stats.between == pytest.approx(100 * np.mean([3 / 6, 4 / 6, 1 / 6]))


def test_diversity_under_frequency_agrees_with_its_definition():
    tree = mixed(7, 4)
    stats, shares = PatientStats.of(tree), Outline(tree).shares[tree.group_of]
    entropies = [-sum(p * np.log(p) for p in each if p) for each in tree.frequencies.proportion.T]
    assert stats.effective_clones == pytest.approx(np.exp(entropies))
    alike = [np.minimum(a, b).sum() / np.maximum(a, b).sum() for a, b in combinations(shares.T, 2)]
    assert stats.between == pytest.approx(100 - 100 * np.mean(alike))


def test_the_histograms_of_a_large_cohort_lose_no_sample():
    trees = [random_phylogeny(seed) for seed in range(MAX_PATIENT_ROWS + 20)]
    bars = tips(cohort_svg([PatientStats.of(tree) for tree in trees]))
    drawn = sum(int(bar.split()[0]) for bar in bars if "sample" in bar)
    assert drawn == sum(tree.clones().any(axis=0).sum() for tree in trees)


def test_text_stays_text_whatever_the_users_matplotlibrc_says():
    names = [r"$\frac{1$ $x$", "_a", "腫瘍", MARKUP[:29]]
    stats = [PatientStats.of(phylogeny(FORK, patient_id=name)) for name in names]
    plain = cohort_svg(stats)
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path", "font.size": 30}):
        assert cohort_svg(stats) == plain
    assert set(names) <= set(texts(parse(plain)))


def test_a_large_sweep_draws_the_patients_that_move_most(monkeypatch):
    monkeypatch.setattr("mubpipe.results.report.plots._sweep.MAX_PLOTS", 3)
    patients = {
        f"P{n}": [{"status": "optimal", "clones": 5 + n}, {"status": "feasible", "clones": 5}]
        for n in range(5)
    }
    shown = tips(sweep_svg([0.01, 0.05], patients))
    assert [tip for tip in shown if tip in patients] == ["P2", "P3", "P4"]
    assert {"9 at 0.01, optimal", "5 at 0.05, feasible"} <= set(shown)


@pytest.mark.parametrize("seed", range(5))
def test_fish_bands_are_as_high_as_measured_and_nest_without_overlap(seed):
    outline = Outline(mixed(12, 4, seed=seed))
    x = np.arange(-7, 31) / 10
    low, height = bands(outline, outline.shares, x)
    assert height[:, 7::10] == pytest.approx(outline.shares)
    top = low + height
    for group, parent in enumerate(outline.parent[1:], 1):
        assert (low[group] >= low[parent] - 1e-9).all() and (top[group] <= top[parent] + 1e-9).all()
    for children in outline.children:
        for upper, lower in combinations(children, 2):
            assert (top[lower] <= low[upper] + 1e-9).all()


def test_a_clone_has_its_colour_in_the_fish_plot_and_in_its_fit():
    tree = mixed(6, 4)
    outline = Outline(tree)
    colours = group_colours(outline)
    fish = parse(fish_svg(outline, timeline(tree).times, outline.shares))
    styles = {
        group.find(f"{SVG}title").text: str([each.get("style") for each in group.iter()])
        for group in fish.iter(f"{SVG}g")
        if group.find(f"{SVG}title") is not None
    }
    assert all(colour in styles[f"G{group}"] for group, colour in enumerate(colours))
    fit = fit_svg(outline, tree.frequencies, tree.vaf)
    assert sorted(colours, key=fit.index) == [colours[group] for group in outline.preorder()]


def test_a_cluster_that_the_tree_cannot_fit_is_marked():
    tree = mixture([([0.5, 1], -1, 9), ([0.5, 0], 0, 9)])
    assert VERMILION not in fit_svg(Outline(tree), tree.frequencies, tree.vaf)
    fit = replace(tree.frequencies, ccf=np.array([[1.03, 1], [0.8, 0]]))
    assert np.argwhere(misfits(Outline(tree), fit)).tolist() == [[1, 0]]
    assert VERMILION in fit_svg(Outline(tree), fit, tree.vaf)
