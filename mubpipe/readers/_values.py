"""Read a table's value columns from their text."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mubpipe._arrays import Floats
from mubpipe.readers._labels import Labels
from mubpipe.readers._measures import Measures, Problem, measure
from mubpipe.readers._numbers import (
    parse_counts,
    parse_presence,
    parse_vafs,
    settle_scale,
    with_signs,
)
from mubpipe.readers._options import VafScale
from mubpipe.readers._piece import Piece


def _counts_show_percent(numbers: Mapping[str, Floats]) -> bool:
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
    if _counts_show_percent(numbers):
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
    problems: list[Problem] = []
    signed = np.zeros(0, np.bool_)
    for name, cells in columns.items():
        if name == "present":
            numbers[name], problem = parse_presence(cells)
        elif name == "vaf":
            numbers[name], signed, problem = parse_vafs(cells)
        else:
            numbers[name], problem = parse_counts(cells, name)
        problems.append(problem)
    if signed.any():
        numbers["vaf"], scale, unclear = with_signs(numbers["vaf"], signed, scale)
        problems.append(unclear)
    elif "vaf" in numbers:
        scale = stated_scale(numbers, titled_percent, piece)
        scale, doubts = settle_scale(
            numbers["vaf"], scale, sample=sample, patient=patient, warn=piece.warn
        )
        problems += doubts
    measures = measure(numbers, scale)
    return replace(measures, problems=problems + measures.problems)
