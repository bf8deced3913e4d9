"""What the source may import."""

import ast
import importlib
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
DASK = ("dask", "dask_jobqueue", "distributed")
NEVER = {
    "solver": (*DASK, "pyarrow", "fsspec", "click", "mubpipe.readers", "mubpipe.results"),
    "solver/search": ("mubpipe.solver.digraph", "mubpipe.solver.stars", "mubpipe.solver.ilp"),
    "solver/stars": ("mubpipe.solver.ilp",),
    "readers": (*DASK, "click", "mubpipe.solver", "mubpipe.analysis"),
    "readers/tabular": ("mubpipe.readers.formats", "mubpipe.readers.assembly", "mubpipe._patient"),
    "readers/formats": ("mubpipe.readers.assembly",),
    "analysis": (*DASK, "click", "mubpipe.pipeline", "mubpipe.results"),
    "results": (*DASK, "click", "mubpipe.solver", "mubpipe.analysis", "mubpipe.pipeline"),
    "verify": (*DASK, "click", "numba", "mubpipe.solver", "mubpipe.analysis", "mubpipe.pipeline"),
    "pipeline": ("click", "mubpipe.cli"),
}


class Import(NamedTuple):
    """`importer` takes `name` from the module `source`."""

    importer: Path
    source: str
    name: str


def imports(folder):
    for path in folder.rglob("*.py"):
        importer = path.relative_to(ROOT)
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (Import(importer, alias.name, "") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (Import(importer, node.module, alias.name) for alias in node.names)


def file_of(source, name=""):
    stem = Path(*source.split("."))
    if (ROOT / stem / f"{name}.py").exists():
        return stem / f"{name}.py"
    return stem / "__init__.py" if (ROOT / stem).is_dir() else stem.with_suffix(".py")


EVERY = list(imports(ROOT / "mubpipe"))
OWN = [each for each in EVERY if each.source.startswith("mubpipe")]
#: The names that each `__init__.py` passes on, and the modules that they come from.
STATED = {(i.importer, i.name): i.source for i in OWN if i.importer.name == "__init__.py"}


def home_of(each):
    """The file that defines an imported name."""
    source = each.source
    while (file_of(source), each.name) in STATED:
        source = STATED[file_of(source), each.name]
    return file_of(source, each.name)


def circles(arcs):
    graph = nx.DiGraph((str(a), str(b)) for a, b in arcs if a != b)
    return [sorted(part) for part in nx.strongly_connected_components(graph) if len(part) > 1]


@pytest.mark.parametrize("layer", NEVER)
def test_data_flows_one_way(layer):
    banned = tuple(f"{name}." for name in NEVER[layer])
    found = list(imports(ROOT / "mubpipe" / layer))
    assert found
    assert [each for each in found if f"{each.source}.{each.name}.".startswith(banned)] == []


def test_other_packages_are_used_only_through_the_names_that_they_state():
    for each in OWN:
        file, here = file_of(each.source, each.name), each.importer.parent
        if not here.is_relative_to(file.parent):
            assert (file, each.name) in STATED, each
            assert here.is_relative_to(file.parent.parent), each


def test_every_stated_name_is_there_and_is_used():
    used = {(file_of(each.source), each.name) for each in OWN}
    for file, name in STATED:
        if STATED[file, name] != "mubpipe._lazy" and file.parent.name != "mubpipe":
            assert (file, name) in used
            found = getattr(importlib.import_module(".".join(file.parent.parts)), name)
            assert not isinstance(found, type(sys)), "a folder of the same name hides it"


def test_no_modules_import_each_other():
    assert circles((each.importer, home_of(each)) for each in OWN) == []


def test_no_packages_import_each_other():
    """The top folder is left out: it holds both the public functions and what all others share."""
    arcs = ((each.importer.parent, home_of(each).parent) for each in OWN)
    assert circles(arc for arc in arcs if Path("mubpipe") not in arc) == []


def test_every_imported_package_is_a_declared_dependency():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["cluster"]
    declared = {re.match(r"[\w-]+", requirement)[0] for requirement in requirements}
    used = {each.source.partition(".")[0] for each in EVERY}
    owners = packages_distributions()
    # Numba pins its own llvmlite.
    for name in used - sys.stdlib_module_names - {"mubpipe", "llvmlite"}:
        assert declared & {owner.lower().replace("_", "-") for owner in owners[name]}, name
