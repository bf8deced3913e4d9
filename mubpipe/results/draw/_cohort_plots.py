"""Clones in each sample, the trunk's share of the mutations, and how tight the bounds were."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Self

import numpy as np

from mubpipe._arrays import Floats
from mubpipe._phylogeny import Phylogeny
from mubpipe._wording import counted
from mubpipe.results.draw._axes import Axis, count_axis, draw_histogram, whole_ticks
from mubpipe.results.draw._canvas import PAGE_WIDTH, Canvas, text_width
from mubpipe.results.draw._outline import KINDS, TRUNK, branch_kinds, group_sizes, shortened
from mubpipe.results.draw._palette import (
    BLUE,
    GREY,
    INK,
    KIND_COLOURS,
    KIND_KEY,
    SKY,
    STRIPE,
    VERMILION,
)

#: Larger cohorts get histograms, not a row for each patient.
MAX_PATIENT_ROWS = 60

_PITCH = 19.0
_TOP = 56.0
_TITLES = (
    "Clones in each sample",
    "The trunk's share of the mutations",
    "How tight the bounds were",
)
_BOUNDS_MEANING = "distance from the tree's value"


@dataclass(frozen=True)
class PatientStats:
    """The little that the plots keep of each patient."""

    patient_id: str
    clones_by_sample: list[int]
    mutations_by_kind: list[int]
    #: Each bound's distance from the value, in percent.
    lower_bound: float
    row_width_bound: float | None
    linear_bound: float | None

    @classmethod
    def of(cls, phylogeny: Phylogeny) -> Self:
        def distance(bound: int) -> float:
            return 100 * (bound - phylogeny.value) / max(phylogeny.value, 1)

        def clone_bound(bound: int | None) -> float | None:
            return None if bound is None or phylogeny.objective != "rows" else distance(bound)

        by_kind = np.bincount(branch_kinds(phylogeny), group_sizes(phylogeny), len(KINDS))
        return cls(
            phylogeny.patient_id,
            phylogeny.clones().sum(axis=0).tolist(),
            by_kind.astype(int).tolist(),
            distance(phylogeny.lower_bound),
            clone_bound(phylogeny.row_width_bound),
            clone_bound(phylogeny.linear_bound),
        )

    @property
    def trunk_percent(self) -> float | None:
        total = sum(self.mutations_by_kind)
        return 100 * self.mutations_by_kind[TRUNK] / total if total else None


def cohort_svg(patients: Sequence[PatientStats]) -> str:
    canvas = Canvas()
    draw = _draw_rows if len(patients) <= MAX_PATIENT_ROWS else _draw_histograms
    bottom = draw(canvas, patients)
    return canvas.svg(PAGE_WIDTH, bottom + 42, "; ".join(_TITLES))


def _panels(canvas: Canvas, left: float, gap: float) -> tuple[list[float], float]:
    width = (PAGE_WIDTH - left - 2 * gap - 24) / 3
    lefts = [left + place * (width + gap) for place in range(3)]
    for x, title in zip(lefts, _TITLES, strict=True):
        canvas.heading(x, 16, title)
    return lefts, width


def _bounds_key(canvas: Canvas, x: float, patients: Sequence[PatientStats]) -> None:
    entries = []
    if any(patient.row_width_bound is not None for patient in patients):
        entries += [(SKY, "lower (W)"), (GREY, "upper (linear)")]
    if any(patient.lower_bound for patient in patients):
        entries.append((VERMILION, "open gap"))
    canvas.key(x, 38, entries)
    if not entries:
        canvas.note(x, 38, "every lower bound meets its value")


def _draw_rows(canvas: Canvas, patients: Sequence[PatientStats]) -> float:
    names = [shortened(patient.patient_id, 30) for patient in patients]
    margin = max(map(text_width, names)) + 28
    lefts, width = _panels(canvas, margin, 42)
    bottom = _TOP + _PITCH * len(patients)
    for row in range(0, len(patients), 2):
        canvas.rect(4, _TOP + row * _PITCH, PAGE_WIDTH - 8, _PITCH, STRIPE)

    clones = count_axis(lefts[0], width, max(max(d.clones_by_sample, default=0) for d in patients))
    clones.draw(canvas, _TOP, bottom, "clones (log scale)" if clones.logarithmic else "clones")
    canvas.note(lefts[0], 38, "dot area: share of the samples; bar: median")
    shares = Axis(lefts[1], width, range(0, 101, 25), "%")
    shares.draw(canvas, _TOP, bottom, "mutations in the tree")
    canvas.key(lefts[1], 38, KIND_KEY)
    spread = [b or 0 for d in patients for b in (d.lower_bound, d.row_width_bound, d.linear_bound)]
    bounds = Axis(lefts[2], width, whole_ticks(min(*spread, -1), max(*spread, 1), 6), "%")
    bounds.draw(canvas, _TOP, bottom, _BOUNDS_MEANING)
    canvas.line(bounds(0), _TOP, bounds(0), bottom, INK)
    _bounds_key(canvas, lefts[2], patients)

    for row, (name, patient) in enumerate(zip(names, patients, strict=True)):
        y = _TOP + (row + 0.5) * _PITCH
        with canvas.group(patient.patient_id):
            canvas.text(margin - 16, y, name, "end")
        _draw_clones(canvas, clones, y, patient.clones_by_sample)
        _draw_shares(canvas, shares, y, patient.mutations_by_kind)
        _draw_bounds(canvas, bounds, y, patient)
    return bottom


def _draw_clones(canvas: Canvas, axis: Axis, y: float, counts: list[int]) -> None:
    for clones, samples in Counter(counts).items():
        x = axis(clones)
        radius = max(1.8, 8 * (samples / len(counts)) ** 0.5)
        with canvas.group(f"{counted(samples, 'sample')} with {counted(clones, 'clone')}"):
            canvas.dot(x, y, radius, SKY, fill_opacity=0.8, stroke=BLUE, stroke_width=0.5)
    if counts:
        x = axis(median(counts))
        canvas.line(x, y - 6, x, y + 6, INK, stroke_width=1.5)


def _draw_shares(canvas: Canvas, axis: Axis, y: float, counts: list[int]) -> None:
    x = axis.left
    for (colour, kind), count in zip(KIND_KEY, counts, strict=True):
        if count:
            share = count / sum(counts)
            tip = f"{kind}: {counted(count, 'mutation')}, {share:.0%}"
            canvas.bar(tip, x, y, share * axis.width, colour, stroke="#fff", stroke_width=0.5)
            x += share * axis.width


def _draw_bounds(canvas: Canvas, axis: Axis, y: float, patient: PatientStats) -> None:
    for distance, colour, name in (
        (patient.row_width_bound, SKY, "W"),
        (patient.linear_bound, GREY, "linear bound"),
    ):
        if distance:
            left, right = sorted((axis(0), axis(distance)))
            left = min(left, right - 2)
            canvas.bar(f"{name}: {distance:+.1f}%", left, y, right - left, colour)
    if patient.lower_bound:
        with canvas.group(f"proved lower bound: {patient.lower_bound:+.1f}%"):
            canvas.rect(axis(patient.lower_bound) - 4, y - 4, 8, 8, VERMILION, stroke="#fff")


def _draw_histograms(canvas: Canvas, patients: Sequence[PatientStats]) -> float:
    lefts, width = _panels(canvas, 64, 84)
    height = 200.0
    boxes = [(left, _TOP, width, height) for left in lefts]

    def known(values: list[float | None]) -> Floats:
        return np.array([value for value in values if value is not None], float)

    clones = np.concatenate([patient.clones_by_sample for patient in patients]).astype(float)
    draw_histogram(canvas, boxes[0], [(SKY, clones)], meaning="clones", counting="samples")
    draw_histogram(
        canvas,
        boxes[1],
        [(KIND_COLOURS[TRUNK], known([patient.trunk_percent for patient in patients]))],
        meaning="mutations on the trunk",
        counting="patients",
        unit="%",
        span=(0, 100),
    )
    series = [
        (VERMILION, known([patient.lower_bound or None for patient in patients])),
        (SKY, known([patient.row_width_bound for patient in patients])),
        (GREY, known([patient.linear_bound for patient in patients])),
    ]
    series = [(colour, values) for colour, values in series if len(values)] or series
    draw_histogram(canvas, boxes[2], series, meaning=_BOUNDS_MEANING, counting="patients", unit="%")
    _bounds_key(canvas, lefts[2], patients)
    return _TOP + height
