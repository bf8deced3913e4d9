import json
from dataclasses import replace
from pathlib import Path

import fsspec
import numpy as np
import pyarrow.parquet as pq
import pytest

from mubpipe._errors import InputError
from mubpipe._patient import Failure
from mubpipe.results.report._build import write_report
from tests.results.drawing import mixture, phylogeny
from tests.results.helpers import edit_run, mubpipe, random_phylogeny, store

GROUPS = [("11", -1, "APC"), ("10", 0, "KRAS")]


@pytest.fixture
def results(tmp_path):
    patients = [phylogeny(GROUPS, patient_id=name) for name in "ABC"]
    return store(
        tmp_path / "results", [*patients, phylogeny(GROUPS, patient_id="D", lower_bound=1)]
    )


def pages(results):
    return sorted(path.stem for path in (results / "report" / "patients").iterdir())


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_report_and_the_gene_table_are_written_beside_the_results(results):
    assert write_report(str(results)) == f"{results}/report/index.html"
    assert pages(results) == ["A", "B", "C", "D"]
    assert pq.read_table(results / "genes.parquet").select(range(6)).to_pylist() == [
        {"gene": "APC", "patients": 4, "trunk": 4, "shared": 0, "private": 0, "mutations": 4},
        {"gene": "KRAS", "patients": 4, "trunk": 0, "shared": 0, "private": 4, "mutations": 4},
    ]


def test_the_same_results_give_the_same_report(results):
    write_report(str(results))
    first = files(results)
    write_report(str(results))
    assert files(results) == first


def test_the_cap_keeps_unproved_and_requested_patients_and_clears_old_pages(results, caplog):
    write_report(str(results))
    (results / "report" / "notes.txt").write_text("mine")
    write_report(str(results), max_pages=1, patients=["B"])
    assert pages(results) == ["B", "D"]
    assert (results / "report" / "notes.txt").read_text() == "mine"
    assert "no page for 2 patients" in caplog.text


def test_an_unknown_patient_is_an_error(results):
    with pytest.raises(InputError, match="has no patient 'Z'"):
        write_report(str(results), patients=["Z"])


def test_someone_elses_folder_is_left_alone(results):
    (results / "report").mkdir()
    (results / "report" / "index.html").write_text("mine")
    before = files(results)
    with pytest.raises(InputError, match="holds other files"):
        write_report(str(results))
    assert files(results) == before


def test_a_file_that_was_added_to_a_report_is_not_replaced(results):
    write_report(str(results), max_pages=1)
    (results / "report" / "patients" / "A.html").write_text("mine")
    with pytest.raises(InputError, match=r"A\.html is not from a report"):
        write_report(str(results))


def test_with_out_the_results_are_only_read(results, tmp_path):
    before = files(results)
    write_report(str(results), out=str(tmp_path / "new" / "pages"))
    assert files(results) == before
    assert pq.read_table(tmp_path / "new" / "pages" / "genes.parquet").num_rows == 2


def test_results_at_a_url(results):
    memory = fsspec.filesystem("memory")
    memory.put(str(results), "/reported", recursive=True)
    try:
        write_report("memory://reported")
        write_report("memory://reported", max_pages=1)
        assert memory.ls("/reported/report/patients", False) == ["/reported/report/patients/D.html"]
        assert memory.isfile("/reported/genes.parquet")
    finally:
        memory.rm("/reported", recursive=True)


def test_the_folders_of_the_input_are_not_disclosed(results):
    run = json.loads((results / "run.json").read_text())
    run["inputs"] = [{"path": "/data/mrs-smith/calls.maf"}]
    (results / "run.json").write_text(json.dumps(run))
    page = Path(write_report(str(results))).read_text("utf-8")
    assert "calls.maf" in page and "smith" not in page


def test_a_patients_page_states_its_own_settings(results):
    run = json.loads((results / "run.json").read_text())
    run["config"] = {"min_support": 1, "overrides": {"B": {"min_support": 4}}}
    (results / "run.json").write_text(json.dumps(run))
    assert "overridden for 1 patient" in Path(write_report(str(results))).read_text("utf-8")
    for name, setting in {"A": "min_support 1", "B": "min_support 4"}.items():
        assert setting in (results / "report" / "patients" / f"{name}.html").read_text("utf-8")


def test_warnings_are_shown_without_folders_and_on_the_page_that_they_name(results):
    warnings = ["/data/mrs smith/a.maf: <odd> rows", "patient 'B': thin, see /home/jones/b.tsv"]
    edit_run(results, warnings=warnings, inputs=[{"path": "/data/mrs smith/a.maf"}])
    page = Path(write_report(str(results))).read_text("utf-8")
    assert "<li>a.maf: &lt;odd&gt; rows" in page and "thin, see b.tsv" in page
    a, b = ((results / f"report/patients/{name}.html").read_text("utf-8") for name in "AB")
    assert "The run gave" not in a and "The run gave 1 warning" in b and "thin" in b


def test_every_page_says_if_a_later_run_failed(results):
    (results / "rerun.json").write_text(json.dumps({"state": "failed", "started": "noon"}))
    write_report(str(results))
    for page in (results / "report").rglob("*.html"):
        assert "A later run, started at noon, failed." in page.read_text("utf-8")


