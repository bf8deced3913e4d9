"""Accuracy on simulated cohorts with true trees: the tables of docs/presence.md.

    python -m benchmarks.accuracy [ties] [unknown] [calling] [cost] [--patients N] [--seed S]

The defaults were tuned on seeds below 100, and the figures are reported on seed 1000.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import pyarrow as pa

from benchmarks.accuracy_scores import Scores, Truth, ancestry, avoidable_errors
from benchmarks.peers import mipup_highs
from mubpipe._patient import Patient
from mubpipe._settings import Settings
from mubpipe.analysis._analysis import analyse
from mubpipe.analysis._calls import call_cells
from mubpipe.readers import ReadOptions
from mubpipe.readers._cohort import open_cohort, read_piece, to_patients
from mubpipe.results.tables._encode import to_tables
from mubpipe.simulation._cohort import write_cohort
from mubpipe.simulation._model import Design, Tumour, simulate_patient
from mubpipe.solver.digraph._containment import containment_digraph
from mubpipe.solver.digraph._matching import attach_roots

DEFAULT = Settings(threshold=0.05, time_limit=20)
SCORES = ["AD precision", "AD recall", "DL precision", "DL recall"]
COHORTS: list[dict[str, Any]] = [
    {},
    {"depth": 50},
    {"depth": 500},
    {"samples": 4},
    {"samples": 16},
    {"purity": 0.4},
    {"purity": 0.9},
    {"dropout": 0.01},
    {"mixture": 8},
]
HIDDEN_CELL_COHORTS: list[dict[str, Any]] = [{}, {"samples": 4}, {"samples": 16}]
CALLING: list[dict[str, Any]] = [
    {"threshold": 0.01},
    {"threshold": 0.02},
    {"threshold": 0.05},
    {"threshold": 0.1},
    {"threshold": 0.02, "min_support": 3},
    {"threshold": 0.05, "min_support": 3},
    {"threshold": 0.05, "min_support": 10},
    {"threshold": 0.05, "absent_below": 0.02, "unknown": "impute"},
    {"threshold": 0.05, "call": "binomial", "unknown": "impute"},
]


def tumours(design: Design) -> Iterator[Tumour]:
    return (simulate_patient(design, index) for index in range(design.patients))


def measure(design: Design, settings: Settings) -> tuple[Scores, float]:
    """The mean scores over the patients, and the share of them that was proved."""
    scores, proved = [], []
    for tumour in tumours(design):
        tree = analyse(tumour.patient(), settings)
        scores.append(Truth.of(tumour.parent, tumour.clone_of, tree.group_of).scores(tree.parent))
        proved.append(tree.status == "optimal")
    return Scores(*np.nanmean(scores, axis=0)), float(np.mean(proved))


def ties(base: Design) -> None:
    """Four trees over the same groups, and the share of avoidable errors that ours removes."""
    header("cohort", "tree", *SCORES, "removed", "net")
    totals = np.zeros(3)
    for changes in COHORTS:
        patients = [compare_trees(tumour) for tumour in tumours(replace(base, **changes))]
        linear, joined, arbitrary, ours = np.nanmean([scores for scores, _ in patients], axis=0)
        counts = np.sum([counts for _, counts in patients], axis=0)
        totals += counts
        row(flags(changes), "linear", *linear, "", "")
        row("", "linear, joined", *joined, "", "")
        row("", "MIPUP's ILP", *arbitrary, "", "")
        row("", "mubpipe", *ours, *shares(*counts))
    row("all", "mubpipe", "", "", "", "", *shares(*totals))


def compare_trees(tumour: Tumour) -> tuple[list[Scores], list[int]]:
    """The scores, and the ILP's errors that are avoidable, that ours removes, and that it adds."""
    patient = tumour.patient()
    matrix = call_cells(patient, DEFAULT).matrix
    ours, linear = (analyse(patient, replace(DEFAULT, method=each)) for each in ("auto", "linear"))
    highspy.Highs.resetGlobalScheduler(True)  # HiGHS fixes its number of threads on first use.
    arbitrary = mipup_highs(matrix, 600).parent
    truth = Truth.of(tumour.parent, tumour.clone_of, ours.group_of)
    before, after = truth.errors(arbitrary), truth.errors(ours.parent)
    changed = ancestry(arbitrary) != ancestry(ours.parent)
    if ours.status != "optimal":
        raise RuntimeError(f"{patient.patient_id} was not proved in time")
    digraph, joined = containment_digraph(matrix), linear.parent.copy()
    attach_roots(digraph.order, joined)
    avoidable = avoidable_errors(truth, digraph, arbitrary)
    scores = [truth.scores(parent) for parent in (linear.parent, joined, arbitrary, ours.parent)]
    return scores, [avoidable, before[changed].sum(), after[changed].sum()]


