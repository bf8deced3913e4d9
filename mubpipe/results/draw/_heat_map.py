"""A patient's samples by its mutations, in tree order.

The cells are an embedded picture, so the page stays small however many mutations there are.
"""

import base64
import struct
import zlib
from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import NDArray

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe._phylogeny import Phylogeny
from mubpipe.results.draw._canvas import PAGE_WIDTH, Canvas
from mubpipe.results.draw._fonts import text_width
from mubpipe.results.draw._outline import Outline, group_name, shortened
from mubpipe.results.draw._palette import GREY, MUTED, VERMILION, group_colours
from mubpipe.results.draw._samples import by_site

Pixels = NDArray[np.uint8]

ABSENT, BELOW_THRESHOLD = "#ffffff", "#d9dde2"
FILLED_PRESENT, FILLED_ABSENT = VERMILION, "#fbd9a0"
_RAMP = ("#b5dcf4", "#56b4e9", "#0072b2", "#062b4d")
#: Pixels of the picture to a unit of the figure, so that it is sharp in print.
_DENSITY = 2
_TOP = 34.0
_XLINK = "http://www.w3.org/1999/xlink"


def heat_map_svg(outline: Outline, highlight: Collection[str]) -> str:
    """`highlight` is in folded case. The tree must have a group."""
    phylogeny = outline.phylogeny
    samples = [sample for site in by_site(outline) for sample in site.samples]
    columns = tree_order(outline)
    names = [shortened(phylogeny.samples[sample], 32) for sample in samples]
    left = int(max(map(text_width, names))) + 16
    width = int(min(PAGE_WIDTH - left - 12, 22 * len(columns)))
    pitch = 20 if len(samples) <= 15 else 14 if len(samples) <= 45 else 11
    bottom = _TOP + pitch * len(samples)

    cells = _CellColours(outline, columns)
    rows = (_resized(cells.of_sample(sample), width * _DENSITY) for sample in samples)
    canvas = Canvas()
    picture = base64.b64encode(_png(rows, pitch * _DENSITY)).decode()
    canvas.add(
        "image",
        x=left,
        y=_TOP,
        width=width,
        height=bottom - _TOP,
        preserveAspectRatio="none",
        # Figure editors still need the older spelling of href.
        **{"xmlns:xlink": _XLINK, "xlink:href": f"data:image/png;base64,{picture}"},
    )
    canvas.rect(left, _TOP, width, bottom - _TOP, "none", stroke=GREY, stroke_width=0.6)
    for row, name in enumerate(names):
        y = _TOP + (row + 0.5) * pitch
        canvas.text(left - 6, y, name, "end", font_size=min(11, pitch - 2))
    cell = width / len(columns)
    _draw_groups(canvas, outline, left, cell, bottom)
    bottom += _draw_names(canvas, phylogeny, columns, highlight, (left, bottom), cell)
    right = _draw_legend(canvas, cells, left, bottom + 20)
    return canvas.svg(max(left + width + 12, right), bottom + 34, "Heat map of the mutations")


def tree_order(outline: Outline) -> Ints:
    """The tree's mutations, ancestors first, and within a group by falling VAF."""
    phylogeny = outline.phylogeny
    placed = np.flatnonzero(phylogeny.group_of >= 0)
    rank = np.argsort(list(outline.preorder()))[phylogeny.group_of[placed]]
    total = 0 * rank if phylogeny.vaf is None else np.nansum(phylogeny.vaf, axis=0)[placed]
    return placed[np.lexsort((-total, rank))]


class _CellColours:
    def __init__(self, outline: Outline, columns: Ints) -> None:
        phylogeny = outline.phylogeny
        self.present: Bools = phylogeny.supports[phylogeny.group_of[columns]].T
        self.vaf: Floats | None = None if phylogeny.vaf is None else phylogeny.vaf[:, columns]
        filled = np.zeros((len(phylogeny.samples), len(phylogeny.mutations)), bool)
        for cell in phylogeny.filled:
            filled[cell.sample, cell.mutation] = True
        self.unknown = filled[:, columns]
        #: Whether cells were called present or absent. The frequency model calls none.
        self.called = phylogeny.frequencies is None
        self.ramp = _RAMP if self.called else (ABSENT, *_RAMP)
        self.top_vaf = 0.5
        if self.vaf is not None:
            self.unknown |= np.isnan(self.vaf)
            if (self.vaf > 0.6).sum() > 0.1 * self.present.sum():
                self.top_vaf = 1.0

    def of_sample(self, sample: int) -> Pixels:
        present, unknown = self.present[sample], self.unknown[sample]
        row = np.tile(_rgb(ABSENT), (len(present), 1))
        if self.vaf is None:
            row[present] = _rgb(_RAMP[2])
        elif not self.called:
            row = self.shades(np.nan_to_num(self.vaf[sample]) / self.top_vaf)
            row[unknown] = _rgb(FILLED_ABSENT)
            return row
        else:
            vaf = np.nan_to_num(self.vaf[sample])
            row[vaf > 0] = _rgb(BELOW_THRESHOLD)
            row[present] = self.shades(vaf[present] / self.top_vaf)
        row[unknown & present] = _rgb(FILLED_PRESENT)
        row[unknown & ~present] = _rgb(FILLED_ABSENT)
        return row

    def shades(self, shares: Floats) -> Pixels:
        stops, channels = np.linspace(0, 1, len(self.ramp)), np.array(list(map(_rgb, self.ramp))).T
        return np.stack([np.interp(shares, stops, c) for c in channels], axis=1).astype(np.uint8)


