"""One patient's clusters: fitted on some mutations, then measured and filled with all of them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe._errors import InputError
from mubpipe._patient import Patient
from mubpipe._phylogeny import LIKELY_LOSS, POOR_FIT
from mubpipe.analysis.clusters._conflicts import clones_among, hosts_of
from mubpipe.analysis.clusters._copies import Copies
from mubpipe.analysis.clusters._measuring import Measured, in_chunks, measure
from mubpipe.analysis.clusters._mixture import MOST_CLUSTERS, Mixture
from mubpipe.analysis.clusters._purity import choose_sequencing, spaced
from mubpipe.analysis.clusters._reads import Reads, Sequencing
from mubpipe.solver import on_grid

#: The clusters are found among this many mutations, and this many that those explain badly.
_FITTED, _BADLY_EXPLAINED = 2000, 300
#: A clone needs a mutation for each so many of the patient's, but never more than the last.
#: Where the copies are hidden, a few mutations in odd states would pass for one, so it needs more.
_ONE_IN, _ONE_IN_IF_HIDDEN, _MOST_NEEDED = 500, 150, 5
#: Among more mutations than this, a single one that is unlike all others is likelier an artefact.
_NO_SINGLES = 150
#: Fewer mutations than this say too little of their CCFs to show a loss.
_TELLING = 3
#: A cell is off if it is this many standard deviations from its cluster, and flagged at the second.
_OFF, _FLAGGED = 3.0, 5.0
_FLAGS = np.array([None, POOR_FIT, LIKELY_LOSS])


@dataclass(frozen=True, eq=False)
class Clustering:
    """Groups are in descending order of total CCF. See `Frequencies` for the other fields."""

    group_of: Ints
    ccf: Floats
    ccf_error: Floats
    var_read_prob: Floats
    purity: Floats
    flags: list[str | None]
    assumed: str
    error_rate: float
    overdispersion: float


def cluster_mutations(patient: Patient, min_depth: int) -> Clustering:
    """The same reads give the same clusters, in whatever order the mutations come."""
    if patient.frequency_fault:
        raise InputError(patient.frequency_fault)
    mutations = _with_reads(patient, min_depth)
    samples, everything = patient.values.shape
    group_of, flag = np.full(everything, -1), np.zeros(everything, np.int64)
    var_read_prob = np.full((samples, everything), 0.5)
    if not len(mutations):
        none, assumed = np.empty((0, samples)), "Nothing: no mutation has a variant read."
        return Clustering(
            group_of,
            none,
            none,
            var_read_prob,
            np.ones(samples),
            [None] * everything,
            assumed,
            0.0,
            0.0,
        )

    labels = _labels(patient, mutations)
    mixture = _fit(patient, mutations, labels, min_depth)
    measured = measure(mixture, mutations, labels, min_depth)
    order = np.argsort(-measured.ccf.sum(axis=1), kind="stable")
    sequencing = mixture.sequencing
    kept, host = measured.size > 0, np.full(len(order), -1)
    if labels is None:
        kept, host = _clones(measured, order, sequencing.copies)
    groups = order[kept[order]]
    number = np.full(len(order), -1)
    number[groups] = np.arange(len(groups))
    for chunk in in_chunks(mixture, mutations, labels, min_depth):
        found, at = chunk.share.argmax(axis=0), chunk.reads.mutations
        likeliest = groups[(chunk.fits + np.log(mixture.size)[:, None])[groups].argmax(axis=0)]
        placed = np.where(kept[found], found, np.where(host[found] >= 0, host[found], likeliest))
        expected = chunk.var_read_prob(placed)
        group_of[at], var_read_prob[:, at] = (
            number[placed],
            (expected * measured.whole[placed]).clip(1e-3, 1).T,
        )
        flag[at] = _flags(
            chunk, chunk.ccf[placed], expected, ~kept[found] & (measured.size[found] >= _TELLING)
        )

    given = sequencing.copies.purity
    purity = np.where(np.isnan(given), sequencing.purity * measured.whole[order[0]], given)
    ccf, error = on_grid(measured.ccf[groups]), on_grid(measured.error[groups])
    ranks = np.argsort(-ccf.sum(axis=1), kind="stable")  # Rounding can change the order of a tie.
    return Clustering(
        np.where(group_of >= 0, np.argsort(ranks)[group_of], -1),
        ccf[ranks],
        error[ranks],
        var_read_prob,
        purity,
        _FLAGS[flag].tolist(),
        _assumed(sequencing),
        float(sequencing.error_rate),
        float(sequencing.overdispersion),
    )


def _with_reads(patient: Patient, min_depth: int) -> Ints:
    """The mutations with a variant read, in an order that depends only on their reads."""
    assert patient.alt_count is not None and patient.depth is not None
    total, tie = np.zeros((2, len(patient.mutations)))
    for number, (alt, depth) in enumerate(zip(patient.alt_count, patient.depth, strict=True)):
        total += np.where(depth >= max(min_depth, 1), alt / np.maximum(depth, 1), 0)
        tie += (alt + math.pi * depth) * math.sqrt(number + 2)
    order = np.lexsort((tie, -total))
    return order[total[order] > 0]


def _labels(patient: Patient, mutations: Ints) -> Ints | None:
    """The user's cluster of each mutation, or -1, numbered from the highest mean VAF."""
    if patient.clusters is None:
        return None
    members: dict[str, list[int]] = {}
    for each in mutations.tolist():
        if (name := patient.clusters[each]) is not None:
            members.setdefault(name, []).append(each)
    if not 0 < len(members) <= 4 * MOST_CLUSTERS:
        raise InputError(
            f"--clusters puts the mutations of patient {patient.patient_id!r} in {len(members):,} "
            f"clusters, and it takes from 1 to {4 * MOST_CLUSTERS}"
        )
    labels = np.full(len(patient.mutations), -1)
    ranked = sorted(members.values(), key=lambda own: -np.nansum(patient.values[:, own]) / len(own))
    for number, own in enumerate(ranked):
        labels[own] = number
    return labels


