"""Axes and histograms for the report's plots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mubpipe._arrays import Floats
from mubpipe.results.draw._canvas import Canvas, Value, round_step
from mubpipe.results.draw._palette import RULE

#: Left, top, width and height.
Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Axis:
    """Maps a value to its x. The axis runs from the first tick to the last."""

    left: float
    width: float
    ticks: Sequence[float]
    unit: str = ""
    #: Spaced by log(1 + value), which has a place for 0.
    logarithmic: bool = False

    def __call__(self, value: float) -> float:
        warp = math.log1p if self.logarithmic else float
        low, high = warp(self.ticks[0]), warp(self.ticks[-1])
        return self.left + self.width * (warp(value) - low) / (high - low)

    def draw(self, canvas: Canvas, top: float, bottom: float, meaning: str) -> None:
        for tick in self.ticks:
            canvas.line(self(tick), top, self(tick), bottom + 3, RULE, stroke_width=0.6)
            words = f"{tick:,.10g}{self.unit}".replace("-", "−")
            canvas.note(self(tick), bottom + 12, words, "middle")
        canvas.text(self.left + self.width / 2, bottom + 29, meaning, "middle")


def whole_ticks(low: float, high: float, steps: int = 5) -> list[int]:
    """Round whole numbers that enclose the range; at least two."""
    high = max(high, low + 1)
    step = max(1, round(round_step(high - low, steps)))
    return [step * n for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def count_axis(left: float, width: float, most: int) -> Axis:
    """From 0, and logarithmic if a linear one would crowd the small counts."""
    if most <= 12:
        return Axis(left, width, whole_ticks(0, most, 8))
    ticks = [0]
    while ticks[-1] < most:
        power, place = divmod(len(ticks) - 1, 3)
        ticks.append((1, 2, 5)[place] * 10**power)
    return Axis(left, width, ticks if most <= 500 else [0, *ticks[1:-2:3], ticks[-1]], "", True)


def draw_levels(canvas: Canvas, box: Box, levels: list[int], gap: float, **text: Value) -> float:
    """Rule the box from 0 up, with numbers `gap` to its left. Returns the height of a unit."""
    left, top, width, height = box
    rise = height / levels[-1]
    for level in levels:
        y = top + height - level * rise
        canvas.line(left, y, left + width, y, RULE, stroke_width=0.6)
        canvas.note(left - gap, y, f"{level:,}", "end", **text)
    return rise


def draw_histogram(
    canvas: Canvas,
    box: Box,
    series: Sequence[tuple[str, Floats]],
    *,
    meaning: str,
    counting: str,
    unit: str = "",
    span: tuple[float, float] | None = None,
) -> None:
    """Draw (colour, values) series side by side in `box`.

    Values with no `unit` are whole numbers. Bars are centred on round values, or fill a `span`.
    """
    left, top, width, height = box
    pooled = np.concatenate([values for _, values in series])
    ticks = whole_ticks(*span or (pooled.min(initial=0), pooled.max(initial=0)))
    step = round_step(ticks[-1] - ticks[0], 25)
    step = step if unit else max(step, 1)
    shift = 0 if span else step / 2
    edges = np.arange(ticks[0] - shift, ticks[-1] + step / 2 + shift, step)
    inset = width * shift / (edges[-1] - edges[0])
    axis = Axis(left + inset, width - 2 * inset, ticks, unit)
    counts = np.array([np.histogram(values, edges)[0] for _, values in series])
    bottom, rise = top + height, draw_levels(canvas, box, whole_ticks(0, counts.max(), 4), 5)
    canvas.turned_text(left - 46, top + height / 2, counting, "middle")
    axis.draw(canvas, bottom, bottom, meaning)
    bar = (axis(edges[1]) - axis(edges[0]) - 1) / len(series)
    for number, ((colour, _), bars) in enumerate(zip(series, counts, strict=True)):
        for place in np.flatnonzero(bars):
            x, length = axis(edges[place]) + 0.5 + number * bar, max(bars[place] * rise, 1)
            with canvas.group(f"{bars[place]:,} {counting}"):
                canvas.rect(x, bottom - length, bar, length, colour)
