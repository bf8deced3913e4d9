"""The frequency model through the driver: stored, reused, verified, and split among workers."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import mubpipe
from mubpipe.simulation import Design, write_cohort
from mubpipe.verify import verify_folder


def test_a_cohort_is_solved_as_its_patients_are_alone_and_then_reused(tmp_path, client):
    cohort, out = tmp_path / "cohort.parquet", tmp_path / "out"
    design = Design(patients=3, samples=4, mutations=120, clones=5, copy_number=0.4, losses=0.03)
    write_cohort(cohort, design, shuffle=True)
    first = mubpipe.run(cohort, client, out=out, support=True)
    assert (first.optimal, set(first.summary["model"].to_pylist())) == (3, {"frequency"})
    for row in first.summary.to_pylist():
        assert mubpipe.solve(cohort, patient=row["patient_id"]).value == row["value"]
    clones = pq.read_table(out / "clones.parquet").group_by(["patient_id", "sample_id"])
    totals = clones.aggregate([("proportion", "sum")])["proportion_sum"].to_numpy()
    assert len(totals) == 12
    assert ((totals > 0.9) & (totals <= 1)).all()
    assert [each.faults for each in verify_folder(str(out), 5, {})] == [[]]
    assert mubpipe.run(cohort, client, out=out, support=True).reused == 3


def test_a_search_that_is_split_by_prefix_proves_the_same_tree(tmp_path):
    random, groups = np.random.default_rng(7), 18
    vaf = random.uniform(0.01, 0.3, (3, groups))
    sample, mutation = (each.ravel().astype(str) for each in np.indices(vaf.shape))
    reads = {"alt_count": random.binomial(400, vaf).ravel(), "depth": np.full(vaf.size, 400)}
    table = pa.table({"sample_id": np.char.add("s", sample), "mutation_id": mutation, **reads})
    clusters = tmp_path / "clusters.tsv"
    clusters.write_text("mutation_id\tcluster_id\n" + "".join(f"{m}\t{m}\n" for m in range(groups)))
    alone = mubpipe.solve(table, clusters=clusters)
    shared = mubpipe.solve(table, clusters=clusters, workers=2)
    assert (len(alone.parent), alone.status, shared.status) == (groups, "optimal", "optimal")
    assert np.array_equal(alone.parent, shared.parent)
