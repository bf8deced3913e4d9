"""A patient's optional columns, with the segments and clusters, as the fields of `Patient`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from mubpipe._arrays import Floats
from mubpipe._errors import InputError
from mubpipe._patient import Patient
from mubpipe._wording import abridged, quoted
from mubpipe.readers.assembly._ids import Ids, Rows
from mubpipe.readers.records import LOCUS, NUMERIC_DETAILS, ReadOptions, warn_of_patient
from mubpipe.readers.tabular import to_numpy

if TYPE_CHECKING:
    from mubpipe.readers.side_tables import SideTables

#: The cohort table's columns of text, and their fields.
OF_MUTATIONS = {"gene": "genes", "effect": "effects", "user_cluster": "clusters"}
OF_SAMPLES = {"site": "sites", "time": "times"}
_FIELDS = OF_MUTATIONS | OF_SAMPLES | {LOCUS: LOCUS}
#: Purities of one sample that differ by less than this were only rounded differently.
_SAME_PURITY = 0.011


@dataclass(frozen=True)
class Placement:
    """Where some of a patient's rows are in their matrix. A sample's own row has mutation -1."""

    rows: Rows
    sample_of: Rows
    mutation_of: Rows


class OptionalColumns:
    def __init__(self, table: pa.Table, files: Ids, options: ReadOptions) -> None:
        given = [name for name in table.column_names if table[name].null_count < len(table)]
        self.files, self.options = files, options
        self.numbers = {name: table[name] for name in NUMERIC_DETAILS if name in given}
        self.arrays: dict[str, Floats] = {}
        self.texts = {name: Ids(table[name]) for name in _FIELDS if name in given}
        self.side_tables: SideTables | None = None
        if options.segments or options.clusters:
            from mubpipe.readers.side_tables import side_tables

            self.side_tables = side_tables(options)

    def add_to(self, patient: Patient, layers: Sequence[Placement], faults: list[str]) -> Patient:
        """What a later layer gives replaces what an earlier one does."""
        if not (self.numbers or self.texts or faults or self.side_tables):
            return patient
        layers = [layer for layer in layers if len(layer.rows)]
        found: dict[str, Any] = {}
        for name in self.texts:
            found[_FIELDS[name]] = self.labels(name, patient, layers)
        for name in self.numbers:
            for layer in layers:
                if np.isnan(values := self.values(name, layer.rows)).all():
                    continue
                if name == "purity":
                    new = self.purity(values, patient, layer, faults)
                else:
                    new = _matrix(values, patient, layer)
                found[name] = _over(found.get(name), new)
        major, minor = found.pop("major_cn", None), found.pop("minor_cn", None)
        if major is not None and minor is not None:
            # CONIPHER's alleles A and B come in either order. One without the other is NaN.
            found["major_cn"] = np.maximum(major, minor)
            found["minor_cn"] = np.minimum(major, minor, out=minor)
        loci = found.pop(LOCUS, None)
        try:
            found |= self.from_side_tables(patient, loci, found)
        except InputError as error:
            faults.append(str(error))
        return replace(patient, **found, frequency_fault=min(faults, default=None))

    def values(self, name: str, rows: Rows) -> Floats:
        if (column := self.arrays.get(name)) is None:
            column = to_numpy(self.numbers[name], np.float64, np.nan)
            # For one large patient, a lasting copy of each column would only take memory.
            if 2 * len(rows) < len(column):
                self.arrays[name] = column
        return column[rows]

    def labels(
        self, name: str, patient: Patient, layers: Sequence[Placement]
    ) -> list[str | None] | None:
        ids, of_samples = self.texts[name], name in OF_SAMPLES
        # The last place takes the rows that have no mutation.
        size = len(patient.samples if of_samples else patient.mutations) + 1
        chosen = np.full(size, -1, np.int32)
        for layer in layers:
            owner, given = (
                layer.sample_of if of_samples else layer.mutation_of,
                ids.codes[layer.rows],
            )
            codes = np.full(size, -1, np.int32)
            np.maximum.at(codes, owner, given)
            if of_samples:  # A `site` that varies within a sample is a place in the genome.
                codes[owner[(given >= 0) & (given != codes[owner])]] = -1
            chosen = np.where(codes >= 0, codes, chosen)
        return ids.texts[chosen[:-1]].tolist() if chosen[:-1].max(initial=-1) >= 0 else None

    def purity(
        self, values: Floats, patient: Patient, layer: Placement, faults: list[str]
    ) -> Floats:
        least, most = np.full((2, len(patient.samples)), np.nan)
        np.fmin.at(least, layer.sample_of, values)
        np.fmax.at(most, layer.sample_of, values)
        for at in np.flatnonzero(most - least > _SAME_PURITY)[:1]:
            files = self.files.distinct(layer.rows[layer.sample_of == at])[0]
            faults.append(
                f"{abridged(files)}: sample {quoted(patient.samples[at])} has the purities "
                f"{least[at]:g} and {most[at]:g}. Give each sample one"
            )
        purity: Floats = most
        return purity

    def from_side_tables(
        self, patient: Patient, loci: Sequence[str | None] | None, found: Mapping[str, Any]
    ) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        if self.side_tables is None or not patient.mutations:
            return fields
        name, ids = patient.patient_id, patient.mutations
        if patient.depth is None:
            warn_of_patient(name, "with no read counts, --segments and --clusters are not used")
            return fields
        if self.options.clusters:
            fields["clusters"] = self.side_tables.clusters(name, ids)
        if self.options.segments:
            where = [locus or text for locus, text in zip(loci or ids, ids, strict=True)]
            major, minor = self.side_tables.copies(
                name, patient.samples, where, [*patient.dropped_samples]
            )
            fields["major_cn"] = _over(found.get("major_cn"), major)
            fields["minor_cn"] = _over(found.get("minor_cn"), minor)
            # It would stand in for the copy number that the user asked for.
            fields["var_read_prob"] = None
        return fields


def _over(old: Floats | None, new: Floats) -> Floats:
    return new if old is None else np.where(np.isnan(new), old, new)


def _matrix(values: Floats, patient: Patient, layer: Placement) -> Floats:
    matrix = np.full(patient.values.shape, np.nan)
    cell = layer.sample_of, layer.mutation_of
    matrix[cell] = values
    if not np.array_equal(matrix[cell], values, equal_nan=True):
        # Of repeated rows the greatest counts, so that their order has no say.
        np.fmax.at(matrix, cell, values)
    return matrix
