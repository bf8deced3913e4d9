"""Private. The tables that options name beside the input: segments, clusters and genes."""

from mubpipe._lazy import TYPE_CHECKING, lazy_names

if TYPE_CHECKING:
    from mubpipe.readers.side_tables._gene_list import read_gene_list as read_gene_list
    from mubpipe.readers.side_tables._side_tables import SideTables as SideTables
    from mubpipe.readers.side_tables._side_tables import side_tables as side_tables
else:
    __getattr__ = lazy_names(__name__, __file__)
