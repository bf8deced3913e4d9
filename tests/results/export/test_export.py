"""Every export is read back by another program's parser."""

import csv
import json
import shutil
import subprocess
import xml.etree.ElementTree as ET
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from Bio import Phylo

from mubpipe._patient import Failure, Patient
from mubpipe._phylogeny import Phylogeny
from mubpipe._settings import Settings
from mubpipe.analysis._analysis import analyse
from mubpipe.results.draw._outline import printable
from mubpipe.results.export._tree_files import newick
from mubpipe.results.store._file_names import file_stems
from tests.results.helpers import mubpipe, store

AWKWARD = [
    "001", "1e5", "NA", "a/b", "../x", "two words", "Zoë", "it's", 'say "hi"', "a;b,c:(d)[e]",
    "<b>&amp;", "back\\N", "GL", "node", "Int1", "R", "R_1", "tab\there", "line\nbreak", "=1+1",
]  # fmt: skip


def solved(samples, mutations, values, patient_id="P", **settings):
    patient = Patient(patient_id=patient_id, samples=samples, mutations=mutations, values=values)
    return analyse(patient, Settings(threshold=0.1, **settings))


@pytest.fixture(scope="module")
def awkward():
    """The first sample has no mutations, and the last mutation is in no sample."""
    rng = np.random.default_rng(0)
    base = rng.random((20, 6)) < 0.3
    matrix = np.hstack([base, base @ (rng.random((6, 14)) < 0.5)])
    matrix[0], matrix[:, -1], matrix[AWKWARD.index("R"), :6] = False, False, True
    values = matrix * rng.uniform(0.1, 0.5, matrix.shape)
    return solved(AWKWARD, AWKWARD, values, support=True)


def exported(tmp_path, outcomes, format, *more):
    result = mubpipe("export", store(tmp_path / "results", outcomes), "--format", format, *more)
    assert result.stdout == f"{tmp_path}/results/export\n"
    return tmp_path / "results" / "export"


def read_rows(path, delimiter):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file, delimiter=delimiter))


def guarded(text):
    return "'" + text if text.startswith("=") else text


def graphviz(path):
    """What Graphviz draws: each node's lines of text, and the edges with theirs."""
    if not shutil.which("dot"):
        pytest.skip("Graphviz is not installed")
    done = subprocess.run(["dot", "-Tjson", path], capture_output=True, check=True)
    assert not done.stderr
    graph = json.loads(done.stdout)

    def text(item):
        return [op["text"] for op in item.get("_ldraw_", ()) if op["op"] == "T"]

    nodes = {each["_gvid"]: each for each in graph["objects"] if "nodes" not in each}
    drawn = nx.DiGraph()
    for node in nodes.values():
        drawn.add_node(node["name"], text=text(node), shape=node.get("shape"))
    for edge in graph.get("edges", ()):
        drawn.add_edge(nodes[edge["tail"]]["name"], nodes[edge["head"]]["name"], text=text(edge))
    return drawn


def edges(phylogeny):
    names = [f"G{group}" for group in range(len(phylogeny.parent))] + ["germline"]
    return {(names[parent], names[group]) for group, parent in enumerate(phylogeny.parent)}


def test_newick(tmp_path, awkward):
    tree = Phylo.read(exported(tmp_path, [awkward], "newick") / "P.nwk", "newick")
    inner = tree.get_nonterminals()
    assert {(a.name, b.name) for a in inner for b in a if b.clades} == edges(awkward)
    for clade in inner[1:]:
        assert clade.branch_length == (awkward.group_of == int(clade.name[1:])).sum()
    tips = [tip.name for tip in tree.get_terminals()]
    assert len(set(tips)) == len(tips) == awkward.value + (~awkward.supports.any(axis=0)).sum()
    for sample in map(printable, AWKWARD):
        assert {sample, f"{sample}_1", f"{sample}__1"} & set(tips)
    assert "R__1" in tips


