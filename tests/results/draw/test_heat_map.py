import numpy as np
import pytest

from mubpipe._phylogeny import FilledCell
from mubpipe.results.draw import _heat_map
from mubpipe.results.draw._canvas import PAGE_WIDTH
from mubpipe.results.draw._heat_map import heat_map_svg, tree_order
from mubpipe.results.draw._outline import Outline
from tests.results.drawing import mixture, parse, phylogeny, picture, texts

FORK = [("111", -1, 2), ("110", 0, 1), ("001", 0, 1), ("100", 1, 4)]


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


def test_the_frequency_model_calls_no_cell():
    vaf = np.array([[0.4, np.nan], [0.4, 0.1]])
    tree = mixture([([0.5, 1], -1, 1), ([0.5, 0], 0, 1)], vaf=vaf)
    colours = cell_colours(tree)
    assert colours["S0", 1] == _heat_map.FILLED_ABSENT
    assert colours["S1", 1] not in (_heat_map.ABSENT, _heat_map.BELOW_THRESHOLD)
    assert not {"absent", "filled"} & set(heat_map_svg(Outline(tree), ()).split())
