"""Lets a package list the names that others use, and import each only when it is asked for.

Numba, Arrow and Dask take up to a second each to import, and most commands need only some.
"""

import re
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING as TYPE_CHECKING

_IMPORT = re.compile(r"^    from (\S+) import (\([^)]*\)|.*)", re.MULTILINE)


def lazy_names(package: str, file: str) -> Callable[[str], object]:
    """A module's `__getattr__`, for the imports under `if TYPE_CHECKING:` in its `file`."""
    with open(file, encoding="utf-8") as source:
        imports = _IMPORT.findall(source.read())
    homes = {name: home for home, names in imports for name in re.findall(r"\w+", names)}

    def attribute(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(homes[name]), name)

    return attribute
