import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.processes import slurm_jobs, wait_until, with_mubpipe_on_path

WORKFLOWS = Path(__file__).parents[2] / "workflows"
COHORT, OUT = "my cohort.parquet", "Ann's $results"


@pytest.fixture
def study(tmp_path):
    """Two patients, of which one has a VAF out of range."""
    columns = {
        "patient_id": ["good", "good", "bad"],
        "sample_id": ["s1", "s2", "s1"],
        "mutation_id": ["m1", "m1", "m1"],
        "vaf": [0.4, 0.3, -0.5],
    }
    pq.write_table(pa.table(columns), tmp_path / COHORT)
    return tmp_path


def assert_solved_and_reported(folder):
    summary = pq.read_table(folder / "summary.parquet").to_pylist()
    assert {row["patient_id"]: row["status"] for row in summary} == {
        "good": "optimal",
        "bad": "failed",
    }
    assert (folder / "report" / "index.html").is_file()


def test_the_batch_script(slurm, study):
    command = ["sbatch", "--parsable", "--cpus-per-task=1", WORKFLOWS / "run.sbatch"]
    job = subprocess.check_output(
        [*command, COHORT, OUT, "--threshold", "0.05"],
        cwd=study,
        env=with_mubpipe_on_path(),
        text=True,
    ).strip()
    wait_until(lambda: job not in slurm_jobs(), "the job to end")
    print((study / f"mubpipe-{job}.out").read_text())
    assert_solved_and_reported(study / OUT)
    assert "ExitCode=1:0" in subprocess.check_output(["scontrol", "show", "job", job], text=True)


def test_the_snakemake_workflow(study):
    (study / "settings.yaml").write_text("threshold: 0.05")

    def snakemake(*flags, succeeds=True, **variables):
        command = [sys.executable, "-m", "snakemake", "-s", WORKFLOWS / "Snakefile", "--cores", "1"]
        command += [*flags, "--config", f"cohort={COHORT}", f"out={OUT}", "settings=settings.yaml"]
        environment = with_mubpipe_on_path() | {"XDG_CACHE_HOME": str(study / "cache"), **variables}
        done = subprocess.run(command, cwd=study, env=environment, capture_output=True, text=True)
        assert (done.returncode == 0) == succeeds, done.stderr
        return done.stdout + done.stderr

    snakemake()
    assert_solved_and_reported(study / OUT)
    assert "Nothing to be done" in snakemake()

    shutil.rmtree(study / OUT)
    snakemake()
    assert_solved_and_reported(study / OUT)

    # An installation that is broken before mubpipe can choose its exit status.
    (study / "broken").mkdir()
    (study / "broken" / "click.py").write_text("raise ImportError")
    said = snakemake("--forcerun", "solve", succeeds=False, PYTHONPATH=str(study / "broken"))
    assert "Error in rule solve" in said
