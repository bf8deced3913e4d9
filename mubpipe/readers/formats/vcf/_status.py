"""Why an allele is no somatic call: its filters, and each caller's marks of status."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mubpipe.readers.formats.vcf._header import Header
from mubpipe.readers.records import ReadOptions, failed_filter
from mubpipe.readers.tabular import tidy

#: SS, as VarScan has it in INFO, and MuTect, MuSE and SomaticSniper in FORMAT. 2 is somatic.
_STATUS = {"0": "reference", "1": "germline", "3": "LOH", "5": "unknown"}
_VARDICT = ("Germline", "StrongLOH", "LikelyLOH", "AFDiff", "Deletion")


class Reason(NamedTuple):
    #: In a few words for the count of such records, and in full for the results.
    kind: str
    text: str


UNMARKED = Reason("had no SOMATIC mark", "not somatic: no SOMATIC mark")


def _status(cells: Sequence[str], info: Mapping[str, str], header: Header) -> Reason | None:
    if header.varscan and (status := _STATUS.get(info.get("SS", ""))):
        return Reason("VarScan did not call somatic", f"not somatic: {status}")
    if info.get("STATUS") in _VARDICT:
        return Reason("VarDict did not call somatic", f"not somatic: {info['STATUS']}")
    if info.get("SS", "").casefold() in ("germline", "loh"):
        return Reason("SS does not call somatic", f"not somatic: {info['SS']}")
    if info.get("SOMATIC", "").casefold() in ("0", "false"):
        return UNMARKED
    if info.get("GermlineStatus", "").startswith("Germline"):
        return Reason("DRAGEN did not call somatic", f"not somatic: {info['GermlineStatus']}")
    if "SS" in cells[8] and "SS" in (keys := tidy(cells[8]).split(":")):
        at = keys.index("SS")
        marks = {"".join(tidy(cell).split(":")[at : at + 1]) for cell in cells[9:]}
        if "2" not in marks and (others := marks & {"1", "3"}):
            return Reason("SS does not call somatic", f"not somatic: {_STATUS[max(others)]}")
    return None


def allele_reasons(
    cells: Sequence[str],
    info: Mapping[str, str],
    alleles: int,
    header: Header,
    options: ReadOptions,
) -> list[Reason | None]:
    """For each allele of a record, REF first, the reason to leave it out."""
    if options.keep_filtered:
        return [None] * alleles
    failed = failed_filter(tidy(cells[6]), options.accept_filter)
    why = Reason("failed FILTER", failed) if failed else _status(cells, info, header)
    reasons = [why] * alleles
    if why is None and (text := info.get("AS_FilterStatus")):
        # Mutect2 has bars between the alleles, and SITE for one with no filter of its own.
        parts = text.split("|" if "|" in text or alleles == 2 else ",")
        for allele, part in enumerate(parts if len(parts) == alleles - 1 else (), 1):
            if failed := failed_filter(part, ["SITE", *(options.accept_filter or ())]):
                reasons[allele] = Reason("failed an allele's own filter", failed)
    return reasons
