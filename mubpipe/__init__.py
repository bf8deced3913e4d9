"""Tumour phylogenies for whole cohorts, each proved to be the best under its model."""

from importlib import import_module
from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

__all__ = ["Bounds", "InputError", "MubpipeError", "Result", "RunSummary", "bounds", "run", "solve"]

if TYPE_CHECKING:
    from mubpipe._api import bounds, run, solve
    from mubpipe._errors import InputError, MubpipeError
    from mubpipe._result import Result
    from mubpipe.pipeline import RunSummary
    from mubpipe.solver import Bounds
else:
    _public = lazy_names(__name__, __file__)

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        return _public(name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