def _fit(patient: Patient, mutations: Ints, labels: Ints | None, min_depth: int) -> Mixture:
    fitted = spaced(mutations, _FITTED)
    sequencing = choose_sequencing(patient, fitted, min_depth)
    if labels is not None:
        return _fit_labelled(sequencing, mutations, labels, min_depth)
    copies = sequencing.copies
    mixture = Mixture(Reads(copies, fitted, min_depth), sequencing).fit()
    if len(fitted) < len(mutations):
        badly = -1.5 * len(patient.samples) - 10
        chunks = in_chunks(mixture, mutations, None, min_depth)
        missed = np.concatenate([c.reads.mutations[c.fits.max(axis=0) < badly] for c in chunks])
        if len(missed := spaced(missed[~np.isin(missed, fitted)], _BADLY_EXPLAINED)):
            reads = Reads(copies, np.append(fitted, missed), min_depth)
            mixture = Mixture(reads, mixture.sequencing, mixture.ccf).fit()
    return mixture


def _fit_labelled(sequencing: Sequencing, mutations: Ints, labels: Ints, min_depth: int) -> Mixture:
    clusters = range(labels.max() + 1)
    fitted = np.concatenate([spaced(mutations[labels[mutations] == k], 200) for k in clusters])
    mixture = Mixture(
        Reads(sequencing.copies, fitted, min_depth), sequencing, labels=labels[fitted]
    )
    own = mixture.own_ccf()
    mixture.ccf = np.array([np.median(own[labels[fitted] == k], axis=0) for k in clusters])
    mixture.size = np.ones(len(clusters))
    if sequencing.anchored and mixture.ccf[0].min() < 0.5:  # The user's clusters have no trunk.
        return _fit_labelled(replace(sequencing, anchored=False), mutations, labels, min_depth)
    for _ in range(3):
        mixture.refine(2)
    return mixture


def _clones(measured: Measured, order: Ints, copies: Copies) -> tuple[Bools, Ints]:
    """Which clusters found a branch, and for the others, where their mutations go, or -1."""
    ccf, error = measured.ccf[order], measured.error[order]
    size, lost = measured.size[order], measured.lost[order]
    one_in = _ONE_IN_IF_HIDDEN if copies.kind == "hidden" else _ONE_IN
    needed = max(math.ceil(size.sum() / one_in), 1 + int(size.sum() > _NO_SINGLES))
    eligible = size >= min(needed, _MOST_NEEDED, size.max())
    eligible[eligible.argmax() + 1 :] &= ~lost[eligible.argmax() + 1 :]
    kept = clones_among(ccf, error, size, eligible, measured.scatter[order])
    # Mutations go where they fit best if they are too few, or too scattered, to show a loss.
    host = np.where(
        kept | (size < _TELLING) | (measured.scatter[order] > 0),
        -1,
        hosts_of(ccf, error, size, kept),
    )
    back = np.argsort(order)
    return kept[back], np.where(host >= 0, order[host], -1)[back]


def _flags(chunk: Mixture, ccf: Floats, var_read_prob: Floats, moved: Bools) -> Ints:
    """Positions in `_FLAGS`. A loss fits its cluster in some samples, and falls short in others."""
    cells = chunk.cells
    vaf = np.minimum(ccf * var_read_prob + chunk.sequencing.error_rate, 0.99)
    misfit = cells.saturated - cells.alt * np.log(vaf) - cells.ref * np.log1p(-vaf)
    z = np.sqrt(2 * np.maximum(misfit, 0)) * np.sign(chunk.reads.vaf - vaf)
    fits_somewhere = ((np.abs(z) < _OFF) & (ccf > 0) & (cells.alt > 0)).any(axis=1)
    short = fits_somewhere & (z < _OFF).all(axis=1)
    flag = np.where(moved | (np.abs(z) > _FLAGGED).any(axis=1), 1 + short, 0)
    return np.where(((var_read_prob == 0) & (ccf > 0)).any(axis=1), 2, flag)


def _assumed(sequencing: Sequencing) -> str:
    copies: Copies = sequencing.copies
    if copies.patient.var_read_prob is not None:
        return "var_read_prob as given, with each sample scaled by its highest cluster."
    given = ~np.isnan(copies.purity)
    source = (
        "estimated from the trunk" if sequencing.anchored else "estimated from the highest cluster"
    )
    purity = "as given" if given.all() else f"as given, or else {source}" if given.any() else source
    if (np.abs(np.log(sequencing.gain)) > 0.1).any():
        purity += ", but rescaled where the trunk is more than 10% from a CCF of 1"
    number = {
        "given": "Copy number as given.",
        "fixed": "No copy number was given, and the tumour was taken as diploid.",
        "hidden": "No copy number was given. The VAFs look aneuploid, so copies were inferred.",
    }[copies.kind]
    return f"{number} Purity {purity}."
