"""Where in the trees each gene is mutated, and which genes come before which."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mubpipe._phylogeny import Phylogeny
from mubpipe.results.draw import KINDS, branch_kinds

GENES_SCHEMA = pa.schema(
    {"gene": pa.string()} | dict.fromkeys(("patients", *KINDS, "mutations"), pa.int64())
)
ORDER_SCHEMA = pa.schema(
    dict.fromkeys(("gene", "other_gene"), pa.string())
    | dict.fromkeys(("patients", "before", "after", "same_branch"), pa.int64())
)


class _Hits(NamedTuple):
    """One patient's tree, and the gene and group of each mutation. Narrow, as all are kept."""

    parent: NDArray[np.int32]
    gene: NDArray[np.int32]
    group: NDArray[np.int32]
    kind: NDArray[np.int8]


class GeneTally:
    """Takes the patients one at a time. Dropped mutations do not count."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._hits: list[_Hits] = []

    @property
    def patients(self) -> int:
        """How many patients have a gene in their tree."""
        return len(self._hits)

    def add(self, phylogeny: Phylogeny) -> None:
        if phylogeny.genes is None:
            return
        numbers = self._numbers
        genes = [numbers.setdefault(g, len(numbers)) if g else -1 for g in phylogeny.genes]
        gene = np.array(genes, np.int32)
        placed = (gene >= 0) & (phylogeny.group_of >= 0)
        if placed.any():
            group = phylogeny.group_of[placed].astype(np.int32)
            kind = branch_kinds(phylogeny)[group].astype(np.int8)
            self._hits.append(_Hits(phylogeny.parent.astype(np.int32), gene[placed], group, kind))

    def table(self) -> pa.Table:
        """Most often mutated first. A patient counts once, under its most widespread mutation."""
        by_kind = np.zeros((len(KINDS), len(self._numbers)), np.int64)
        mutations = np.zeros(len(self._numbers), np.int64)
        for hits in self._hits:
            widest_first = np.argsort(hits.kind, kind="stable")
            genes, first, counts = np.unique(
                hits.gene[widest_first], return_index=True, return_counts=True
            )
            by_kind[hits.kind[widest_first[first]], genes] += 1
            mutations[genes] += counts
        columns = [list(self._numbers), by_kind.sum(axis=0), *by_kind, mutations]
        falling = [(name, "descending") for name in ("patients", "trunk", "shared", "mutations")]
        table = pa.table(columns, schema=GENES_SCHEMA).filter(mutations > 0)
        return table.sort_by([*falling, ("gene", "ascending")])

    def order(self, genes: Sequence[str]) -> pa.Table:
        """A row for each ordered pair of `genes` that some patient has both of.

        Only a gene's first hit in each lineage counts. One gene is before another in a patient
        if it is on an ancestor of such a hit, and the reverse holds nowhere in that tree.
        """
        place = np.full(len(self._numbers), -1)
        place[[self._numbers[gene] for gene in genes]] = range(len(genes))
        both, before, same = np.zeros((3, len(genes), len(genes)), np.int64)
        for hits in self._hits:
            wanted = place[hits.gene] >= 0
            present, column = np.unique(place[hits.gene[wanted]], return_inverse=True)
            own = np.zeros((len(hits.parent), len(present)), bool)
            own[hits.group[wanted], column] = True
            above = np.zeros_like(own)
            for group, parent in enumerate(hits.parent.tolist()):
                if parent >= 0:
                    above[group] = above[parent] | own[parent]
            first = (own & ~above).astype(np.float32)
            earlier = above.T.astype(np.float32) @ first > 0
            pairs = np.ix_(present, present)
            both[pairs] += 1
            before[pairs] += earlier & ~earlier.T
            same[pairs] += (first.T @ first > 0) & ~earlier & ~earlier.T
        np.fill_diagonal(both, 0)
        one, other = np.nonzero(both)
        names = pa.array(genes, pa.string())
        counts = [matrix[one, other] for matrix in (both, before, before.T, same)]
        table = pa.table([names.take(one), names.take(other), *counts], schema=ORDER_SCHEMA)
        return table.sort_by([("before", "descending"), ("after", "ascending")])


def leading_genes(ranked: Sequence[str], highlight: Collection[str], count: int) -> list[str]:
    """About `count` of the ranked genes, in order: highlighted ones, and the commonest others."""
    wanted = {gene.casefold() for gene in highlight}
    marked = [gene for gene in ranked if gene.casefold() in wanted][:count]
    others = [gene for gene in ranked if gene.casefold() not in wanted]
    chosen = {*marked, *others[: max(count - len(marked), count // 3)]}
    return [gene for gene in ranked if gene in chosen]
