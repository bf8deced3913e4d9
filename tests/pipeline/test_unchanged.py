"""A rerun with nothing to do starts no workers, and cannot be told from one that reads it all."""

import gzip
import json
import logging
import os

import pytest

from mubpipe._errors import MubpipeError
from mubpipe._patient import Failure
from mubpipe.pipeline import cluster
from mubpipe.pipeline._last_reading import LAST_READING
from mubpipe.pipeline._ledger import Ledger
from mubpipe.pipeline.tasks import KILLS_WORKERS
from tests.pipeline.cohorts import easy_rows, expected, record, rows_of, stored, write

PLAIN = {"compression": "none", "use_dictionary": False}


@pytest.fixture
def cohort(tmp_path):
    rows = [easy_rows(0), rows_of("bad", [[-1]]), rows_of("faint", [[0.01]])]
    return write(tmp_path / "cohort.parquet", rows, **PLAIN)


@pytest.fixture
def unread(run, monkeypatch):
    """Run where no workers can be had."""

    def refuse(*_):
        raise MubpipeError("it asked for workers")

    def unread(*arguments, **keys):
        with monkeypatch.context() as patch:
            patch.setattr(cluster, "open_pool", refuse)
            return run(*arguments, **keys)

    return unread


@pytest.mark.parametrize("threshold", [0.05, [0.05, 0.1]], ids=["one", "sweep"])
def test_it_gives_what_a_full_rerun_gives(run, unread, cohort, out, caplog, threshold):
    def outcome(how):
        caplog.clear()
        with caplog.at_level(logging.INFO, "mubpipe"):
            result = how(cohort, threshold=threshold)
        return result.summary, record(out)["warnings"], record(out)["patients"], caplog.messages

    first, quick = outcome(run), outcome(unread)
    for file in list(out.rglob(LAST_READING)):
        file.write_text("junk")
    assert quick == outcome(run)
    assert quick[:2] == first[:2] and "'faint': the tree is empty" in quick[1][0]
    assert quick[2]["reused"] == quick[2]["optimal"] == 2 * quick[2]["failed"] > 0


def test_a_change_is_noticed_though_the_time_and_size_are_the_same(run, tmp_path, out):
    cohort = write(tmp_path / "cohort.parquet", [rows_of("P", [[0.3, 0.01, 0.4]])], **PLAIN)
    run(cohort)
    before = cohort.stat()
    write(cohort, [rows_of("P", [[0.01, 0.3, 0.4]])], **PLAIN)
    os.utime(cohort, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert cohort.stat().st_size == before.st_size
    assert run(cohort).reused == 0
    assert stored(out) == expected(cohort)


def test_a_patient_who_failed_by_a_fault_is_tried_again(run, cohort, monkeypatch):
    def lose(ledger, part):
        for entry in part.entries:
            ledger.fail(Failure(entry.patient_id, KILLS_WORKERS))

    with monkeypatch.context() as patch:
        patch.setattr(Ledger, "add", lose)
        assert run(cohort).failed == 3
    assert run(cohort).failed == 1


def test_a_result_that_lost_time_needs_workers(run, unread, cohort, out):
    run(cohort)
    for path in out.glob(".mubpipe/parts/*.json.gz"):
        manifest = json.loads(gzip.decompress(path.read_bytes()))
        manifest["entries"][0][3] = 0.0
        path.write_bytes(gzip.compress(json.dumps(manifest).encode()))
    with pytest.raises(MubpipeError, match="asked for workers"):
        unread(cohort)


def test_changed_clusters_and_segments_recompute_their_patients(run, unread, tmp_path):
    cohort, clusters, segments = (tmp_path / f"{name}.tsv" for name in ("in", "clusters", "cn"))

    def table(path, *lines):
        path.write_text("".join(line.replace(" ", "\t") + "\n" for line in lines))

    def side_tables(cluster_of_a, copies_of_b):
        table(
            clusters,
            "patient_id mutation_id cluster_id",
            *("A 1:10:C:T 0", f"A 1:20:C:T {cluster_of_a}", "B 1:10:C:T 0", "B 1:20:C:T 1"),
        )
        table(
            segments,
            "patient_id sample_id chromosome start end major_cn minor_cn",
            *("A S 1 1 99 1 1", f"B S 1 1 99 {copies_of_b} 1"),
        )

    rows = (f"{who} S 1:{at}:C:T {alt} 100 0.9" for who in "AB" for at, alt in ((10, 45), (20, 15)))
    table(cohort, "patient_id sample_id mutation_id alt_count depth purity", *rows)
    keys = {"threshold": None, "clusters": str(clusters), "segments": str(segments)}
    side_tables(0, 1)
    assert run(cohort, **keys).optimal == unread(cohort, **keys).reused == 2
    for change in ((1, 1), (1, 2)):
        side_tables(*change)
        assert run(cohort, **keys).reused == 1
