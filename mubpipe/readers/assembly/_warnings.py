"""What a user should hear of a patient who was read without error."""

from collections import Counter

import numpy as np

from mubpipe._patient import Patient
from mubpipe._wording import counted, listed, quoted
from mubpipe.readers.assembly._normals import by_name, is_quiet
from mubpipe.readers.records import ReadOptions, warn_of_patient


def warn_if_empty(patient: Patient) -> None:
    if any(value > 0 for value in patient.values.flat[:4]) or np.any(patient.values > 0):
        return
    causes = []
    if reasons := Counter(patient.dropped_mutations.values()):
        parts = ", ".join(f"{count:,} ({why})" for why, count in reasons.most_common(4))
        causes.append(f"the mutations that were left out are {parts}")
    if any(why.startswith("FILTER") for why in reasons):
        causes[-1] += ", and --accept-filter takes a value of FILTER as PASS"
    if patient.mutations:
        unknown = np.isnan(patient.values).sum() + patient.missing_cells == patient.values.size
        causes.append("every cell is unknown" if unknown else "no mutation is seen in any sample")
    warn_of_patient(
        patient.patient_id,
        f"the tree is empty, because {'; '.join(causes) or 'the input lists no mutation'}",
    )


def warn_if_not_force_called(patient: Patient) -> None:
    """A caller that was given the other regions' sites reports some with no variant read."""
    if patient.depth is None or len(patient.samples) < 2:
        return
    unmeasured = patient.depth <= 0
    has_zero = np.any(patient.values == 0, axis=1, where=~unmeasured)
    # An unknown cell is a gap only among those that `bcftools merge` leaves.
    gaps = np.count_nonzero(unmeasured if not patient.missing_cells else patient.depth < 0, axis=1)
    if len(regions := np.flatnonzero((gaps > 0) & ~has_zero)) and not has_zero.all():
        names = [patient.samples[at] for at in regions.tolist()]
        warn_of_patient(
            patient.patient_id,
            f"{counted(int(gaps[regions].sum()), 'cell')} of "
            f"{listed(names)} had no reads counted, and no cell "
            "there has 0 variant reads, so these regions were probably not force-called. A "
            "mutation that the caller missed is taken as absent. To mend that, call the regions "
            "jointly, or force-call all of the patient's sites in each (Mutect2: --alleles)",
        )


def warn_of_uncounted_samples(patient: Patient) -> None:
    """A MAF's calls without counts say where a mutation is, and not in how many cells."""
    if patient.depth is None:
        return
    calls = np.count_nonzero((patient.depth == 1) & (patient.values == 1), axis=1)
    mostly = np.flatnonzero(2 * calls > np.count_nonzero(patient.values > 0, axis=1)).tolist()
    if mostly:
        warn_of_patient(
            patient.patient_id,
            f"most calls of {listed(patient.samples[at] for at in mostly)} have no read counts, so "
            "the frequency model cannot measure CCFs there. A --threshold needs only the calls",
        )


def warn_of_quiet_samples(patient: Patient, options: ReadOptions) -> None:
    """A table has no header to name its normal. One with no variant read does no harm."""
    if patient.binary or options.normal or options.samples or patient.values.size > 10**7:
        return
    top = np.fmax.reduce(patient.values, axis=1)
    is_low = np.count_nonzero(patient.values >= 0.2, axis=1) <= 0.02 * len(patient.mutations)
    for at in np.flatnonzero(is_low & (top >= 0.01))[:20]:
        name, others = patient.samples[at], np.delete(patient.values, at, axis=0)
        if by_name(name) is None and is_quiet(patient.values[at], others):
            warn_of_patient(
                patient.patient_id,
                f"sample {quoted(name)} has almost no variant reads, but is read as a tumour. "
                "If it is a normal, leave it out with --normal",
            )
