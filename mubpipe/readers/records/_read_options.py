"""The options that decide how input files are read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from mubpipe._errors import InputError

Format = Literal[
    "auto",
    "long",
    "samples-by-mutations",
    "mutations-by-samples",
    "mipup",
    "lichee",
    "maf",
    "vcf",
    "pairtree",
    "treeomics",
    "wide-counts",
    "packed",
    "phylowgs",
]
VafScale = Literal["auto", "fraction", "percent"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field is a flag and a config key, under one name."""

    #: The layout of the data. Text, gzip, xlsx and Parquet are always told apart by content.
    format: Format = "auto"
    #: Path or URL of a table that gives the patient of each sample or file.
    sample_sheet: str | None = None
    #: Our column name -> the file's, as in {"sample_id": "Region"}.
    columns: Mapping[str, str] = field(default_factory=dict)
    #: Normal samples to leave out. None finds them by name; ("none",) keeps every sample.
    normal: tuple[str, ...] | None = None
    #: Keep only these. None keeps all.
    patients: tuple[str, ...] | None = None
    samples: tuple[str, ...] | None = None
    vaf_scale: VafScale = "auto"
    #: Needed only for text in a legacy code page.
    encoding: str | None = None
    #: Needed only for a workbook with several sheets of data.
    worksheet: str | None = None
    #: Also read VCF and MAF records that fail FILTER.
    keep_filtered: bool = False
    #: Values of FILTER that count as PASS.
    accept_filter: tuple[str, ...] | None = None
    #: Paths or URLs of copy-number segments, and of the user's own clusters.
    segments: tuple[str, ...] | None = None
    clusters: str | None = None

    def check_model(self, model: str | None, threshold: object) -> None:
        """Refuse the files that the presence model would silently ignore."""
        if model != "presence" and threshold is None:
            return
        for name in ("segments", "clusters"):
            if getattr(self, name):
                chosen = "--model presence" if model == "presence" else "--threshold"
                raise InputError(
                    f"{name} (--{name}) belongs to the frequency model, not to the presence "
                    f"model that {chosen} chooses: leave out one or the other"
                )
