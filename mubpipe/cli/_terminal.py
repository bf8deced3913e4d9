"""Tables, and progress on standard error: live on a terminal, and a line now and then in a log."""

import io
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from mubpipe._wording import counted
from mubpipe.pipeline import Gap, OnProgress, RunProgress
from mubpipe.results import printable

if TYPE_CHECKING:
    from mubpipe.pipeline import RunSummary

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
        share = (gap.value - gap.lower_bound) / gap.value
        facts.append(f"best {gap.value:,}, bound {gap.lower_bound:,}, gap {share:.2%}")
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
