import re
import subprocess
import sys

import pytest

from mubpipe.results.draw._text_tree import tree_text
from tests.results.drawing import bushy, mixture, phylogeny
from tests.results.helpers import random_phylogeny

GROUPS = [("111", -1, "TP53 APC APC"), ("110", 0, "KRAS"), ("100", 1, 1), ("001", 0, 12)]


def test_a_small_tree_is_shown_whole():
    assert tree_text(phylogeny(GROUPS)).splitlines() == [
        "germline     mutations  clone in  genes",
        "└─ G0                3            APC, TP53",
        "   ├─ G1             1  S1        KRAS",
        "   │  └─ G2          1  S0",
        "   └─ G3            12  S2",
    ]


def test_proportions_are_shown_largest_first():
    clusters = [([0.3, 1.0], -1, 4), ([0.696, 0], 0, 2), ([0.004, 0], 0, 1)]
    assert tree_text(
        mixture(clusters, edge_support=["certain"] * 2 + ["ambiguous"])
    ).splitlines() == [
        "germline   mutations  clone in (share of cancer cells)",
        "└─ G0              4  S1 100%, S0 30%",
        "   ├─ G1           2  S0 70%",
        "   └─ G2~          1  S0 <1%",
        "~ another parent fits this cluster nearly as well",
    ]


def test_it_needs_no_slow_import():
    code = "from mubpipe.results import tree_text; import sys; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "mubpipe.results.draw._text_tree" in modules
    assert not {"matplotlib", "rich"} & set(modules)


def test_a_large_tree_is_cut_and_accounts_for_every_group():
    text = tree_text(bushy(550, 58))
    lines = text.splitlines()
    assert len(lines) <= 32 and max(map(len, lines)) <= 130
    hidden = sum(map(int, re.findall(r"\(\+(\d+)\)", text)))
    assert hidden + len(re.findall(r"─ G\d+", text)) == 550
    assert lines[-1].startswith(f"{hidden} more groups")


def test_doubtful_edges_are_marked():
    text = tree_text(phylogeny(GROUPS, edge_support=["certain", "certain", "ambiguous", "certain"]))
    assert re.findall(r"G\d[~?]", text) == ["G2~"]
    assert text.splitlines()[-1].startswith("~ ")


def test_ids_cannot_drive_the_terminal():
    text = tree_text(phylogeny([("1", -1, 1)], ["a\x1b[2J\nb"]))
    assert text.splitlines()[1].endswith(r"a\x1b[2J\nb")


def test_a_terminal_without_box_characters_gets_ascii():
    text = tree_text(phylogeny(GROUPS, ["é", "β", "c"]), "cp1252")
    assert "   |- G1" in text and "é" in text and r"\u03b2" in text


@pytest.mark.parametrize("seed", range(25))
def test_every_group_of_a_small_tree_has_a_line(seed):
    tree = random_phylogeny(seed)
    assert sorted(map(int, re.findall(r"G(\d+)", tree_text(tree)))) == list(range(len(tree.parent)))
