"""Summaries, and progress on standard error: live on a terminal, and now and then in a log."""

import io
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

import click

from mubpipe._wording import counted, listed
from mubpipe.pipeline import Gap, OnProgress, RunProgress, time_may_help
from mubpipe.results import printable

if TYPE_CHECKING:
    from mubpipe.pipeline import Config, Forecast, RunSummary

#: For each model, the columns of the summary that `run` prints, and their headings if they differ.
_COLUMNS = {
    "frequency": ("samples", "mutations", "groups", "distinct_clones", "value", "lower_bound"),
    "presence": ("value", "lower_bound", "samples", "groups", "width"),
}
_FREQUENCY_HEADINGS = {"groups": "clusters", "value": "cost"}
_STATUSES = ("optimal", "feasible", "failed")
_MAX_ROWS = 30
_MAX_ERRORS = 10
_MAX_GAPS = 8
#: In a log, the wait between lines doubles from the first of these to the second.
_FIRST_LINE, _LONGEST_SILENCE = 2.0, 60.0


@contextmanager
def showing_progress() -> Iterator[OnProgress]:
    """Within it, SIGTERM, with which batch systems cancel, stops as cleanly as Ctrl-C."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, before)
        yield _live(stack) if sys.stderr.isatty() else _logged()


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def table(rows: Iterable[Sequence[object]], header: Sequence[str] = (), left: int = 1) -> str:
    """Plain text, with the first `left` columns set left. No cell is cut, or read as markup."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(*header, box=None, pad_edge=False, show_header=bool(header))
    for row in rows:
        grid.add_row(*(Text(_cell(value)) for value in row))
    for column in grid.columns[left:]:
        column.justify = "right"
    text = io.StringIO()
    Console(file=text, width=sys.maxsize, force_terminal=False, force_jupyter=False).print(grid)
    return text.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3f}"
    return "-" if value is None else printable(str(value))


def count_text(state: "RunProgress | RunSummary", is_sweep: bool = False) -> str:
    total = state.optimal + state.feasible + state.failed
    return (
        f"{counted(total, 'result' if is_sweep else 'patient')}: {state.optimal:,} optimal, "
        f"{state.feasible:,} feasible, {state.failed:,} failed; {state.reused:,} reused"
    )


def headline(state: RunProgress) -> str:
    words = [state.activity.capitalize()]
    if state.workers:
        words.append(f"on {counted(state.workers, 'worker')}")
    if state.fraction is not None:
        words.append(f"({int(state.fraction * 100)}%)")
    counts = state.optimal, state.feasible, state.failed, state.reused
    return " ".join(words) + (f". So far {count_text(state)}" if any(counts) else "")


def gap_lines(state: RunProgress) -> list[str]:
    gaps = sorted(state.gaps, key=lambda gap: not gap.tasks)
    more = [f"  and {len(gaps) - _MAX_GAPS} more"] * (len(gaps) > _MAX_GAPS)
    return [_gap_line(gap) for gap in gaps[:_MAX_GAPS]] + more


def _gap_line(gap: Gap) -> str:
    facts = []
    if gap.value and gap.lower_bound is not None:
        best, bound = gap.value, gap.lower_bound
        if gap.model == "frequency":
            facts.append(f"best cost {best / 1000:,.3f}, bound {bound / 1000:,.3f}")
        else:
            facts.append(f"best {best:,}, bound {bound:,}")
        facts.append(f"gap {(best - bound) / abs(best):.2%}")
    facts.append(duration(gap.seconds))
    facts.append(counted(gap.tasks, "task") if gap.tasks else "waiting")
    return f"  {printable(gap.patient_id)}: {', '.join(facts)}"


def _logged() -> OnProgress:
    wait, latest = _FIRST_LINE, time.monotonic()

    def show(state: RunProgress) -> None:
        nonlocal wait, latest
        if time.monotonic() > latest + wait:
            wait, latest = min(2 * wait, _LONGEST_SILENCE), time.monotonic()
            print(headline(state), *gap_lines(state), sep="\n", file=sys.stderr, flush=True)

    return show