def test_newick_with_a_backslash_before_the_quote(tmp_path):
    tree = solved(["a\\", "b\\'c", "d"], ["m"], np.full((3, 1), 0.5))
    read = Phylo.read(exported(tmp_path, [tree], "newick") / "P.nwk", "newick")
    assert [tip.name for tip in read.get_terminals()] == ["a\\ ", "b\\ 'c", "d"]


def test_newick_of_a_chain_deeper_than_the_stack():
    n = 1500
    ids = [f"s{each}" for each in range(n)]
    chain = Phylogeny(
        patient_id="P", samples=ids, mutations=ids, group_of=np.arange(n), parent=np.arange(n) - 1,
        supports=np.tri(n, dtype=bool).T, value=n, lower_bound=n, objective="rows", method="chains",
        width=1, seconds=0,
    )  # fmt: skip
    text = "".join(newick(chain))
    assert text.startswith("((s0:0,(s1:0,") and text.endswith(")G1:1)G0:1)germline;\n")


def test_dot(tmp_path, awkward):
    drawn = graphviz(exported(tmp_path, [awkward], "dot") / "P.dot")
    assert set(drawn.edges) == edges(awkward)
    for group, clones in enumerate(awkward.clones()):
        names = [printable(AWKWARD[sample]) for sample in np.flatnonzero(clones)]
        assert ", ".join(drawn.nodes[f"G{group}"]["text"]) == ", ".join([f"G{group}", *names])
    assert drawn.nodes["germline"]["text"][1].startswith("001")


def test_graphml(tmp_path, awkward):
    graph = nx.read_graphml(exported(tmp_path, [awkward], "graphml") / "P.graphml")
    assert set(graph.edges) == edges(awkward)
    assert graph.graph["value"] == awkward.value
    ids = np.array(AWKWARD)
    for _, node, edge in graph.edges(data=True):
        values = graph.nodes[node]
        group = values["group_id"]
        assert json.loads(values["mutations"]) == ids[awkward.group_of == group].tolist()
        assert json.loads(values["samples"]) == ids[awkward.supports[group]].tolist()
        assert json.loads(values["clones"]) == ids[awkward.clones()[group]].tolist()
        vafs = awkward.vaf[awkward.supports[group]][:, awkward.group_of == group]
        assert (edge["vaf_mean"], edge["vaf_sd"]) == pytest.approx((vafs.mean(), vafs.std()))
        assert edge["support"] == awkward.edge_support[group]


def test_svg(tmp_path, awkward):
    root = ET.parse(exported(tmp_path, [awkward], "svg") / "P.svg").getroot()
    assert root.tag.endswith("svg") and "<b>&amp;" in root.itertext()


def test_tsv(tmp_path, awkward):
    folder = exported(tmp_path, [awkward, Failure("@bad", "-1 reads")], "tsv")
    header, good, bad = read_rows(folder / "summary.tsv", "\t")
    assert good[:3] == ["P", "optimal", str(awkward.value)]
    assert (bad[0], bad[2], bad[header.index("error")]) == ("'@bad", "", "'-1 reads")
    mutations = read_rows(folder / "mutations.tsv", "\t")[1:]
    assert [row[1] for row in mutations] == list(map(guarded, AWKWARD))
    assert len(read_rows(folder / "clones.tsv", "\t")) == 1 + awkward.value
    mubpipe("export", folder.parent, "--format", "tsv", "--patient", "@bad")
    assert len(read_rows(folder / "summary.tsv", "\t")) == 2
    assert len(read_rows(folder / "clones.tsv", "\t")) == 1


