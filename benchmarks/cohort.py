"""Whole runs on simulated cohorts: how time and memory grow, and how they compare with a loop.

python -m benchmarks.cohort                            # every figure in docs/limits.md
python -m benchmarks.cohort --skip-large --keep DIR    # the cohorts only, simulated once into DIR
"""

import argparse
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.instances import tumour
from benchmarks.peers import mipup_highs
from mubpipe._arrays import Bools
from mubpipe.analysis import compile_once
from mubpipe.simulation._cohort import write_cohort
from mubpipe.simulation._model import Design
from mubpipe.solver._warmup import warm_up

THRESHOLD = 0.05
MEGABYTE = 10**6


@dataclass(frozen=True)
class Run:
    seconds: float
    #: The highest resident memory of any one process, in bytes.
    peak: int
    summary: pa.Table


def peak_memory(process: psutil.Process) -> int:
    with suppress(OSError, IndexError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024
    return int(process.memory_info().rss)


def run(cohort: Path, out: Path, *options: str) -> Run:
    """One whole `mubpipe run` process, from its start to its exit."""
    command = [sys.executable, "-m", "mubpipe", "run", str(cohort), "--out", str(out), *options]
    command += ["--threshold", str(THRESHOLD)]
    with tempfile.TemporaryFile("w+") as log:
        began, peak = time.perf_counter(), 0
        driver = subprocess.Popen(command, stdout=log, stderr=log)
        while driver.poll() is None:
            with suppress(psutil.Error):
                root = psutil.Process(driver.pid)
                peak = max(peak, *map(peak_memory, [root, *root.children(recursive=True)]))
            with suppress(subprocess.TimeoutExpired):
                driver.wait(0.2)
        seconds = time.perf_counter() - began
        if driver.returncode:
            log.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{log.read()}")
    return Run(seconds, peak, pq.read_table(out / "summary.parquet"))


def read_seconds(cohort: Path) -> float:
    began = time.perf_counter()
    pq.read_table(cohort)
    return time.perf_counter() - began


def read_matrices(cohort: Path) -> list[Bools]:
    """Each patient's calls, from one pass over the file, as a user's own script would get them."""
    ids = ["patient_id", "sample_id", "mutation_id"]
    table = pq.read_table(cohort, columns=[*ids, "alt_count", "depth"], read_dictionary=ids)
    table = table.unify_dictionaries()
    patient, sample, mutation = (
        np.concatenate([chunk.indices.to_numpy() for chunk in table[name].chunks]) for name in ids
    )
    present = table["alt_count"].to_numpy() / np.maximum(table["depth"].to_numpy(), 1) >= THRESHOLD
    order = np.argsort(patient.astype(np.min_scalar_type(patient.max())), kind="stable")
    matrices = []
    for rows in np.split(order, np.cumsum(np.bincount(patient))[:-1]):
        row, column = (np.unique(each[rows], return_inverse=True)[1] for each in (sample, mutation))
        matrix = np.zeros((row.max() + 1, column.max() + 1), dtype=bool)
        matrix[row, column] = present[rows]
        matrices.append(matrix)
    return matrices


def loop_seconds(cohort: Path, sample: int) -> tuple[float, float]:
    """The seconds to read all patients, and to solve MIPUP's ILP for all, scaled from a sample."""
    began = time.perf_counter()
    matrices = read_matrices(cohort)
    reading = time.perf_counter() - began
    chosen = random.Random(0).sample(matrices, min(sample, len(matrices)))
    mipup_highs(chosen[0], 60)  # Its imports must not be scaled.
    began = time.perf_counter()
    for matrix in chosen:
        mipup_highs(matrix, 60)
    return reading, (time.perf_counter() - began) * len(matrices) / len(chosen)


def scaling(folder: Path, sizes: list[int], workers: int, sample: int) -> None:
    print(
        "| rows | patients | run | peak memory | rerun | rerun / run | loop, of which ILP "
        "| loop / run | pyarrow read | run / read |\n" + "| --- " * 10 + "|"
    )
    growth = []
    for order in ("sorted", "shuffled"):
        runs = []
        for patients in sizes:
            cohort, out = folder / f"{order}-{patients}.parquet", folder / "results"
            if not cohort.exists():
                write_cohort(cohort, Design(patients=patients), shuffle=order == "shuffled")
            shutil.rmtree(out, ignore_errors=True)
            first, again = (run(cohort, out, "--workers", str(workers)) for _ in range(2))
            assert first.summary["status"].to_pylist() == ["optimal"] * patients
            reading, solving = loop_seconds(cohort, sample)
            read = read_seconds(cohort)
            print(
                f"| {order} | {patients:,} | {first.seconds:.1f} s "
                f"| {first.peak / MEGABYTE:.0f} MB | {again.seconds:.1f} s "
                f"| {again.seconds / first.seconds:.0%} "
                f"| {reading + solving:,.1f} s, {solving:,.1f} s "
                f"| {(reading + solving) / first.seconds:.1f}x "
                f"| {read:.2f} s | {first.seconds / read:.1f}x |",
                flush=True,
            )
            runs.append(first)
        growth.append(
            f"{order}: {sizes[-1] / sizes[0]:g}x the patients costs "
            f"{runs[-1].seconds / runs[0].seconds:.1f}x the time and "
            f"{runs[-1].peak / runs[0].peak:.2f}x the memory"
        )
    print("", *growth, sep="\n")


def write_noisy(path: Path) -> None:
    """Calls from shallow reads, which scatter the mutations over very many groups."""
    matrix = tumour(20, 250_000, seed=0)
    sample, mutation = np.indices(matrix.shape).reshape(2, -1)
    columns = {
        "patient_id": pa.repeat("P1", matrix.size),
        "sample_id": pa.array(sample).cast(pa.string()),
        "mutation_id": pa.array(mutation).cast(pa.string()),
        "present": matrix.ravel(),
    }
    pq.write_table(pa.table(columns), path)


def write_clean(path: Path) -> None:
    write_cohort(path, Design(patients=1, samples=20, mutations=250_000, clones=40))


def large_patients(folder: Path, workers: int, time_limit: float) -> None:
    print(
        f"\n| 20 x 250,000, limit {time_limit:g} s | groups | status | value | lower bound "
        "| solving | run | peak memory |\n" + "| --- " * 8 + "|"
    )
    for name, write in (("read counts", write_clean), ("noisy calls", write_noisy)):
        cohort, out = folder / f"{name}.parquet", folder / "results"
        if not cohort.exists():
            write(cohort)
        shutil.rmtree(out, ignore_errors=True)
        result = run(cohort, out, "--workers", str(workers), "--time-limit", str(time_limit))
        (row,) = result.summary.to_pylist()
        print(
            f"| {name} | {row['groups']:,} | {row['status']} | {row['value']:,} "
            f"| {row['lower_bound']:,} | {row['seconds']:.1f} s | {result.seconds:.1f} s "
            f"| {result.peak / MEGABYTE:.0f} MB |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--patients", type=int, nargs="*", default=[1_000, 10_000])
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--sample", type=int, default=500, help="patients to time the ILP on")
    parser.add_argument("--time-limit", type=float, default=60, help="for the large patient")
    parser.add_argument("--skip-large", action="store_true")
    parser.add_argument(
        "--keep", type=Path, help="a folder in which cohorts are kept for next time"
    )
    arguments = parser.parse_args()

    warm_up()
    compile_once()
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.keep or Path(temporary)
        if arguments.patients:
            scaling(folder, sorted(arguments.patients), arguments.workers, arguments.sample)
        if not arguments.skip_large:
            large_patients(folder, arguments.workers, arguments.time_limit)


if __name__ == "__main__":
    main()