def _live(stack: ExitStack) -> OnProgress:
    from rich.console import Console, Group, RenderableType
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.spinner import Spinner
    from rich.text import Text

    live = Live(console=Console(stderr=True), transient=True, redirect_stdout=False)
    stack.enter_context(live)
    spinner = Spinner("dots")

    def show(state: RunProgress) -> None:
        spinner.update(text=Text(headline(state)))
        rows: list[RenderableType] = [spinner]
        if state.fraction is not None:
            rows += [ProgressBar(1, state.fraction, width=60), Text()]
        live.update(Group(*rows, *map(Text, gap_lines(state))))

    return show


def print_forecast(forecasts: Iterable["Forecast"]) -> None:
    order = ["reuse", "compute", "fail", "drop"]
    for forecast in forecasts:
        lines = [f"In {forecast.out}, the run would:"]
        for fate, why in sorted(forecast.patients, key=lambda each: (order.index(each[0]), each)):
            ids = forecast.patients[fate, why]
            lines.append(f"  {fate} {counted(len(ids), 'patient')} ({why}): {listed(ids, 4)}")
        if forecast.changes:
            lines.append(f"Changed since the stored run: {forecast.changes}.")
        print(*map(printable, lines), sep="\n")
    print("This was a dry run, and changed nothing.")


def print_summary(result: "RunSummary", config: "Config") -> None:
    is_sweep = isinstance(config.threshold, list)
    rows = result.summary.to_pylist()
    if is_sweep:
        click.echo(table(_by_threshold(rows), ["threshold", *_STATUSES, "total value"]))
    else:
        shown, note = rows, ""
        if len(rows) > _MAX_ROWS:
            shown = sorted(rows, key=lambda row: (row["status"], -(row["seconds"] or 0)))[:10]
            note = "(Failed, unproved and slow patients first. summary.parquet has them all.)\n"
        click.echo("\n".join(_patient_tables(shown)) + note)
    click.echo(f"{count_text(result, is_sweep)}.")
    click.echo(f"Stored in {printable(result.out)} after {duration(result.seconds)}.")

    errors = {row["patient_id"]: row["error"] for row in rows if row["status"] == "failed"}
    for patient_id, error in list(errors.items())[:_MAX_ERRORS]:
        click.echo(printable(f"Failed: {patient_id}: {error}"), err=True)
    if len(errors) > _MAX_ERRORS:
        click.echo(f"The summary's `error` column has all {len(errors):,} reasons.", err=True)
    for line in _advice([row for row in rows if row["status"] == "feasible"], config):
        click.echo(line, err=True)


def _patient_tables(rows: list[dict[str, Any]]) -> Iterator[str]:
    """One for each model, since their values are not alike. Failed patients join the first."""
    models = sorted({row["model"] for row in rows} - {None}) or ["presence"]
    for model in models:
        columns = ["status", "method", *_COLUMNS[model], "seconds"]
        own = [dict(row) for row in rows if (row["model"] or models[0]) == model]
        for row in own:
            if row["model"] == "frequency":
                row.update({name: row[name] / 1000 for name in ("value", "lower_bound")})
        renamed = _FREQUENCY_HEADINGS if model == "frequency" else {}
        cells = ([row[name] for name in ("patient_id", *columns)] for row in own)
        yield table(cells, ["patient", *(renamed.get(name, name) for name in columns)], left=3)


def _advice(unproved: list[dict[str, Any]], config: "Config") -> list[str]:
    hurried = stuck = 0
    for row in unproved:
        settings = config.settings_for(row["patient_id"])
        if time_may_help(row["seconds"], settings):
            hurried += 1
        elif settings.method != "linear":
            stuck += 1
    best = "smallest" if all(row["model"] == "presence" for row in unproved) else "best"
    lines = [f"Feasible trees are valid but not proved {best}."] * bool(hurried or stuck)
    if hurried:
        lines.append(
            f"A longer --time-limit may help {hurried:,} of them. A rerun reuses the proved ones."
        )
    if stuck:
        lines.append(
            f"More time would not help {stuck:,} of them: there are too many unknown cells, "
            "groups or clusters for a proof."
        )
    return lines


def _by_threshold(rows: list[dict[str, Any]]) -> Iterator[list[object]]:
    for threshold in sorted({row["threshold"] for row in rows}):
        own = [row for row in rows if row["threshold"] == threshold]
        counts = [sum(row["status"] == status for row in own) for status in _STATUSES]
        yield [
            f"{threshold:g}",
            *counts,
            sum(row["value"] for row in own if row["model"] == "presence"),
        ]
