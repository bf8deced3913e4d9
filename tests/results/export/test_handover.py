"""The exports for Metient, TimeScape, MapScape, REVOLVER and Pairtree."""

import json

import numpy as np
import pandas as pd
import pytest

from mubpipe.readers._cohort import read_patient
from mubpipe.readers.records._read_options import ReadOptions
from mubpipe.results.export._handover import plain_names
from tests.results.export.frequency_tree import frequency_tree
from tests.results.export.test_export import AWKWARD, exported, read_rows
from tests.results.helpers import mubpipe, store

TWO_ROOTS = np.array([-1, 0, -1, 1])


def presence_tree(patient_id="P", **changes):
    supports = np.array([[1, 1, 1], [1, 1, 0], [0, 0, 1], [1, 0, 0]], bool)
    return frequency_tree(patient_id, frequencies=None, supports=supports, **changes)


def refusal(tmp_path, tree, *words):
    said = mubpipe("export", store(tmp_path / "r", [tree]), "--format", *words, status=2).stderr
    assert not (tmp_path / "r" / "export").exists()
    return said


def test_metient_gets_the_clones_of_each_site(tmp_path):
    folder = exported(tmp_path, [presence_tree()], "metient")
    assert (folder / "P.metient_tree.txt").read_text() == "0 1\n0 2\n1 3\n"
    assert pd.read_csv(folder / "P.metient.tsv", sep="\t").to_dict("list") == {
        "anatomical_site_index": [0] * 4 + [1] * 4,
        "anatomical_site_label": ["Primary"] * 4 + ["liver"] * 4,
        "cluster_index": [0, 1, 2, 3] * 2,
        "cluster_label": ["G0", "G1", "G2", "G3"] * 2,
        "present": [0, 1, 0, 1, 0, 0, 1, 0],
        "site_category": ["primary"] * 4 + ["metastasis"] * 4,
        "num_mutations": [2, 1, 2, 1] * 2,
    }


def test_metient_gets_one_root_no_traces_and_sites_that_stay_text(tmp_path):
    tree = frequency_tree(parent=TWO_ROOTS, sites=["../x:y", "NA", "1"])
    folder = exported(tmp_path, [tree], "metient", "--primary", "na")
    assert (folder / "P.metient_tree.txt").read_text() == "0 1\n1 2\n0 3\n"
    table = pd.read_csv(folder / "P.metient.tsv", sep="\t")
    assert list(table.present) == [0, 1, 1, 1, 0, 0, 1, 0, 0, 1, 0, 1]
    table = table.query("cluster_index == 0")
    assert list(table.anatomical_site_label) == ["_._x_y", "NA_", "1_"]
    assert list(table.site_category) == ["metastasis", "primary", "metastasis"]
    assert set(table.cluster_label) == {"germline"}


def test_timescape_and_mapscape(tmp_path):
    folder = exported(tmp_path, [frequency_tree()], "timescape")
    edges = [["source", "target"], ["G0", "G1"], ["G0", "G2"], ["G1", "G3"]]
    assert read_rows(folder / "P.tree_edges.csv", ",") == edges
    assert pd.read_csv(folder / "P.timescape_prev.csv").to_dict("list") == {
        "timepoint": [4] * 4 + [30] * 4,
        "clone_id": ["G0", "G1", "G2", "G3"] * 2,
        "clonal_prev": [0.2, 0, 0.8, 0, 0.25, 0.623, 0.127, 0],
    }
    shares = pd.read_csv(folder / "P.mapscape_prev.csv").groupby("sample_id").clonal_prev.sum()
    assert shares.to_dict() == pytest.approx({"a": 1, "b": 1, "c": 1})
    places = [["sample_id", "location_id"], ["a", "Primary"], ["b", "Primary"], ["c", "liver"]]
    assert read_rows(folder / "P.sample_locations.csv", ",") == places


def test_timescape_keeps_t0_for_itself(tmp_path):
    folder = exported(
        tmp_path, [frequency_tree(sites=None, times=["T10", "T0", "T9"])], "timescape"
    )
    times = pd.read_csv(folder / "P.timescape_prev.csv").timepoint.unique()
    assert list(times) == ["T0_", "T9", "T10"] and len(list(folder.iterdir())) == 2


