"""How each patient's clone count moves with the threshold: a small plot for each patient."""

from collections.abc import Mapping, Sequence
from typing import Any

from mubpipe._wording import counted
from mubpipe.results.draw._axes import Axis, draw_levels, whole_ticks
from mubpipe.results.draw._canvas import PAGE_WIDTH, Canvas, text_width
from mubpipe.results.draw._outline import shortened
from mubpipe.results.draw._palette import BLUE, MUTED, VERMILION

#: A patient's summary row at each threshold, or None where it has none.
Series = Sequence[Mapping[str, Any] | None]

MAX_PLOTS = 60

_ACROSS = 6
_WIDTH, _HEIGHT = (PAGE_WIDTH - 20) / _ACROSS, 122.0


def clone_range(series: Series) -> int:
    """How far the clone count moves."""
    counts = [row["clones"] for row in series if row and row["clones"] is not None]
    return int(max(counts, default=0) - min(counts, default=0))


def sweep_svg(thresholds: Sequence[float], patients: Mapping[str, Series]) -> str:
    """Of a large cohort, only the patients that move most are drawn."""
    drawn = set(sorted(patients, key=lambda name: -clone_range(patients[name]))[:MAX_PLOTS])
    canvas = Canvas()
    for place, name in enumerate(filter(drawn.__contains__, patients)):
        down, across = divmod(place, _ACROSS)
        corner = (58 + across * _WIDTH, 30 + down * _HEIGHT)
        _draw_patient(canvas, corner, name, thresholds, patients[name])
    width = 28 + min(len(drawn), _ACROSS) * _WIDTH - 8
    bottom = -(-len(drawn) // _ACROSS) * _HEIGHT
    canvas.turned_text(12, bottom / 2, "clones", "middle")
    canvas.text(width / 2 + 14, bottom + 12, "VAF threshold", "middle")
    return canvas.svg(width, bottom + 26, "Clones of each patient, by threshold")


def _draw_patient(
    canvas: Canvas,
    corner: tuple[float, float],
    name: str,
    thresholds: Sequence[float],
    series: Series,
) -> None:
    left, top = corner
    width, height = _WIDTH - 56, _HEIGHT - 52
    bottom = top + height
    ticks = thresholds if len(thresholds) > 1 else (0, 2 * thresholds[0] or 1)
    axis = Axis(left + 6, width - 12, ticks)
    levels = whole_ticks(0, max((row["clones"] or 0) if row else 0 for row in series), 3)
    with canvas.group(name):
        canvas.text(left, top - 15, shortened(name, 20), font_weight="bold")
    rise = draw_levels(canvas, (left, top, width, height), levels, 4, font_size=10)
    labelled: list[float] = []
    room = max(text_width(f"{threshold:g}", 10) for threshold in thresholds) + 4
    for threshold in (thresholds[0], thresholds[-1], *thresholds):
        x = axis(threshold)
        canvas.line(x, bottom, x, bottom + 3, MUTED, stroke_width=0.6)
        if all(abs(x - other) >= room for other in labelled):
            canvas.note(x, bottom + 11, f"{threshold:g}", "middle", font_size=10)
            labelled.append(x)

    points = []
    for threshold, row in zip(thresholds, series, strict=True):
        x = axis(threshold)
        if row and row["status"] == "failed":
            with canvas.group(f"failed at {threshold:g}"):
                canvas.text(x, bottom - 7, "×", "middle", fill=VERMILION, font_size=16)
        elif row:
            points.append((x, bottom - rise * row["clones"], threshold, row))
    line = " ".join(f"{x:.1f},{y:.1f}" for x, y, *_ in points)
    canvas.add("polyline", points=line, fill="none", stroke=BLUE, stroke_width=1.6)
    for x, y, threshold, row in points:
        fill, stroke = (BLUE, BLUE) if row["status"] == "optimal" else ("#fff", VERMILION)
        with canvas.group(f"{counted(row['clones'], 'clone')} at {threshold:g}, {row['status']}"):
            canvas.dot(x, y, 2.6, fill, stroke=stroke, stroke_width=1.4)
