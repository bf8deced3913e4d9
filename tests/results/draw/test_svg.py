from itertools import combinations

import numpy as np
import pytest

from mubpipe.results.draw._outline import KINDS, Outline, branch_kinds
from mubpipe.results.draw._palette import KIND_COLOURS, group_colours
from mubpipe.results.draw._svg_tree import MAX_TREE_ROWS, tree_svg
from tests.results.drawing import (
    MARKUP,
    SVG,
    branches,
    bushy,
    mixed,
    mixture,
    parse,
    phylogeny,
    text_boxes,
    texts,
)
from tests.results.helpers import random_phylogeny

FORK = [("111", -1, 40), ("110", 0, 20), ("100", 1, 10), ("001", 0, 30)]


def ends(branch):
    line = branch.findall(f"{SVG}line")[-1]
    return float(line.get("x1")), float(line.get("x2")), float(line.get("y1"))


def test_branches_are_as_long_as_their_mutations_and_start_at_their_parent():
    svg = tree_svg(phylogeny(FORK))
    drawn = {group: ends(branch) for group, branch in branches(svg).items()}
    scale = (drawn[0][1] - drawn[0][0]) / 40
    for group, (_, parent, mutations) in enumerate(FORK):
        assert drawn[group][1] - drawn[group][0] == pytest.approx(scale * mutations, abs=0.02)
        assert parent < 0 or drawn[group][0] == drawn[parent][1]
    assert "stretched" not in svg


def test_the_legend_admits_to_stretched_branches():
    assert "stretched" in tree_svg(phylogeny([("11", -1, 900), ("10", 0, 1)]))


def test_the_grid_marks_each_clone_under_its_sample():
    tree = phylogeny([("111", -1, 4), ("001", 0, 2), ("110", 0, 2), ("100", 2, 1)], list("abc"))
    svg = tree_svg(tree)
    name_at = {
        round(float(t.get("x"))): t.text
        for t in parse(svg).iter(f"{SVG}text")
        if t.text in tree.samples
    }
    marked = {
        (group, name_at[round(float(dot.split()[0]))])
        for group, branch in branches(svg).items()
        for path in branch.findall(f"{SVG}path")
        if path.get("stroke") in KIND_COLOURS
        for dot in path.get("d").split("M")[1:]
    }
    assert marked == {(1, "c"), (2, "b"), (3, "a")}


def test_a_sample_without_mutations_does_not_take_away_the_trunk():
    tree = phylogeny([("1110", -1, 1), ("1100", 0, 1), ("1000", 1, 1)])
    assert [KINDS[kind] for kind in branch_kinds(tree)] == ["trunk", "shared", "private"]
    assert "S3" in texts(parse(tree_svg(tree)))


def test_highlighted_genes_are_named_however_many_others_there_are():
    genes = [f"GENE{n}" for n in range(200)]
    wanted = genes[-10:]
    svg = tree_svg(phylogeny([("11", -1, " ".join(genes))]), [gene.lower() for gene in wanted])
    named = [text for text in parse(svg).iter(f"{SVG}tspan") if text.text in genes]
    assert [(text.text, text.get("class")) for text in named] == [(g, "marked") for g in wanted]


def test_without_a_list_the_commonest_genes_are_named_and_the_rest_counted():
    genes = [f"GENE{n}" for n in range(200)]
    svg = tree_svg(phylogeny([("11", -1, " ".join(genes))]), recurrence={"GENE77": 2})
    named = [text for text in texts(parse(svg)) if text in genes]
    assert named[0] == "GENE77" and f"+{200 - len(named)}" in texts(parse(svg))


MIXTURE = [([0, 0.05, 0], -1, 9), ([0.25, 0.75, 0.5], 0, 5), ([0.75, 0.2, 0.25], 1, 3)]


def test_a_bar_is_its_samples_clones_in_the_colours_of_their_branches():
    svg = tree_svg(mixture(MIXTURE, sites=["liver", "colon", "liver"]))
    colours = {f"G{g}": b.find(f"{SVG}line").get("stroke") for g, b in branches(svg).items()}
    assert len(set(colours.values())) == 3
    bars = {
        g.find(f"{SVG}title").text: g.find(f"{SVG}rect")
        for g in parse(svg).iter(f"{SVG}g")
        if g.find(f"{SVG}rect") is not None
    }
    whole = float(bars["G1 in S2: 50.0%"].get("height")) * 2
    assert len(bars) == 7
    for tip, bar in bars.items():
        assert bar.get("fill") == colours[tip[:2]]
        assert 100 * float(bar.get("height")) / whole == pytest.approx(float(tip[9:-1]), abs=0.01)
    columns = [tip[6:8] for tip in sorted(bars, key=lambda tip: float(bars[tip].get("x")))]
    assert list(dict.fromkeys(columns)) == ["S0", "S2", "S1"]
    assert {"liver", "colon"} <= set(texts(parse(svg)))


