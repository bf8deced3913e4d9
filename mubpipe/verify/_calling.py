"""The calling rules of docs/results.md, written a second time, apart from the analysis."""

from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bools, Ints
from mubpipe._errors import ModelMismatch
from mubpipe._patient import Patient
from mubpipe._phylogeny import IN_NO_SAMPLE, SMALL_GROUP, UNKNOWN_SOMEWHERE, Phylogeny
from mubpipe._settings import Settings
from mubpipe.verify._findings import require


class ObservedCells(NamedTuple):
    """Matrices are samples x mutations."""

    present: Bools
    unknown: Bools


def unusable_settings(patient: Patient, settings: Settings) -> str | None:
    """Why the patient's cells cannot be called, if they cannot."""
    try:
        if settings.model_for(patient) == "frequency" and patient.frequency_fault:
            return patient.frequency_fault
    except ModelMismatch as error:
        return str(error)
    counting = settings.min_depth > 1 or settings.min_alt_count or settings.call == "binomial"
    if counting and patient.depth is None:
        return "the config needs read counts, and the input has none"
    return None


def observed_cells(patient: Patient, settings: Settings) -> ObservedCells:
    vaf, alt, depth = patient.values, patient.alt_count, patient.depth
    unknown = np.isnan(vaf)
    if patient.binary or settings.threshold is None:
        return ObservedCells(vaf == 1, unknown)

    def reaches(level: float) -> Bools:
        return (vaf > 0) & ((vaf >= level) | (vaf >= float(np.float32(level))))

    present = reaches(settings.threshold)
    doubtful = reaches(settings.absent_below) if settings.absent_below else np.zeros_like(present)
    if alt is not None and depth is not None:
        unknown |= (depth != -1) & (depth < settings.min_depth)
        present &= alt >= settings.min_alt_count
        if settings.call == "binomial":
            from scipy.stats import binom

            read = (depth > 0) & ~present
            doubtful[read] |= binom.cdf(alt[read], depth[read], settings.threshold) > 0.05
    return ObservedCells(present & ~unknown, unknown | (doubtful & ~present))


def filled_cells(cells: ObservedCells, stored: Phylogeny, settings: Settings) -> Bools:
    """Every cell's state. The stored ones must be just the unknown cells, filled by the policy."""
    sample, mutation, state = np.array(stored.filled, np.int64).reshape(-1, 3).T
    listed = np.zeros_like(cells.unknown)
    listed[sample, mutation] = True
    require(listed.sum() == len(sample), "filled: a cell is listed twice")
    due = cells.unknown & (settings.unknown != "drop")
    for row, column in np.argwhere(listed != due)[:1].tolist():
        cell = f"{stored.mutations[column]!r} in {stored.samples[row]!r}"
        require(due[row, column], f"filled: {cell} is not a cell that may be filled")
        require(listed[row, column], f"filled: {cell} is unknown, and is not listed")
    if settings.unknown != "impute":
        obeyed = (state == (settings.unknown == "present")).all()
        require(obeyed, f"filled: a cell is not {settings.unknown}, as the config asks")
    states = cells.present.copy()
    states[sample, mutation] = state
    return states


def drop_reasons(states: Bools, unknown: Bools, settings: Settings) -> dict[int, str]:
    """Why each mutation that belongs in no group does not, by position."""
    gaps = np.any(unknown, axis=0) & (settings.unknown == "drop")
    reasons = dict.fromkeys(np.flatnonzero(~states.any(axis=0)).tolist(), IN_NO_SAMPLE)
    reasons |= dict.fromkeys(np.flatnonzero(gaps).tolist(), UNKNOWN_SOMEWHERE)
    if settings.min_support > 1:
        rest = np.flatnonzero(states.any(axis=0) & ~gaps)
        group = _row_numbers(states[:, rest].T)
        rare = rest[np.bincount(group)[group] < settings.min_support]
        reasons |= dict.fromkeys(rare.tolist(), SMALL_GROUP)
    return reasons


def _row_numbers(rows: Bools) -> Ints:
    """Equal rows get equal numbers."""
    number: dict[bytes, int] = {}
    return np.array([number.setdefault(row.tobytes(), len(number)) for row in rows], np.int64)
