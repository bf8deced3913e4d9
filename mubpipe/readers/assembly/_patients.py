"""Turn rows of the cohort table into one matrix for each patient."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mubpipe._arrays import Bools, Ints
from mubpipe._errors import InputError
from mubpipe._limits import MAX_CELLS, MAX_SAMPLES
from mubpipe._patient import Failure, Patient
from mubpipe._wording import abridged, listed, quoted
from mubpipe.readers.assembly._ids import Ids, Rows
from mubpipe.readers.assembly._optional import OptionalColumns, Placement
from mubpipe.readers.assembly._samples import NORMAL, keeps_normals, samples_left_out
from mubpipe.readers.records import ReadOptions, Role
from mubpipe.readers.tabular import to_numpy


@dataclass
class _LeftOut:
    samples: dict[str, str] = field(default_factory=dict)
    mutations: dict[str, str] = field(default_factory=dict)


class _Assembler:
    def __init__(self, table: pa.Table, options: ReadOptions, keep_order: bool) -> None:
        self.options, self.keep_order = options, keep_order
        self.warned: set[str] = set()
        self.sample, self.mutation = Ids(table["sample_id"]), Ids(table["mutation_id"])
        self.note = Ids(table["note"])
        self.optional = OptionalColumns(table, self.note)
        self.role = to_numpy(table["role"], np.int8)
        self.value = to_numpy(table["value"], np.float64, np.nan)
        self.counts = None
        if table["depth"].null_count < len(table):
            self.counts = [to_numpy(table[name], np.int32) for name in ("alt_count", "depth")]

    def refusal(self, rows: Rows, message: str) -> InputError:
        files = self.note.distinct(rows[self.role[rows] <= Role.PRESENCE])[0]
        return InputError(f"{abridged(files)}: {message}" if files else message)

    def reasons(self, rows: Rows, role: Role, ids: Ids) -> dict[str, str]:
        rows = rows[self.role[rows] == role]
        return dict(sorted(zip(ids.of(rows), self.note.of(rows), strict=True)))

    def select(self, rows: Rows, remarks: Rows) -> tuple[Rows, list[str], Rows, _LeftOut]:
        """The cells that count, the samples, each cell's sample, and what was left out."""
        named = rows[self.sample.codes[rows] >= 0] if len(remarks) else rows
        samples, sample_of = self.sample.distinct(named, self.keep_order)
        left = _LeftOut()
        if len(remarks):
            left.mutations = self.reasons(remarks, Role.DROPPED_MUTATION, self.mutation)
            left.samples = self.reasons(remarks, Role.DROPPED_SAMPLE, self.sample)
            if keeps_normals(self.options):
                left.samples = {name: why for name, why in left.samples.items() if why != NORMAL}
        left.samples |= samples_left_out(
            samples,
            self.options,
            lambda position: self.value[named[sample_of == position]],
            settled=left.samples,
            warned=self.warned,
        )
        if not len(remarks) and not left.samples:
            return rows, samples, sample_of, left

        errors = remarks[self.role[remarks] == Role.ERROR]
        for sample, message in zip(self.sample.of(errors), self.note.of(errors), strict=True):
            if sample not in left.samples:
                raise InputError(message)
        kept = np.array([sample not in left.samples for sample in samples], np.bool_)
        if not kept.any():
            reasons = "; ".join(sorted(set(left.samples.values())))
            raise self.refusal(rows, f"no sample is left, without {listed(samples)} ({reasons})")
        is_cell = self.role[named] <= Role.PRESENCE
        for mutation in self.mutation.distinct(named[is_cell & ~kept[sample_of]])[0]:
            left.mutations.setdefault(mutation, "only in samples that were left out")
        is_cell &= kept[sample_of]
        samples = [sample for sample in samples if sample not in left.samples]
        return named[is_cell], samples, (np.cumsum(kept) - 1)[sample_of[is_cell]], left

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
        if np.ptp(self.role[rows]):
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
        raise self.refusal(
            clash,
            f"duplicate rows for sample {quoted(self.sample.of(clash)[0])} and mutation "
            f"{quoted(self.mutation.of(clash)[0])} disagree ({' and '.join(sorted(shown)[:3])})",
        )

    def counts_of(self, rows: Rows, unknown: Bools) -> tuple[NDArray[Any], NDArray[Any]] | None:
        """Variant reads and depths, if every known cell has them."""
        if not len(rows):
            # With no cells, a patient suits every setting: no threshold, or one on counts.
            return rows, rows
        if self.counts is None:
            return None
        alt, depth = (column[rows] for column in self.counts)
        counted = depth.max() >= 0
        alt[unknown] = depth[unknown] = 0
        return (alt, depth) if counted and depth.min() >= 0 else None

    def patient(self, patient_id: str, rows: Rows) -> tuple[Patient, Bools]:
        remarks = rows[self.role[rows] > Role.PRESENCE]
        rows, samples, sample_of, left = self.select(rows, remarks)
        mutations, mutation_of = self.mutation.distinct(rows, self.keep_order)
        shape = len(samples), len(mutations)
        self.check_size(rows, *shape)
        if len(rows):
            self.check_files_agree(rows, mutations)
        if left.mutations:
            for mutation in mutations:
                left.mutations.pop(mutation, None)

        cell = sample_of * len(mutations) + mutation_of
        given = self.value[rows]
        filled = [(_spread(given, cell, shape, 0.0), given)]
        if (counts := self.counts_of(rows, np.isnan(given))) is not None:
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
        placed = Placement(samples, mutations, rows, sample_of, mutation_of)
        for row in remarks[self.role[remarks] == Role.FAULT].reshape(-1, 1):
            if self.sample.of(row)[0] not in left.samples:
                placed.faults += self.note.of(row)
        optional = self.optional.fields(placed)
        patient = Patient(
            patient_id=patient_id,
            samples=samples,
            mutations=mutations,
            values=values,
            binary=not len(rows) or bool(self.role[rows[0]] == Role.PRESENCE),
            alt_count=matrices[0] if matrices else None,
            depth=matrices[1] if matrices else None,
            **optional,
            frequency_fault=min(placed.faults, default=None),
            missing_cells=has_row.size - cells,
            dropped_samples=dict(sorted(left.samples.items())),
            dropped_mutations=left.mutations,
        )
        return patient, has_row.reshape(shape)


def _spread(given: NDArray[Any], cell: Rows, shape: tuple[int, int], empty: float) -> NDArray[Any]:
    matrix = np.full(shape[0] * shape[1], empty, float if given.dtype.kind == "f" else np.int64)
    matrix[cell] = given
    return matrix


def assemble(
    table: pa.Table, options: ReadOptions, *, keep_order: bool = False
) -> Iterator[tuple[Patient, Bools] | Failure]:
    """As `to_patients`, with each patient's matrix of the cells that had a row."""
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
        yield outcome if isinstance(outcome, Failure) else outcome[0]
