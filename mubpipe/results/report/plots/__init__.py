"""The report's figures that have axes. matplotlib draws them, as SVG whose text stays text."""

from mubpipe.results.report.plots._cohort import (
    MAX_PATIENT_ROWS,
    PatientStats,
    bounds_svg,
    cohort_svg,
)
from mubpipe.results.report.plots._fish import fish_svg
from mubpipe.results.report.plots._fit import fit_svg, misfits
from mubpipe.results.report.plots._genes import (
    FINDING_RATE,
    gene_grid_svg,
    gene_order_svg,
    is_finding,
)
from mubpipe.results.report.plots._sweep import MAX_PLOTS, clone_range, sweep_svg

__all__ = [
    "FINDING_RATE",
    "MAX_PATIENT_ROWS",
    "MAX_PLOTS",
    "PatientStats",
    "bounds_svg",
    "clone_range",
    "cohort_svg",
    "fish_svg",
    "fit_svg",
    "gene_grid_svg",
    "gene_order_svg",
    "is_finding",
    "misfits",
    "sweep_svg",
]
