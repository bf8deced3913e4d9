"""A mixture of clusters over some mutations: seeded with too many, fitted by EM, and pruned.

Nothing is random. A cluster stays if the mixture's likelihood with it, less the Occam factor of its
CCFs, is higher than without it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Floats, Ints
from mubpipe.analysis.clusters._likelihood import (
    WORST_CELL,
    best_states,
    level_of,
    log_likelihoods,
    profiles,
)
from mubpipe.analysis.clusters._reads import Reads, Sequencing

#: The CCFs that are tried: dense near 0, and 2% apart above a half.
CCF_GRID = np.append(np.linspace(0, 0.7, 43) ** 2, np.exp(np.linspace(-0.68, 0, 35)))
#: A cluster is usually absent from a sample, often in all its cells, and otherwise anywhere.
_ABSENT, _FIXED = 0.6, 0.25
_PRIOR = np.append(0, np.gradient(CCF_GRID)[1:])
_PRIOR *= (1 - _ABSENT - _FIXED) / _PRIOR.sum()
_PRIOR[[0, -1]] += _ABSENT, _FIXED
#: The logarithm of the prior odds on a new cluster.
_CONCENTRATION = 1.0
MOST_CLUSTERS = 80
#: The steps by which the trunk may move a purity at a time.
_GAINS = np.exp(np.linspace(-0.15, 0.15, 31))
#: A cluster with this CCF in every sample could be the trunk at a slightly lower purity.
_NEARLY_ALL = 0.8
#: The prior on the trunk's copy states counts as this many mutations.
_STATE_PRIOR = 10


class Posterior(NamedTuple):
    """Clusters x samples: the CCF, or 0 if absence is likelier than not, and its deviation."""

    ccf: Floats
    deviation: Floats
    #: For each cluster, how far its marginal log-likelihood is below that of its best CCFs.
    occam: Floats


def posterior_of(misfit: Floats) -> Posterior:
    """From clusters x samples x CCF_GRID. Every cluster is in at least its likeliest sample."""
    weight = np.exp(misfit.min(axis=2, keepdims=True) - misfit) * _PRIOR
    total = weight.sum(axis=2)
    weight /= total[..., None]
    mean, absent = weight @ CCF_GRID, weight[..., 0]
    present = absent <= 0.5
    present[np.arange(len(mean)), mean.argmax(axis=1)] |= ~present.any(axis=1)
    ccf = present * np.maximum(mean / np.maximum(1 - absent, 1e-12), CCF_GRID[1])
    deviation = np.sqrt(np.maximum(weight @ CCF_GRID**2 - mean**2, 0))
    return Posterior(np.minimum(ccf, 1), deviation, -np.log(total).sum(axis=1))


class Mixture:
    """`ccf` is clusters x samples, `share` clusters x mutations, and `size` the sums of shares.

    A mutation with a label of 0 or more is held in that cluster.
    """

    def __init__(
        self,
        reads: Reads,
        sequencing: Sequencing,
        ccf: Floats | None = None,
        labels: Ints | None = None,
    ) -> None:
        self.reads, self._labels = reads, labels
        self.ccf = np.ones((int(sequencing.anchored), reads.alt.shape[1])) if ccf is None else ccf
        self.size = np.ones(len(self.ccf))
        self._adopt(sequencing)

    @property
    def score(self) -> float:
        """The marginal log-likelihood, by which two fits to the same reads can be compared."""
        discount = np.log(self.reads.weight).sum() / 2
        return float(self.total.sum() - self.occam.sum() + discount)

    def fit(self) -> "Mixture":
        """The second round finds the clusters that the first one's noise or seeds hid."""
        for candidates in (150, 60):
            self._seed(candidates)
            for turn in range(30):
                self.refine(2)
                if not (self._reanchor() or self._prune()) and turn:
                    break
            else:
                self.refine(1)
        return self

    def refine(self, steps: int) -> None:
        """Take steps of EM, and estimate the noise again."""
        for _ in range(steps):
            self.expect()
            self.maximise()
        self.expect()
        cluster_of = self.share.argmax(axis=0)
        vaf = self.ccf[cluster_of] * self.var_read_prob(cluster_of)
        self._adopt(
            self.reads.with_noise(self.sequencing, vaf, np.bincount(cluster_of)[cluster_of])
        )
        self.expect()

    def expect(self, size: Floats | None = None) -> None:
        """The E step: each mutation's share in each cluster."""
        size = self.size if size is None else size
        self.fits = self._fits(self.ccf, with_trunk=True)
        joint = self.fits + np.log(size / size.sum())[:, None]
        if self._labels is not None:
            joint[(self._labels >= 0) & (self._labels != np.arange(len(size))[:, None])] = -np.inf
        best = joint.max(axis=0)
        self.share = np.exp(joint - best)
        total = self.share.sum(axis=0)
        self.share /= total
        self.total, self.size = best + np.log(total), self.share.sum(axis=1) + 1e-6

    def maximise(self) -> None:
        """The M step. An anchored trunk moves the purity and the copy states, not its CCFs."""
        sequencing, first = self.sequencing, int(self.sequencing.anchored)
        self._misfit = np.zeros((*self.ccf.shape, len(CCF_GRID)))
        self._misfit[first:] = self.profile(slice(first, None), CCF_GRID)[0]
        ccf, _, self.occam = posterior_of(self._misfit)
        if sequencing.anchored:
            misfit, states = self.profile(slice(1), _GAINS)
            gain = _GAINS[(misfit[0] + 20 * np.log(_GAINS) ** 2).argmin(axis=1)]
            states = states[0] + _STATE_PRIOR * sequencing.copies.prior
            self._adopt(replace(sequencing.rescaled(gain), trunk_states=states / states.sum()))
            ccf[0], self.occam[0] = 1, 0
        self.ccf = ccf

    def profile(self, clusters: slice, grid: Floats) -> tuple[Floats, Floats]:
        """The misfit of these clusters at each CCF of the grid, and their members' copy states."""
        gain, prior = self.sequencing.gain, self.sequencing.log_prior(self.ccf, with_trunk=True)
        ccf, states = level_of(self.ccf[clusters] * gain), np.zeros_like(prior[clusters])
        levels = level_of(gain[:, None] * grid)
        return profiles(
            self.cells, ccf, prior[clusters], self.share[clusters], levels, states
        ), states

    def var_read_prob(self, cluster_of: Ints) -> Floats:
        """Mutations x samples: the VAF at a CCF of 1, were each mutation in this cluster."""
        sequencing = self.sequencing
        prior = sequencing.log_prior(self.ccf, with_trunk=True)
        state = best_states(self.cells, level_of(self.ccf * sequencing.gain), prior, cluster_of)
        return self.reads.var_read_prob(sequencing, state)

    def state_shares(self) -> Floats:
        """The share of the first cluster's members in each copy state."""
        states = self.profile(slice(1), _GAINS[:1])[1][0]
        return np.asarray(states / max(states.sum(), 1e-9))

    def own_ccf(self) -> Floats:
        """Mutations x samples: each mutation's CCF by itself, in the commonest late copy state."""
        reads, sequencing = self.reads, self.sequencing
        state = np.full(len(reads.alt), sequencing.copies.late(sequencing.trunk_states).argmax())
        ccf = (reads.vaf - sequencing.error_rate) / np.maximum(
            reads.var_read_prob(sequencing, state), 1e-6
        )
        return np.where(reads.alt > 1 + 2 * sequencing.error_rate * reads.depth, ccf.clip(0, 1), 0)

    def _adopt(self, sequencing: Sequencing) -> None:
        self.sequencing, self.cells = sequencing, self.reads.cells(sequencing)

    def _fits(self, ccf: Floats, *, with_trunk: bool = False) -> Floats:
        prior = self.sequencing.log_prior(ccf, with_trunk=with_trunk)
        return log_likelihoods(self.cells, level_of(ccf * self.sequencing.gain), prior)

    def _seed(self, candidates: int) -> None:
        """Add, one at a time, the mutation whose CCFs would explain the others best."""
        mutations, samples = self.reads.alt.shape
        best = self._fits(self.ccf, with_trunk=True).max(axis=0, initial=-WORST_CELL * samples)
        tried = np.arange(mutations)
        if mutations > candidates:  # The worst explained, and others in proportion to their misfit.
            ends = np.cumsum(np.clip(-best, 0, 5 * samples) + 0.1)
            spaced = np.searchsorted(ends, np.linspace(0, ends[-1], 2 * candidates // 3, False))
            tried = np.union1d(np.argsort(best, kind="stable")[: candidates // 3], spaced)
        ccf = self.own_ccf()[tried]
        fits, chosen = self._fits(ccf), list[int]()
        while (clusters := len(self.ccf) + len(chosen)) < MOST_CLUSTERS:
            gains = np.maximum(fits - best - 1, 0).sum(axis=1)
            if clusters and gains.max() < max(samples / 2 - 3, 1):
                break
            chosen.append(int(gains.argmax()))
            best = np.maximum(best, fits[chosen[-1]])
        self.ccf = np.vstack([self.ccf, ccf[chosen]])
        self.size = np.append(self.size, np.full(len(chosen), max(1, mutations / MOST_CLUSTERS)))

    def _reanchor(self) -> bool:
        """Hand the anchor to a larger cluster that is nearly everywhere: it is the true trunk."""
        rival = int((self.size * (self.ccf.min(axis=1) > _NEARLY_ALL)).argmax())
        if not (self.sequencing.anchored and rival):
            return False
        scale = self.ccf[rival]
        self._adopt(self.sequencing.rescaled(scale))
        self.size[0] += self.size[rival]
        self.ccf = np.minimum(np.delete(self.ccf, rival, axis=0) / scale, 1)
        self.size = np.delete(self.size, rival)
        return True

    def _prune(self) -> bool:
        """Fold each cluster that does not earn its place into the one that fits it next best."""
        gone: list[int] = []
        changed: set[int] = set()
        for _, host, guest, ccf in sorted(self._merges(), key=lambda merge: merge[:3]):
            # The gains were worked out one at a time, and hold only if the host is much as it was.
            crowded = host in changed and self.size[guest] > 0.1 * self.size[host]
            if not (guest in changed or host in gone or crowded):
                changed |= {host, guest}
                gone.append(guest)
                self.ccf[host] = ccf
                self.size[host] += self.size[guest]
        self.ccf, self.size = np.delete(self.ccf, gone, axis=0), np.delete(self.size, gone)
        return bool(gone)

    def _merges(self) -> list[tuple[float, int, int, Floats]]:
        """The gainful merges, each as its loss, the host, the guest, and the host's new CCFs."""
        clusters, anchored, occam = len(self.ccf), self.sequencing.anchored, self.occam
        affinity = self.share @ self.fits.T
        np.fill_diagonal(affinity, -np.inf)
        guests = np.arange(int(anchored), clusters if clusters > 1 else 0)
        hosts = affinity[guests].argmax(axis=1)
        pooled = posterior_of(self._misfit[hosts] + self._misfit[guests])
        on_trunk = anchored & (hosts == 0)
        pooled.ccf[on_trunk] = 1
        alone, joined = (
            np.exp(np.minimum(each - self.total, 600))
            for each in (self.fits, self._fits(pooled.ccf))
        )
        weight, merges = self.size / self.size.sum(), []

        def change(likelihood: Floats) -> float:
            return float(np.log(likelihood + 1e-300).sum())

        for i, (host, guest) in enumerate(zip(hosts.tolist(), guests.tolist(), strict=True)):
            rest = np.delete(self.share, [host, guest], axis=0).sum(axis=0)
            both = weight[host] + weight[guest]
            spread = change((rest + self.share[host]) / (1 - weight[guest] + 1e-12))
            gain, ccf = max(change(rest + both * alone[host]), spread), self.ccf[host]
            pooling = change(rest + both * joined[i]) + occam[host] - pooled.occam[i]
            if on_trunk[i]:  # The trunk keeps its CCFs, and gains the guest's copy states.
                pooling = change(rest + self.share[host] + weight[guest] * joined[i])
            if pooling > gain:
                gain, ccf = pooling, pooled.ccf[i]
            gain += occam[guest] - _CONCENTRATION
            if gain > 0 or self.size[guest] < 0.3:
                merges.append((-gain, host, guest, ccf))
        return merges
