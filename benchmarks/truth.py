"""Both models on cohorts with known trees, and the frequency model's speed: docs/accuracy.md.

    python -m benchmarks.truth [scores] [colorectal] [simulated] [speed]

`scores` and `colorectal` need the real data that MUBPIPE_DATA names.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.accuracy_scores import ancestry, pairs_and_order
from benchmarks.solver import DATA
from mubpipe._arrays import Ints
from mubpipe._patient import Patient
from mubpipe._phylogeny import Phylogeny
from mubpipe._settings import Settings
from mubpipe.analysis import analyse
from mubpipe.readers import ReadOptions, open_cohort, read_piece, to_patients
from mubpipe.simulation._model import Design, simulate_patient

PRESENCE = Settings(threshold=0.05, time_limit=20)
SIMULATED: list[dict[str, Any]] = [
    {},
    {"depth": 40},
    {"samples": 3, "clones": 6},
    {"samples": 1, "clones": 3},
    {"dropout": 0.02},
    {"copy_number": 0.5, "losses": 0.05},
]


class Case(NamedTuple):
    patient: Patient
    parent: Ints
    clone_of: Ints

    def scores(self, tree: Phylogeny) -> tuple[float, float]:
        return pairs_and_order(self.parent, self.clone_of, tree.parent, tree.group_of)

    def bare(self) -> "Case":
        return self._replace(
            patient=replace(self.patient, purity=None, major_cn=None, minor_cn=None)
        )


def patients_of(path: Path, **options: Any) -> list[Patient]:
    reading = ReadOptions(**options)
    tables = [
        table for piece in open_cohort([str(path)], reading).pieces() for table in read_piece(piece)
    ]
    return list(to_patients(pa.concat_tables(tables).combine_chunks(), reading))


def cases_of(name: str) -> Iterator[Case]:
    truth = pq.read_table(DATA / "truth" / f"{name}.truth.parquet").to_pylist()
    for patient in patients_of(DATA / "truth" / f"{name}.parquet"):
        rows = [row for row in truth if row["patient_id"] == patient.patient_id]
        parent = {row["clone_id"]: row["parent_id"] for row in rows}

        def depth(clone: int | None, parent: dict[int, int | None] = parent) -> int:
            return 0 if clone is None else 1 + depth(parent.get(clone))

        clones = sorted({*parent, *parent.values()} - {None}, key=depth)
        number = {clone: at for at, clone in enumerate(clones)}
        clone_of = {row["mutation_id"]: number[row["clone_id"]] for row in rows}
        yield Case(
            patient,
            np.array([number.get(parent.get(clone), -1) for clone in clones]),
            np.array([clone_of.get(mutation, -1) for mutation in patient.mutations]),
        )


def edges(case: Case, tree: Phylogeny) -> Iterator[tuple[bool, bool, bool]]:
    """For each edge between groups: whether it is certain, whether the commonest true clone of its
    parent is an ancestor of its child's, and whether the two are one clone."""
    own = (case.clone_of[tree.group_of == group] for group in range(len(tree.parent)))
    clone, above = [np.bincount(each + 1).argmax() - 1 for each in own], ancestry(case.parent)
    for group, parent in enumerate(tree.parent):
        if parent >= 0 and clone[group] >= 0 and clone[parent] >= 0:
            certain = tree.edge_support[group] == "certain"
            yield certain, above[clone[parent], clone[group]], clone[parent] == clone[group]


def row(name: str, cases: list[Case], trees: list[Phylogeny]) -> str:
    presence = [analyse(case.patient, PRESENCE) for case in cases]
    means = (np.nanmean(list(map(Case.scores, cases, each)), axis=0) for each in (trees, presence))
    scores = " | ".join(f"{pairs:.3f} / {order:.3f}" for pairs, order in means)
    return (
        f"| {name} | {scores} | {sum(tree.status == 'optimal' for tree in trees)} of {len(trees)} |"
    )


