import re
import subprocess
import sys
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse
from hypothesis import given

import mubpipe
from mubpipe.simulation._cohort import write_cohort
from mubpipe.simulation._model import Design
from tests.analysis.reference import matrices

MATRIX = np.array([[1, 1, 1, 0], [1, 1, 0, 0], [1, 0, 1, 0]])
FRAME = pd.DataFrame(MATRIX, index=["z", "001", "<b>"], columns=["TP53", "KRAS", "APC", "1e5"])


@given(matrices())
def test_the_row_split_is_conflict_free_and_ors_back(matrix):
    result = mubpipe.solve(matrix)
    split, sample = result.row_split()
    assert len(split) == result.value == result.lower_bound
    assert np.array_equal([split[sample == r].any(axis=0) for r in range(len(matrix))], matrix)
    for a, b in combinations(split.T, 2):
        assert not ((a & b).any() and (a & ~b).any() and (~a & b).any())
    bounds = mubpipe.bounds(matrix)
    assert bounds.antichain_bound <= bounds.row_width_bound <= result.value <= bounds.linear_bound


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        np.float32,
        np.bool_,
        scipy.sparse.csr_array,
        pd.DataFrame,
    ],
)
def test_any_array_will_do(convert):
    result = mubpipe.solve(convert(MATRIX))
    assert (result.value, result.status) == (4, "optimal")
    assert result.group_of.tolist() == mubpipe.solve(MATRIX).group_of.tolist()


def test_masked_cells_and_none_are_unknown():
    assert mubpipe.solve(np.ma.masked_equal([[1, 9]], 9)).filled == {(0, 1): False}
    assert mubpipe.solve([[1, None]]).filled == {(0, 1): False}


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (2, 2)])
@pytest.mark.parametrize("objective", ["rows", "distinct"])
def test_no_mutations_make_an_empty_tree(shape, objective):
    result = mubpipe.solve(np.zeros(shape), objective=objective, min_support=2, support=True)
    assert (result.value, result.status) == (0, "optimal")
    assert result.row_split()[0].shape == (0, shape[1])
    assert list(result.to_networkx()) == ["germline"]


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([1, 0], "2-D"),
        (None, "2-D"),
        ([[1, 0], [1]], "one length"),
        ([[0, 1], [2, 0]], "2 in row 1, column 0"),
        ([[-np.inf]], "-inf in row 0"),
        ([["1", "a"]], "numbers"),
        ([[0.4]], "threshold"),
        (scipy.sparse.csr_array((10_000, 10_000)), "limit"),
    ],
)
def test_an_unusable_matrix_is_explained(matrix, message):
    with pytest.raises(mubpipe.InputError, match=message):
        mubpipe.solve(matrix)


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match="did you mean 'threshold'"):
        mubpipe.solve(MATRIX, treshold=0.1)


def test_a_frame_keeps_its_labels_and_their_order():
    result = mubpipe.solve(FRAME)
    split, sample = result.row_split()
    assert (result.samples, result.mutations) == (list(FRAME.index), list(FRAME.columns))
    merged = pd.DataFrame(split, columns=FRAME.columns).groupby(sample).any()
    assert merged.loc[FRAME.index].to_numpy().tolist() == MATRIX.astype(bool).tolist()
    assert result.dropped_mutations == {"1e5": "absent from every sample"}
    gap = FRAME.astype(float)
    gap.loc["z", "APC"] = np.nan
    assert mubpipe.solve(gap).filled == {("z", "APC"): False}


def test_a_long_table_gives_one_tree_in_any_row_order():
    def edges(table):
        graph = mubpipe.solve(table).to_networkx()
        names = {node: frozenset(names) for node, names in graph.nodes(data="mutations")}
        return {(names[parent], names[child]) for parent, child in graph.edges}

    # The private mutation fits equally well under either of the others.
    cells = [("a", "x"), ("b", "x"), ("a", "y"), ("c", "y"), ("a", "private")]
    long = pd.DataFrame(cells, columns=["sample_id", "mutation_id"]).assign(present=True)
    for seed in range(8):
        shuffled = long.sample(frac=1, random_state=seed)
        assert edges(pa.Table.from_pandas(shuffled, preserve_index=False)) == edges(long)


def test_the_graph_is_the_tree_under_the_germline():
    graph = mubpipe.solve(FRAME, support=True).to_networkx()
    assert nx.is_arborescence(graph)
    assert list(graph["germline"]) == [0]
    assert graph.nodes[0] == {"mutations": ["TP53"], "samples": list(FRAME.index), "clones": []}
    assert sum(len(clones) for _, clones in graph.nodes(data="clones")) == graph.graph["value"] == 4
    assert {verdict for *_, verdict in graph.edges(data="support")} == {"certain"}


def test_a_result_shows_itself():
    result = mubpipe.solve(FRAME, patient="P1")
    assert "<b>" in "".join(ElementTree.fromstring(result._repr_svg_()).itertext())
    assert "germline" in str(result)
    assert result.summary().items() >= {"patient_id": "P1", "value": 4, "groups": 3}.items()


def test_run_and_solve_agree_on_the_callers_own_cluster(tmp_path):
    from distributed import Client, LocalCluster

    cohort = tmp_path / "cohort.parquet"
    write_cohort(cohort, Design(patients=3, mutations=40))
    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, host="127.0.0.1", **loopback) as cluster,
        Client(cluster) as client,
    ):
        config = {"input": str(cohort), "threshold": 0.05}
        run = mubpipe.run(config, client=client, out=tmp_path / "results")
        assert mubpipe.run(cohort, client, threshold=0.05, out=run.out).reused == 3
        address = cluster.scheduler_address
        alone = mubpipe.solve(cohort, patient="P00002", threshold=0.05, scheduler=address)
        assert client.status == "running"
    assert isinstance(run, mubpipe.RunSummary)
    assert (run.optimal, run.failed) == (3, 0)
    assert run.summary["value"][1].as_py() == alone.value


def test_ids_may_be_given_as_numbers():
    ids = {"patient_id": [1, 1, 2], "sample_id": [7, 8, 7], "mutation_id": ["a", "a", "b"]}
    result = mubpipe.solve(pd.DataFrame(ids | {"present": True}), patient=1, samples=8)
    assert (result.samples, result.mutations) == (["8"], ["a"])


def test_importing_is_light_and_so_is_solving_an_array():
    script = """
import sys, mubpipe
assert "numpy" not in sys.modules
mubpipe.solve([[1, 0], [1, 1]])
print(sorted({"dask", "networkx", "pandas", "pyarrow", "pydantic"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_every_public_name_exists():
    assert [getattr(mubpipe, name).__name__ for name in mubpipe.__all__] == mubpipe.__all__
    assert not hasattr(mubpipe, "Settings")


def test_the_examples_in_the_docs_run_as_a_script(tmp_path):
    page = (Path(__file__).parents[1] / "docs" / "python.md").read_text()
    (tmp_path / "script.py").write_text("".join(re.findall(r"```python\n(.*?)```", page, re.S)))
    write_cohort(tmp_path / "cohort.parquet", Design(patients=2, mutations=40))
    assert "P00002" in subprocess.check_output(
        [sys.executable, "script.py"], cwd=tmp_path, text=True
    )
