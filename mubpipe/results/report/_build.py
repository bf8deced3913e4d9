"""`mubpipe report`: from a result folder to a folder of pages."""

import logging
import tempfile
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mubpipe._arrays import Bools
from mubpipe._effects import non_silent
from mubpipe._errors import InputError
from mubpipe._phylogeny import Phylogeny
from mubpipe._wording import counted
from mubpipe.results.draw import natural_key, shortened
from mubpipe.results.report._gene_section import write_genes
from mubpipe.results.report._html import ReportFolder, write_page
from mubpipe.results.report._patient_page import patient_content
from mubpipe.results.report._provenance import provenance
from mubpipe.results.report.genes import GeneTally
from mubpipe.results.report.plots import (
    MAX_PATIENT_ROWS,
    MAX_PLOTS,
    PatientStats,
    bounds_svg,
    clone_range,
    cohort_svg,
    sweep_svg,
)
from mubpipe.results.store import SCRATCH, Store, StoredResults, file_stems, open_results

logger = logging.getLogger("mubpipe")

Row = dict[str, Any]


@dataclass(frozen=True)
class _ReportOptions:
    #: Genes, in folded case.
    highlight: frozenset[str]
    patients: frozenset[str]
    max_pages: int
    only_non_silent: bool

    def counted(self, phylogeny: Phylogeny) -> Bools | None:
        """The mutations whose genes are counted and named, or None for all."""
        return non_silent(phylogeny) if self.only_non_silent else None


def write_report(
    url: str,
    *,
    out: str | None = None,
    genes: Sequence[str] = (),
    patients: Collection[str] = (),
    max_pages: int = 200,
    only_non_silent: bool = False,
) -> str:
    """Write the report of a result folder, and return where its first page is.

    With `out`, the result folder is only read. Otherwise it gains genes.parquet.
    """
    results = open_results(url)
    target = (out or f"{results.url}/report").rstrip("/")
    folder = ReportFolder(target)
    stored = results.table("sweep" if results.is_sweep else "summary")["patient_id"].to_pylist()
    if absent := set(patients).difference(stored):
        raise InputError(f"{results.url} has no patient {min(absent)!r}")
    highlight = frozenset(gene.casefold() for gene in genes)
    options = _ReportOptions(highlight, frozenset(patients), max_pages, only_non_silent)

    with tempfile.TemporaryDirectory(prefix="mubpipe-report-") as scratch:
        draft = Path(scratch)
        cohorts = results.cohorts()
        reports = {name: _CohortReport(each, options) for name, each in cohorts.items()}
        if only_non_silent:
            _check_effects(results.url, reports.values())
        for name, report in reports.items():
            report.write(draft / name, in_sweep=results.is_sweep)
        if results.is_sweep:
            _write_sweep(draft, results, reports)
        folder.publish(draft)
        for name, each in cohorts.items():
            if out is None and (path := draft / name / "genes.parquet").exists():
                store = Store(each.url)
                store.make_folder(SCRATCH)
                store.write("genes.parquet", path.read_bytes())

    found = {gene.casefold() for report in reports.values() for gene in report.recurrence}
    if missing := [gene for gene in genes if gene.casefold() not in found]:
        _warn_of_missing(missing, len(genes), bool(found))
    if left_out := max((report.without_page for report in reports.values()), default=0):
        logger.warning(f"no page for {counted(left_out, 'patient')}: see --patient and --max-pages")
    return f"{target}/index.html"


