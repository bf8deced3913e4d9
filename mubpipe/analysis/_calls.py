"""From a patient's measurements to the binary matrix that is solved.

The rules are stated in docs/results.md. Verification applies them again with code of its own.
"""

import logging
import math
from dataclasses import dataclass

import numpy as np

from mubpipe._arrays import Bools, Ints
from mubpipe._errors import InputError
from mubpipe._patient import Patient
from mubpipe._phylogeny import IN_NO_SAMPLE, SMALL_GROUP, UNKNOWN_SOMEWHERE
from mubpipe._settings import Settings

#: The binomial call takes a cell as absent when a true VAF at the threshold would give so few
#: variant reads at most this often.
SIGNIFICANCE = 0.05


@dataclass(frozen=True, eq=False)
class Calls:
    """Matrices are samples x mutations, over all of the patient's mutations."""

    #: Every cell's state, with the unknown ones filled in and nothing dropped.
    states: Bools
    unknown: Bools
    #: `states`, with the columns of dropped mutations cleared.
    matrix: Bools
    #: Reason -> the positions of the mutations that were dropped for it.
    dropped: dict[str, Ints]


def call_cells(patient: Patient, settings: Settings) -> Calls:
    """Apply the calling settings. Cells to impute are left absent, for the search to fill."""
    present, unknown = _observe(patient, settings)
    if settings.call == "binomial" and settings.unknown == "impute":
        _warn_if_shallow(patient, settings)
    states = present | unknown if settings.unknown == "present" else present
    return drop_mutations(states, unknown, settings)


def drop_mutations(states: Bools, unknown: Bools, settings: Settings) -> Calls:
    """Decide which mutations stay out of the tree, once every cell has a state."""
    dropped = {}
    kept = np.ones(states.shape[1], dtype=bool)

    def drop(reason: str, mutations: Bools) -> None:
        positions = np.flatnonzero(mutations & kept)
        if positions.size:
            dropped[reason] = positions
            kept[positions] = False

    if settings.unknown == "drop":
        drop(UNKNOWN_SOMEWHERE, np.any(unknown, axis=0))
    drop(IN_NO_SAMPLE, ~np.any(states, axis=0))
    if settings.min_support > 1:
        _, pattern_of, counts = distinct_columns(states & kept)
        drop(SMALL_GROUP, counts[pattern_of] < settings.min_support)
    return Calls(states, unknown, states & kept if dropped else states, dropped)


def distinct_columns(matrix: Bools) -> tuple[Bools, Ints, Ints]:
    """The distinct columns, which of them each column equals, and how often each occurs."""
    packed = np.ascontiguousarray(np.packbits(matrix, axis=0).T)
    keys = packed.view(f"V{packed.shape[1]}").ravel() if len(matrix) else np.zeros(len(packed))
    _, first, inverse, counts = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    return matrix[:, first], inverse, counts


def typical_depth(patient: Patient) -> float:
    """The mean read depth, which says how noisy the VAFs are. It is taken as 500 if not given."""
    if patient.depth is None or not (read := np.count_nonzero(patient.depth > 0)):
        return 500.0
    return float(np.maximum(patient.depth, 0).sum() / read)


def _observe(patient: Patient, settings: Settings) -> tuple[Bools, Bools]:
    """The cells that are present, and those that are unknown. The others are absent."""
    values, alt_count, depth = patient.values, patient.alt_count, patient.depth
    unknown = np.isnan(values)
    if depth is None:
        _refuse_count_settings(patient, settings)
    if patient.binary:
        return values == 1, unknown
    if settings.threshold is None:
        raise InputError(
            f"patient {patient.patient_id!r} has VAFs or read counts, so it needs a threshold: "
            "the least VAF at which a mutation is present, such as --threshold 0.05"
        )

    present = values >= _as_typed(settings.threshold)
    if depth is not None and settings.min_depth > 1:
        unknown |= (depth >= 0) & (depth < settings.min_depth)
        present &= ~unknown
    if alt_count is not None and settings.min_alt_count:
        present &= alt_count >= settings.min_alt_count
    if settings.absent_below is not None:
        unknown |= ~present & (values >= _as_typed(settings.absent_below))
    if alt_count is not None and depth is not None and settings.call == "binomial":
        from scipy.special import bdtr

        unsure = ~present & ~unknown & (depth > 0)
        unknown[unsure] = bdtr(alt_count[unsure], depth[unsure], settings.threshold) > SIGNIFICANCE
    return present, unknown


def _warn_if_shallow(patient: Patient, settings: Settings) -> None:
    """Where even no variant reads cannot show absence, imputing is free to merge the groups."""
    if patient.depth is None or settings.threshold is None or settings.threshold == 1:
        return
    needed = np.ceil(math.log(SIGNIFICANCE) / math.log1p(-settings.threshold))
    depths = patient.depth[patient.depth > 0]
    if 2 * np.count_nonzero(depths < needed) > depths.size:
        logging.getLogger("mubpipe").warning(
            "patient %r: most depths are below the %.0f reads that --call binomial needs to call "
            "a cell absent, so imputing will merge groups; use --call threshold",
            patient.patient_id,
            needed,
        )


def _as_typed(threshold: float) -> float:
    """A cut-off that a VAF typed equal to `threshold` meets, even if it was once 32 bits wide."""
    return min(threshold, float(np.float32(threshold))) or threshold


def _refuse_count_settings(patient: Patient, settings: Settings) -> None:
    for flag, given in (
        ("--min-depth", settings.min_depth > 1),
        ("--min-alt-count", settings.min_alt_count > 0),
        ("--call binomial", settings.call == "binomial"),
    ):
        if given:
            raise InputError(
                f"{flag} needs read counts (alt_count and depth), "
                f"and patient {patient.patient_id!r} has none"
            )
