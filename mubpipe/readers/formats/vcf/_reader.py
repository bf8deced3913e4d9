"""VCF, with one tumour sample or many."""

import re
import sys
from array import array
from collections import Counter
from itertools import compress

import numpy as np

from mubpipe._arrays import Bools
from mubpipe._wording import counted, listed
from mubpipe.readers.formats.vcf import _callers as callers
from mubpipe.readers.formats.vcf._annotations import annotation
from mubpipe.readers.formats.vcf._callers import Call, Convention, FieldError, SharedCountError
from mubpipe.readers.formats.vcf._header import Header, read_header
from mubpipe.readers.formats.vcf._status import UNMARKED, Reason, allele_reasons
from mubpipe.readers.records import Details, Measures, Piece, Records, locus_ids, measure
from mubpipe.readers.tabular import BadRows, Labels, Sheet, plain, stem, tidy

_FIXED = ("chrom", "pos", "id", "ref", "alt", "qual", "filter", "info")
_NO_VARIANT = (".", "*", "<*>", "<NON_REF>", "<X>")


def is_vcf(header: list[str]) -> bool:
    return tuple(map(plain, header[:8])) == _FIXED


class _Alleles:
    """Collects one entry for each allele of each record, with a call for each sample."""

    def __init__(self, piece: Piece, header: Header, sheet: Sheet) -> None:
        self.piece, self.header, self.sheet = piece, header, sheet
        self.loci: list[tuple[str, str, str, str]] = []
        self.reasons: list[Reason | None] = []
        #: The entries that have calls, and for each of them the rest.
        self.entries = array("q")
        self.genes: list[str | None] = []
        self.effects: list[str | None] = []
        self.formats: list[str] = []
        self.is_marked: list[bool] = []
        self.numbers = array("q")
        self.calls = array("d")
        self.errors: dict[int, str] = {}
        self.without_variant: Counter[str] = Counter()
        self.conventions: dict[str, Convention | None] = {}
        self.any_filter = False

    def read_calls(self, cells: list[str], alleles: list[str], allele: int) -> list[Call]:
        format_, columns = tidy(cells[8]), cells[9:]
        keys = format_.split(":")
        if format_ not in self.conventions:
            self.conventions[format_] = callers.convention(keys, self.header.one_number_ad)
        reader = self.conventions[format_]
        calls, errors, first = [], {}, len(self.calls) // 3
        for sample, column in enumerate(columns):
            values = column.strip().split(":")
            try:
                if reader is None:
                    raise FieldError(f"FORMAT has no read counts, VAF or genotype: {format_!r}")
                if len(values) > len(keys):
                    raise FieldError(f"there are more values than FORMAT has keys: {format_!r}")
                calls.append(reader(dict(zip(keys, values, strict=False)), alleles, allele))
            except FieldError as error:
                errors[first + sample] = str(error)
                calls.append(callers.UNKNOWN_CALL)
        self.errors |= errors
        return calls

    def add(self, number: int, cells: list[str]) -> None:
        info = dict(item.partition("=")[::2] for item in tidy(cells[7]).split(";"))
        if len(cells) < 10:
            # With no sample columns, as from LoFreq, the file is one sample's list of variants.
            cells = [*cells[:8], *(("DP4", info["DP4"]) if "DP4" in info else ("GT", "1/2/3/4"))]
        alleles = [tidy(cells[3]).upper(), *re.split("[,/]", tidy(cells[4]).upper())]
        self.any_filter |= tidy(cells[6]) not in ("", ".")
        reasons = allele_reasons(cells, info, len(alleles), self.header, self.piece.options)
        variants = [at for at in range(1, len(alleles)) if alleles[at] not in _NO_VARIANT]
        if not variants:
            self.without_variant[reasons[1].kind if reasons[1] else "had no variant allele"] += 1
            return
        if "SVTYPE" in info and callers.convention(tidy(cells[8]).split(":"), False) is None:
            self.without_variant["had a structural variant with no counts of alleles"] += 1
            return
        if "" in alleles:
            raise self.sheet.refusal(number, "REF or ALT is empty")
        for allele in variants:
            why, calls = reasons[allele], None
            # The reads of a record that fails count if it passes in another of the patient's files.
            if why is None or not self.piece.alone:
                try:
                    calls = self.read_calls(cells, alleles, allele)
                except SharedCountError:
                    why = why or Reason(
                        "had one count for several alleles", "one count for several alleles"
                    )
            self.loci.append((tidy(cells[0]), tidy(cells[1]), alleles[0], alleles[allele]))
            self.reasons.append(why)
            if calls is not None:
                gene, effect = annotation(info, alleles[allele], self.header.annotations)
                if why is None:
                    self.sheet.check_decoded("".join([*self.loci[-1], gene or ""]), number)
                self.entries.append(len(self.loci) - 1)
                self.genes.append(gene)
                self.effects.append(effect if effect and effect.isascii() else None)
                self.formats.append(sys.intern(tidy(cells[8])))
                self.is_marked.append("SOMATIC" in info)
                self.numbers.append(number)
                self.calls.extend(value for call in calls for value in call)

    def leave_out_unmarked(self) -> None:
        """Where a caller marks records SOMATIC, its others are germline.

        Merged files hold records of callers that mark nothing, which their FORMAT tells apart.
        """
        marking = set(compress(self.formats, self.is_marked))
        if self.piece.options.keep_filtered or not (marking or self.header.marks_all):
            return
        for entry, format_, marked in zip(self.entries, self.formats, self.is_marked, strict=True):
            if not marked and (self.header.marks_all or format_ in marking):
                self.reasons[entry] = self.reasons[entry] or UNMARKED

    def warn(self) -> None:
        reasons = [why for why in self.reasons if why]
        if kinds := self.without_variant + Counter(why.kind for why in reasons):
            parts = (f"{counted(n, 'record')} that {kind}" for kind, n in kinds.items())
            message = f"left out {', and '.join(parts)}"
            if not self.piece.alone:
                message += ", but for those that pass in another of the patient's files"
            if any(why.text.startswith("FILTER: Tier") for why in reasons):
                message += ". MuSE's tiers are read with --accept-filter Tier1 and so on"
            self.piece.warn(message)
        if self.loci and not self.any_filter:
            remedy = "run FilterMutectCalls on them" if self.header.mutect2 else "filter them"
            self.piece.warn(
                "the calls are unfiltered, since no record has a FILTER, so artefacts and germline "
                f"variants may be among them. Unless only true calls are left, {remedy} first"
            )

    def measures(self, passing: Bools, width: int) -> Measures:
        alt, depth, vaf = np.frombuffer(self.calls, np.float64).reshape(-1, 3).T.copy()
        malformed = np.zeros(len(vaf), np.bool_)
        malformed[list(self.errors)] = True
        problems = [BadRows(malformed, self.errors.__getitem__)]
        formats = set(compress(self.formats, passing)) or set(self.formats)
        bare = {key for key, read in self.conventions.items() if read is callers.genotype}
        if formats and formats <= bare:
            self.piece.warn("there are no read counts or VAFs, so presence is read from the calls")
            return measure({"present": vaf}, known=problems)
        if passing.any() and formats & bare:
            raise self.piece.refusal(
                f"some records have read counts or VAFs, but not {min(formats & bare)!r}"
            )
        if bare:
            vaf[np.repeat([format_ in bare for format_ in self.formats], width)] = np.nan
        return measure({"vaf": vaf, "alt_count": alt, "depth": depth}, known=problems)


