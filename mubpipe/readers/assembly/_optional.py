"""A patient's optional columns, as the fields of `Patient`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from mubpipe._arrays import Floats
from mubpipe._wording import abridged, quoted
from mubpipe.readers.assembly._ids import Ids, Rows
from mubpipe.readers.records import NUMERIC_DETAILS
from mubpipe.readers.tabular import to_numpy

_OF_MUTATIONS = {"gene": "genes", "effect": "effects", "user_cluster": "clusters"}
_OF_SAMPLES = {"site": "sites", "time": "times"}
#: Purities of one sample that differ by less than this were only rounded differently.
_SAME_PURITY = 0.011


@dataclass
class Placement:
    """Where a patient's rows are in their matrix."""

    samples: Sequence[str]
    mutations: Sequence[str]
    rows: Rows
    sample_of: Rows
    mutation_of: Rows
    faults: list[str] = field(default_factory=list)


class OptionalColumns:
    def __init__(self, table: pa.Table, files: Ids) -> None:
        given = [name for name in table.column_names if table[name].null_count < len(table)]
        self.files = files
        self.numbers = {
            name: to_numpy(table[name], np.float64, np.nan)
            for name in NUMERIC_DETAILS
            if name in given
        }
        self.texts = {
            name: Ids(table[name]) for name in _OF_MUTATIONS | _OF_SAMPLES if name in given
        }

    def fields(self, cells: Placement) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, ids in self.texts.items():
            of_samples = name in _OF_SAMPLES
            owner = cells.sample_of if of_samples else cells.mutation_of
            codes = np.full(len(cells.samples if of_samples else cells.mutations), -1, np.int32)
            given = ids.codes[cells.rows]
            np.maximum.at(codes, owner, given)
            if of_samples:  # A `site` that varies within a sample is a place in the genome.
                codes[owner[(given >= 0) & (given != codes[owner])]] = -1
            if codes.max(initial=-1) >= 0:
                found[(_OF_MUTATIONS | _OF_SAMPLES)[name]] = ids.texts[codes].tolist()
        for name, column in self.numbers.items():
            values = column[cells.rows]
            if not np.isnan(values).all():
                spread = self.purity if name == "purity" else self.matrix
                found[name] = spread(values, cells)
        major, minor = found.pop("major_cn", None), found.pop("minor_cn", None)
        if major is not None and minor is not None:
            # CONIPHER's alleles A and B come in either order. One without the other is NaN.
            found["major_cn"], found["minor_cn"] = (
                np.maximum(major, minor),
                np.minimum(major, minor),
            )
        return found

    def matrix(self, values: Floats, cells: Placement) -> Floats:
        matrix = np.full((len(cells.samples), len(cells.mutations)), np.nan)
        # Of repeated rows the greatest counts, so that their order has no say.
        np.fmax.at(matrix.ravel(), cells.sample_of * matrix.shape[1] + cells.mutation_of, values)
        return matrix

    def purity(self, values: Floats, cells: Placement) -> Floats:
        least, most = np.full((2, len(cells.samples)), np.nan)
        np.fmin.at(least, cells.sample_of, values)
        np.fmax.at(most, cells.sample_of, values)
        for at in np.flatnonzero(most - least > _SAME_PURITY)[:1]:
            files = self.files.distinct(cells.rows[cells.sample_of == at])[0]
            cells.faults.append(
                f"{abridged(files)}: sample {quoted(cells.samples[at])} has the purities "
                f"{least[at]:g} and {most[at]:g}. Give each sample one"
            )
        purity: Floats = most
        return purity