def test_mipup(tmp_path, awkward):
    folder = exported(tmp_path, [awkward], "mipup") / "P_RS"
    header, *rows = read_rows(folder / "P_ip_RS.csv", ";")
    assert header == ["", *map(guarded, AWKWARD)]
    assert len({row[0] for row in rows}) == len(rows) == awkward.value
    split = np.array([row[1:] for row in rows]) == "1"
    for a, b in combinations(split.T, 2):
        assert not ((a & b).any() and (a & ~b).any() and (~a & b).any())
    sample_of_row = np.nonzero(awkward.clones().T)[0]
    for sample, vafs in enumerate(awkward.vaf):
        assert (split[sample_of_row == sample].any(axis=0) == (vafs >= 0.1)).all()

    groups = {row[0]: row[1:] for row in read_rows(folder / "P_ip_columns.csv", ";")[1:]}
    drawn = graphviz(folder / "P_ip_tree.dot")
    boxes = {name: node["text"] for name, node in drawn.nodes(data=True) if node["shape"] == "box"}
    del boxes["GL"], boxes["legend"]
    assert list(boxes.values()) == [[printable(sample)] for sample in AWKWARD]
    # The letters on the ways to a sample name just the mutations that it has.
    for box, vafs in zip(boxes, awkward.vaf, strict=True):
        ways = drawn.subgraph(nx.ancestors(drawn, box)).edges(data="text")
        met = [each for *_, text in ways if text for each in groups[text[0].split(" | ")[0]]]
        assert sorted(met) == sorted(np.array(header[1:])[vafs >= 0.1])


def test_mipup_with_more_groups_than_letters_and_a_long_legend(tmp_path):
    samples = [f"sample{each}" + "x" * 400 for each in range(80)]
    values = np.eye(40).repeat(2, axis=0)
    folder = exported(tmp_path, [solved(samples, list(map(str, range(40))), values)], "mipup")
    columns = read_rows(folder / "P_RS" / "P_ip_columns.csv", ";")
    assert [row[0] for row in columns[25:29]] == ["Y", "Z", "AA", "AB"]
    drawn = graphviz(folder / "P_RS" / "P_ip_tree.dot")
    assert len(drawn.nodes["legend"]["text"]) == 41
    assert ["AA | 1 | 1.0±.0"] in [text for *_, text in drawn.edges(data="text")]


@pytest.mark.parametrize("format", ["mipup", "newick", "dot", "graphml", "svg"])
def test_any_patient_id_gets_files_of_its_own_inside_the_folder(tmp_path, format):
    ids = [*AWKWARD, "..", "gl", "CON", "-rf", "x" * 300, "a_b", "*", "a::b"]
    trees = [solved(["s"], ["m"], np.full((1, 1), n % 2 / 2), each) for n, each in enumerate(ids)]
    folder = exported(tmp_path, [*trees, Failure("failed", "why")], format)
    names = dict(read_rows(folder / "names.tsv", "\t"))
    assert names["001"] == "001" and names["a/b"].startswith("a_b~")
    assert len({path.name.lower() for path in folder.iterdir()}) == len(ids) + 1
    assert [path.name for path in tmp_path.iterdir()] == ["results"]
    assert file_stems(ids)["GL"] != "GL" == file_stems(["GL"])["GL"]


def test_optima_are_written_only_on_request(tmp_path):
    values = np.array([[1, 1, 1], [1, 0, 0], [0, 1, 0]]) / 2
    tree = solved(["a", "b", "c"], ["x", "y", "z"], values, optima="all")
    folder = exported(tmp_path, [tree], "newick")
    assert [path.name for path in folder.iterdir()] == ["P.nwk"]
    exported(tmp_path, [tree], "newick", "--optima")
    first, second = (path.read_text() for path in sorted((folder / "optima" / "P").iterdir()))
    assert first == (folder / "P.nwk").read_text() != second


def test_mistakes_get_a_message(tmp_path, awkward):
    results = store(tmp_path / "results", [awkward])
    (tmp_path / "file").touch()
    for words, message in [
        ([tmp_path], "not a result folder"),
        ([results, "--patient", "Q"], "no patient 'Q'"),
        ([results, "--optima"], "lists no optima"),
        ([results, "--out", tmp_path / "file"], "cannot write"),
    ]:
        assert message in mubpipe("export", *words, "--format", "dot", status=2).stderr