def read_vcf(sheet: Sheet, piece: Piece) -> Records:
    if not is_vcf(sheet.header) or plain("".join(sheet.header[8:9])) not in ("", "format"):
        raise piece.refusal(
            "a VCF's header must be #CHROM POS ID REF ALT QUAL FILTER INFO FORMAT and the samples, "
            f"but it is {listed(sheet.header, 10)}"
        )
    header = read_header(sheet, piece)
    samples = [sheet.name(at) for at in range(9, len(sheet.header))] or [stem(piece.path)]
    if len(set(samples)) < len(samples) or "" in samples:
        raise piece.refusal(f"each sample needs a name of its own, but they are {listed(samples)}")
    records = _Alleles(piece, header, sheet)
    for number, cells in sheet.rows():
        if len(cells) != len(sheet.header) and (message := sheet.misfit(cells, len(sheet.header))):
            raise sheet.refusal(number, message)
        records.add(number, cells[: len(sheet.header)])
    records.leave_out_unmarked()
    records.warn()

    columns = map(Labels.of, list(zip(*records.loci, strict=True)) or [()] * 4)
    ids = locus_ids(dict(zip(("chromosome", "position", "ref", "alt"), columns, strict=True)))
    reasons = Labels.of(why and why.text for why in records.reasons)
    entries, width = np.array(records.entries, np.intp), len(samples)
    unread = np.delete(np.arange(len(records.loci)), entries)
    dropped = zip(ids[unread].to_list(), reasons[unread].to_list(), strict=True)
    filtered = reasons[entries]
    return Records(
        sample=Labels(np.tile(np.arange(width, dtype=np.int32), len(entries)), samples).to_arrow(),
        mutation=ids[entries].repeat(width).to_arrow(),
        gene=Labels.of(records.genes).repeat(width).to_arrow(),
        measures=records.measures(filtered.codes < 0, width),
        details=Details({"effect": Labels.of(records.effects).repeat(width)}),
        filtered=filtered.repeat(width) if filtered.texts else None,
        place=lambda cell: f"{sheet.grid.unit} {records.numbers[cell // width]}",
        samples=samples,
        normals=header.normals(samples),
        dropped_mutations={name: reason for name, reason in dropped if name},
    )
