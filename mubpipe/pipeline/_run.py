"""A whole run: one cohort at one threshold, or a sweep over several."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from mubpipe._errors import InputError, ModelMismatch
from mubpipe._warnings import collecting_warnings
from mubpipe._wording import listed
from mubpipe.analysis import compile_once
from mubpipe.pipeline._driver import Driver
from mubpipe.pipeline._earlier import EarlierWork
from mubpipe.pipeline._last_reading import LAST_READING, LastReading
from mubpipe.pipeline._ledger import Ledger, open_store
from mubpipe.pipeline.cluster import WorkerPool
from mubpipe.pipeline.config import Config
from mubpipe.pipeline.tasks import OnProgress, RunContext, RunProgress, check_input, plan_scans
from mubpipe.readers import Piece
from mubpipe.results import (
    Fingerprint,
    Store,
    differences,
    fingerprints,
    publish_sweep,
    recording,
    stamps,
)

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger("mubpipe")

#: Starts the workers when it is first called.
_Workers = Callable[[], WorkerPool]


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    """What a run stored. In a sweep, each patient counts once for each threshold."""

    #: The result folder.
    out: str
    #: The table `summary`, or for a sweep the table `sweep`.
    summary: pa.Table
    optimal: int
    feasible: int
    failed: int
    #: How many results of an earlier run still stood.
    reused: int
    seconds: float

    def __repr__(self) -> str:
        return (
            f"RunSummary(out={self.out!r}, optimal={self.optimal}, feasible={self.feasible}, "
            f"failed={self.failed}, reused={self.reused}, seconds={self.seconds:.1f})"
        )


@dataclass(frozen=True)
class _Input:
    files: Sequence[str]
    pieces: Sequence[Piece]
    stamps: Sequence[object]
    fingerprints: Sequence[Fingerprint]


def run_cohort(
    config: Config, client: "Client | None" = None, *, progress: OnProgress | None = None
) -> RunSummary:
    """Solve what `config.out` does not yet hold, on `client` or else on the config's cluster."""
    began = time.monotonic()
    is_sweep = isinstance(config.threshold, list)
    with ExitStack() as stack:
        stack.enter_context(collecting_warnings())
        files, pieces = check_input(config)
        store, show = stack.enter_context(open_store(config.out, progress))
        show(RunProgress(activity="checking the input"))
        stamped = stamps(files)
        prints = stack.enter_context(ThreadPoolExecutor(1)).submit(fingerprints, files)

        @cache
        def pool() -> WorkerPool:
            show(RunProgress(activity="starting workers"))
            from mubpipe.pipeline.cluster import open_pool

            compile_once()
            return stack.enter_context(open_pool(config.cluster, client))

        if config.force or not (store.files("sweep.parquet") or store.files(LAST_READING)):
            pool()  # They are needed for certain, so they start while the input is hashed.
        source = _Input(files, pieces, stamped, prints.result())
        _compare_inputs(config, source)
        if is_sweep:
            summary, counts = _sweep(config, source, store, pool, show)
        else:
            with _solved(config, source, store, pool, show) as (publish, counts):
                summary = publish()
    return RunSummary(out=config.out, summary=summary, seconds=time.monotonic() - began, **counts)


def sweep_configs(config: Config) -> dict[str, Config]:
    """The config of each threshold, lowest first, by the name of its folder."""
    assert isinstance(config.threshold, list)
    folders = {f"threshold_{each!r}": each for each in sorted(config.threshold)}
    return {
        name: config.model_copy(
            update={"threshold": each, "out": f"{config.out.rstrip('/')}/{name}"}
        )
        for name, each in folders.items()
    }


