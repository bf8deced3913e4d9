"""Read and check presence calls, VAFs and read counts, and bring them to one form."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mubpipe._arrays import Bools, Floats
from mubpipe.readers.records._piece import Piece
from mubpipe.readers.records._read_options import VafScale
from mubpipe.readers.records._types import Measures
from mubpipe.readers.tabular import BadRows, Labels, parse_counts, parse_presence, parse_proportions

_MAX_COUNT = 2**30 - 1


def _from_percent(values: Floats) -> Floats:
    # Without the rounding, 0.7% would fall just short of a threshold of 0.007.
    with np.errstate(over="ignore"):
        return (values / 100).round(14)


def _counts(name: str, counts: NDArray[Any], problems: list[BadRows]) -> NDArray[np.int32]:
    def describe(row: int) -> str:
        return f"{name} is {counts[row]:g}, which is not a number of reads"

    integers = counts.dtype.kind == "i"
    if integers and 0 <= counts.min(initial=0) <= counts.max(initial=0) <= _MAX_COUNT:
        return counts.astype(np.int32, copy=False)
    with np.errstate(invalid="ignore"):
        whole = counts.astype(np.int32)
    good = (whole == counts) & (whole >= 0) & (whole <= _MAX_COUNT)
    if not good.all():
        problems.append(BadRows(~good & ~np.isnan(counts), describe))
        whole[~good] = -1
    return whole


def _fractions(vaf: Floats, scale: VafScale, problems: list[BadRows]) -> Floats:
    def describe(row: int) -> str:
        message = f"the VAF {vaf[row]:g} is out of the range 0 to {top}"
        if scale == "auto" and 1 < vaf[row] <= 100:
            message += ". If the VAFs are percentages, give --vaf-scale percent"
        return message

    top = 100 if scale == "percent" else 1
    problems.append(BadRows((vaf < 0) | (vaf > top), describe))
    return _from_percent(vaf) if scale == "percent" else vaf


def measure(
    columns: Mapping[str, NDArray[Any]], scale: VafScale = "fraction", known: Iterable[BadRows] = ()
) -> Measures:
    """Combine the value columns, under our names and with NaN for unknown cells."""
    problems = list(known)
    if "present" in columns:
        present = columns["present"]
        bad = (present != 0) & (present != 1) & ~np.isnan(present)
        problems.append(
            BadRows(bad, lambda row: f"present is {present[row]:g}, not true, false, 1 or 0")
        )
        return Measures(present, binary=True, problems=problems)

    vaf = _fractions(columns["vaf"], scale, problems) if "vaf" in columns else None
    counts = {
        name: _counts(name, column, problems) for name, column in columns.items() if name != "vaf"
    }
    if vaf is not None and not counts:
        return Measures(vaf, problems=problems)

    alt, depth = counts.get("alt_count"), counts.get("depth")
    if alt is not None and (ref := counts.get("ref_count")) is not None:
        both = np.where((alt < 0) | (ref < 0), np.int32(-1), alt + ref)
        depth = both if depth is None else np.where((depth <= 0) & (both > depth), both, depth)
    assert depth is not None
    no_reads = np.False_ if alt is None else alt == 0
    if vaf is not None and (blank := (depth == 0) & (vaf > 0)).any():
        # A depth of 0 beside a VAF is a placeholder, but Mutect2's VAF with no reads at all is 0.5.
        blank &= ~(no_reads & (vaf == 0.5) & np.any(depth > 0))
        depth, no_reads = np.where(blank, np.int32(-1), depth), no_reads & ~blank
    if alt is None:
        assert vaf is not None
        alt = np.nan_to_num(np.rint(vaf.clip(0, 1) * depth), nan=-1).astype(np.int32)
    reads, total = alt, depth
    problems.append(
        BadRows(
            (alt > depth) & (depth >= 0),
            lambda row: f"alt_count {reads[row]} is more than the depth, {total[row]}",
        )
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        values = alt / depth
    uncounted = (alt < 0) | (depth < 0)
    values[uncounted] = np.nan
    if vaf is not None:
        values = np.where(np.isnan(vaf) | (depth == 0), values, vaf)
        # Mutect2's AF is about 1 / (depth + 2) with no variant read.
        values[no_reads & (values > 0)] = 0
    if uncounted.any():
        alt, depth = (np.where(uncounted, np.int32(-1), counts) for counts in (alt, depth))
    return Measures(values, alt_count=alt, depth=depth, problems=problems)


def looks_like_percent(values: Floats, sample: np.ndarray) -> bool:
    """Whether values above 1 are too many, too large and too widespread to be slips."""
    positive, large = values > 0, values > 2
    if np.count_nonzero(large) < max(1, 0.1 * np.count_nonzero(positive)):
        return False
    if np.count_nonzero(large) == 1 and np.count_nonzero(positive) > 1:
        return False
    if np.count_nonzero(values > 100) > 0.01 * np.count_nonzero(positive):
        return False
    return 2 * len(np.unique(sample[values > 1])) > len(np.unique(sample[positive]))


def settle_scale(
    values: Floats, scale: VafScale, sample: np.ndarray, patient: np.ndarray | None, piece: Piece
) -> tuple[VafScale, list[BadRows]]:
    """The scale of VAFs that have no percent sign. What is left as `auto` must be fractions."""
    if scale != "auto" or not looks_like_percent(values, sample):
        return scale, []
    piece.warn("the VAFs are read as percentages; --vaf-scale sets the scale")
    if patient is None:
        return "percent", []
    unclear: Bools = (values > 0) & ~np.isin(patient, np.unique(patient[values > 1]))
    message = (
        "other patients' VAFs are percentages, but none of this one's is above 1. "
        "If they are percentages too, give --vaf-scale percent"
    )
    return "percent", [BadRows(unclear, lambda _: message)]


def _with_signs(values: Floats, signed: Bools, scale: VafScale) -> tuple[Floats, VafScale, BadRows]:
    """Bring a column in which some cells have a percent sign to one scale."""
    unclear = ~signed & (values > 0) & (scale == "auto")
    message = (
        "has no % sign and others have one. "
        "Say what it is with --vaf-scale fraction or --vaf-scale percent"
    )
    problem = BadRows(unclear, lambda cell: f"the VAF {values[cell]:g} {message}")
    if scale == "fraction":
        return np.where(signed, _from_percent(values), values), scale, problem
    return values, "percent", problem


def counts_show_percent(numbers: Mapping[str, Floats]) -> bool:
    """Whether nearly all VAFs are about a hundred times what their own read counts give."""
    if "alt_count" not in numbers:
        return False
    vaf, alt = numbers["vaf"], numbers["alt_count"]
    with np.errstate(all="ignore"):
        depth = numbers["depth"] if "depth" in numbers else alt + numbers["ref_count"]
        ratio = (vaf * depth / alt)[(vaf > 0) & (alt > 0) & (depth > 0)]
    return bool(np.count_nonzero((ratio > 50) & (ratio < 200)) > 0.9 * len(ratio))


def stated_scale(numbers: Mapping[str, Floats], titled_percent: bool, piece: Piece) -> VafScale:
    """The scale of VAFs without signs, as far as the option, the counts or the header tell."""
    scale, vaf = piece.options.vaf_scale, numbers["vaf"]
    if scale != "auto":
        return scale
    if counts_show_percent(numbers):
        piece.warn("the VAFs are read as percentages, as the read counts show them to be")
        return "percent"
    if not titled_percent or not np.any(vaf > 0):
        return scale
    if np.any(vaf > 1):
        return "percent"
    raise piece.refusal(
        "the header has a % sign, but no VAF is above 1. "
        "Say what they are with --vaf-scale percent or --vaf-scale fraction"
    )


def read_values(
    columns: Mapping[str, Labels],
    piece: Piece,
    sample: np.ndarray,
    patient: np.ndarray | None,
    *,
    titled_percent: bool = False,
) -> Measures:
    """`columns` go by our names. `sample` and `patient` are each cell's codes."""
    scale = piece.options.vaf_scale
    numbers: dict[str, Floats] = {}
    problems: list[BadRows] = []
    signed = np.zeros(0, np.bool_)
    for name, cells in columns.items():
        if name == "present":
            numbers[name], problem = parse_presence(cells)
        elif name == "vaf":
            numbers[name], signed, problem = parse_proportions(cells, "the VAF")
        else:
            numbers[name], problem = parse_counts(cells, name)
        problems.append(problem)
    if signed.any():
        numbers["vaf"], scale, unclear = _with_signs(numbers["vaf"], signed, scale)
        problems.append(unclear)
    elif "vaf" in numbers:
        scale = stated_scale(numbers, titled_percent, piece)
        scale, mixed = settle_scale(numbers["vaf"], scale, sample, patient, piece)
        problems += mixed
    return measure(numbers, scale, problems)