def test_a_trunk_that_is_cut_short_is_marked():
    def trunk(mutations):
        branch = branches(tree_svg(mixture([([0], -1, mutations), ([1], 0, 40)])))[0]
        line = branch.find(f"{SVG}line")
        return float(line.get("x2")), branch.find(f"{SVG}path[@class='break']") is not None

    (even, broken), (long, long_broken) = trunk(40), trunk(4000)
    assert (broken, long_broken) == (False, True) and long < even


def test_a_subclone_of_every_sample_is_not_trunk():
    assert [KINDS[kind] for kind in branch_kinds(mixture(MIXTURE))] == ["trunk", "trunk", "shared"]


def test_a_cost_is_not_called_a_count():
    svg = tree_svg(mixture(MIXTURE, lower_bound=12000))
    assert "its cost is 12.345, and the lower bound 12.000" in svg


def test_each_of_many_clusters_has_its_own_colour():
    assert len(set(group_colours(Outline(mixed(80, 5))))) == 80


def test_support_is_drawn_on_each_edge():
    support = ["certain", "ambiguous", "undecided", "certain"]
    svg = tree_svg(phylogeny(FORK, edge_support=support))
    dashes = [branches(svg)[g].find(f"{SVG}line").get("stroke-dasharray") for g in range(4)]
    assert dashes[0] is dashes[3] is None
    assert len(set(dashes)) == 3
    assert "in every optimal tree" in svg
    assert "in every optimal tree" not in tree_svg(phylogeny(FORK))


def test_an_unproved_tree_says_so():
    assert "not proved optimal" in tree_svg(phylogeny(FORK, lower_bound=2))
    assert "not proved" not in tree_svg(phylogeny(FORK))


@pytest.mark.parametrize("condensed", [False, True])
@pytest.mark.parametrize("make", [bushy, mixed])
@pytest.mark.parametrize(("groups", "samples"), [(1, 2), (12, 8), (24, 90), (550, 58)])
def test_no_label_is_cut_off_or_lies_on_another(make, groups, samples, condensed):
    svg = tree_svg(make(groups, samples), ["GENE1", "GENE2"], condensed=condensed)
    left, top, right, bottom = text_boxes(svg).T
    assert left.min() >= 0 and right.max() <= int(parse(svg).get("width"))
    assert top.min() >= 0 and bottom.max() <= int(parse(svg).get("height"))
    across, down = left[:, None] < right, top[:, None] < bottom
    assert (across & across.T & down & down.T).sum() == len(left)
    assert len(branches(svg)) == groups


@pytest.mark.parametrize("seed", range(25))
def test_every_subtree_keeps_its_rows_together_so_no_branches_cross(seed):
    tree = random_phylogeny(seed)
    rows = Outline(tree).rows()
    below = [{group} for group in range(len(tree.parent))]
    for group in reversed(range(len(below))):
        if tree.parent[group] >= 0:
            below[tree.parent[group]] |= below[group]
        places = [rows.index(member) for member in below[group]]
        assert max(places) - min(places) + 1 == len(places)
    assert sorted(branches(tree_svg(tree))) == list(range(len(below)))


def test_a_chain_deeper_than_the_stack_fits_a_page():
    svg = tree_svg(phylogeny([("1", group - 1, 1) for group in range(MAX_TREE_ROWS + 500)]))
    assert len(branches(svg)) == MAX_TREE_ROWS + 500
    assert int(parse(svg).get("height")) < 900 and int(parse(svg).get("width")) < 1200


def test_ids_stay_text():
    tree = phylogeny([("11", -1, "<b>&")], [MARKUP, "nul\0\x1b\ufffe"], patient_id=MARKUP)
    root = parse(tree_svg(tree))
    assert MARKUP in [title.text for title in root.iter(f"{SVG}title")]
    assert {"<b>&", r"nul\x00\x1b\ufffe"} <= set(texts(root))
    assert not [element for element in root.iter() if element.tag.endswith(("img", "script"))]


@pytest.mark.parametrize(
    "deficiency",
    [
        # Machado, Oliveira and Fernandes (2009): protanopia, deuteranopia and tritanopia.
        [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
        [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
        [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
    ],
)
def test_branch_colours_stay_apart_for_colour_blind_readers(deficiency):
    linear = (np.array([list(bytes.fromhex(colour[1:])) for colour in KIND_COLOURS]) / 255) ** 2.2
    seen = 255 * (linear @ np.transpose(deficiency)).clip(0, 1) ** (1 / 2.2)
    assert min(np.linalg.norm(one - other) for one, other in combinations(seen, 2)) > 60
