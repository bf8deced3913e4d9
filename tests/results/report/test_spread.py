import pytest

from mubpipe.results.draw._outline import KINDS, Outline
from mubpipe.results.draw._samples import timeline
from mubpipe.results.report._spread import site_content, time_content
from tests.results.drawing import mixture, phylogeny

#: G1 gives way to its child G3, G2 vanishes, and G4 stays as it is.
RELAPSE = [
    ([0.2, 0.0, 0.0], -1, 10),
    ([0.2, 0.0, 0.0], 0, 5),
    ([0.5, 0.0, 0.0], 0, 4),
    ([0.0, 0.8, 0.9], 1, 3),
    ([0.1, 0.2, 0.1], 0, 2),
]


@pytest.mark.parametrize(
    ("times", "expected", "ordered_as"),
    [
        (["10", "-2", "9.5", None, "1e1"], {"-2": [1], "9.5": [2], "10": [0, 4]}, "numbers"),
        (
            ["2021-01-05", "2020-12-31T08:00Z"],
            {"2020-12-31T08:00Z": [1], "2021-01-05": [0]},
            "dates",
        ),
        (["T10", "T2", "3"], {"3": [2], "T2": [1], "T10": [0]}, "names"),
        (["nan", "1"], {"1": [1], "nan": [0]}, "names"),
    ],
)
def test_times_are_ordered_as_what_they_all_are(times, expected, ordered_as):
    tree = phylogeny([("1" * len(times), -1, 1)], times=times)
    assert timeline(tree) == (list(expected.items()), ordered_as)


def test_what_expands_and_vanishes():
    content = time_content(Outline(mixture(RELAPSE, times=["0", "400", "400"])))
    assert content["pooled"] and content["fish"]
    assert content["rows"] == [
        {
            "from": "0",
            "to": "400",
            "appear": {3: pytest.approx((0, 0.85))},
            "expand": {1: pytest.approx((0.2, 0.85))},
            "shrink": {},
            "vanish": {2: (0.5, 0)},
        }
    ]


def test_presence_can_only_appear_and_vanish():
    tree = phylogeny([("111", -1, 1), ("110", 0, 1), ("100", 1, 1)], times=["1", "2", "2"])
    content = time_content(Outline(tree))
    (row,) = content["rows"]
    assert (list(row["vanish"]), row["shrink"], content["fish"]) == ([2], {}, None)


def test_the_latest_clones_that_sites_share():
    content = site_content(Outline(mixture(RELAPSE, sites=["colon", "liver", None])))
    assert content["left_out"] == 1
    assert [(row["sites"], row["groups"], row["latest"]) for row in content["rows"]] == [
        (["colon", "liver"], [0, 1, 4], {1: [0.2, 0.8], 4: [0.1, 0.2]}),
        (["colon"], [2], {}),
        (["liver"], [3], {}),
    ]


def test_a_trace_is_not_shared_and_does_not_vanish():
    clusters = [([0.4, 0.99], -1, 5), ([0.57, 0.01], 0, 3), ([0.03, 0], 0, 2)]
    outline = Outline(mixture(clusters, sites=["colon", "liver"], times=["1", "2"]))
    rows = site_content(outline)["rows"]
    assert [(r["sites"], r["groups"]) for r in rows] == [
        (["colon", "liver"], [0]),
        (["colon"], [1]),
        ([], [2]),
    ]
    assert [KINDS[kind] for kind in outline.kinds] == ["trunk", "private", "private"]
    (row,) = time_content(outline)["rows"]
    assert (list(row["shrink"]), row["vanish"]) == ([1], {})


def test_one_site_or_time_has_nothing_to_compare():
    outline = Outline(mixture(RELAPSE, sites=["a"] * 3, times=["1", "1.0", None]))
    assert site_content(outline) is time_content(outline) is None
