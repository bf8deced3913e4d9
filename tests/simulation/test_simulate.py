from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

import mubpipe
from mubpipe.cli._cohorts import simulate as command
from mubpipe.simulation._cohort import write_cohort
from mubpipe.simulation._model import Design, gene_names, simulate_patient

SMALL = Design(patients=7, samples=3, mutations=20, unknown_share=0.1)
KEYS = [(name, "ascending") for name in ("patient_id", "sample_id", "mutation_id")]


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (8, 5), (8, 500), (40, 100)])
def test_true_vafs_obey_the_true_tree(shape):
    for index in range(10):
        tumour = simulate_patient(Design(samples=shape[0], mutations=shape[1]), index)
        clones, first = np.unique(tumour.clone_of, return_index=True)
        assert len(clones) == len(tumour.parent)
        vaf = tumour.true_vaf[:, first]
        assert vaf.any(axis=0).all()
        assert vaf.max() <= 0.5
        for clone in clones:
            assert (vaf[:, tumour.parent == clone].sum(axis=1) <= vaf[:, clone] + 1e-12).all()


def test_the_reads_follow_the_design_and_leave_the_tumour_alone():
    design = Design(samples=40, mutations=2000, depth=80, purity=0.5)
    clean = simulate_patient(design, 0)
    trunk = clean.clone_of == 0
    assert clean.depth.mean() == pytest.approx(80, rel=0.1)
    assert clean.patient().values[:, trunk].mean() == pytest.approx(0.25, rel=0.1)
    damaged = simulate_patient(replace(design, dropout=0.2, unknown_share=0.1), 0)
    read = damaged.depth > 0
    assert np.array_equal(damaged.true_vaf, clean.true_vaf)
    assert read.mean() == pytest.approx(0.9, abs=0.01)
    assert (damaged.alt_count[read & trunk] == 0).mean() == pytest.approx(0.2, abs=0.02)


def test_drivers_recur():
    genes = Counter(
        gene_names()[gene]
        for index in range(50)
        for gene in set(simulate_patient(Design(), index).gene_of)
    )
    assert all(name.startswith("DRIVER") for name, _ in genes.most_common(5))


def test_deep_reads_of_unmixed_samples_give_back_the_true_tree():
    tumour = simulate_patient(Design(samples=60, clones=6, mixture=1, depth=5000), 3)
    result = mubpipe.solve(tumour.patient().values, threshold=0.02, ties="any")
    group = dict(zip(tumour.clone_of, result.group_of, strict=True)) | {-1: -1}
    assert [result.parent[group[clone]] for clone in range(6)] == [group[p] for p in tumour.parent]


def test_the_files_hold_the_simulated_patients_in_either_order(tmp_path, monkeypatch):
    monkeypatch.setattr("mubpipe.simulation._cohort._ROW_GROUP", 130)
    truth = pq.read_table(write_cohort(tmp_path / "sorted.parquet", SMALL)).slice(120).to_pydict()
    write_cohort(tmp_path / "shuffled.parquet", SMALL, shuffle=True)
    ordered, shuffled = (pq.read_table(tmp_path / f"{n}.parquet") for n in ("sorted", "shuffled"))
    assert shuffled.sort_by(KEYS) == ordered
    assert len(shuffled.slice(0, 60)["patient_id"].unique()) == 7

    last, rows = simulate_patient(replace(SMALL, patients=99), 6), ordered.slice(360).to_pydict()
    assert set(rows["patient_id"]) == set(truth["patient_id"]) == {last.patient_id}
    assert rows["alt_count"] == last.alt_count.ravel().tolist()
    assert rows["depth"] == last.depth.ravel().tolist()
    assert rows["gene"] == 3 * last.patient().genes
    assert truth["clone_id"] == last.clone_of.tolist()
    assert truth["parent_id"] == [None if p < 0 else p for p in last.parent[last.clone_of]]


def test_the_command_is_seeded_and_may_replace_its_own_files(tmp_path):
    def simulate(seed):
        out = tmp_path / "new" / "cohort.parquet"
        arguments = ["--out", str(out), "--patients", "2", "--shuffle", "--seed", seed]
        assert CliRunner().invoke(command, arguments).exit_code == 0
        return out.read_bytes()

    assert simulate("1") == simulate("1") != simulate("2")
    assert {path.name for path in (tmp_path / "new").iterdir()} == {
        "cohort.parquet",
        "cohort.truth.parquet",
    }


def test_the_command_has_the_defaults_of_the_design():
    defaults = {option.name: option.default for option in command.params}
    assert vars(Design()).items() <= defaults.items()


@pytest.mark.parametrize("name", ["real.parquet", "real.truth.parquet"])
def test_other_files_are_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("precious")
    with pytest.raises(mubpipe.InputError, match="was not simulated"):
        write_cohort(tmp_path / "real.parquet", SMALL)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


@pytest.mark.parametrize("options", [{"samples": 0}, {"purity": 70}, {"dropout": float("nan")}])
def test_an_impossible_design_is_refused(options):
    with pytest.raises(mubpipe.InputError, match=f"--{next(iter(options))} must be between"):
        Design(**options)