def shares(avoidable: float, removed: float, added: float) -> tuple[str, str]:
    return f"{removed / avoidable:.0%}", f"{(removed - added) / avoidable:.0%}"


def unknown(base: Design) -> None:
    """The same reads with 5% of the cells hidden. Accuracy is the mean of the four scores."""
    header("cohort", "unknown cells", *SCORES, "loss won back", "proved")
    for changes in HIDDEN_CELL_COHORTS:
        design = replace(base, **changes)
        whole, _ = measure(design, DEFAULT)
        row(flags(changes), "none", *whole, "", "")
        hidden = replace(design, unknown_share=0.05)
        policies = {
            policy: measure(hidden, replace(DEFAULT, unknown=policy))
            for policy in ("absent", "present", "drop", "impute")
        }
        absent = sum(policies["absent"][0])
        for policy, (scores, proved) in policies.items():
            won = f"{(sum(scores) - absent) / (sum(whole) - absent):.0%}"
            row("", f"`{policy}`", *scores, won, f"{proved:.0%}")


def calling(base: Design) -> None:
    """The mean of the four scores under each way of calling cells, on half as many patients."""
    base = replace(base, patients=max(1, base.patients // 2))
    cohorts = [{"depth": 30}, {}, {"depth": 500}, {"purity": 0.4}, {"dropout": 0.01}]
    header("settings", *map(flags, cohorts))
    for options in CALLING:
        settings = replace(DEFAULT, **options)
        means = [np.mean(measure(replace(base, **each), settings)[0]) for each in cohorts]
        row(flags(options), *means)


def cost(base: Design) -> None:
    """Processor time to read, solve and tabulate a cohort in one process, with and without."""
    design, options = replace(base, patients=250), ReadOptions()

    def seconds(path: Path, settings: Settings) -> float:
        start = time.process_time()
        for piece in open_cohort([str(path)], options).pieces():
            patients = to_patients(pa.concat_tables(read_piece(piece)), options)
            to_tables([analyse(each, settings) for each in patients if isinstance(each, Patient)])
        return time.process_time() - start

    with tempfile.TemporaryDirectory() as folder:
        path, arbitrary = Path(folder, "cohort.parquet"), replace(DEFAULT, ties="any")
        write_cohort(path, design)
        ratios = [seconds(path, DEFAULT) / seconds(path, arbitrary) for _ in range(21)]
    print(f"The choice among ties adds {np.median(ratios) - 1:.0%}, in the median of 21 pairs.")


def flags(options: dict[str, Any]) -> str:
    text = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in options.items())
    return f"`{text}`" if text else "default"


def header(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))


def row(*cells: str | float) -> None:
    texts = (cell if isinstance(cell, str) else f"{cell:.3f}" for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def main() -> None:
    tables = {table.__name__: table for table in (ties, unknown, calling, cost)}
    parser = argparse.ArgumentParser(description="Accuracy on simulated cohorts.")
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; default: all")
    parser.add_argument("--patients", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1000)
    arguments = parser.parse_args()
    if wrong := set(arguments.tables) - set(tables):
        parser.error(f"no such table: {', '.join(wrong)}")
    for name in arguments.tables or tables:
        print(f"\n## {name}\n")
        tables[name](Design(patients=arguments.patients, seed=arguments.seed))


if __name__ == "__main__":
    main()
