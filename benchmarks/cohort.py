"""Whole runs on simulated cohorts: how time and memory grow, and how they compare with a loop.

python -m benchmarks.cohort                 # every figure in docs/limits.md
python -m benchmarks.cohort --patients 100 1000 --skip-large
"""

import argparse
import os
import random
import shutil
import statistics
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
from mubpipe.simulation._cohort import write_cohort
from mubpipe.simulation._model import Design, patient_name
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


def loop_seconds(cohort: Path, summary: pa.Table, sample: int) -> tuple[float, float]:
    """For one patient, the mean seconds to read its rows and to solve MIPUP's ILP on HiGHS."""
    reading, solving = [], []
    for index in random.Random(0).sample(range(len(summary)), min(sample, len(summary))):
        began = time.perf_counter()
        rows = pq.read_table(
            cohort,
            columns=["sample_id", "mutation_id", "alt_count", "depth"],
            filters=[("patient_id", "=", patient_name(index))],
        )
        samples, mutations = (rows[at].combine_chunks().dictionary_encode() for at in (0, 1))
        matrix = np.zeros((len(samples.dictionary), len(mutations.dictionary)), dtype=bool)
        vaf = rows["alt_count"].to_numpy() / np.maximum(rows["depth"].to_numpy(), 1)
        matrix[samples.indices.to_numpy(), mutations.indices.to_numpy()] = vaf >= THRESHOLD
        read = time.perf_counter()
        mipup_highs(matrix, 60)
        reading.append(read - began)
        solving.append(time.perf_counter() - read)
    return statistics.mean(reading), statistics.mean(solving)


def scaling(folder: Path, sizes: list[int], workers: int, sample: int) -> None:
    print(
        "| rows | patients | run | peak memory | rerun | loop, of which ILP | loop / run "
        "| pyarrow read | run / read |\n" + "| --- " * 9 + "|"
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
            reading, solving = (patients * s for s in loop_seconds(cohort, first.summary, sample))
            read = read_seconds(cohort)
            print(
                f"| {order} | {patients:,} | {first.seconds:.1f} s "
                f"| {first.peak / MEGABYTE:.0f} MB | {again.seconds:.1f} s "
                f"| {reading + solving:,.0f} s, {solving:,.0f} s "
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
    parser.add_argument("--sample", type=int, default=20, help="patients to time the loop on")
    parser.add_argument("--time-limit", type=float, default=60, help="for the large patient")
    parser.add_argument("--skip-large", action="store_true")
    parser.add_argument(
        "--keep", type=Path, help="a folder in which cohorts are kept for next time"
    )
    arguments = parser.parse_args()

    warm_up()
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.keep or Path(temporary)
        if arguments.patients:
            scaling(folder, sorted(arguments.patients), arguments.workers, arguments.sample)
        if not arguments.skip_large:
            large_patients(folder, arguments.workers, arguments.time_limit)


if __name__ == "__main__":
    main()
