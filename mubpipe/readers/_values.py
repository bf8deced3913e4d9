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
from mubpipe.readers._piece import Piece


def read_values(
    columns: Mapping[str, Labels], piece: Piece, sample: np.ndarray, patient: np.ndarray | None
) -> Measures:
    """`columns` go by our names. `sample` and `patient` are each cell's codes."""
    scale = piece.options.vaf_scale
    numbers: dict[str, Floats] = {}
    problems: list[Problem] = []
    for name, cells in columns.items():
        if name == "present":
            numbers[name], problem = parse_presence(cells)
        elif name != "vaf":
            numbers[name], problem = parse_counts(cells, name)
        else:
            numbers[name], signed, problem = parse_vafs(cells)
            if signed.any():
                numbers[name], scale, unclear = with_signs(numbers[name], signed, scale)
                problems.append(unclear)
            else:
                scale, doubts = settle_scale(
                    numbers[name], scale, sample=sample, patient=patient, warn=piece.warn
                )
                problems += doubts
        problems.append(problem)
    measures = measure(numbers, scale)
    return replace(measures, problems=problems + measures.problems)
