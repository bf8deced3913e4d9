"""Where the variant callers keep read counts in a VCF record."""

import math
import re
from collections.abc import Callable, Mapping, Sequence

from mubpipe._wording import counted, quoted
from mubpipe.readers.tabular import proportion

#: Variant reads, depth and VAF. NaN where the record does not say.
Call = tuple[float, float, float]
Fields = Mapping[str, str]
#: From a sample's fields, the record's alleles (REF first) and the position of one of them.
Convention = Callable[[Fields, Sequence[str], int], Call]

UNKNOWN_CALL: Call = (math.nan, math.nan, math.nan)

_FRACTIONS = ("AF", "VAF", "FREQ", "FA", "VF", "MAP_VAF")


class FieldError(Exception):
    """A sample's field is malformed."""


class SharedCountError(Exception):
    """A record has one count for several alleles, so none of them can be measured."""


def _numbers(fields: Fields, key: str) -> list[float]:
    text = fields.get(key) or "."
    try:
        return [math.nan if part == "." else float(part) for part in text.split(",")]
    except ValueError:
        raise FieldError(f"{key} is {quoted(text)}, which is not a number") from None


def _for_allele(values: list[float], key: str, alleles: Sequence[str], allele: int) -> float:
    """From a field with one value for each ALT allele."""
    if len(values) == len(alleles) - 1:
        return values[allele - 1]
    if len(values) != 1:
        raise FieldError(
            f"{key} has {counted(len(values), 'value')} for {counted(len(alleles), 'allele')}"
        )
    if not math.isnan(values[0]):
        raise SharedCountError
    return math.nan


def _total(counts: list[float]) -> float:
    total = sum(counts)
    return sum(n for n in counts if not math.isnan(n)) if math.isnan(total) else total


def _allelic_depths(fields: Fields, alleles: Sequence[str], allele: int) -> Call:
    """Mutect2 and most others list every allele in AD. VarScan lists the variant, beside RD."""
    counts = _numbers(fields, "AD")
    if len(counts) == len(alleles):
        if math.isnan(counts[0]) and math.isnan(counts[allele]):
            return _fraction(fields, alleles, allele)
        if math.isnan(counts[allele]) and "GT" in fields:
            # Octopus counts only the alleles of the genotype.
            called = re.split("[/|]", fields["GT"])
            counts[allele] = math.nan if "." in called or str(allele) in called else 0
        return counts[allele], counts[0] + _total(counts[1:]), math.nan
    alt = _for_allele(counts, "AD", alleles, allele)
    if "RD" in fields:
        return alt, sum(_numbers(fields, "RD")) + _total(counts), math.nan
    if math.isnan(alt):
        return _fraction(fields, alleles, allele)
    raise FieldError(f"AD has no count for the reference: it is {quoted(fields['AD'])}, with no RD")


def _tier_one(fields: Fields, ref_key: str, alt_key: str) -> Call:
    alt = _numbers(fields, alt_key)[0]
    return alt, alt + _numbers(fields, ref_key)[0], math.nan


def _strelka_snv(fields: Fields, alleles: Sequence[str], allele: int) -> Call:
    if alleles[allele] not in ("A", "C", "G", "T") or len(alleles[0]) != 1:
        raise FieldError("AU, CU, GU and TU count single bases, but the record is not an SNV")
    return _tier_one(fields, f"{alleles[0]}U", f"{alleles[allele]}U")


def _strelka_indel(fields: Fields, alleles: Sequence[str], allele: int) -> Call:
    if len(alleles) > 2:
        raise SharedCountError
    return _tier_one(fields, "TAR", "TIR")


def _caveman(fields: Fields, alleles: Sequence[str], allele: int) -> Call:
    reads = {
        base: sum(_numbers(fields, f"{strand}{base}Z")[0] for strand in "FR") for base in "ACGT"
    }
    if alleles[allele] not in reads:
        raise FieldError("FAZ to RTZ count single bases, but the record is not an SNV")
    return reads[alleles[allele]], sum(reads.values()), math.nan


def _pindel(fields: Fields, alleles: Sequence[str], allele: int) -> Call:
    """cgpPindel counts the reads that it or the aligner calls once each, in PU and NU."""
    alt, depth = (
        sum(_numbers(fields, key)[0] for key in keys) for keys in (("PU", "NU"), ("PR", "NR"))
    )
    return _for_allele([alt], "PU", alleles, allele), depth, math.nan


