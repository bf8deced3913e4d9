"""Copy states: the ways in which purity and copy number can turn a CCF into a VAF.

A mutation has one hidden state, which all its samples share. Its VAF at a CCF of 1 is

    purity × mutated copies / (purity × tumour copies + (1 − purity) × normal copies).
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe._patient import Patient

#: `hidden`: the (mutated, total) copies that a locus may have, and how usual each is.
_HIDDEN = {
    (1, 2): 8, (1, 3): 6, (1, 4): 6, (1, 5): 2, (1, 6): 1, (1, 8): 0.3, (1, 1): 1, (2, 2): 1.5,
    (2, 3): 2, (2, 4): 3, (2, 5): 1, (2, 6): 0.5, (3, 3): 0.5, (3, 4): 0.5, (3, 5): 0.5,
    (4, 4): 0.3, (4, 6): 0.2,
}  # fmt: skip
_MUTATED, _TOTAL = np.array(list(_HIDDEN), dtype=float).T
#: `fixed`: the stated VAF, or rarely a multiple of it. It takes many samples in proportion to
#: overcome these odds, so a true subclone is not taken for a stray copy state.
_FACTORS = np.array([1, 2, 4 / 3, 0.8, 2 / 3, 1 / 2, 1 / 3])
_PRIORS = {
    "hidden": list(_HIDDEN.values()),
    "fixed": [1] + [1e-6] * (len(_FACTORS) - 1),
    "given": [1, 0.3, 0.3, 0.1, 0.05, 0.02, 0.02],
}


@dataclass(frozen=True, eq=False)
class Copies:
    """The copies are `given`, `fixed` as diploid or by `var_read_prob`, or `hidden`."""

    patient: Patient
    kind: Literal["given", "fixed", "hidden"]

    @property
    def prior(self) -> Floats:
        """How usual each state is on the trunk, before any reads are seen."""
        return np.asarray(np.divide(_PRIORS[self.kind], np.sum(_PRIORS[self.kind])))

    @property
    def purity(self) -> Floats:
        """Each sample's, or NaN where it is not given."""
        patient = self.patient
        if patient.purity is None or patient.var_read_prob is not None:
            return np.full(len(patient.samples), np.nan)
        return patient.purity

    def late(self, trunk: Floats) -> Floats:
        """The prior of a mutation that came after its locus last changed, given the trunk's."""
        if self.kind != "hidden":
            return np.eye(len(trunk))[0] if self.kind == "given" else self.prior
        weight = (_MUTATED == 1) * (trunk @ (_TOTAL[:, None] == _TOTAL))
        return np.asarray(weight / weight.sum())

    def states(self, mutations: Ints, purity: Floats) -> tuple[Floats, Bools]:
        """The VAF at a CCF of 1, and which states each mutation can have.

        The first is mutations (or one row for all) x states x samples.
        """
        if self.kind == "given":
            return self._given(mutations, purity)
        if self.kind == "hidden":
            vaf = (purity * _MUTATED[:, None] / (purity * _TOTAL[:, None] + 2 * (1 - purity)))[None]
        else:
            stated = _rows(self.patient.var_read_prob, mutations, 0.5)
            vaf = np.minimum(stated[:, None] * purity * _FACTORS[:, None], 1)
        return vaf, np.ones(vaf.shape[:2], bool)

    def varies(self, mutations: Ints) -> Bools:
        """Whether the given copies differ among samples, so that each is an average over clones."""
        if self.kind != "given":
            return np.zeros(len(mutations), bool)
        return np.asarray(np.ptp(np.add(*self.alleles(mutations)), axis=1) > 0.2)

    def alleles(self, mutations: Ints) -> tuple[Floats, Floats]:
        """Mutations x samples: the major and the minor copies."""
        patient = self.patient
        return _rows(patient.major_cn, mutations, 1.0), _rows(patient.minor_cn, mutations, 1.0)

    def _given(self, mutations: Ints, purity: Floats) -> tuple[Floats, Bools]:
        """A mutation is on one to three copies, or on all or all but one of an allele's copies."""
        major, minor = self.alleles(mutations)
        one = np.ones_like(major)
        mutated = np.stack([one, major, 2 * one, minor, major - 1, minor - 1, 3 * one], axis=1)
        mutated = np.clip(mutated, 0, np.maximum(major, 1)[:, None])
        possible = mutated.max(axis=2) >= 0.75
        for state in range(1, mutated.shape[1]):
            same = np.abs(mutated[:, :state] - mutated[:, state, None]).max(axis=2) < 0.05
            possible[:, state] &= ~same.any(axis=1)
        normal = _rows(self.patient.normal_cn, mutations, 2.0)
        copies = purity * np.maximum(major + minor, 1) + (1 - purity) * normal
        return purity * mutated / copies[:, None], possible


def _rows(matrix: Floats | None, mutations: Ints, default: float) -> Floats:
    """Mutations x samples. A gap takes the mutation's mean over its other samples, or `default`."""
    if matrix is None:
        return np.full((1, 1), default)
    rows = np.ascontiguousarray(matrix[:, mutations].T, dtype=np.float64)
    known = ~np.isnan(rows)
    count = known.sum(axis=1, keepdims=True)
    mean = np.where(count, np.nansum(rows, axis=1, keepdims=True) / np.maximum(count, 1), default)
    return np.where(known, rows, mean)
