"""One search split by prefix: on 1 and 2 real workers, and on 64 simulated ones.

python -m benchmarks.parallel
"""

import argparse
import heapq
import pickle
import statistics
import time
from itertools import count

import numpy as np
from distributed import Client, LocalCluster

import mubpipe
from benchmarks.instances import tiles
from mubpipe._arrays import Bools
from mubpipe._settings import Settings
from mubpipe.analysis._inputs import patient_from_array
from mubpipe.pipeline.tasks._attempt import begin
from mubpipe.pipeline.tasks._reuse import SavedSearch
from mubpipe.pipeline.tasks._straggler import Straggler
from mubpipe.solver._warmup import warm_up

#: The arguments of `tiles` for a search of about half a minute, and for one of a few minutes.
SHORT = (30, 20, 20, 100, 4, 4)
LONG = (30, 22, 20, 112, 4, 5)
NO_LIMIT = 1e6


def real_workers(matrix: Bools) -> None:
    results = [mubpipe.solve(matrix, method="stars", workers=count) for count in (1, 2) * 3]
    same = all(np.array_equal(each.parent, results[0].parent) for each in results)
    seconds = [each.summary()["seconds"] for each in results]
    alone, shared = statistics.median(seconds[::2]), statistics.median(seconds[1::2])
    print("Runs:", *(f"{each:.1f}" for each in seconds))
    print(f"1 worker {alone:.1f} s, 2 workers {shared:.1f} s: ", end="")
    print(f"{alone / shared:.2f}x, {results[-1].status}, same tree: {same}", flush=True)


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


def replay(matrix: Bools, workers: int, latency: float, toll: float) -> tuple[float, int]:
    """The simulated seconds and the tasks of a search.

    The real driver hands out the real tasks. Each is run here and timed, and its result is held
    back until it would have ended on a worker of its own. Each also waits for Dask's `latency`.
    The driver does one thing at a time, and spends Dask's `toll` on each task.
    """
    settings, saved = Settings(method="stars", time_limit=NO_LIMIT), SavedSearch()
    search = Straggler(begin(patient_from_array(matrix, "patient"), settings, saved))
    now, running, tasks = 0.0, [], count()
    while search.outcome is None:
        began = time.perf_counter()
        if task := len(running) < workers and search.next_task(workers):
            call = pickle.loads(pickle.dumps(task.call))
            sent = time.perf_counter()
            result = call(task.shared.value) if task.shared else call()
            now += sent - began + toll
            ends = now + latency + time.perf_counter() - sent
            heapq.heappush(running, (ends, next(tasks), task, result))
        else:
            ends, _, task, result = heapq.heappop(running)
            task.done(pickle.loads(pickle.dumps(result)), "worker")
            now = max(now, ends) + time.perf_counter() - began
    return now, next(tasks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--simulated", type=int, default=64, metavar="WORKERS", help="0 for none")
    workers = parser.parse_args().simulated
    warm_up()
    real_workers(tiles(*SHORT))
    if workers:
        matrix, (latency, toll) = tiles(*LONG), dask_costs()
        serial = mubpipe.solve(matrix, method="stars", time_limit=NO_LIMIT).summary()["seconds"]
        seconds, tasks = replay(matrix, workers, latency, toll)
        print(
            f"Simulation: {serial:.0f} s in one thread, {seconds:.1f} s on {workers} workers "
            f"({tasks} tasks, latency {latency * 1000:.0f} ms, toll {toll * 1000:.1f} ms): "
            f"{serial / seconds / workers:.0%} efficiency"
        )


if __name__ == "__main__":
    main()
