"""The cohort page's section on genes, and the two tables that go with it."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from mubpipe.results.report.genes import GeneTally, leading_genes
from mubpipe.results.report.plots import FINDING_RATE, gene_grid_svg, gene_order_svg, is_finding

_PLOTTED_GENES = 25
_ORDERED_GENES = 100
_LISTED_PAIRS = 200


def write_genes(
    folder: Path, tally: GeneTally, genes: pa.Table, highlight: Collection[str], non_silent: bool
) -> dict[str, Any]:
    """Write the tables, and return the section's content. `genes` is the tally's table."""
    ranked = genes["gene"].to_pylist()
    plotted = leading_genes(ranked, highlight, _PLOTTED_GENES)
    listed = leading_genes(ranked, highlight, _ORDERED_GENES)
    order = tally.order(listed)
    metadata = {"mutations": "non-silent" if non_silent else "all"}
    for name, table in {"genes": genes, "gene_order": order}.items():
        pq.write_table(table.replace_schema_metadata(metadata), folder / f"{name}.parquet")

    every_gene, every_pair = genes.to_pylist(), order.to_pylist()
    rows = {row["gene"]: row for row in every_gene}
    shown = {*listed, *(row["gene"] for row in every_gene if is_finding(row))}
    pairs = [pair for pair in every_pair if pair["tested_before"]]
    drawn = [pair for pair in pairs if {pair["gene"], pair["other_gene"]} <= set(plotted)]
    return {
        "count": len(ranked),
        "patients": tally.patients,
        "highlight": highlight,
        "non_silent": non_silent,
        "rate": FINDING_RATE,
        "grid": gene_grid_svg([rows[gene] for gene in plotted], tally.kinds(plotted), highlight),
        "rows": sorted((rows[gene] for gene in ranked if gene in shown), key=_strongest_first),
        "trunk_tests": sum(row["fdr"] is not None for row in every_gene),
        "trunk_findings": sum(map(is_finding, every_gene)),
        "order": gene_order_svg(drawn, highlight) if drawn else None,
        "ordered_genes": len(listed),
        "pairs": sorted(pairs, key=_strongest_first)[:_LISTED_PAIRS],
        "order_tests": sum(pair["fdr"] is not None for pair in every_pair),
        "order_findings": sum(map(is_finding, every_pair)),
        "without_support": tally.without_support,
        "ambiguous": sum(pair["ambiguous"] or 0 for pair in every_pair) // 2,
    }


def _strongest_first(row: dict[str, Any]) -> tuple[bool, bool, float]:
    """Rows with too few patients for a test go last, however small their p-value."""
    p_value = 2.0 if row["p_value"] is None else row["p_value"]
    return not is_finding(row), row["fdr"] is None, p_value
