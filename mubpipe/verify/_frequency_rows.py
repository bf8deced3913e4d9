"""Checks that a frequency result's clusters, CCFs and proportions follow from the input's reads.

The clustering is a statistical fit, and is not repeated. The reads must agree with what it stored,
within the tolerances below, which docs/verify.md states.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.optimize import lsq_linear
from scipy.special import rel_entr

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe._patient import Patient
from mubpipe._phylogeny import IN_NO_SAMPLE, LIKELY_LOSS, POOR_FIT, Frequencies, Phylogeny
from mubpipe._settings import Settings
from mubpipe.verify._findings import Fault, require
from mubpipe.verify._stored_rows import check_counts, check_placed, require_null

#: A cluster's pooled reads may be this many standard errors from its CCF, and this much more.
_CCF_ERRORS, _CCF_ROOM = 4.0, 0.05
#: The reads of a mutation with no flag may be this many standard deviations from its cluster.
_CELL_ERRORS = 8.0
#: Beyond the overdispersion, a VAF may vary by this share of itself, for unknown copy changes.
_COPY_SPREAD = 0.15
_PROPORTION_ROOM = 1e-4


def check_frequency_rows(
    patient: Patient,
    settings: Settings,
    stored: Phylogeny,
    summary: Mapping[str, Any],
    rows: Mapping[str, pa.Table],
) -> None:
    fit = stored.frequencies
    assert fit is not None and patient.alt_count is not None and patient.depth is not None
    known = patient.depth >= max(settings.min_depth, 1)
    alt, depth = patient.alt_count * known, patient.depth * known
    unread = np.flatnonzero(~alt.any(axis=0)).tolist()
    check_placed(patient, stored, dict.fromkeys(unread, IN_NO_SAMPLE))
    require(len(rows["frequencies"]) == fit.ccf.size, "frequencies: a row is repeated")
    if not settings.support:
        require_null(rows, "tree", "margin")
    expected = dict.fromkeys(["threshold", "width", "row_width_bound", "linear_bound"])
    expected |= {"price_bound": None}
    expected |= {"unknown_cells": int((~known & (patient.depth >= 0)).sum()), "filled_cells": 0}
    check_counts(patient, settings, stored, summary, rows, stored.clones(), expected)
    require(not stored.filled, "filled: it has a row, under the frequency model")

    _check_estimates(patient, stored, fit)
    if patient.clusters is not None:
        _check_given_clusters(patient, stored)
    _check_reads(stored, fit, alt, depth)
    _check_proportions(stored, fit)


def _check_estimates(patient: Patient, stored: Phylogeny, fit: Frequencies) -> None:
    """Each is in its range, and a purity that was given is kept."""
    require(fit.assumed, "summary: assumed is empty")
    for name, values in (
        ("summary: error_rate", fit.error_rate),
        ("summary: overdispersion", fit.overdispersion),
        ("samples: purity", fit.purity),
        ("samples: var_read_prob", fit.var_read_prob),
        ("frequencies: ccf", fit.ccf),
    ):
        shares = np.asarray(values, float)
        require(((shares >= 0) & (shares <= 1)).all(), f"{name} is not between 0 and 1")
    require((fit.ccf_error > 0).all(), "frequencies: a ccf_error is not above 0")
    ordered = (np.diff(fit.ccf.sum(axis=1)) <= 0).all()
    require(ordered, "frequencies: the groups are not in descending order of total CCF")
    if patient.purity is not None and patient.var_read_prob is None:
        kept = np.isnan(patient.purity) | (fit.purity == patient.purity)
        require(kept.all(), "samples: a purity is not the input's")
    flags = {flag for flag in fit.flags if flag is not None}
    require(flags <= {POOR_FIT, LIKELY_LOSS}, "mutations: a flag is not one of the two")
    dropped = np.flatnonzero(stored.group_of < 0).tolist()
    require(not any(fit.flags[each] for each in dropped), "mutations: a dropped one has a flag")


def _check_given_clusters(patient: Patient, stored: Phylogeny) -> None:
    """The groups are the user's clusters. A mutation that is in none of those may be in any."""
    pairs = zip(patient.clusters or (), stored.group_of.tolist(), strict=True)
    named = {(name, group) for name, group in pairs if name is not None and group >= 0}
    clusters, groups = {name for name, _ in named}, {group for _, group in named}
    same = len(named) == len(clusters) == len(groups) == len(stored.parent)
    require(same, "mutations: the groups are not the clusters of --clusters")


