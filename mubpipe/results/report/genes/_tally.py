"""The gene tables: where in the trees each gene is mutated, and which come before which."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy.special import gammaln

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe._phylogeny import Phylogeny
from mubpipe.results.draw import KINDS, TRUNK, branch_kinds
from mubpipe.results.report.genes._exact_test import Trials, excess_test
from mubpipe.results.report.genes._order import Edges, patient_orders


class _Hits(NamedTuple):
    """What is kept of one patient. Narrow, as all patients are kept."""

    edges: Edges
    #: For each mutation that counts and has a gene.
    gene: NDArray[np.int32]
    group: NDArray[np.int32]
    #: For each mutated gene: its number, its mutations, and the kind of the most widespread.
    genes: NDArray[np.int32]
    counts: NDArray[np.int32]
    kinds: NDArray[np.int8]
    #: How many mutations count, with a gene or without, and how many of those are trunk.
    mutations: int
    on_trunk: int


class GeneTally:
    """Takes the patients one at a time. Dropped mutations do not count."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._hits: dict[str, _Hits] = {}
        #: How many of the patients have no edge support, so that all their edges are trusted.
        self.without_support = 0

    @property
    def patients(self) -> int:
        """How many patients have a gene in their tree."""
        return len(self._hits)

    def add(self, phylogeny: Phylogeny, counted: Bools | None = None) -> None:
        """If `counted` is given, only those mutations count."""
        if phylogeny.genes is None:
            return
        numbers = self._numbers
        named = [numbers.setdefault(g, len(numbers)) if g else -1 for g in phylogeny.genes]
        placed = (phylogeny.group_of >= 0) & (True if counted is None else counted)
        gene, group = np.array([named, phylogeny.group_of], np.int32)[:, placed]
        if not (gene >= 0).any():
            return
        kinds = branch_kinds(phylogeny).astype(np.int8)
        support = phylogeny.edge_support or ["certain"] * len(kinds)
        self.without_support += phylogeny.edge_support is None
        certain = np.array([edge == "certain" for edge in support])
        edges = Edges(phylogeny.parent.astype(np.int32), certain, kinds == TRUNK)
        totals = len(group), int(edges.trunk[group].sum())
        widest_first = np.argsort(kinds[group], kind="stable")
        gene, group = (each[widest_first][gene[widest_first] >= 0] for each in (gene, group))
        genes, first, counts = np.unique(gene, return_index=True, return_counts=True)
        self._hits[phylogeny.patient_id] = _Hits(
            edges, gene, group, genes, counts.astype(np.int32), kinds[group[first]], *totals
        )

    def table(self) -> pa.Table:
        """Most often mutated first. A patient counts once, under its most widespread mutation."""
        by_kind = np.zeros((len(KINDS), len(self._numbers)), np.int64)
        mutations = np.zeros(len(self._numbers), np.int64)
        trials = []
        for hits in self._hits.values():
            by_kind[hits.kinds, hits.genes] += 1
            mutations[hits.genes] += hits.counts
            trials.append((hits.genes, _chance_of_trunk(hits), hits.kinds == TRUNK))
        columns = {"gene": pa.array(self._numbers, pa.string()), "patients": by_kind.sum(axis=0)}
        columns |= dict(zip(KINDS, by_kind, strict=True)) | {"mutations": mutations}
        table = _with_findings(columns, trials, np.arange(len(mutations))).filter(mutations > 0)
        falling = [(name, "descending") for name in ("patients", "trunk", "shared", "mutations")]
        return table.sort_by([*falling, ("gene", "ascending")])

    def kinds(self, genes: Sequence[str]) -> dict[str, Ints]:
        """For each patient, the kind of each of `genes`, or len(KINDS) if it is not mutated."""
        place, found = self._places(genes), {}
        for patient, hits in self._hits.items():
            kinds = np.full(len(genes) + 1, len(KINDS))
            kinds[place[hits.genes]] = hits.kinds
            found[patient] = kinds[:-1]
        return found

    def order(self, genes: Sequence[str]) -> pa.Table:
        """A row for each ordered pair of `genes` that some patient has both of.

        Only a gene's first hit in each lineage counts. One gene is before another in a patient
        if it is on an ancestor of such a hit, and the reverse holds nowhere in that tree.
        """
        place = self._places(genes)
        both, before, same, doubtful, tested = np.zeros((5, len(genes), len(genes)), np.int64)
        trials = []
        for hits in self._hits.values():
            wanted = place[hits.gene] >= 0
            present, gene = np.unique(place[hits.gene[wanted]], return_inverse=True)
            orders = patient_orders(hits.edges, gene, hits.group[wanted].astype(np.int64))
            pairs, known = np.ix_(present, present), ~np.isnan(orders.chance)
            both[pairs] += 1
            before[pairs] += orders.before
            same[pairs] += orders.same_branch
            doubtful[pairs] += orders.before & ~orders.firm
            tested[pairs] += known
            early, late = (present[each] for each in np.nonzero(known))
            chance = orders.chance[known]
            trials.append((early * len(genes) + late, chance, np.ones(len(chance), bool)))
            trials.append((late * len(genes) + early, 1 - chance, np.zeros(len(chance), bool)))
        np.fill_diagonal(both, 0)
        one, other = np.nonzero(both)
        names = pa.array(genes, pa.string())
        matrices = {
            "patients": both,
            "before": before,
            "after": before.T,
            "same_branch": same,
            "ambiguous": doubtful + doubtful.T,
            "tested_before": tested,
            "tested_after": tested.T,
        }
        columns = {"gene": names.take(one), "other_gene": names.take(other)}
        columns |= {name: matrix[one, other] for name, matrix in matrices.items()}
        if self.without_support == self.patients:
            columns["ambiguous"] = pa.nulls(len(one), pa.int64())
        table = _with_findings(columns, trials, one * len(genes) + other)
        return table.sort_by([("before", "descending"), ("after", "ascending")])

    def _places(self, genes: Sequence[str]) -> Ints:
        """Each numbered gene's place in `genes`, or -1."""
        place = np.full(len(self._numbers), -1)
        place[[self._numbers[gene] for gene in genes]] = range(len(genes))
        return place