def test_revolver_gets_each_recurrent_driver_once(tmp_path):
    (tmp_path / "genes.txt").write_text("TP53\nkras\nP\nAPC\n")
    trees = [
        frequency_tree(samples=["a:1", "a;1", "cluster"]),
        presence_tree("Q"),
        frequency_tree("no driver", effects=["Silent"] * 7),
        frequency_tree("two roots", parent=TWO_ROOTS),
    ]
    words = "--format", "revolver", "--genes", tmp_path / "genes.txt", "--out", tmp_path
    said = mubpipe("export", store(tmp_path / "results", trees), *words).stderr
    assert "'no driver': REVOLVER needs a driver" in said and "'two roots': REVOLVER" in said
    table = pd.read_csv(tmp_path / "revolver.tsv", sep="\t")
    assert list(table.patientID) == ["P"] * 6 + ["Q"] * 6
    drivers = table[table["is.driver"]][["Misc", "variantID", "cluster", "is.clonal"]]
    assert drivers.values.tolist() == [["m0", "TP53", "G0", True], ["m3", "kras", "G2", False]] * 2
    assert list(table.CCF[[2, 8]]) == ["a_1:0.25;a_1_:0.996;cluster_:0", "a:1;b:1;c:0"]
    matrix = pd.read_csv(tmp_path / "P.revolver_tree.tsv", sep="\t", index_col=0)
    assert [*matrix.stack().loc[lambda cell: cell == 1].index] == [
        ("G0", "G1"), ("G0", "G2"), ("G1", "G3"),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("tree", "garbage", "expected"),
    [(frequency_tree, ["s4", "s6"], "0.4,0.4,0.4"), (presence_tree, ["s6"], "0.5,0.5,0.5")],
)
def test_pairtree_gets_the_reads_the_clusters_and_the_tree(tmp_path, tree, garbage, expected):
    folder = exported(tmp_path, [tree()], "pairtree")
    params = json.loads((folder / "P.params.json").read_text())
    assert params["structures"] == [[0, 1, 1, 2]] and params["garbage"] == garbage
    assert params["clusters"][:2] == [["s0", "s1"], ["s2"]] and params["clusters"][3] == ["s5"]
    assert read_rows(folder / "P.ssm", "\t")[2:4] == [
        ["s1", "m1", "80,0,80", "200,0,200", expected],
        ["s2", "m2", "20,80,0", "200,200,200", expected],
    ]
    again = read_patient([str(folder / "P.ssm")], ReadOptions(keep_filtered=True))
    assert np.array_equal(again.values, tree().vaf, equal_nan=True)


@pytest.mark.parametrize(
    ("tree", "words", "message"),
    [
        (frequency_tree(sites=["P", None, "x"]), ["metient"], "'P': Metient needs each sample's"),
        (frequency_tree(sites=list("xyz")), ["metient"], "name it with --primary"),
        (presence_tree(), ["timescape"], "the presence model does not give"),
        (frequency_tree(sites=None, times=None), ["timescape"], "`time` or `site`"),
        (presence_tree(depth=None), ["pairtree"], "Pairtree needs read counts"),
        (frequency_tree(), ["revolver"], "list them with --genes"),
        (frequency_tree(), ["newick", "--primary", "P"], "--primary does not apply"),
        (frequency_tree(), ["pairtree", "--optima"], "--optima does not apply"),
    ],
)
def test_what_a_tool_lacks_is_said(tmp_path, tree, words, message):
    assert message in refusal(tmp_path, tree, *words)


def test_plain_names_are_distinct_and_change_only_if_they_must():
    names = plain_names([*AWKWARD, "two_words", "a_b", "-1"], "NA")
    assert len({name.replace(" ", "_") for name in names.values()}) == len(names)
    assert not set("".join(names.values())) & set("/\\:;,<>&'\"=\t\n")
    assert [names[each] for each in ("Zoë", "a_b", "a/b", "-1")] == ["Zoë", "a_b", "a_b_", "_1"]