def test_only_non_silent_mutations_are_counted_and_named_if_asked(tmp_path, caplog):
    tree = phylogeny([("11", -1, "APC TTN"), ("10", 0, "TTN KRAS")])
    effects = ["Nonsense_Mutation", "Silent", "Missense_Mutation", "Intron"]
    store(tmp_path, [replace(tree, effects=effects), replace(tree, patient_id="Q")])
    mubpipe("report", tmp_path, "--non-silent")
    table = pq.read_table(tmp_path / "genes.parquet")
    assert table.select(["gene", "trunk", "private", "expected"]).to_pylist() == [
        {"gene": "APC", "trunk": 1, "private": 0, "expected": pytest.approx(0.5)},
        {"gene": "TTN", "trunk": 0, "private": 1, "expected": pytest.approx(0.5)},
    ]
    assert table.schema.metadata[b"mutations"] == b"non-silent"
    page = (tmp_path / "report/patients/P.html").read_text("utf-8")
    assert "APC</tspan>" in page and "KRAS</tspan>" not in page
    assert "1 patient without effects" in caplog.text


def test_non_silent_needs_effects(results):
    with pytest.raises(InputError, match="must give effects"):
        write_report(str(results), only_non_silent=True)
    assert not (results / "report").exists()


def test_a_cost_is_never_shown_as_clones(tmp_path):
    tree = mixture([([0.5, 1], -1, 3), ([0.5, 0], 0, 2)], lower_bound=12000)
    edit_run(store(tmp_path, [tree]), config={"objective": "rows", "time_limit": 5})
    cohort = Path(write_report(str(tmp_path))).read_text("utf-8")
    assert "Settings: time_limit 5." in cohort
    page = (tmp_path / "report/patients/P.html").read_text("utf-8")
    assert "<b>2</b> clones" in page and "costs 12.345, and no tree costs less than 12.000" in page
    assert "0.345 (2.8%)" in cohort and "12,345" not in page + cohort


def test_listed_genes_that_are_in_no_tree_are_named(results, caplog):
    write_report(str(results), genes=["apc", "TP35"])
    assert "1 of the 2 genes listed (TP35)" in caplog.text


def test_a_sweep_has_a_gene_table_for_each_threshold(sweep):
    write_report(str(sweep))
    tables = [pq.read_table(sweep / f"threshold_{t}" / "genes.parquet") for t in (0.01, 0.1)]
    assert [table["patients"].to_pylist() for table in tables] == [[1, 1, 1], [2, 1, 1]]


@pytest.mark.parametrize("outcomes", [[], [Failure("A", "no rows")]])
def test_a_cohort_without_a_tree_still_has_a_report(tmp_path, outcomes):
    page = Path(write_report(str(store(tmp_path, outcomes)))).read_text("utf-8")
    assert page.count('<tr class="failed">') == len(outcomes)
    assert not (tmp_path / "genes.parquet").exists()


def test_every_kind_of_patient_gets_a_page(tmp_path):
    trees = [random_phylogeny(seed) for seed in range(64)]
    assert any(len(tree.parent) == 0 for tree in trees)
    write_report(str(store(tmp_path, trees)))
    for tree in trees:
        page = (tmp_path / "report" / "patients" / f"{tree.patient_id}.html").read_text("utf-8")
        assert all(f"{name}</span>" in page for name in [*tree.mutations, *tree.dropped_samples])


def test_a_frequency_patient_with_an_empty_sample_or_no_cluster_gets_a_page(tmp_path):
    tree = mixture([([1, 0], -1, "APC")], sites=["a", "b"], times=["1", "2"])
    none = np.empty((0, 2))
    empty = replace(
        tree,
        patient_id="E",
        frequencies=replace(tree.frequencies, ccf=none, ccf_error=none, proportion=none),
        group_of=np.array([-1]),
        supports=none > 0,
        parent=np.empty(0, int),
        dropped_mutations={"m0": "absent from every sample"},
    )
    cohort = write_report(str(store(tmp_path, [tree, empty, phylogeny(GROUPS, patient_id="Q")])))
    assert "<td>frequency</td>" in Path(cohort).read_text("utf-8")
    for name, words in {"P": "100% → 0%", "E": "the germline alone"}.items():
        assert words in (tmp_path / f"report/patients/{name}.html").read_text("utf-8")


def test_a_highlighted_gene_that_was_dropped_is_shown(tmp_path):
    tree = phylogeny([("1", -1, "A B C D E TP53")])
    tree.group_of[1:] = -1
    dropped = dict.fromkeys(tree.mutations[1:], "too weak")
    write_report(str(store(tmp_path, [replace(tree, dropped_mutations=dropped)])), genes=["TP53"])
    page = (tmp_path / "report" / "patients" / "P.html").read_text("utf-8")
    assert "<mark><i>TP53</i></mark> m5" in page.partition("too weak")[2].partition("<details>")[0]


def test_a_clone_count_that_rests_on_single_mutations_comes_with_a_warning(tmp_path):
    def private(mutations):
        leaves = [(row, 0, " ".join(["KRAS"] * mutations)) for row in ("100", "010", "001")]
        return [("111", -1, "APC"), *leaves]

    patients = [phylogeny(private(2), patient_id="A"), phylogeny(private(3), patient_id="B")]
    report = Path(write_report(str(store(tmp_path / "results", patients)))).parent
    weak, sound = ((report / "patients" / f"{name}.html").read_text("utf-8") for name in "AB")
    assert "3 of these 3 clones rest on only one or two mutations" in weak
    assert "clones to explain the calls" in sound and "rest on only" not in sound
    assert "In 1 patient, a quarter or more" in (report / "index.html").read_text("utf-8")
