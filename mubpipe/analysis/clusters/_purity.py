"""The first guess at purity, and whether a tumour with no copy number looks aneuploid.

Both rest on the mutations that are in every sample. In a diploid tumour their VAFs form clusters.
In an aneuploid one they spread over copy states, and each state scales all samples alike.
"""

from dataclasses import replace

import numpy as np

from mubpipe._arrays import Floats, Ints
from mubpipe._patient import Patient
from mubpipe.analysis.clusters._copies import Copies
from mubpipe.analysis.clusters._mixture import Mixture
from mubpipe.analysis.clusters._reads import Reads, Sequencing

#: The mutations in every sample that it takes to tell, and the most that are looked at.
_FEWEST, _MOST = 10, 150
#: The (mutated, total) copies that the commonest VAF of the trunk may stand for.
_ANCHORS = ((1, 2), (1, 3), (1, 4), (2, 4), (2, 3))
#: Copy states are the more flexible model, so they must win by this much log-likelihood, and by a
#: half more for each sample.
_HANDICAP = 5.0
#: A trunk with more than this share of its mutations in one copy state is as good as diploid.
_ONE_STATE = 0.93


def spaced(items: Ints, most: int) -> Ints:
    return items[np.linspace(0, len(items) - 1, min(len(items), most)).astype(np.int64)]


def choose_sequencing(patient: Patient, mutations: Ints, min_depth: int) -> Sequencing:
    """What to start the clustering from."""
    fixed = Copies(patient, "fixed")
    given = ~np.isnan(fixed.purity)
    purity = np.where(given, fixed.purity, 1)
    plain = Sequencing(fixed, purity, np.ones(len(given)), fixed.prior, bool(given.all()))
    if patient.var_read_prob is not None:
        return plain
    reads = Reads(fixed, mutations, min_depth)
    uncounted = reads.depth == 1  # A call with no counts is read as one read, and has no VAF.
    high = np.quantile(reads.vaf * ~uncounted, 0.95, axis=0)
    everywhere = ((reads.vaf > 0.2 * high) | (reads.depth == 0) | (high == 0)).all(axis=1)
    shared = spaced(mutations[everywhere & ~uncounted.any(axis=1)], _MOST)
    if patient.major_cn is not None:
        copies = Copies(patient, "given")
        if len(shared) and not given.all():
            return _anchor(Reads(copies, shared, min_depth), copies)
        return replace(plain, copies=copies, trunk_states=copies.prior, anchored=bool(given.all()))
    if len(shared) < _FEWEST:
        return plain
    diploid = Mixture(Reads(fixed, shared, min_depth), plain).fit()
    hidden = Copies(patient, "hidden")
    reads = Reads(hidden, shared, min_depth)
    aneuploid = Mixture(reads, _anchor(reads, hidden)).fit()
    # The purities were fitted freely, so they owe what the diploid fit paid for its trunk's CCFs.
    owed = diploid.occam[diploid.size.argmax()] * (not plain.anchored)
    wins = aneuploid.score - owed > diploid.score + _HANDICAP + len(given) / 2
    if wins and aneuploid.state_shares().max() < _ONE_STATE:
        return replace(aneuploid.sequencing, error_rate=plain.error_rate)
    return plain


def _anchor(reads: Reads, copies: Copies) -> Sequencing:
    """Fit the trunk alone, from each reading of its commonest VAF, and keep the likeliest."""
    given, vaf = copies.purity, _commonest_vaf(reads)
    outlier = -len(given) - 4.0

    def fitted(mutated: int, total: int) -> tuple[float, Sequencing]:
        purity = np.clip(2 * vaf / np.maximum(mutated - vaf * (total - 2), 1e-9), 0.02, 1)
        purity = np.where(np.isnan(given), purity, given)
        start = Sequencing(
            copies, purity, np.ones(len(given)), copies.prior, True, overdispersion=0.08
        )
        trunk = Mixture(reads, start)
        for _ in range(3):
            trunk.expect()
            trunk.share = np.exp(trunk.fits - np.logaddexp(trunk.fits, outlier))
            trunk.maximise()
        trunk.expect()
        states = trunk.sequencing.trunk_states
        unusual = 20 * (states * np.log(states / copies.prior)).sum()
        return np.logaddexp(trunk.fits, outlier).sum() - unusual, trunk.sequencing

    anchors = _ANCHORS if np.isnan(given).any() else _ANCHORS[:1]
    return max((fitted(*anchor) for anchor in anchors), key=lambda fit: fit[0])[1]


def _commonest_vaf(reads: Reads) -> Floats:
    mean = reads.alt.sum(axis=0) / np.maximum(reads.depth.sum(axis=0), 1)
    scale = np.log((reads.alt.sum(axis=1) + 0.5) / (reads.depth @ mean + 0.5))
    density = np.exp(-(((scale[:, None] - scale) / 0.1) ** 2) / 2).sum(axis=1)
    return np.asarray(mean * np.exp(scale[density.argmax()]))
