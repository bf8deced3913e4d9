"""Turn rows of the cohort table into one matrix for each patient."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mubpipe._arrays import Bools, Ints
from mubpipe._errors import InputError
from mubpipe._limits import MAX_CELLS, MAX_SAMPLES
from mubpipe._patient import Failure, Patient
from mubpipe._wording import counted, quoted
from mubpipe.readers.assembly._ids import Ids, Rows
from mubpipe.readers.assembly._optional import OptionalColumns, Placement
from mubpipe.readers.assembly._rows import CohortRows
from mubpipe.readers.assembly._warnings import (
    warn_if_empty,
    warn_if_not_force_called,
    warn_of_quiet_samples,
    warn_of_uncounted_samples,
)
from mubpipe.readers.records import ReadOptions, Role, warn_of_patient


class Assembled(NamedTuple):
    patient: Patient
    #: Samples x mutations: the cells that had a row.
    has_row: Bools
    #: Normal -> how it was found.
    normals: Mapping[str, str]


class _Assembler(CohortRows):
    def __init__(self, table: pa.Table, options: ReadOptions, keep_order: bool) -> None:
        super().__init__(table, options, keep_order)
        self.optional = OptionalColumns(table, self.note, options)

    def check_size(self, rows: Rows, samples: int, mutations: int) -> None:
        if samples > MAX_SAMPLES:
            raise self.refusal(
                rows,
                f"{samples:,} samples is over the limit of {MAX_SAMPLES:,} samples for a patient",
            )
        if samples * mutations > MAX_CELLS:
            raise self.refusal(
                rows,
                f"{samples:,} samples by {mutations:,} mutations is over the limit of "
                f"{MAX_CELLS:,} cells for a patient",
            )

    def check_files_agree(self, rows: Rows, mutations: Sequence[str]) -> None:
        """A patient's files must measure alike, and name chromosomes alike."""
        if np.ptp(self.note.codes[rows]) == 0:
            return
        if np.isin([Role.VAF, Role.PRESENCE], self.role[rows]).all():
            raise self.refusal(rows, "some files have presence calls, and others VAFs or counts")
        known = set(mutations)
        for mutation in mutations:
            if mutation.startswith("chr") and ":" in mutation and mutation[3:] in known:
                raise self.refusal(
                    rows,
                    f"one mutation is written as {quoted(mutation)} and {quoted(mutation[3:])}; "
                    "use the chr prefix in all of a patient's files or in none",
                )

    def check_repeats(self, rows: Rows, cell: Rows, filled: list[tuple[Any, Any]]) -> None:
        """Rows for one cell are merged if they agree. `filled` pairs matrices with their input."""
        differs = np.zeros(len(rows), np.bool_)
        for matrix, given in filled:
            stored = matrix[cell]
            differs |= (stored != given) & ~(np.isnan(stored) & np.isnan(given))
        if not differs.any():
            return
        clash = rows[cell == cell[differs].min()]
        shown = set()
        if self.counts is not None and self.counts[1][clash].min() >= 0:
            shown = {f"{self.counts[0][row]}/{self.counts[1][row]}" for row in clash}
        if len(shown) < 2:
            shown = {"unknown" if np.isnan(v) else repr(v) for v in self.value[clash].tolist()}
        remedy = (
            ". If these files are two callers' for one sample, choose one caller: list only its "
            "files in the sample sheet. If they are two samples, name them apart there"
        )
        raise self.refusal(
            clash,
            f"duplicate rows for sample {quoted(self.sample.of(clash)[0])} and mutation "
            f"{quoted(self.mutation.of(clash)[0])} disagree ({' and '.join(sorted(shown)[:3])})"
            + remedy
            * (len(self.files(clash)) > 1),
        )

    def counts_of(
        self, patient_id: str, rows: Rows, cell: Rows
    ) -> tuple[NDArray[Any], NDArray[Any]] | None:
        """Variant reads and depths, if most known cells have them."""
        if not len(rows):
            # With no cells, a patient suits every setting: no threshold, or one on counts.
            return rows, rows
        if self.counts is None:
            return None
        alt, depth = (column[rows] for column in self.counts)
        deepest, unknown = depth.max(), np.isnan(vaf := self.value[rows])
        alt[unknown] = depth[unknown] = 0
        if deepest >= 0 and depth.min() >= 0:
            return alt, depth
        if deepest <= 1:
            return None
        bare, measured = depth < 0, depth[depth > 1]
        gap = f"there is a VAF but no depth in {counted(int(bare.sum()), 'cell')}"
        if bare.sum() > len(measured) or np.isin(cell[bare], cell[~bare]).any():
            warn_of_patient(
                patient_id, f"{gap}, so only the VAFs are used. The frequency model needs counts"
            )
            return None
        usual = int(np.median(measured))
        warn_of_patient(patient_id, f"{gap}, so the patient's median depth, {usual}, stands in")
        alt[bare], depth[bare] = np.maximum(np.rint(vaf[bare] * usual), vaf[bare] > 0), usual
        return alt, depth

    def with_optional(self, patient: Patient, cells: Placement, remarks: Rows) -> Patient:
        if not len(remarks):
            return self.optional.add_to(patient, [cells], [])
        faults = self.having(remarks, Role.FAULT)
        about = self.having(remarks, Role.ABOUT)
        sample_of = self.sample.among(about, patient.samples)
        mutation_of = self.mutation.among(about, patient.mutations) if len(about) else about
        kept = (sample_of >= 0) & ((mutation_of >= 0) | (self.mutation.codes[about] < 0))
        layers = [cells, Placement(about[kept], sample_of[kept], mutation_of[kept])]
        pairs = zip(self.sample.of(faults), self.note.of(faults), strict=True)
        own = [why for name, why in pairs if name is None or name in patient.samples]
        return self.optional.add_to(patient, layers, own)

    def patient(self, patient_id: str, rows: Rows) -> Assembled:
        remarks = rows[self.role[rows] > Role.PRESENCE]
        chosen = self.select(rows, remarks)
        rows, samples, sample_of = chosen.rows, chosen.samples, chosen.sample_of
        mutations, mutation_of = self.mutation.distinct(rows, self.keep_order)
        shape = len(samples), len(mutations)
        self.check_size(rows, *shape)
        if len(rows):
            self.check_files_agree(rows, mutations)
        if chosen.dropped_mutations:
            for mutation in mutations:
                chosen.dropped_mutations.pop(mutation, None)

        cell = sample_of * len(mutations) + mutation_of
        given = self.value[rows]
        binary = bool(self.role[rows].all())  # Only Role.VAF is 0.
        # A filtered row may have a VAF, where no passing one does.
        binary = binary and not (len(remarks) and np.any((given > 0) & (given < 1)))
        filled = [(_spread(given, cell, shape, 0.0), given)]
        counts = None if binary and len(rows) else self.counts_of(patient_id, rows, cell)
        if counts is not None:
            alt, depth = counts
            filled += [
                (_spread(alt, cell, shape, 0), alt),
                (_spread(depth, cell, shape, -1), depth),
            ]
        has_row = np.zeros(shape[0] * shape[1], np.bool_)
        has_row[cell] = True
        cells = int(np.count_nonzero(has_row))
        if cells < len(rows):
            self.check_repeats(rows, cell, filled)

        values, *matrices = (matrix.reshape(shape) for matrix, _ in filled)
        patient = Patient(
            patient_id=patient_id,
            samples=samples,
            mutations=mutations,
            values=values,
            binary=binary,
            alt_count=matrices[0] if matrices else None,
            depth=matrices[1] if matrices else None,
            missing_cells=has_row.size - cells,
            dropped_samples=dict(sorted(chosen.dropped_samples.items())),
            dropped_mutations=chosen.dropped_mutations,
        )
        warn_if_empty(patient)
        if len(remarks) and (formats := set(self.note.of(self.having(remarks, Role.FORMAT)))):
            if formats & {"vcf", "maf"}:
                warn_if_not_force_called(patient)
            if "maf" in formats:
                warn_of_uncounted_samples(patient)
            if formats.isdisjoint(["vcf", "wide-counts"]) and not chosen.normals:
                warn_of_quiet_samples(patient, self.options)
        patient = self.with_optional(patient, Placement(rows, sample_of, mutation_of), remarks)
        return Assembled(patient, has_row.reshape(shape), chosen.normals)


