"""VCF, with one tumour sample or many."""

import re
from array import array
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from mubpipe._wording import counted, listed
from mubpipe.readers.formats import _callers as callers
from mubpipe.readers.formats._callers import Call, Convention, FieldError, SharedCountError
from mubpipe.readers.formats._loci import locus_ids
from mubpipe.readers.formats._long import failed_filter
from mubpipe.readers.formats._values import measure
from mubpipe.readers.records import Measures, Piece, Records
from mubpipe.readers.tabular import BadRows, Labels, Sheet, plain, read_lines, stem, tidy

_FIXED = ("chrom", "pos", "id", "ref", "alt", "qual", "filter", "info")
_NO_VARIANT = (".", "*", "<*>", "<NON_REF>", "<X>")
_VARSCAN_STATUS = {"0": "reference", "1": "germline", "3": "LOH", "5": "unknown"}
_VARDICT_NOT_SOMATIC = ("Germline", "StrongLOH", "LikelyLOH", "AFDiff")


def is_vcf(header: list[str]) -> bool:
    return tuple(map(plain, header[:8])) == _FIXED


@dataclass
class _Header:
    """What the ## lines say."""

    normals: list[str] = field(default_factory=list)
    varscan: bool = False
    one_number_ad: bool = False
    #: Annotation key -> the position of the gene symbol in it.
    symbol_at: dict[str, int] = field(default_factory=lambda: {"ANN": 3, "FUNCOTATION": 0})

    def note(self, line: str) -> None:
        if match := re.match(r"##normal_sample=([^\t\"]+)", line):
            self.normals.append(tidy(match[1]))
        elif re.match(r"##source=VarScan|##INFO=<ID=SS,.*1=Germline", line, re.IGNORECASE):
            self.varscan = True
        elif re.match(r"##FORMAT=<ID=AD,Number=[1A],", line):
            self.one_number_ad = True
        elif match := re.match(r"##INFO=<ID=(\w+),.*Format: ?([^\"]*)", line):
            names = [name.strip() for name in match[2].split("|")]
            if "SYMBOL" in names:
                self.symbol_at[match[1]] = names.index("SYMBOL")


def _read_header(sheet: Sheet, piece: Piece) -> _Header:
    header = _Header()
    if sheet.grid.delimiter is None:
        lines = (cells[0] for _, cells in sheet.grid.rows())
    else:
        lines = (line.lstrip('"') for line in read_lines(piece.path, piece.options.encoding))
    for line in islice(lines, sheet.number):
        header.note(line)
    return header


def _trim(ref: str, alt: str) -> tuple[str, str]:
    """Undo the padding that a longer allele in the same record forces on this one."""
    while len(ref) > 1 and len(alt) > 1 and ref[-1] == alt[-1]:
        ref, alt = ref[:-1], alt[:-1]
    return ref, alt


