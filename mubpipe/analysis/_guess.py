"""A first filling of the unknown cells, in which mutations join the groups that they resemble.

Adding a group never lowers the value. So a mutation that can join a group that is in the tree
under every filling should, and the choice among such groups is free to follow the VAFs.
"""

import time
from dataclasses import dataclass

import numpy as np

from mubpipe._arrays import Bits, Bools, Floats, Ints
from mubpipe._patient import Patient
from mubpipe.analysis._calls import Calls, distinct_columns, typical_depth
from mubpipe.solver import pack, unpack

#: How far a group's mutations differ beyond sampling noise, in arcsin(sqrt(VAF)).
_SPREAD = 0.04


@dataclass(frozen=True, eq=False)
class Guess:
    #: Samples x mutations, with every unknown cell filled.
    states: Bools
    #: The mutations that are in the tree, or in no sample, whatever is filled in elsewhere, and
    #: whose own filling is known to be the best.
    settled: Bools
    #: Mutations with one number here were found alike, and have the same states.
    cluster_of: Ints


def guess_states(patient: Patient, calls: Calls, min_support: int, deadline: float) -> Guess:
    """Fill the cells that `calls` left absent. Those not reached by `deadline` stay so."""
    present, unknown = calls.states, calls.unknown
    gaps = unknown.sum(axis=0)
    complete = np.flatnonzero(gaps == 0)
    # Being in no sample is always possible, and costs nothing.
    nowhere = np.zeros((len(present), 1), dtype=bool)
    patterns, pattern_of, counts = distinct_columns(np.hstack([nowhere, present[:, complete]]))
    clusters = _Clusters(patient, present, unknown, patterns, complete, pattern_of[1:])
    clusters.anchored[: len(counts)] = (counts >= min_support) | ~patterns.any(axis=0)

    waiting = np.argsort(gaps, kind="stable")[len(complete) :]
    for mutation in waiting.tolist():
        if time.monotonic() > deadline:
            break
        clusters.place(mutation)
    placed = clusters.cluster_of >= 0
    states = present.copy()
    states[:, placed] = clusters.states(deadline)[clusters.cluster_of[placed]].T
    return Guess(states, placed & clusters.anchored[clusters.cluster_of], clusters.cluster_of)


class _Clusters:
    """Sets of mutations that agree wherever they are known. Matrices have a row for each."""

    def __init__(
        self,
        patient: Patient,
        present: Bools,
        unknown: Bools,
        patterns: Bools,
        complete: Ints,
        pattern_of: Ints,
    ) -> None:
        self._samples, mutations = present.shape
        self._count = patterns.shape[1]
        room = self._count + mutations - len(complete)
        self._present, self._absent = pack(present.T), pack(~(present | unknown).T)
        self._vaf, self._precision = _stabilised(patient)

        self.cluster_of = np.full(mutations, -1)
        self.cluster_of[complete] = pattern_of
        self.anchored = np.zeros(room, dtype=bool)
        self._ones, self._zeros = np.zeros((2, room, self._present.shape[1]), dtype=np.uint64)
        self._ones[: self._count], self._zeros[: self._count] = pack(patterns.T), pack(~patterns.T)
        self._members = np.bincount(pattern_of, minlength=room)
        self._total, self._weight = np.zeros((2, room, self._samples))
        np.add.at(self._total, pattern_of, (self._vaf * self._precision)[complete])
        np.add.at(self._weight, pattern_of, self._precision[complete])

    def place(self, mutation: int) -> None:
        present, absent = self._present[mutation], self._absent[mutation]
        fits = np.flatnonzero(~np.any(self._conflicts(present, absent), axis=1))
        if self.anchored[fits].any():
            fits = fits[self.anchored[fits]]
        if len(fits) > 1:
            cluster = fits[self._log_odds(mutation, fits).argmax()]
        elif len(fits):
            cluster = fits[0]
        else:
            cluster = self._count
            self._count += 1
        self.cluster_of[mutation] = cluster
        self._ones[cluster] |= present
        self._zeros[cluster] |= absent
        self._members[cluster] += 1
        self._total[cluster] += self._vaf[mutation] * self._precision[mutation]
        self._weight[cluster] += self._precision[mutation]

    def states(self, deadline: float) -> Bools:
        """A cell that no member knows is copied from the nearest cluster that does know it."""
        ones, zeros = (
            unpack(b[: self._count])[:, : self._samples] for b in (self._ones, self._zeros)
        )
        known = ones | zeros
        states = ones.copy()
        for cluster in np.flatnonzero(~known.all(axis=1)):
            if time.monotonic() > deadline:
                break
            conflicts = self._conflicts(self._ones[cluster], self._zeros[cluster])
            tie_break = 1 / (2 + self._members[: len(ones)])
            distance = np.bitwise_count(conflicts).sum(axis=1) + tie_break
            gaps = np.flatnonzero(~known[cluster])
            nearest = np.where(known[:, gaps], distance[:, None], np.inf).argmin(axis=0)
            states[cluster, gaps] = ones[nearest, gaps]
        return states

    def _conflicts(self, present: Bits, absent: Bits) -> Bits:
        ones, zeros = self._ones[: self._count], self._zeros[: self._count]
        conflicts: Bits = ones & absent | zeros & present
        return conflicts

    def _log_odds(self, mutation: int, clusters: Ints) -> Floats:
        """Larger clusters are likelier, and so are those with VAFs like the mutation's."""
        weight = self._weight[clusters]
        mean = self._total[clusters] / np.maximum(weight, 1e-9)
        distance = np.where(weight > 0, (self._vaf[mutation] - mean) ** 2, 0)
        misfit = (distance * self._precision[mutation]).sum(axis=1) / 2
        odds: Floats = np.log(self._members[clusters] + 0.5) - misfit
        return odds


def _stabilised(patient: Patient) -> tuple[Floats, Floats]:
    """Mutations x samples: arcsin(sqrt(VAF)), of variance 1 / (4 depth), and its precision."""
    vaf = np.arcsin(np.sqrt(np.nan_to_num(patient.values)))
    depth = np.full(vaf.shape, typical_depth(patient))
    if patient.depth is not None:
        depth = np.where(patient.depth > 0, patient.depth, depth)
    precision = ~(np.isnan(patient.values) | patient.binary) / (1 / (4 * depth) + _SPREAD**2)
    return np.ascontiguousarray(vaf.T), np.ascontiguousarray(precision.T)
