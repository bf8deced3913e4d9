"""A patient's noise and purity, and some of its mutations' reads as seen through them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mubpipe._arrays import Floats, Ints
from mubpipe.analysis.clusters._copies import Copies
from mubpipe.analysis.clusters._likelihood import Cells, cells_of, level_of

#: A cell with no row counts as this many reads without the variant: weak evidence of absence.
_NO_ROW_DEPTH = 20
#: The least and most overdispersion, and what a locus whose copies vary adds to it.
_LEAST_SPREAD, _MOST_SPREAD, _VARYING_COPIES = 0.02, 0.5, 0.15
#: Residuals within clusters understate a large overdispersion, and too little of it splits
#: clusters. So its excess over a slight one counts this much more.
_SLIGHT, _CAUTION = 0.05, 0.6
#: The share of mutations that came before a copy change, in a cluster that is somewhere in more
#: than `_CLONAL` of the cells, and in any other.
_CLONAL, _EARLY_IF_CLONAL, _EARLY_OTHERWISE = 0.8, 0.1, 0.003
#: How far the trunk may say that a given purity is off.
_LEAST_GAIN, _MOST_GAIN = 0.6, 1.6


@dataclass(frozen=True, eq=False)
class Sequencing:
    """All that is estimated for a patient as a whole."""

    copies: Copies
    #: For each sample: the purity, and the factor by which the trunk says a given one is off.
    purity: Floats
    gain: Floats
    #: How usual each copy state is on the trunk.
    trunk_states: Floats
    #: Whether cluster 0 is held at a CCF of 1, as the anchor of the purity and the copy states.
    anchored: bool
    error_rate: float = 0.001
    #: The standard deviation of a VAF beyond sampling noise, as a share of that VAF.
    overdispersion: float = 0.05

    def rescaled(self, factor: Floats) -> "Sequencing":
        """With each sample's VAFs expected this much higher: by its purity, if not given."""
        given, purity = ~np.isnan(self.copies.purity), self.purity
        if not given.all():
            purity = np.where(given, purity, np.clip(purity * factor, 0.02, 1))
        gain = np.where(given, np.clip(self.gain * factor, _LEAST_GAIN, _MOST_GAIN), 1)
        return replace(self, purity=purity, gain=gain)

    def log_prior(self, ccf: Floats, *, with_trunk: bool) -> Floats:
        """Clusters x copy states."""
        early = np.where(ccf.max(axis=1) > _CLONAL, _EARLY_IF_CLONAL, _EARLY_OTHERWISE)[:, None]
        early[: self.anchored and with_trunk] = 1
        late = self.copies.late(self.trunk_states)
        return np.asarray(np.log((1 - early) * late + early * self.trunk_states))


class Reads:
    """Matrices are mutations x samples. An unknown cell has depth 0."""

    def __init__(self, copies: Copies, mutations: Ints, min_depth: int) -> None:
        patient = copies.patient
        assert patient.alt_count is not None and patient.depth is not None
        alt, depth = patient.alt_count[:, mutations].T, patient.depth[:, mutations].T
        known = depth >= max(min_depth, 1)
        self.mutations = mutations
        self.alt = np.ascontiguousarray(alt * known, dtype=np.float64)
        self.depth = np.ascontiguousarray(np.where(depth < 0, _NO_ROW_DEPTH, depth * known), float)
        self.vaf = self.alt / np.maximum(self.depth, 1)
        self._varies = copies.varies(mutations)[:, None]
        self._purity: Floats | None = None

    def cells(self, sequencing: Sequencing) -> Cells:
        """Overdispersion is allowed for by counting a cell's reads as fewer."""
        if sequencing.purity is not self._purity:
            self._purity = sequencing.purity
            self.full_vaf, self.possible = sequencing.copies.states(self.mutations, self._purity)
            self._level = level_of(self.full_vaf)
        used = sequencing.overdispersion + _CAUTION * max(sequencing.overdispersion - _SLIGHT, 0)
        spread = used**2 + self._varies * _VARYING_COPIES**2
        self.weight = 1 / (1 + self.alt * spread)
        alt, ref = self.alt * self.weight, (self.depth - self.alt) * self.weight
        possible = np.where(self.possible, 0, -np.inf)
        return cells_of(alt, ref, self._level, possible, sequencing.error_rate)

    def var_read_prob(self, sequencing: Sequencing, state: Ints) -> Floats:
        """The VAF at a CCF of 1, in each mutation's copy state."""
        row = np.arange(len(state)) % len(self.full_vaf)
        return np.asarray(self.full_vaf[row, state] * sequencing.gain)

    def with_noise(self, sequencing: Sequencing, vaf: Floats, members: Ints) -> Sequencing:
        """Estimate the noise from residuals within clusters.

        `vaf` is what each cell's cluster predicts, and `members` the size of each mutation's.
        """
        alt, depth, error_rate = self.alt, self.depth, sequencing.error_rate
        absent = (vaf == 0) & (alt <= 3 + depth * (5 * error_rate + 0.01))
        error_rate = (alt[absent].sum() + 1) / (depth[absent].sum() + 1000)
        error_rate = min(max(error_rate, 1e-5), 0.03)

        expected = np.minimum(vaf + error_rate, 0.99)
        usable = (depth * expected > 5) & (members > 1)[:, None] & ~self._varies
        unbiased = (members / np.maximum(members - 1, 1))[:, None]
        square, mean = (
            ((alt - depth * expected) ** 2 * unbiased)[usable],
            (depth * expected)[usable],
        )
        binomial, spread = mean * (1 - expected[usable]), sequencing.overdispersion
        for _ in range(3):  # Weighted moments, with residuals cut at three standard deviations.
            variance = binomial + (spread * mean) ** 2
            weight = (mean / variance) ** 2
            excess = (weight * (np.minimum(square, 9 * variance) - binomial)).sum()
            spread = math.sqrt(max(excess / ((weight * mean**2).sum() + 1e4), _LEAST_SPREAD**2))
        return replace(sequencing, error_rate=error_rate, overdispersion=min(spread, _MOST_SPREAD))
