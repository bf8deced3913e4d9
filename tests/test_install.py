"""The package as users install it. Its dependencies are borrowed, so no network is needed."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pyarrow.parquet as pq

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def repository_of_the_work_tree(folder):
    junk = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "mubpipe", folder / "mubpipe", ignore=junk)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ("git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--message", "Copy the work tree")
    return folder


def install(source, folder):
    """A new environment's site-packages, with `source` in it."""
    venv.create(folder)
    site = next(folder.glob("lib/python*/site-packages"))
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    flags = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed")
    run(folder / "bin" / "python", "-m", "pip", "install", *flags, source, cwd=folder)
    return site


def contents(package):
    files = (path for path in package.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(package): path.read_bytes() for path in files if path.is_file()}


def test_a_wheel_and_a_git_url_install_all_of_it_and_it_runs_a_cohort(tmp_path):
    source = repository_of_the_work_tree(tmp_path / "source")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source)
    from_wheel = install(next(tmp_path.glob("*.whl")), tmp_path / "wheel") / "mubpipe"
    from_git = install(f"git+{source.as_uri()}", tmp_path / "git") / "mubpipe"
    assert contents(from_wheel) == contents(from_git) == contents(source / "mubpipe")

    # A read-only install, even to root: the solver's cache cannot go beside the source.
    for folder in {path.parent for path in from_wheel.rglob("*.py")}:
        shutil.rmtree(folder / "__pycache__", ignore_errors=True)
        (folder / "__pycache__").touch()
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment["XDG_CACHE_HOME"] = str(tmp_path / "cache")

    def mubpipe(installed, arguments):
        program = tmp_path / installed / "bin" / "mubpipe"
        return run(program, *arguments.split(), cwd=tmp_path, env=environment)

    mubpipe("git", "simulate --patients 3 --out cohort.parquet")
    first = mubpipe("wheel", "run cohort.parquet --threshold 0.05 --workers 1 --out results")
    summary = pq.read_table(tmp_path / "results" / "summary.parquet")
    assert summary["status"].to_pylist() == ["optimal"] * 3
    second = mubpipe("wheel", "solve cohort.parquet --threshold 0.05 --patient P00001")
    assert (first.stderr.lower().count("compiling"), second.stderr) == (1, "")
    assert any((tmp_path / "cache").rglob("*.nbi"))
    assert Path(tmp_path, mubpipe("git", "report results").stdout.strip()).is_file()
