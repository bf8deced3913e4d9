"""The columns of the result tables, and a Phylogeny as their rows and back. No files."""

from mubpipe._lazy import TYPE_CHECKING, lazy_names

if TYPE_CHECKING:
    from mubpipe.results.tables._decode import MalformedRows, decode
    from mubpipe.results.tables._encode import to_tables
    from mubpipe.results.tables._schemas import FORMAT_VERSION, PHYLOGENY_TABLES, SCHEMAS
    from mubpipe.results.tables._schemas import added_since
    from mubpipe.results.tables._summary import summary_row
else:
    __getattr__ = lazy_names(__name__, __file__)