class _CohortReport:
    """One result folder, read once for the plots and again for the patients that get a page."""

    def __init__(self, results: StoredResults, options: _ReportOptions) -> None:
        self.results, self.options = results, options
        rows: list[Row] = results.table("summary").to_pylist()
        self.rows = sorted(rows, key=lambda row: natural_key(row["patient_id"]))
        self.stats: dict[str, PatientStats] = {}
        self.tally = GeneTally()
        self.without_effects = 0
        for phylogeny in results.phylogenies():
            self.stats[phylogeny.patient_id] = PatientStats.of(phylogeny)
            self.tally.add(phylogeny, options.counted(phylogeny))
            self.without_effects += bool(phylogeny.genes and not phylogeny.effects)
        self.genes = self.tally.table()
        names, counts = (self.genes[column].to_pylist() for column in ("gene", "patients"))
        self.recurrence: dict[str, int] = dict(zip(names, counts, strict=True))
        stems = file_stems(row["patient_id"] for row in rows)
        self.pages = {patient: f"{stems[patient]}.html" for patient in self._patients_with_pages()}
        self.without_page = len(self.stats) - len(self.pages)

    def _patients_with_pages(self) -> Iterable[str]:
        """Those asked for, and up to the cap the unproved and then the rest."""
        solved = [row for row in self.rows if row["status"] != "failed"]
        by_need = sorted(solved, key=lambda row: row["status"] == "optimal")
        chosen = {row["patient_id"] for row in by_need[: self.options.max_pages]}
        chosen |= self.options.patients
        return [row["patient_id"] for row in solved if row["patient_id"] in chosen]

    def write(self, folder: Path, *, in_sweep: bool) -> None:
        folder.mkdir(exist_ok=True)
        highlight, links = self.options.highlight, list(self.pages.items())
        place = {patient: number for number, patient in enumerate(self.pages)}
        for phylogeny in self.results.phylogenies(self.pages):
            number = place[phylogeny.patient_id]
            write_page(
                folder / "patients" / self.pages[phylogeny.patient_id],
                "patient.html",
                run=provenance(
                    self.results, phylogeny.patient_id, presence=not phylogeny.frequencies
                ),
                previous=links[number - 1] if number else None,
                next=links[number + 1] if number + 1 < len(links) else None,
                **patient_content(
                    phylogeny, highlight, self.recurrence, self.options.counted(phylogeny)
                ),
            )
        stats = [self.stats[r["patient_id"]] for r in self.rows if r["status"] != "failed"]
        urgency = {"failed": 0, "feasible": 1}
        bounded = [
            row for row in self.rows if row["objective"] == "rows" and row["row_width_bound"]
        ]
        genes = None
        if self.recurrence:
            genes = write_genes(
                folder, self.tally, self.genes, highlight, self.options.only_non_silent
            )
        write_page(
            folder / "index.html",
            "cohort.html",
            run=provenance(self.results, presence=any(r["model"] == "presence" for r in self.rows)),
            in_sweep=in_sweep,
            rows=sorted(self.rows, key=lambda row: urgency.get(row["status"], 2)),
            thresholds=sorted({row["threshold"] for row in self.rows} - {None}),
            stats=self.stats,
            pages=self.pages,
            without_page=self.without_page,
            plots=cohort_svg(stats) if stats else None,
            histograms=len(stats) > MAX_PATIENT_ROWS,
            bounds=bounds_svg(bounded) if bounded else None,
            genes=genes,
        )


def _write_sweep(folder: Path, results: StoredResults, reports: dict[str, _CohortReport]) -> None:
    thresholds = sorted(float(entry["threshold"]) for entry in results.run["sweep"])
    rows = [{row["patient_id"]: row for row in report.rows} for report in reports.values()]
    patients = sorted({patient for each in rows for patient in each}, key=natural_key)
    pages = [report.pages for report in reports.values()]
    series = {patient: [each.get(patient) for each in rows] for patient in patients}
    write_page(
        folder / "index.html",
        "sweep.html",
        run=provenance(results),
        columns=list(zip(thresholds, reports, pages, strict=True)),
        headings=[f"#{threshold}" for threshold in thresholds],
        series=series,
        clone_range=clone_range,
        plot=sweep_svg(thresholds, series) if series else None,
        max_plots=MAX_PLOTS,
    )


def _check_effects(url: str, reports: Collection[_CohortReport]) -> None:
    lacking = max(report.without_effects for report in reports)
    if not any(report.recurrence for report in reports):
        raise InputError(
            f"--non-silent: {url} has no mutation with a gene and a non-silent effect. The input "
            "must give effects, as a MAF's Variant_Classification does; see docs/report.md"
        )
    if lacking:
        logger.warning(
            f"--non-silent counts no gene of {counted(lacking, 'patient')} without effects"
        )


def _warn_of_missing(missing: Sequence[str], asked: int, has_genes: bool) -> None:
    if not has_genes:
        logger.warning("--genes has no effect: these results name no genes")
        return
    names = ", ".join(shortened(gene, 30) for gene in missing[:8])
    names += ", ..." if missing[8:] else ""
    logger.warning(f"in no tree: {len(missing):,} of the {counted(asked, 'gene')} listed ({names})")