def scores() -> None:
    print("| pairs / order | frequency | presence at 0.05 | proved |")
    every = {}
    for name in ("machina", "leukaemia", "tracerx"):
        cases = list(cases_of(name))
        trees = [analyse(case.patient, Settings(support=True)) for case in cases]
        every[name] = [edge for pair in zip(cases, trees, strict=True) for edge in edges(*pair)]
        print(row(name, cases, trees), flush=True)
        rooted = [at for at, case in enumerate(cases) if np.count_nonzero(case.parent < 0) == 1]
        if len(rooted) < len(cases):
            own = [cases[at] for at in rooted], [trees[at] for at in rooted]
            print(row(f"{name}, with one true root", *own))
    cases = [case.bare() for case in cases]
    print(row("tracerx, bare", cases, [analyse(case.patient, Settings()) for case in cases]))
    print("| edges | certain | of those, an ancestor | or the same clone |")
    for name, found in (every | {"all": [edge for own in every.values() for edge in own]}).items():
        certain, ancestor, same = np.array(found).T
        shares = certain.mean(), ancestor[certain].mean(), (ancestor | same)[certain].mean()
        print(f"| {name} | {len(found)} |", " | ".join(f"{share:.1%}" for share in shares), "|")


def colorectal() -> None:
    """Founders have a VAF above 0.2 in every brain region and below 0.02 elsewhere. A one-region
    mutation reaches 0.05 in one sample only, which is of the brain."""
    folder, shares = DATA / "published" / "meskit", []
    for patient in patients_of(folder / "CRC_HZ.maf", sample_sheet=str(folder / "CRC_HZ.clin.txt")):
        brain, vaf = np.array(patient.sites) == "BM", np.nan_to_num(patient.values)
        founders = (vaf[brain] > 0.2).all(axis=0) & (vaf[~brain] < 0.02).all(axis=0)
        private = ((vaf >= 0.05).sum(axis=0) == 1) & (vaf[brain] >= 0.05).any(axis=0)
        trees = [analyse(patient, settings) for settings in (Settings(), PRESENCE)]
        if founders.sum() >= 5:
            below = (
                ancestry(t.parent)[np.ix_(t.group_of[founders], t.group_of[private])] for t in trees
            )
            shares.append([each.mean() for each in below])
        print(
            patient.patient_id,
            trees[0].status,
            np.round(shares[-1], 2) if founders.sum() >= 5 else "",
        )
    print("Below the founders, by frequency and by presence:", np.mean(shares, axis=0).round(2))


def simulated() -> None:
    print("| pairs / order | frequency | presence at 0.05 | proved |")
    for changes in SIMULATED:
        tumours = [simulate_patient(Design(seed=1000, **changes), index) for index in range(20)]
        cases = [Case(each.patient(), each.parent, each.clone_of) for each in tumours]
        variants = {"": cases} | (
            {", bare": [case.bare() for case in cases]} if "losses" in changes else {}
        )
        for note, own in variants.items():
            trees = [analyse(case.patient, Settings()) for case in own]
            print(row(f"{changes}{note}", own, trees), flush=True)


def _run(*arguments: object) -> tuple[float, float]:
    """The seconds of a whole command, and the peak gigabytes of its largest process."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "mubpipe", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return time.perf_counter() - began, usage.ru_maxrss / 1e6


def speed() -> None:
    with tempfile.TemporaryDirectory() as folder:
        if DATA.is_dir():
            run = "run", DATA / "truth" / "tracerx.parquet", "--force", "--out"
            both = [
                (_run(*run, f"{folder}/f")[0], _run(*run, f"{folder}/p", "--threshold", 0.05)[0])
                for _ in range(3)
            ]
            ours, presence = map(statistics.median, zip(*both, strict=True))
            print(f"tracerx: {ours:.1f} s, {ours / presence:.1f}x the {presence:.1f} s at 0.05")
        for extra in ((), ("--copy-number", 0.5)):
            for mutations in (25_000, 250_000):
                path = f"{folder}/cohort.parquet"
                size = "--patients", 1, "--samples", 20, "--mutations", mutations
                _run("simulate", *size, *extra, "--out", path)
                seconds, memory = _run("solve", path)
                print(f"20 x {mutations:,} {extra}: {seconds:.1f} s, {memory:.2f} GB", flush=True)


def main() -> None:
    parts = {each.__name__: each for each in (scores, colorectal, simulated, speed)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    for name in parser.parse_args().parts or parts:
        if DATA.is_dir() or name in ("simulated", "speed"):
            parts[name]()
        else:
            print(f"No {name}: set MUBPIPE_DATA to the folder of the real data.")


if __name__ == "__main__":
    main()
