"""`mubpipe export`: stored results as TSV, Newick, DOT, GraphML, SVG or MIPUP's files."""

from mubpipe.results.export._export import write_export, write_mipup
from mubpipe.results.export._tree_files import tree_graph
