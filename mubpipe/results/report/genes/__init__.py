"""What recurs across patients: where genes are mutated, in which order, and whether by chance."""

from mubpipe.results.report.genes._tally import GeneTally, leading_genes

__all__ = ["GeneTally", "leading_genes"]
