"""The command line: a module for each subcommand, which imports heavy packages only to run."""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.cli._main import main
else:
    __getattr__ = lazy_names(__name__, __file__)
