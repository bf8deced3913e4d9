"""A tree of the frequency model in the tree files, as a Result, and as `solve` prints it."""

import json

import networkx as nx
import numpy as np
from Bio import Phylo

from mubpipe._result import Result
from mubpipe.cli._solve import _print
from tests.results.export.frequency_tree import CCF, PROPORTION, frequency_tree
from tests.results.export.test_export import exported, graphviz, read_rows

#: Sample by sample, the mutations of each clone.
ROWS = ["1100000", "1110000", "1101100", "1110000", "1101100", "1100000", "1101100"]


def test_the_clones_of_every_file_are_those_with_a_proportion(tmp_path):
    for format in ("newick", "mipup", "dot", "tsv", "svg"):
        folder = exported(tmp_path, [frequency_tree()], format)
    tips = {tip.name for tip in Phylo.read(folder / "P.nwk", "newick").get_terminals()}
    assert tips == {"a_1", "a_2", "a_3", "b_1", "b_2", "c_1", "c_2", "G3"}
    split = read_rows(folder / "P_RS" / "P_frequency_RS.csv", ";")[1:]
    assert ["".join(row[1:]) for row in split] == ROWS
    assert read_rows(folder / "clones.tsv", "\t")[1] == ["P", "a", "0", "0.5"]
    assert len(read_rows(folder / "frequencies.tsv", "\t")) == 1 + CCF.size
    assert "a 25%, b <1%, c 80%" in str(graphviz(folder / "P.dot").nodes(data=True))
    assert "D | 1" in str(graphviz(folder / "P_RS" / "P_frequency_tree.dot").edges(data=True))


def test_graphml_has_the_frequencies_and_margins(tmp_path):
    graph = nx.read_graphml(exported(tmp_path, [frequency_tree()], "graphml") / "P.graphml")
    assert (graph.graph["model"], graph.graph["value"]) == ("frequency", 12345)
    assert json.loads(graph.nodes["G0"]["proportions"]) == {"a": 0.5, "b": 0, "c": 0.2}
    assert json.loads(graph.nodes["G3"]["ccf"]) == {"a": 0.01, "b": 0, "c": 0}
    assert graph.edges["G0", "G1"]["margin"] == 9000
    assert "margin" not in graph.edges["germline", "G0"]


def test_a_result():
    result = Result(frequency_tree())
    assert result.model == "frequency" and "model='frequency'" in repr(result)
    assert np.array_equal(result.ccf, CCF) and np.array_equal(result.proportions, PROPORTION)
    assert result.flags == {"m4": "poor fit", "m5": "poor fit"}
    rows, samples = result.row_split()
    assert ["".join(map(str, row)) for row in rows.astype(int)] == ROWS
    assert "".join(samples) == "aaabbcc"
    assert result.to_networkx().nodes[1]["proportions"] == {"a": 0.25, "b": 0.996, "c": 0}
    assert "G3" in str(result)

    presence = Result(frequency_tree(frequencies=None))
    assert (presence.model, presence.flags) == ("presence", {})
    assert presence.ccf is presence.ccf_error is presence.proportions is None


def test_solve_never_calls_the_cost_a_number_of_clones(capsys):
    _print(frequency_tree(), as_json=False)
    assert capsys.readouterr().out.splitlines()[:4] == [
        "P: 3 clones, optimal (cost 12.345, proved least for these clusters)",
        "3 samples, 7 mutations, 4 clusters; frequency model, 0.500 s",
        "1 mutation dropped; 2 mutations flagged as a poor fit",
        "Assumed: diploid",
    ]
    _print(frequency_tree(lower_bound=9000), as_json=False)
    assert "feasible (cost 12.345, no tree costs less than 9.000)" in capsys.readouterr().out
