"""Provably smallest perfect phylogenies for whole tumour cohorts."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mubpipe._api import bounds, run, solve
    from mubpipe._errors import InputError, MubpipeError
    from mubpipe._result import Result
    from mubpipe.pipeline._run import RunSummary
    from mubpipe.solver._bounds import Bounds

__all__ = ["Bounds", "InputError", "MubpipeError", "Result", "RunSummary", "bounds", "run", "solve"]

# Names are imported on first use, because every command starts by importing this module.
_HOMES = {
    "Bounds": "solver._bounds",
    "InputError": "_errors",
    "MubpipeError": "_errors",
    "Result": "_result",
    "RunSummary": "pipeline._run",
    "bounds": "_api",
    "run": "_api",
    "solve": "_api",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