def _spread(given: NDArray[Any], cell: Rows, shape: tuple[int, int], empty: float) -> NDArray[Any]:
    matrix = np.full(shape[0] * shape[1], empty, float if given.dtype.kind == "f" else np.int64)
    matrix[cell] = given
    return matrix


def assemble(
    table: pa.Table, options: ReadOptions, *, keep_order: bool = False
) -> Iterator[Assembled | Failure]:
    """As `to_patients`, with more of what was found on the way."""
    if not len(table):
        return
    patients = Ids(table["patient_id"])
    # NumPy sorts 16-bit keys by radix, several times faster.
    small = len(patients.texts) < 2**15
    order = np.argsort(patients.codes.astype(np.int16) if small else patients.codes, kind="stable")
    ends: Ints = np.cumsum(np.bincount(patients.codes))
    assembler = _Assembler(table, options, keep_order)
    selected = None if options.patients is None else set(options.patients)
    for patient_id, rows in zip(patients.texts[:-1], np.split(order, ends[:-1]), strict=True):
        if selected is None or patient_id in selected:
            try:
                yield assembler.patient(patient_id, rows)
            except InputError as error:
                yield Failure(patient_id, str(error))


def to_patients(
    table: pa.Table, options: ReadOptions, *, keep_order: bool = False
) -> Iterator[Patient | Failure]:
    """The patients of a cohort table that has all of their rows, in the order of their ids.

    Samples and mutations are sorted by id, or with `keep_order` are in order of first appearance.
    """
    for outcome in assemble(table, options, keep_order=keep_order):
        yield outcome if isinstance(outcome, Failure) else outcome.patient