class _Alleles:
    """Collects one entry for each allele of each record, and one call for each kept sample."""

    def __init__(self, piece: Piece, header: _Header, sheet: Sheet) -> None:
        self.piece, self.header, self.sheet = piece, header, sheet
        self.loci: list[tuple[str, str, str, str]] = []
        self.reasons: list[str | None] = []
        self.genes: list[str | None] = []
        self.numbers = array("q")
        self.calls = array("d")
        self.errors: dict[int, str] = {}
        self.left_out: Counter[str] = Counter()
        self.conventions: dict[str, Convention | None] = {}

    def reason(self, cells: list[str], info: dict[str, str]) -> tuple[str, str] | None:
        """Why a record is left out: in a few words for the count, and in full for the results."""
        if self.piece.options.keep_filtered:
            return None
        if reason := failed_filter(tidy(cells[6])):
            return "failed FILTER", reason
        if self.header.varscan and (status := _VARSCAN_STATUS.get(info.get("SS", ""))):
            return "VarScan did not call somatic", f"not somatic: {status}"
        if info.get("STATUS") in _VARDICT_NOT_SOMATIC:
            return "VarDict did not call somatic", f"not somatic: {info['STATUS']}"
        return None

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
        why = self.reason(cells, info)
        variants = [at for at in range(1, len(alleles)) if alleles[at] not in _NO_VARIANT]
        if not variants:
            self.left_out[why[0] if why else "had no variant allele"] += 1
            return
        if "" in alleles:
            raise self.sheet.refusal(number, "REF or ALT is empty")
        for allele in variants:
            calls: list[Call] = []
            try:
                calls = [] if why else self.read_calls(cells, alleles, allele)
            except SharedCountError:
                why = ("had one count for several alleles", "one count for several alleles")
            ref, alt = alleles[0], alleles[allele]
            ref, alt = _trim(ref, alt) if len(alleles) > 2 else (ref, alt)
            self.loci.append((tidy(cells[0]), tidy(cells[1]), ref, alt))
            self.reasons.append(why and why[1])
            if not why:
                gene = callers.gene_of(info, alleles[allele], self.header.symbol_at)
                self.sheet.check_decoded("".join([*self.loci[-1], gene or ""]), number)
                self.genes.append(gene)
                self.numbers.append(number)
                self.calls.extend(value for call in calls for value in call)
        if why:
            self.left_out[why[0]] += 1

    def measures(self) -> Measures:
        alt, depth, vaf = np.frombuffer(self.calls, np.float64).reshape(-1, 3).T.copy()
        malformed = np.zeros(len(vaf), np.bool_)
        malformed[list(self.errors)] = True
        problems = [BadRows(malformed, self.errors.__getitem__)]
        readers = set(self.conventions.values())
        if readers == {callers.genotype}:
            self.piece.warn("there are no read counts or VAFs, so presence is read from the calls")
            return measure({"present": vaf}, known=problems)
        if callers.genotype in readers:
            bare = next(key for key, read in self.conventions.items() if read is callers.genotype)
            raise self.piece.refusal(f"some records have read counts or VAFs, but not {bare!r}")
        return measure({"vaf": vaf, "alt_count": alt, "depth": depth}, known=problems)


def read_vcf(sheet: Sheet, piece: Piece) -> Records:
    if not is_vcf(sheet.header) or plain("".join(sheet.header[8:9])) not in ("", "format"):
        raise piece.refusal(
            "a VCF's header must be #CHROM POS ID REF ALT QUAL FILTER INFO FORMAT and the samples, "
            f"but it is {listed(sheet.header, 10)}"
        )
    header = _read_header(sheet, piece)
    samples = [sheet.name(at) for at in range(9, len(sheet.header))] or [stem(piece.path)]
    if len(set(samples)) < len(samples) or "" in samples:
        raise piece.refusal(f"each sample needs a name of its own, but they are {listed(samples)}")
    records = _Alleles(piece, header, sheet)
    for number, cells in sheet.rows():
        if len(cells) != len(sheet.header) and (message := sheet.misfit(cells, len(sheet.header))):
            raise sheet.refusal(number, message)
        records.add(number, cells[: len(sheet.header)])
    if records.left_out:
        parts = (f"{counted(n, 'record')} that {why}" for why, n in records.left_out.items())
        piece.warn(f"left out {', and '.join(parts)}")

    columns = map(Labels.of, list(zip(*records.loci, strict=True)) or [()] * 4)
    ids = locus_ids(dict(zip(("chromosome", "position", "ref", "alt"), columns, strict=True)))
    kept = np.array([reason is None for reason in records.reasons], np.bool_)
    dropped = zip(ids.to_list(), records.reasons, strict=True)
    mutations, genes, width = ids[kept], Labels.of(records.genes), len(samples)
    sample = np.tile(np.arange(width, dtype=np.int32), len(mutations.codes))
    return Records(
        sample=Labels(sample, samples).to_arrow(),
        mutation=mutations.repeat(width).to_arrow(),
        gene=genes.repeat(width).to_arrow(),
        measures=records.measures(),
        place=lambda cell: f"{sheet.grid.unit} {records.numbers[cell // width]}",
        samples=samples,
        normals=header.normals,
        dropped_mutations={name: reason for name, reason in dropped if name and reason},
    )
