"""The gene tests on simulated cohorts: the table of docs/report.md.

    python -m benchmarks.genes [--cohorts N]

The trees are the true ones, so this measures the tests and not the reconstruction. They are
built to mislead: gene lengths differ a hundredfold, one group often holds most of a patient's
mutations, and patients with long trunks have more mutations.
"""

import argparse
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.stats import binom, false_discovery_control

from mubpipe._phylogeny import Phylogeny
from mubpipe.results.report.genes._tally import GeneTally

RATE = 0.05
PASSENGERS = 300
#: Planted genes are mutated in this share of the patients. Their odds of being on the trunk are
#: those of the patient's other mutations times this.
MUTATED, PLANTED = 0.6, {"EARLY": 10.0, "LATE": 0.1}

NAMES = np.array([f"GENE{n}" for n in range(PASSENGERS)])
LENGTHS = 1 / np.arange(3, PASSENGERS + 3)


class Outcome(NamedTuple):
    """What the tests made of one cohort."""

    false_trunk: int
    false_orders: int
    #: Of the pairs of passengers, how many a sign test, blind to gene lengths, would find.
    sign_test_orders: int
    found_trunk: bool
    found_order: bool
    interval_holds: bool


def patient(rng: np.random.Generator, name: str, planted: bool) -> Phylogeny:
    groups = int(rng.integers(3, 13))
    parent = (rng.random(groups) ** 0.5 * np.arange(groups)).astype(np.int64)
    parent[0] = -1
    # Each group has a clone in a sample of its own, so the first alone is trunk.
    supports = np.eye(groups, dtype=bool)
    for group in range(groups - 1, 0, -1):
        supports[parent[group]] |= supports[group]
    trunk = rng.uniform(0.1, 0.6)
    weights = np.append(trunk, (1 - trunk) * rng.dirichlet(np.full(groups - 1, 0.5)))
    group_of = [*range(groups), *rng.choice(groups, int(20 + 150 * trunk), p=weights)]
    genes = rng.choice(NAMES, len(group_of), p=LENGTHS / LENGTHS.sum()).tolist()
    sizes = np.bincount(group_of)
    for gene, odds in PLANTED.items() if planted else ():
        if rng.random() < MUTATED:
            tilted = sizes * np.where(np.arange(groups) == 0, odds, 1)
            group_of.append(rng.choice(groups, p=tilted / tilted.sum()))
            genes.append(gene)
    return Phylogeny(
        patient_id=name,
        samples=[f"S{n}" for n in range(groups)],
        mutations=[f"m{n}" for n in range(len(genes))],
        genes=genes,
        group_of=np.array(group_of),
        supports=supports,
        parent=parent,
        edge_support=rng.choice(["certain", "ambiguous"], groups, p=[0.8, 0.2]).tolist(),
        value=groups,
        lower_bound=groups,
        objective="rows",
        method="stars",
        width=None,
        seconds=0.0,
    )


def outcomes(cohorts: int, patients: int, planted: bool, ordered: int = 100) -> Iterator[Outcome]:
    """Orders are tested among the `ordered` commonest genes, as in the report."""
    for cohort in range(cohorts):
        rng, tally = np.random.default_rng([cohort, patients, planted]), GeneTally()
        for number in range(patients):
            tally.add(patient(rng, f"P{number}", planted))
        genes = {row["gene"]: row for row in tally.table().to_pylist()}
        table = tally.order(list(genes)[:ordered])
        one, other, before, after, fdr = (
            table[name].to_numpy() for name in ("gene", "other_gene", "before", "after", "fdr")
        )
        null = ~np.isin(one, list(PLANTED)) & ~np.isin(other, list(PLANTED))
        signs = binom.sf(before - 1, before + after, 0.5)[null & (before + after >= 5)]
        trunk = {
            gene for gene, row in genes.items() if row["fdr"] is not None and row["fdr"] <= RATE
        }
        early = genes.get("EARLY")
        yield Outcome(
            len(trunk - {"EARLY"}),
            int((null & (fdr <= RATE)).sum()),
            int((false_discovery_control(signs) <= RATE).sum()),
            "EARLY" in trunk,
            bool(((one == "EARLY") & (other == "LATE") & (fdr <= RATE)).any()),
            early is not None and early["ci_low"] <= PLANTED["EARLY"] <= early["ci_high"],
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=40)
    cohorts = parser.parse_args().cohorts
    print(f"Of {cohorts} cohorts, those with each outcome at a false discovery rate of {RATE}:\n")
    print("| patients | planted |", " | ".join(Outcome._fields), "|")
    for planted, patients in product((False, True), (30, 100)):
        counts = (np.array(list(outcomes(cohorts, patients, planted))) > 0).sum(axis=0)
        print(f"| {patients} | {planted} |", " | ".join(map(str, counts)), "|")


if __name__ == "__main__":
    main()
