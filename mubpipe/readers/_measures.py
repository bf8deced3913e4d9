"""Check presence calls, VAFs and read counts, and bring them to one form."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mubpipe._arrays import Bools, Floats
from mubpipe.readers._options import VafScale

_MAX_COUNT = 2**30 - 1


class Problem(NamedTuple):
    """The rows that are unusable for one cause, and the words for it at a given row."""

    rows: Bools
    describe: Callable[[int], str]


@dataclass(frozen=True)
class Measures:
    """NaN is an unknown value. Counts are -1 in rows that have none."""

    values: Floats
    binary: bool = False
    alt_count: NDArray[np.int32] | None = None
    depth: NDArray[np.int32] | None = None
    problems: list[Problem] = field(default_factory=list)


def as_typed(stored: NDArray[Any]) -> Floats:
    """Widen short floats to the decimals that were typed: a 32-bit 0.01 is below 0.01 otherwise."""
    with np.errstate(invalid="ignore", over="ignore"):
        wide = stored.astype(np.float64)
        typed = wide.copy()
        for decimals in (10, 7, 5, 3):
            short = wide.round(decimals)
            np.copyto(typed, short, where=short.astype(stored.dtype) == stored)
    return typed


def from_percent(values: Floats) -> Floats:
    # Without the rounding, 0.7% would fall just short of a threshold of 0.007.
    with np.errstate(over="ignore"):
        return (values / 100).round(14)


def _counts(name: str, counts: NDArray[Any], problems: list[Problem]) -> NDArray[np.int32]:
    if (
        counts.dtype.kind == "i"
        and 0 <= counts.min(initial=0) <= counts.max(initial=0) <= _MAX_COUNT
    ):
        return counts.astype(np.int32, copy=False)
    with np.errstate(invalid="ignore"):
        whole = counts.astype(np.int32)
    good = (whole == counts) & (whole >= 0) & (whole <= _MAX_COUNT)
    if not good.all():
        problems.append(
            Problem(
                ~good & ~np.isnan(counts),
                lambda row: f"{name} is {counts[row]:g}, which is not a number of reads",
            )
        )
        whole[~good] = -1
    return whole


def _fractions(vaf: Floats, scale: VafScale, problems: list[Problem]) -> Floats:
    def describe(row: int) -> str:
        message = f"the VAF {vaf[row]:g} is out of the range 0 to {top}"
        if scale == "auto" and 1 < vaf[row] <= 100:
            message += ". If the VAFs are percentages, give --vaf-scale percent"
        return message

    top = 100 if scale == "percent" else 1
    problems.append(Problem((vaf < 0) | (vaf > top), describe))
    return from_percent(vaf) if scale == "percent" else vaf


def measure(columns: Mapping[str, NDArray[Any]], scale: VafScale = "fraction") -> Measures:
    """Combine the value columns, under our names and with NaN for unknown cells."""
    problems: list[Problem] = []
    if "present" in columns:
        present = columns["present"]
        bad = (present != 0) & (present != 1) & ~np.isnan(present)
        problems.append(
            Problem(bad, lambda row: f"present is {present[row]:g}, not true, false, 1 or 0")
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
        depth = both if depth is None else np.where(depth < 0, both, depth)
    assert depth is not None
    if alt is None:
        assert vaf is not None
        alt = np.nan_to_num(np.rint(vaf.clip(0, 1) * depth), nan=-1).astype(np.int32)
    reads, total = alt, depth
    problems.append(
        Problem(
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
    if uncounted.any():
        alt, depth = (
            np.where(uncounted, np.int32(-1), alt),
            np.where(uncounted, np.int32(-1), depth),
        )
    return Measures(values, alt_count=alt, depth=depth, problems=problems)
