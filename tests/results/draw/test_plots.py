import re

import numpy as np
import pytest

from mubpipe._phylogeny import FilledCell
from mubpipe.results.draw import _heat_map
from mubpipe.results.draw._canvas import PAGE_WIDTH
from mubpipe.results.draw._cohort_plots import MAX_PATIENT_ROWS, PatientStats, cohort_svg
from mubpipe.results.draw._heat_map import heat_map_svg, tree_order
from mubpipe.results.draw._outline import Outline
from mubpipe.results.draw._sweep_plot import MAX_PLOTS, sweep_svg
from tests.results.drawing import SVG, parse, phylogeny, picture, texts
from tests.results.helpers import random_phylogeny

FORK = [("111", -1, 2), ("110", 0, 1), ("001", 0, 1), ("100", 1, 4)]


def tips(svg):
    return [title.text for title in parse(svg).iter(f"{SVG}title")]


def cell_colours(tree):
    """By sample name and mutation, from the middle of each cell of the picture."""
    outline = Outline(tree)
    svg = heat_map_svg(outline, ())
    pixels, names, columns = (
        picture(svg),
        texts(parse(svg))[: len(tree.samples)],
        tree_order(outline),
    )
    height, width = pixels.shape[0] / len(names), pixels.shape[1] / len(columns)
    return {
        (name, mutation): pixels[int((row + 0.5) * height), int((column + 0.5) * width)]
        for row, name in enumerate(names)
        for column, mutation in enumerate(columns)
    }


def test_the_heat_map_follows_the_tree_and_shows_the_calls():
    tree = phylogeny(FORK)
    assert tree.group_of[tree_order(Outline(tree))].tolist() == [0, 0, 1, 3, 3, 3, 3, 2]
    for (name, mutation), colour in cell_colours(tree).items():
        present = tree.supports[tree.group_of[mutation], tree.samples.index(name)]
        assert (colour != _heat_map.ABSENT) == present


def test_the_heat_map_tells_filled_and_weak_cells_from_measured_ones():
    vaf = np.array([[0.4, np.nan, 0.3, 0.1], [0.4, 0.2, 0.02, 0.01]])
    filled = [FilledCell(0, 1, True), FilledCell(1, 2, False)]
    tree = phylogeny([("11", -1, 2), ("10", 0, 2)], vaf=vaf, filled=filled)
    colours = cell_colours(tree)
    assert colours["S0", 1] == _heat_map.FILLED_PRESENT
    assert colours["S1", 2] == _heat_map.FILLED_ABSENT
    assert colours["S1", 3] == _heat_map.BELOW_THRESHOLD
    assert colours["S0", 0] == colours["S1", 0] < colours["S0", 3]
    assert "unknown, filled as present" in heat_map_svg(Outline(tree), ())


def test_the_heat_map_of_a_huge_patient_stays_small():
    svg = heat_map_svg(Outline(phylogeny([("11", -1, 150_000), ("10", 0, 50_000)])), ())
    assert len(svg) < 20_000 and int(parse(svg).get("width")) <= PAGE_WIDTH
    assert (picture(svg)[-5] == _heat_map.ABSENT).mean() + (
        picture(svg)[0] == _heat_map.ABSENT
    ).mean() == pytest.approx(0.25, abs=0.01)


def test_the_cohort_plot_shows_each_figure():
    tree = phylogeny(FORK, value=4, lower_bound=3, row_width_bound=2, linear_bound=5)
    assert set(tips(cohort_svg([PatientStats.of(tree)]))) == {
        "P",
        "3 samples with 1 clone",
        "trunk: 2 mutations, 25%",
        "shared: 1 mutation, 12%",
        "private: 5 mutations, 62%",
        "W: -50.0%",
        "proved lower bound: -25.0%",
        "linear bound: +25.0%",
    }


def test_bounds_on_clones_are_not_set_against_distinct_clones():
    stats = PatientStats.of(
        phylogeny(FORK, objective="distinct", row_width_bound=9, linear_bound=9)
    )
    assert stats.row_width_bound is stats.linear_bound is None


def test_the_histograms_of_a_large_cohort_lose_no_sample():
    trees = [random_phylogeny(seed) for seed in range(MAX_PATIENT_ROWS + 20)]
    bars = tips(cohort_svg([PatientStats.of(tree) for tree in trees]))
    drawn = sum(int(bar.split()[0]) for bar in bars if bar.endswith("samples"))
    assert drawn == sum(len(tree.samples) for tree in trees)


def test_a_large_sweep_draws_the_patients_that_move_most():
    patients = {
        f"P{n}": [{"status": "optimal", "clones": 5 + n}, {"status": "feasible", "clones": 5}]
        for n in range(MAX_PLOTS + 10)
    }
    shown = tips(sweep_svg([0.01, 0.05], patients))
    assert [tip for tip in shown if re.fullmatch(r"P\d+", tip)] == list(patients)[10:]
    assert {"15 clones at 0.01, optimal", "5 clones at 0.05, feasible"} <= set(shown)
