"""A fitted mixture's clusters, measured on all of the mutations: their CCFs, errors and sizes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe.analysis.clusters._conflicts import scatter_of
from mubpipe.analysis.clusters._mixture import CCF_GRID, Mixture, posterior_of
from mubpipe.analysis.clusters._reads import Reads, Sequencing

#: All mutations are gone through in chunks of about this many cells.
_CHUNK_CELLS = 200_000
#: A CCF's error is its posterior deviation times this, since members are chosen by their fit.
_SELECTION = 1.4
#: It also has a share of the CCF for what the copy states miss, a floor, and some error reads.
_SYSTEMATIC, _SYSTEMATIC_IF_HIDDEN, _FLOOR, _ERROR_READS = 0.02, 0.15, 0.003, 3


class Measured(NamedTuple):
    """Each cluster of the mixture, over all mutations. Matrices are clusters x samples."""

    ccf: Floats
    error: Floats
    #: The mixture's CCF that stands for all cancer cells, in each sample.
    whole: Floats
    size: Ints
    #: Whether the given copy numbers explain it as the trunk with copies lost.
    lost: Bools
    #: See `scatter_of`. It is 0 with no copy number.
    scatter: Floats


def in_chunks(
    mixture: Mixture, mutations: Ints, labels: Ints | None, min_depth: int
) -> Iterator[Mixture]:
    """The mixture's clusters, with their shares in each chunk of the mutations."""
    sequencing, step = mixture.sequencing, max(_CHUNK_CELLS // mixture.ccf.shape[1], 100)
    for start in range(0, len(mutations), step):
        own = mutations[start : start + step]
        reads = Reads(sequencing.copies, own, min_depth)
        chunk = Mixture(reads, sequencing, mixture.ccf, None if labels is None else labels[own])
        chunk.expect(mixture.size)
        yield chunk


def measure(mixture: Mixture, mutations: Ints, labels: Ints | None, min_depth: int) -> Measured:
    sequencing, (clusters, samples) = mixture.sequencing, mixture.ccf.shape
    misfit, first = np.zeros((clusters, samples, len(CCF_GRID))), int(sequencing.anchored)
    size, explained, read = np.zeros(clusters, np.int64), np.zeros(clusters), np.zeros(samples)
    for chunk in in_chunks(mixture, mutations, labels, min_depth):
        found = chunk.share.argmax(axis=0)
        misfit[first:] += chunk.profile(slice(first, None), CCF_GRID)[0]
        size += np.bincount(found, minlength=clusters)
        read += chunk.reads.alt.sum(axis=0)
        if sequencing.copies.kind == "given":
            explained += np.bincount(found, _fits_the_trunk(chunk), clusters)
    misfit[:, read == 0, 1:] = np.inf  # A sample with no variant read has no cluster.
    ccf, deviation, _ = posterior_of(misfit)
    ccf[:first], deviation[:first] = read > 0, 0
    whole = _whole(ccf, deviation, size, sequencing)
    ccf, deviation = np.minimum(ccf / whole, 1), deviation / whole

    # A cluster in all cells is exactly that, whatever its copies, so its systematic error is small.
    share = _SYSTEMATIC_IF_HIDDEN if sequencing.copies.kind == "hidden" else _SYSTEMATIC
    systematic = share * ccf * np.minimum(1, 3 * (1 - ccf) + 0.1)
    typical = np.median(mixture.var_read_prob(mixture.share.argmax(axis=0)), axis=0) * whole
    error_reads = _ERROR_READS * sequencing.error_rate / np.maximum(typical, 0.01)
    error = np.sqrt((_SELECTION * deviation) ** 2 + systematic**2 + _FLOOR**2 + error_reads**2)
    lost = (explained > 0.6 * size) & (ccf.min(axis=1) < 0.4) & (ccf.max(axis=1) > 0.5)
    scatter = np.zeros(clusters)
    if sequencing.copies.kind == "given":
        copies = np.hstack(sequencing.copies.alleles(mixture.reads.mutations))
        scatter = scatter_of(copies, mixture.share.argmax(axis=0), clusters)
    return Measured(ccf, error, whole, size, lost, scatter)


def _whole(ccf: Floats, deviation: Floats, size: Ints, sequencing: Sequencing) -> Floats:
    """Clusters x samples: what the CCFs must be divided by to be shares of the cancer cells."""
    whole = np.ones_like(ccf)
    if not sequencing.anchored:  # The first cluster's CCF is the purity, where it is the highest.
        surely = (ccf - 2 * deviation) * (size > 0)[:, None]
        top = (surely + deviation * (size > 0)[:, None]).sum(axis=1).argmax()
        most = np.maximum(ccf[top], surely.max(axis=0))
        leads = (ccf[top] + 2 * deviation[top] >= 0.75 * most) & (ccf[top] > 0.02)
        whole[:] = np.where(leads & np.isnan(sequencing.copies.purity), most, 1)
    elif sequencing.copies.kind == "hidden":
        # A cluster that is either absent or in most cells is likelier in all, on fewer copies.
        high = ccf > 0.5
        clonal = (high | (ccf == 0)).all(axis=1) & (high.sum(axis=1) > 2) & ~high.all(axis=1)
        whole = np.where(high & clonal[:, None], ccf, 1)
    return whole


def _fits_the_trunk(chunk: Mixture) -> Bools:
    """The mutations that are on the trunk in some copy state, if copies are right to a half."""
    reads = chunk.reads
    full = reads.full_vaf * chunk.sequencing.gain
    room = full[:, 0] / 2 + 1.5 * np.sqrt(reads.alt + 1) / np.maximum(reads.depth, 0.1)
    near = (np.abs(reads.vaf[:, None] - full) < room[:, None]).all(axis=2)
    return np.asarray((near & reads.possible).any(axis=1))
