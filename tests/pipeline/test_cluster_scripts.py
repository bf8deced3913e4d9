import json
import shlex
import subprocess
import sys

import pytest
from click.testing import CliRunner

from mubpipe.cli._main import main
from mubpipe.pipeline.cluster._batch_system import driver_script, worker_script
from mubpipe.pipeline.cluster._scheduler import DASK_SETTINGS
from mubpipe.pipeline.config._cluster_config import BatchConfig

CLUSTER = """
cluster:
  kind: {kind}
  queue: long
  account: lab7
  cores: 4
  memory: 16GB
  walltime: 1-06:30:00
  interface: ib0
  prologue: module load python
  driver: {{queue: service, memory: 2G, walltime: "48:00:00"}}
"""


def submit(tmp_path, cluster, *flags):
    path = tmp_path / "run.yaml"
    path.write_text("input: cohort.parquet\nout: results\n" + cluster)
    return CliRunner().invoke(main, ["submit", str(path), *flags])


@pytest.mark.parametrize(
    ("kind", "prefix", "for_workers", "for_driver"),
    [
        (
            "slurm",
            "#SBATCH",
            ["-p long", "-A lab7", "--cpus-per-task=4", "--mem=16G", "-t 30:30:00"],
            ["-p service", "-A lab7", "--cpus-per-task=1", "--mem=2G", "-t 48:00:00"],
        ),
        (
            "pbs",
            "#PBS",
            ["-q long", "-A lab7", "-l select=1:ncpus=4:mem=16GB", "-l walltime=30:30:00"],
            ["-q service", "-l select=1:ncpus=1:mem=2048MB", "-l walltime=48:00:00"],
        ),
        (
            "sge",
            "#$",
            ["-q long", "-P lab7", "-l mem_free=4096M", "-l h_rt=30:30:00", "-S /bin/bash"],
            ["-q service", "-l mem_free=2048M", "-l h_rt=48:00:00"],
        ),
        (
            "lsf",
            "#BSUB",
            ["-q long", '-P "lab7"', "-n 4", "-W 30:30"],
            ["-q service", "-n 1", "-W 48:00"],
        ),
    ],
)
def test_dry_run_prints_both_scripts(tmp_path, kind, prefix, for_workers, for_driver):
    result = submit(tmp_path, CLUSTER.format(kind=kind), "--dry-run", "--force")
    assert result.exit_code == 0, result.output
    driver, worker = result.stdout.split("# Each worker job\n")
    for script, directives in ((driver, for_driver), (worker, for_workers)):
        expected = {"module load python", *(f"{prefix} {each}" for each in directives)}
        assert expected <= set(script.splitlines())
        subprocess.run(["bash", "-n"], input=script, text=True, check=True)
    assert f"-m mubpipe run {tmp_path / 'run.yaml'} --force" in driver
    for part in ("tls://", "--tls-key", "--interface ib0", "--nworkers 4", "--nthreads 1"):
        assert part in worker
    assert [path.name for path in tmp_path.iterdir()] == ["run.yaml"]


def test_memory_by_the_core_replaces_memory_by_the_job(tmp_path):
    cluster = "cluster: {kind: slurm, cores: 2, directives: --mem-per-cpu=3G}"
    scripts = submit(tmp_path, cluster, "--dry-run").stdout
    assert "--mem=" not in scripts and "--memory-limit 3.00GiB" in scripts


def test_tls_can_be_turned_off(tmp_path):
    result = submit(tmp_path, "cluster: {kind: slurm, tls: false}", "--dry-run")
    assert "tcp://" in result.stdout
    assert "tls" not in result.stdout.replace(str(tmp_path), "")


def test_a_config_without_a_batch_system_is_not_submitted(tmp_path):
    result = submit(tmp_path, "")
    assert result.exit_code == 2
    assert "kind is one of slurm, pbs, sge, lsf" in result.stderr


def test_awkward_paths_reach_the_program_as_they_are(tmp_path, monkeypatch):
    awkward = "a b'c\"$HOME;`id`*%s"
    echo = tmp_path / awkward
    echo.write_text(f"#!{sys.executable}\nimport json, sys\nprint(json.dumps(sys.argv[1:]))")
    echo.chmod(0o700)
    monkeypatch.setattr(sys, "executable", str(echo))

    def arguments(script):
        return json.loads(subprocess.check_output(["bash"], input=script, text=True, cwd=tmp_path))

    config = BatchConfig(kind="slurm")
    assert arguments(driver_script(config, [awkward])) == ["-m", "mubpipe", "run", awkward]
    assert f"{awkward}/key.pem" in arguments(worker_script(config, "tls://a:1", "job1", awkward))


def test_a_batch_worker_has_the_settings_of_a_local_one():
    elsewhere = {"scheduler", "deploy", "nanny"}
    keys = [key for key in DASK_SETTINGS if key.split(".")[1] not in elsewhere]
    script = worker_script(BatchConfig(kind="slurm"), "tls://a:1", "job1", "keys")
    exports = [line for line in script.splitlines() if line.startswith("export ")]
    code = f"import json, distributed, dask; print(json.dumps([*map(dask.config.get, {keys})]))"
    command = shlex.join([sys.executable, "-c", code])
    seen = subprocess.check_output(["bash"], input="\n".join([*exports, command]), text=True)
    assert json.loads(seen) == [DASK_SETTINGS[key] for key in keys]


@pytest.mark.parametrize(
    ("walltime", "seconds"), [("00:01:00", 30), ("00:20:00", 1080), ("1-00:00:00", 86100)]
)
def test_workers_stop_before_their_walltime(walltime, seconds):
    assert BatchConfig(kind="slurm", walltime=walltime).lifetime == seconds