@contextmanager
def _solved(
    config: Config, source: _Input, store: Store, pool: _Workers, show: OnProgress
) -> Iterator[tuple[Callable[[], pa.Table], dict[str, int]]]:
    """Solve one cohort. The block gets the counts, and must call the function that publishes."""
    earlier = EarlierWork(store, config.force)
    earlier.begin(config)
    context = RunContext(config, store, earlier.reusable(), earlier.searches())
    ledger = Ledger(store, earlier.parts)
    reading = LastReading(store, config, source.fingerprints)
    workers = None if reading.restore(ledger, context.stored) else pool()
    with recording(store, _fields(config, source), ledger.counts) as take_over:
        if workers is None:
            _check_outcome(config, source, ledger)
            show(RunProgress(activity="storing", fraction=1.0, gaps=(), **ledger.counts()))
        else:
            driver = Driver(context, ledger, workers, show)
            driver.solve(plan_scans(source.pieces, workers.size))
            _check_outcome(config, source, ledger)
            driver.drop_stale_rows()
            reading.save(ledger)
            show(driver.progress("storing"))

        def publish() -> pa.Table:
            take_over()
            return ledger.publish(earlier)

        yield publish, ledger.counts()


def _sweep(
    config: Config, source: _Input, store: Store, pool: _Workers, show: OnProgress
) -> tuple[pa.Table, dict[str, int]]:
    singles = sweep_configs(config)
    folders = [{"threshold": each.threshold, "folder": name} for name, each in singles.items()]
    totals = Ledger(store).counts()
    summaries: list[pa.Table] = []
    unpublished: list[tuple[Config, Callable[[], pa.Table], ExitStack]] = []
    # A complete sweep stays whole, and a forced one resumable, until every threshold is solved.
    together = config.force or store.read_json("run.json").get("state") == "complete"

    def show_within(at: int, single: Config, progress: RunProgress) -> None:
        fraction = (at + (progress.fraction or 0)) / len(singles)
        activity = f"{progress.activity} at threshold {single.threshold:g}"
        counts = {name: total + getattr(progress, name) for name, total in totals.items()}
        show(replace(progress, activity=activity, fraction=fraction, **counts))

    def publish_folders() -> None:
        while unpublished:
            single, publish, held = unpublished.pop(0)
            with held:
                summary = publish()
            # Also for patients who failed, or who have a threshold of their own.
            swept = pa.array([single.threshold] * len(summary), pa.float64())
            at = summary.schema.get_field_index("threshold")
            summaries.append(summary.set_column(at, "threshold", swept))

    earlier, fields = EarlierWork(store), _fields(config, source) | {"sweep": folders}
    with recording(store, fields, totals.copy) as take_over, ExitStack() as stack:
        for at, single in enumerate(singles.values()):
            held = stack.enter_context(ExitStack())
            opened = held.enter_context(open_store(single.out, partial(show_within, at, single)))
            publish, counts = held.enter_context(
                _solved(single, source, opened[0], pool, opened[1])
            )
            totals.update({name: totals[name] + count for name, count in counts.items()})
            unpublished.append((single, publish, held))
            if not together:
                publish_folders()
        take_over()
        publish_folders()
        sweep = pa.concat_tables(summaries).sort_by("patient_id")
        earlier.warn_of_changes({})
        publish_sweep(store, sweep)
    return sweep, totals


def _fields(config: Config, source: _Input) -> dict[str, Any]:
    return {"command": "run", "config": config.stored(), "inputs": source.fingerprints}


def _compare_inputs(config: Config, source: _Input) -> None:
    if config.earlier_inputs is None:
        return
    if changed := differences(config.earlier_inputs, source.fingerprints):
        paths = ", ".join(changed[:5]) + f" and {len(changed) - 5} more" * (len(changed) > 5)
        logger.warning("the input has changed since the run that this one repeats: %s", paths)
    else:
        logger.info("The input is the same as in the run that this one repeats.")


def _check_outcome(config: Config, source: _Input, ledger: Ledger) -> None:
    """Stop before earlier tables are replaced, if what would replace them is not to be trusted."""
    if stamps(source.files) != source.stamps:
        raise InputError(
            f"{config.input[0]} changed during the run; the same command brings it up to date"
        )
    if not ledger:
        raise InputError(f"{config.input[0]} has no patients")
    if unfit := ledger.mismatch():
        raise ModelMismatch(f"{config.input[0]}: {unfit.error}")
    absent = [each for each in config.overrides if each not in ledger]
    if absent and config.read_options().patients is None:
        logger.warning("overrides: the input has no patient %s", listed(absent, 5))
