"""`mubpipe export`: stored results as tables, tree files, or the input of downstream tools."""

from mubpipe._lazy import TYPE_CHECKING, lazy_names

if TYPE_CHECKING:
    from mubpipe.results.export._export import write_export, write_mipup
    from mubpipe.results.export._tree_files import tree_graph
else:
    __getattr__ = lazy_names(__name__, __file__)
