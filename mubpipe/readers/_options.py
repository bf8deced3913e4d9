"""Passes `ReadOptions` on to the tests and benchmarks that import it from here."""

from mubpipe.readers.records import ReadOptions as ReadOptions
