"""What the source may import."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DASK = ("dask", "dask_jobqueue", "distributed")
NEVER = {
    "solver": (*DASK, "pyarrow", "fsspec", "click", "mubpipe.readers", "mubpipe.results"),
    "readers": (*DASK, "click", "mubpipe.solver", "mubpipe.analysis"),
    "analysis": (*DASK, "click", "mubpipe.pipeline"),
    "results": (*DASK, "click", "mubpipe.solver", "mubpipe.analysis", "mubpipe.pipeline"),
    "pipeline": ("click", "mubpipe.cli"),
}


def imports(folder):
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path.name, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("layer", NEVER)
def test_data_flows_one_way(layer):
    banned = tuple(f"{name}." for name in NEVER[layer])
    found = imports(ROOT / "mubpipe" / layer)
    assert [(file, name) for file, name in found if f"{name}.".startswith(banned)] == []


def test_every_imported_package_is_a_declared_dependency():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["cluster"]
    declared = {re.match(r"[\w-]+", requirement)[0] for requirement in requirements}
    used = {name.partition(".")[0] for _, name in imports(ROOT / "mubpipe")}
    owners = packages_distributions()
    # Numba pins its own llvmlite.
    for name in used - sys.stdlib_module_names - {"mubpipe", "llvmlite"}:
        assert declared & {owner.lower().replace("_", "-") for owner in owners[name]}, name