def _chance_of_trunk(hits: _Hits) -> Floats:
    """For each gene, the chance that as many random mutations include one of the trunk."""
    off_trunk = hits.mutations - hits.on_trunk

    def log_draws(pool: int) -> Floats:
        return np.asarray(gammaln(pool + 1) - gammaln(np.maximum(pool - hits.counts, 0) + 1))

    chance = -np.expm1(log_draws(off_trunk) - log_draws(hits.mutations))
    return np.where(hits.counts > off_trunk, 1, chance)


def _with_findings(
    columns: Mapping[str, Any], trials: Sequence[tuple[Any, Floats, Bools]], tests: Ints
) -> pa.Table:
    """`tests` has the number that each row's trials carry."""
    none = (np.empty(0, np.int64), np.empty(0), np.empty(0, bool))
    pooled = Trials(*map(np.concatenate, zip(none, *trials, strict=True)))
    findings = excess_test(pooled, tests.max(initial=-1) + 1)._asdict()
    found = {name: pa.array(each[tests], from_pandas=True) for name, each in findings.items()}
    return pa.table({**columns, **found})


def leading_genes(ranked: Sequence[str], highlight: Collection[str], count: int) -> list[str]:
    """About `count` of the ranked genes, in order: highlighted ones, and the commonest others."""
    wanted = {gene.casefold() for gene in highlight}
    marked = [gene for gene in ranked if gene.casefold() in wanted][:count]
    others = [gene for gene in ranked if gene.casefold() not in wanted]
    chosen = {*marked, *others[: max(count - len(marked), count // 3)]}
    return [gene for gene in ranked if gene in chosen]
