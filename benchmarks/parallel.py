"""One search split by prefix: on 1 and 2 real workers, and on 64 simulated ones.

python -m benchmarks.parallel
python -m benchmarks.parallel --real --simulated 30,22,20,112,4,6     # other arguments of `tiles`
"""

import argparse
import heapq
import multiprocessing
import pickle
import statistics
import time
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np
from distributed import Client, LocalCluster

import mubpipe
from benchmarks.instances import tiles
from mubpipe._arrays import Bools
from mubpipe._settings import Settings
from mubpipe.analysis import Analysis, patient_from_array
from mubpipe.pipeline.tasks._attempt import begin
from mubpipe.pipeline.tasks._reuse import SavedSearch
from mubpipe.pipeline.tasks._straggler import Straggler
from mubpipe.solver._warmup import warm_up

#: The arguments of `tiles` for searches that take from about 10 s to over ten minutes.
SHORTEST = (30, 20, 20, 100, 4, 5)
SHORT = (30, 20, 20, 100, 4, 4)
MEDIUM = (30, 20, 20, 100, 4, 6)
LONG = (30, 22, 20, 112, 4, 5)
LONGEST = (30, 24, 20, 122, 4, 24)
NO_LIMIT = 1e6
ROUNDS = 5


class Replay(NamedTuple):
    seconds: float
    #: The seconds of all the tasks together, and those of the same search in one thread.
    work: float
    serial: float
    tasks: int
    same_tree: bool


def real_workers(matrix: Bools) -> str:
    """Two copies of the search that share nothing show what this machine's second core can add."""
    results, gains = [], []
    solve = partial(mubpipe.solve, method="stars", time_limit=NO_LIMIT)
    with multiprocessing.get_context("spawn").Pool(2, warm_up) as pool:
        for _ in range(ROUNDS):
            results += [solve(matrix, workers=count) for count in (1, 2)]
            copies = [pool.apply(solve, [matrix]), *pool.map(solve, [matrix, matrix], 1)]
            single, *pair = (each.summary()["seconds"] for each in copies)
            gains.append(sum(single / each for each in pair))
    same = all(np.array_equal(each.parent, results[0].parent) for each in results)
    seconds = [each.summary()["seconds"] for each in results]
    alone, shared = statistics.median(seconds[::2]), statistics.median(seconds[1::2])
    return (
        f"1 worker {alone:.1f} s, 2 workers {shared:.1f} s: {alone / shared:.2f}x, "
        f"same tree: {same} (runs: {' '.join(f'{each:.1f}' for each in seconds)}); "
        f"two separate searches: {statistics.median(gains):.2f}x "
        f"(runs: {' '.join(f'{each:.2f}' for each in gains)})"
    )


def dask_costs() -> tuple[float, float]:
    """The seconds of one task's round trip, and the seconds for each of a stream of tasks."""
    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, host="127.0.0.1", **loopback) as cluster, Client(cluster) as c:
        times = []
        for _ in range(50):
            began = time.perf_counter()
            c.submit(bytes, 100_000, pure=False).result()
            times.append(time.perf_counter() - began)
        began = time.perf_counter()
        c.gather([c.submit(bytes, 100_000, pure=False) for _ in range(500)])
        return statistics.median(times), (time.perf_counter() - began) / 500


def replay(matrix: Bools, workers: int, latency: float, toll: float) -> Replay:
    """Simulate a search on a cluster.

    The real driver hands out the real tasks. Each is run here and timed, and its result is held
    back until it would have ended on a worker of its own. Each also waits for Dask's `latency`.
    The driver does one thing at a time, and spends Dask's `toll` on each task.

    The search in one thread takes turns with the tasks, so a drift in speed affects both alike.
    """
    patient, settings = (
        patient_from_array(matrix, "a"),
        Settings(method="stars", time_limit=NO_LIMIT),
    )
    alone, began = Analysis(patient, settings), time.perf_counter()
    search = Straggler(begin(patient, settings, SavedSearch()))
    now = work = serial = time.perf_counter() - began
    running, tasks = [], count()

    def advance_alone(until: float) -> float:
        began = time.perf_counter()
        alone.job.advance(until - serial, NO_LIMIT)
        return serial + time.perf_counter() - began

    while search.outcome is None:
        began = time.perf_counter()
        if task := len(running) < workers and search.next_task(workers):
            message = pickle.dumps(task.call)
            sent = time.perf_counter()
            call = pickle.loads(message)
            result = pickle.dumps(call(task.shared.value) if task.shared else call())
            took = time.perf_counter() - sent
            now, work = now + sent - began + toll, work + took
            heapq.heappush(running, (now + latency + took, next(tasks), task, result))
            serial = advance_alone(work)
        else:
            ends, _, task, result = heapq.heappop(running)
            task.done(pickle.loads(result), "worker")
            now = max(now, ends) + time.perf_counter() - began
    serial = advance_alone(NO_LIMIT)
    same = np.array_equal(alone.finish().parent, search.outcome.parent)
    return Replay(now, work, serial, next(tasks), same)


def simulated_workers(matrix: Bools, workers: int) -> str:
    latency, toll = dask_costs()
    seconds, work, serial, tasks, same_tree = replay(matrix, workers, latency, toll)
    return (
        f"one thread {serial:.0f} s, {workers} simulated workers {seconds:.2f} s: "
        f"{serial / seconds / workers:.0%} efficiency, {work / serial:.2f}x the work, "
        f"same tree: {same_tree} ({tasks} tasks, latency {latency * 1000:.0f} ms, "
        f"toll {toll * 1000:.1f} ms)"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    searches = {"nargs": "*", "type": lambda text: tuple(map(int, text.split(",")))}
    parser.add_argument("--real", default=[SHORTEST, MEDIUM], metavar="TILES", **searches)
    parser.add_argument("--simulated", default=[SHORT, LONG, LONGEST], metavar="TILES", **searches)
    parser.add_argument("--workers", type=int, default=64, help="how many are simulated")
    options = parser.parse_args()
    warm_up()
    for search in options.real:
        print(f"tiles{search}: {real_workers(tiles(*search))}", flush=True)
    for search in options.simulated:
        print(f"tiles{search}: {simulated_workers(tiles(*search), options.workers)}", flush=True)


if __name__ == "__main__":
    main()
