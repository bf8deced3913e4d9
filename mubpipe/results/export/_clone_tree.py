"""What every tree file says of a phylogeny: its groups' mutations and VAFs, and its clones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Ints
from mubpipe._phylogeny import Phylogeny
from mubpipe.results.draw import Outline


class Clone(NamedTuple):
    """One row of the conflict-free split."""

    name: str
    sample: int
    group: int


class CloneTree(Outline):
    """An outline whose clones have names."""

    def __init__(self, phylogeny: Phylogeny) -> None:
        super().__init__(phylogeny)
        order = np.argsort(phylogeny.group_of, kind="stable")
        starts = np.searchsorted(phylogeny.group_of[order], np.arange(len(self.parent)))
        #: Each group's mutations, by position.
        self.members: list[Ints] = np.split(order, starts)[1:]
        #: Sample by sample, and within one in the order of the groups' first mutations.
        self.split = self._named_clones()
        #: Each group's clones.
        self.clones_of: list[list[Clone]] = [[] for _ in self.parent]
        for clone in self.split:
            self.clones_of[clone.group].append(clone)

    def vaf(self, group: int) -> tuple[float, float] | None:
        """The mean and population deviation of a group's VAFs, in the samples that have it."""
        if self.phylogeny.vaf is None:
            return None
        values = self.phylogeny.vaf[np.ix_(self.phylogeny.supports[group], self.members[group])]
        values = values[~np.isnan(values)]
        return (float(values.mean()), float(values.std())) if len(values) else None

    def _named_clones(self) -> list[Clone]:
        """A sample that is split has the rows NAME_1, NAME_2 and so on, as in MIPUP."""
        by_first = np.argsort([members[0] for members in self.members])
        taken = set(self.phylogeny.samples)
        split = []
        for sample, name in enumerate(self.phylogeny.samples):
            groups = by_first[self.clones[by_first, sample]].tolist()
            names = [name] * len(groups) if len(groups) < 2 else _numbered(name, groups, taken)
            taken.update(names)
            split += [Clone(each, sample, g) for each, g in zip(names, groups, strict=True)]
        return split


def _numbered(name: str, groups: Sequence[int], taken: set[str]) -> list[str]:
    while True:
        name += "_"
        names = [f"{name}{number}" for number in range(1, len(groups) + 1)]
        if taken.isdisjoint(names):
            return names
