"""`mubpipe report`: self-contained HTML pages for a cohort, its patients and a sweep."""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.results.report._build import write_report
    from mubpipe.results.report._gene_list import read_gene_list
else:
    __getattr__ = lazy_names(__name__, __file__)