def _rgb(colour: str) -> Pixels:
    return np.frombuffer(bytes.fromhex(colour[1:]), np.uint8)


def _resized(row: Pixels, width: int) -> Pixels:
    """Repeat cells to fill the width, or average those that share a pixel."""
    starts = np.arange(width) * len(row) // width
    if len(row) <= width:
        return row[starts]
    sums = np.add.reduceat(row, starts, dtype=np.int64)
    return np.asarray(sums / np.diff(starts, append=len(row))[:, None], np.uint8)


def _png(rows: Iterable[Pixels], thickness: int) -> bytes:
    """Each row `thickness` pixels high, the last of them white."""
    packer, data, height, width = zlib.compressobj(), bytearray(), 0, 0
    for row in rows:
        height, width = height + thickness, len(row)
        as_above = b"\2" + bytes(row.size)
        white = b"\0" + b"\xff" * row.size
        data += packer.compress(b"\0" + row.tobytes() + as_above * (thickness - 2) + white)
    header = struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0)
    chunks = (b"IHDR" + header, b"IDAT" + data + packer.flush(), b"IEND")
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )


def _draw_groups(canvas: Canvas, outline: Outline, x: float, cell: float, bottom: float) -> None:
    free, colours = 0.0, group_colours(outline)
    for group in outline.preorder():
        width, name = cell * outline.sizes[group], group_name(group)
        if width < 0.05:
            x += width
            continue
        gap = 0.75 if width >= 4 else 0.0
        with canvas.group(name):
            canvas.rect(x + gap, _TOP - 11, width - 2 * gap, 8, colours[group])
        if width >= 8:
            for edge in (x, x + width):
                canvas.line(edge, _TOP, edge, bottom, GREY, stroke_width=0.4)
        half = text_width(name, 10) / 2
        if width >= 1.3 * half and x + width / 2 - half >= free:
            canvas.text(x + width / 2, _TOP - 20, name, "middle", font_size=10)
            free = x + width / 2 + half + 2
        x += width


def _draw_names(
    canvas: Canvas,
    phylogeny: Phylogeny,
    columns: Ints,
    highlight: Collection[str],
    corner: tuple[float, float],
    cell: float,
) -> float:
    """Name every mutation if there is room, else the highlighted genes. Returns the height."""
    (left, top), height, free = corner, 0.0, 0.0
    for place, mutation in enumerate(columns.tolist()):
        gene = None if phylogeny.genes is None else phylogeny.genes[mutation]
        name = shortened(gene or phylogeny.mutations[mutation], 22)
        marked = gene is not None and gene.casefold() in highlight
        x = left + (place + 0.5) * cell
        if cell >= 12 or (marked and free - x < 40):
            shifted, width = max(x, free), text_width(name, 10, bold=marked)
            if shifted > PAGE_WIDTH - 8:
                break
            if marked:
                canvas.line(x, top, shifted, top + 8, MUTED, stroke_width=0.6)
            weight = "bold" if marked else None
            canvas.turned_text(shifted, top + 10, name, "end", font_size=10, font_weight=weight)
            height, free = max(height, width + 12), shifted + 12
    return height


def _draw_legend(canvas: Canvas, cells: _CellColours, x: float, y: float) -> float:
    entries = [(ABSENT, "absent")]
    if cells.vaf is None:
        entries.insert(0, (_RAMP[2], "present"))
    else:
        lowest = "present, VAF 0" if cells.called else "VAF 0"
        x += text_width(lowest) + 5
        canvas.note(x - 5, y, lowest, "end")
        for step, colour in enumerate(cells.shades(np.linspace(0, 1, 25))):
            canvas.rect(x + 4 * step, y - 5, 4.5, 10, f"#{colour.tobytes().hex()}")
        canvas.note(x + 106, y, "1" if cells.top_vaf == 1 else "≥ 0.5")
        x += 150
        entries.insert(0, (BELOW_THRESHOLD, "seen, but called absent"))
    if not cells.called:
        return canvas.key(x, y, [(FILLED_ABSENT, "unknown")] if cells.unknown.any() else [])
    if (cells.unknown & cells.present).any():
        entries.append((FILLED_PRESENT, "unknown, filled as present"))
    if (cells.unknown & ~cells.present).any():
        entries.append((FILLED_ABSENT, "unknown, filled as absent"))
    return canvas.key(x, y, entries)
