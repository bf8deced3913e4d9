"""REVOLVER's input: one table of the cohort's mutations, and each patient's tree as a matrix."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mubpipe._effects import non_silent
from mubpipe._phylogeny import Phylogeny
from mubpipe.results.draw import GERMLINE, group_name, printable
from mubpipe.results.export._escaping import delimited
from mubpipe.results.export._handover import Files, Unsuited, plain_names

_COLUMNS = ("Misc", "patientID", "variantID", "cluster", "is.driver", "is.clonal", "CCF")
#: REVOLVER makes a column of each sample, beside these.
_TAKEN = "|".join([*_COLUMNS, "id", "cluster_size", "nMuts"])


class RevolverCohort:
    """REVOLVER takes a driver once in a patient, and only if it recurs in the cohort."""

    def __init__(self, cohort: Iterable[Phylogeny], genes: Sequence[str]) -> None:
        self._genes = {gene.casefold(): gene for gene in genes}
        rooted = filter(_has_one_root, cohort)
        patients = Counter(gene for each in rooted for gene in self._drivers(each).values())
        self._genes = {key: gene for key, gene in self._genes.items() if patients[gene] > 1}

    def tree_files(self, phylogeny: Phylogeny) -> Files:
        if not _has_one_root(phylogeny):
            raise Unsuited("REVOLVER needs one clonal cluster, and the tree has several roots")
        if not self._drivers(phylogeny):
            raise Unsuited(
                "REVOLVER needs a driver in each patient: a gene of --genes that is mutated in "
                "another patient too"
            )
        groups = range(len(phylogeny.parent))
        rows = [[group_name(g), *(phylogeny.parent == g).astype(int).tolist()] for g in groups]
        header = ["cluster", *map(group_name, groups)]
        return {".revolver_tree.tsv": [delimited([header, *rows], "\t")]}

    def table(self, patients: Iterable[tuple[str, Phylogeny]]) -> Iterator[str]:
        """The rows of these patients, each under the name of its tree's file."""
        yield delimited([_COLUMNS], "\t")
        for name, phylogeny in patients:
            yield delimited(self._rows(name, phylogeny), "\t")

    def _rows(self, name: str, phylogeny: Phylogeny) -> Iterator[tuple[str, ...]]:
        fit, drivers = phylogeny.frequencies, self._drivers(phylogeny)
        samples = plain_names(phylogeny.samples, _TAKEN).values()
        ccfs = [
            ";".join(f"{sample}:{value:g}" for sample, value in zip(samples, row, strict=True))
            for row in (fit.ccf.round(4) if fit else phylogeny.supports).tolist()
        ]
        for position, group in enumerate(phylogeny.group_of.tolist()):
            if group >= 0:
                mutation = printable(phylogeny.mutations[position])
                marks = position in drivers, phylogeny.parent[group] == GERMLINE
                ids = mutation, name, drivers.get(position, mutation), group_name(group)
                yield *ids, *(str(mark).upper() for mark in marks), ccfs[group]

    def _drivers(self, phylogeny: Phylogeny) -> dict[int, str]:
        """Position -> gene, for the mutation of each gene that is in the earliest group.

        If the input gives effects, only mutations that change a protein count.
        """
        counts = (phylogeny.group_of >= 0) & (non_silent(phylogeny) if phylogeny.effects else True)
        first: dict[str, int] = {}
        for position in np.argsort(phylogeny.group_of, kind="stable").tolist():
            named = phylogeny.genes and phylogeny.genes[position]
            if named and named.casefold() in self._genes and counts[position]:
                first.setdefault(self._genes[named.casefold()], position)
        return {position: gene for gene, position in first.items()}


def _has_one_root(phylogeny: Phylogeny) -> bool:
    return bool((phylogeny.parent == GERMLINE).sum() == 1)