def _check_reads(stored: Phylogeny, fit: Frequencies, alt: Ints, depth: Ints) -> None:
    """Flagged mutations are left out: a flag says that the reads do not fit."""
    trusted = np.array([flag is None for flag in fit.flags], bool)
    spread = fit.overdispersion**2 + _COPY_SPREAD**2
    for group, (ccf, error) in enumerate(zip(fit.ccf, fit.ccf_error, strict=True)):
        members = np.flatnonzero(trusted & (stored.group_of == group))
        variant, total, full = (each[:, members] for each in (alt, depth, fit.var_read_prob))
        vaf = (ccf[:, None] * full + fit.error_rate).clip(1e-9, 0.99)

        misfit = rel_entr(variant, total * vaf) + rel_entr(total - variant, total * (1 - vaf))
        far = 2 * misfit / (1 + np.maximum(variant, total * vaf) * spread) > _CELL_ERRORS**2
        for sample, member in np.argwhere(far)[:1].tolist():
            cell = f"{stored.mutations[members[member]]!r} in {stored.samples[sample]!r}"
            raise Fault(f"mutations: the reads of {cell} do not fit group {group}, with no flag")

        # Each mutation estimates the CCF, and is weighted by the inverse of its variance.
        weight = 1 / (1 + total * vaf * spread)
        informative = (weight * total * full).sum(axis=1) + 1e-9
        pooled = ((weight * (variant - total * fit.error_rate)).sum(axis=1) / informative).clip(
            0, 1
        )
        noise = np.sqrt((weight * np.maximum(variant, total * vaf)).sum(axis=1) + 1) / informative
        # In a mixed cluster, as a user's may be, the estimate depends on the choice of weights.
        room = _CCF_ERRORS * (np.hypot(noise, error) + fit.overdispersion**2) + _CCF_ROOM
        off = np.abs(pooled - ccf) > room
        for sample in np.flatnonzero(off)[:1].tolist():
            raise Fault(
                f"frequencies: the ccf of group {group} in {stored.samples[sample]!r} is "
                f"{ccf[sample]:.3f}, and its reads give {pooled[sample]:.3f}"
            )


def _check_proportions(stored: Phylogeny, fit: Frequencies) -> None:
    """They are the weighted least-squares fit of docs/frequency.md, which is unique."""
    groups = len(stored.parent)
    require((fit.proportion.sum(axis=0) <= 1).all(), "clones: a sample's proportions exceed 1")
    require(stored.supports.any(axis=1).all(), "clones: a group is in no sample")
    # Groups x clones: who carries what. The last row is the germline, which all carry, and the
    # last clone is the cells that carry nothing else.
    carried = np.eye(groups + 1)
    for group, parent in enumerate(stored.parent.tolist()):
        carried[:, group] += carried[:, parent]
    allowed = _may_have_clone(stored.parent, fit)
    for sample, name in enumerate(stored.samples if groups else ()):
        free, due = np.append(allowed[:, sample], True), np.zeros(groups + 1)
        weight = np.append(1 / fit.ccf_error[:, sample], 1e6)
        system = carried[:, free] * weight[:, None], np.append(fit.ccf[:, sample], 1) * weight
        due[free] = lsq_linear(*system, bounds=(0, np.inf), method="bvls", tol=1e-14).x
        off = np.abs(due[:-1] - fit.proportion[:, sample]) > _PROPORTION_ROOM
        for group in np.flatnonzero(off)[:1].tolist():
            raise Fault(
                f"clones: the proportion of group {group} in {name!r} is "
                f"{fit.proportion[group, sample]:.4f}, and the fit to the tree {due[group]:.4f}"
            )


def _may_have_clone(parent: Ints, fit: Frequencies) -> Bools:
    """Where a group's CCF is a standard error above its children's, or it has none present."""
    children, present = parent == np.arange(len(parent))[:, None], fit.ccf > 0
    below: Floats = children @ fit.ccf
    error = np.sqrt(fit.ccf_error**2 + children @ (present * fit.ccf_error**2))
    return np.asarray(present & ((fit.ccf - below > error) | (below == 0)))
