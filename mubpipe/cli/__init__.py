"""The command line: a module for each subcommand, which imports heavy packages only to run."""

from mubpipe.cli._main import main
