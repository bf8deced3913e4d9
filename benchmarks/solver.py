"""mubpipe against three integer programmes, from binary matrix to proved tree.

python -m benchmarks.solver                  # real data if it is there, else generated instances
python -m benchmarks.solver --generated --only 'funnel_*' --peers mipup
"""

import argparse
import csv
import multiprocessing
import os
import statistics
import time
from collections.abc import Callable, Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow.parquet as pq

import mubpipe
from benchmarks import peers
from benchmarks.instances import GENERATED, tiles
from mubpipe._arrays import Bools
from mubpipe.readers import ReadOptions
from mubpipe.readers._cohort import read_patient
from mubpipe.solver._warmup import warm_up

DATA = Path(os.environ.get("MUBPIPE_DATA", Path(__file__).parents[2] / "shared" / "data"))


def ours(matrix: Bools, seconds: float) -> peers.Answer:
    result = mubpipe.solve(matrix, time_limit=seconds)
    return peers.Answer(result.value, result.lower_bound, None)


SOLVERS: dict[str, tuple[str, Callable[[Bools, float], peers.Answer]]] = {
    "mubpipe": ("mubpipe", ours),
    "mipup": ("MIPUP's ILP", peers.mipup_highs),
    "highs": ("reduced, HiGHS", peers.reduced_highs),
    "cpsat": ("reduced, CP-SAT", peers.reduced_cpsat),
}


class Timing(NamedTuple):
    #: The time limit, if there was no proof.
    seconds: float
    value: int | None
    lower_bound: int

    def __str__(self) -> str:
        if self.value == self.lower_bound:
            return f"{self.seconds:.3g}"
        return f"gap {1 - self.lower_bound / self.value:.2%}" if self.value else "no tree"


class Row(NamedTuple):
    name: str
    groups: int
    width: int
    timings: dict[str, Timing]

    def ratio(self, *solvers: str) -> float:
        return min(self.timings[each].seconds for each in solvers) / self.timings["mubpipe"].seconds


def _time_here(solver: str, matrix: Bools, limit: float) -> Timing:
    """The median of as many runs, up to five, as start within two seconds."""
    solve = SOLVERS[solver][1]
    if solver == "mubpipe":
        warm_up()
        mubpipe.solve(tiles(12, 6, 9, 22, 4, 0), method="ilp")
    solve(tiles(12, 6, 9, 22, 4, 0), limit)
    times: list[float] = []
    while len(times) < 5 and sum(times) < 2:
        began = time.perf_counter()
        value, bound, _ = solve(matrix, limit)
        times.append(time.perf_counter() - began)
    return Timing(min(statistics.median(times), limit) if value == bound else limit, value, bound)


def measure(solver: str, matrix: Bools, limit: float) -> Timing:
    """In a new process, which is stopped if it overruns the limit."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(_time_here, (solver, matrix, limit)).get(limit + 15)
        except multiprocessing.TimeoutError:
            return Timing(limit, None, 0)


def instances(generated: bool) -> Iterator[tuple[str, Bools]]:
    if generated:
        yield from ((name, make()) for name, make in GENERATED.items())
        return
    listed = (DATA / "bench" / "expected.tsv").read_text().splitlines()
    for name in (row["instance"] for row in csv.DictReader(listed, delimiter="\t")):
        path = DATA / "bench" / f"{name}.parquet"
        yield name, read_patient([str(path)], ReadOptions(), None).values > 0


def compare(name: str, matrix: Bools, solvers: list[str], limit: float) -> Row:
    timings = {solver: measure(solver, matrix, limit) for solver in solvers}
    values = [each.value for each in timings.values() if each.value is not None]
    if max(each.lower_bound for each in timings.values()) > min(values):
        raise SystemExit(f"{name}: the solvers contradict each other: {timings}")
    groups = np.unique(matrix[:, matrix.any(axis=0)], axis=1).shape[1]
    return Row(name, groups, mubpipe.bounds(matrix).width, timings)


def threshold_sweep(limit: float) -> str:
    cohort, results = DATA / "cohort.parquet", []
    for patient in sorted(set(pq.read_table(cohort)["patient_id"].to_pylist())):
        vaf = read_patient([str(cohort)], ReadOptions(), patient).values
        for threshold in np.arange(10, 101, 5) / 1000:
            result = mubpipe.solve(vaf, threshold=float(threshold), time_limit=limit)
            results.append((result.summary()["seconds"], patient, threshold, result.status))
    seconds, patient, threshold, _ = max(results)
    proved = sum(each[-1] == "optimal" for each in results)
    return (
        f"Real patients at thresholds 0.01 to 0.10: {proved} of {len(results)} proved, in "
        f"{sum(each[0] for each in results):.1f} s. "
        f"The slowest is {patient} at {threshold}, {seconds:.2f} s."
    )


def plot(rows: list[Row], limit: float, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    styles = list(zip("osD^", ["#0072B2", "#D55E00", "#E69F00", "#009E73"], strict=True))
    for panel, axis in zip(panels, ("width", "groups"), strict=True):
        for solver, (marker, colour) in zip(rows[0].timings, styles, strict=False):
            x, y = [getattr(row, axis) for row in rows], [r.timings[solver].seconds for r in rows]
            fill = colour if solver == "mubpipe" else "none"
            panel.loglog(x, y, marker, color=colour, mfc=fill, ms=5, label=SOLVERS[solver][0])
        panel.axhline(limit, color="grey", linewidth=0.6, zorder=0)
        panel.set_xlabel(axis)
    panels[0].set_ylabel("seconds to a proof (line: time limit)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--generated", action="store_true", help="even if real data is there")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN")
    parser.add_argument("--peers", nargs="+", default=[*SOLVERS][1:], choices=[*SOLVERS][1:])
    parser.add_argument("--limit", type=float, default=60.0, metavar="SECONDS")
    parser.add_argument("--plot", type=Path, metavar="FILE")
    options = parser.parse_args()
    generated, solvers = options.generated or not DATA.is_dir(), ["mubpipe", *options.peers]
    if generated and not options.generated:
        print("No real data (set MUBPIPE_DATA to its folder), so these instances are generated.\n")

    warm_up()
    heads = ["instance", "groups", "width", "value", *(SOLVERS[each][0] for each in solvers)]
    heads += [f"× {SOLVERS[solvers[1]][0]}", "× best peer"]
    print("|", " | ".join(heads), "|\n| --- |" + " ---: |" * (len(heads) - 1))
    rows = []
    for name, matrix in instances(generated):
        if any(fnmatch(name, pattern) for pattern in options.only):
            rows.append(row := compare(name, matrix, solvers, options.limit))
            ratios = (f"{each:.1f}" for each in (row.ratio(solvers[1]), row.ratio(*options.peers)))
            cells = [*row[:3], row.timings["mubpipe"].value, *row.timings.values(), *ratios]
            print("|", " | ".join(map(str, cells)), "|", flush=True)

    print()
    for peer in options.peers:
        mean = statistics.geometric_mean(row.ratio(peer) for row in rows)
        print(f"Geometric mean over {SOLVERS[peer][0]}: {mean:.1f}x")
    best = statistics.geometric_mean(row.ratio(*options.peers) for row in rows)
    print(f"Geometric mean over the best peer for each instance: {best:.1f}x")
    worst = min(rows, key=lambda row: row.ratio(*options.peers))
    print(f"Least against the best peer: {worst.ratio(*options.peers):.2f}x, on {worst.name}")
    if not generated:
        print(threshold_sweep(options.limit))
    if options.plot:
        plot(rows, options.limit, options.plot)


if __name__ == "__main__":
    main()