def _freebayes(fields: Fields, alleles: Sequence[str], allele: int) -> Call:
    counts = _numbers(fields, "AO")
    depth = _numbers(fields, "RO")[0] + _total(counts)
    return _for_allele(counts, "AO", alleles, allele), depth, math.nan


def _platypus(fields: Fields, alleles: Sequence[str], allele: int) -> Call:
    alt, depth = (_for_allele(_numbers(fields, key), key, alleles, allele) for key in ("NV", "NR"))
    return alt, depth, math.nan


def _by_strand(fields: Fields, alleles: Sequence[str], allele: int) -> Call:
    counts = _numbers(fields, "DP4")
    if len(counts) == 1 and math.isnan(counts[0]):
        return UNKNOWN_CALL
    if len(counts) != 4:
        raise FieldError(f"DP4 has {counted(len(counts), 'value')}, not 4")
    return _for_allele([counts[2] + counts[3]], "DP4", alleles, allele), sum(counts), math.nan


def _fraction(fields: Fields, alleles: Sequence[str], allele: int) -> Call:
    key = next((key for key in _FRACTIONS if key in fields), None)
    if key is None:
        return UNKNOWN_CALL
    text = fields[key]
    if text.endswith("%") and (percent := proportion(text)) is not None:
        values = [round(percent / 100, 14)]
    else:
        values = _numbers(fields, key)
    vaf, depth = _for_allele(values, key, alleles, allele), _numbers(fields, "DP")[0]
    # Rounding must not turn a small VAF into no variant read, which is never present.
    reads = round(vaf * depth, 0)
    return 1.0 if reads == 0 and vaf > 0 and depth > 0 else reads, depth, vaf


def _variant_depth(fields: Fields, alleles: Sequence[str], allele: int) -> Call:
    """AD as the variant's reads alone, as the header declares it, over DP."""
    counts = _numbers(fields, "AD")
    if len(counts) == len(alleles):
        return _allelic_depths(fields, alleles, allele)
    return _for_allele(counts, "AD", alleles, allele), _numbers(fields, "DP")[0], math.nan


def _clairs(fields: Fields, alleles: Sequence[str], allele: int) -> Call:
    """ClairS has AU to TU beside AD, on indels too. Strelka's have two tiers."""
    is_strelka = "," in fields.get("AU", "") and len(alleles[0]) == len(alleles[allele]) == 1
    if is_strelka:
        return _strelka_snv(fields, alleles, allele)
    alt, depth, vaf = _variant_depth(fields, alleles, allele)
    # An AD that has no reference reads must not make a VAF of 1, where DP shows other reads.
    return alt, max(depth, _numbers(fields, "DP")[0]) if alt == depth else depth, vaf


def genotype(fields: Fields, alleles: Sequence[str], allele: int) -> Call:
    """Presence, for a file that has nothing else."""
    called = re.split("[/|]", fields.get("GT") or ".")
    if not all(part == "." or (part.isascii() and part.isdigit()) for part in called):
        raise FieldError(f"GT is {quoted(fields['GT'])}, which is not a genotype")
    if str(allele) not in called and "." in called:
        return UNKNOWN_CALL
    return math.nan, math.nan, float(str(allele) in called)


def convention(keys: Sequence[str], one_number_ad: bool) -> Convention | None:
    """How to read a record with these FORMAT keys. Counts are preferred to the caller's VAF."""
    has = set(keys).issuperset
    choices: list[tuple[bool, Convention]] = [
        (has(["AU", "CU", "GU", "TU", "AD"]), _clairs),
        (has(["AU", "CU", "GU", "TU"]), _strelka_snv),
        (has(["TAR", "TIR"]), _strelka_indel),
        (one_number_ad and has(["AD", "DP"]) and not has(["RD"]), _variant_depth),
        (has(["AD"]), _allelic_depths),
        (has(["AO", "RO"]), _freebayes),
        (has(["PU", "NU", "PR", "NR"]), _pindel),
        (has(["NV", "NR"]), _platypus),
        (has(f"{strand}{base}Z" for strand in "FR" for base in "ACGT"), _caveman),
        (has(["DP4"]), _by_strand),
        (any(key in keys for key in _FRACTIONS), _fraction),
        (has(["GT"]), genotype),
    ]
    return next((reader for fits, reader in choices if fits), None)
