"""How often each gene is on the trunk, shared or private, and which genes come before which."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from mubpipe._wording import counted
from mubpipe.results.draw._axes import Axis, whole_ticks
from mubpipe.results.draw._canvas import Canvas, text_width
from mubpipe.results.draw._outline import shortened
from mubpipe.results.draw._palette import BLUE, INK, KIND_KEY, MARKER, RULE, STRIPE

Row = dict[str, Any]

_PITCH = 17.0
_BAR_WIDTH = 300.0


def gene_frequency_svg(genes: Sequence[Row], highlight: Collection[str], patients: int) -> str:
    """`genes` are rows of genes.parquet, and `highlight` is in folded case."""
    canvas = Canvas()
    left, top = _margin([row["gene"] for row in genes]), 56.0
    bottom = top + _PITCH * len(genes)
    canvas.heading(8, 16, "Where each gene is mutated")
    canvas.key(8, 38, KIND_KEY)
    axis = Axis(left, _BAR_WIDTH, whole_ticks(0, max(row["patients"] for row in genes), 6))
    axis.draw(canvas, top, bottom, f"patients, of {patients:,} with gene names")
    for place, row in enumerate(genes):
        y, start = top + (place + 0.5) * _PITCH, 0
        _draw_gene(canvas, left, y, row["gene"], highlight)
        for colour, kind in KIND_KEY:
            if count := row[kind]:
                x, end = axis(start), axis(start + count)
                tip = f"{row['gene']}, {kind}: {counted(count, 'patient')}"
                canvas.bar(tip, x, y, end - x, colour, stroke="#fff", stroke_width=0.5)
                start += count
    return canvas.svg(left + _BAR_WIDTH + 24, bottom + 42, "Where each gene is mutated")


def gene_order_svg(pairs: Sequence[Row], highlight: Collection[str]) -> str:
    """A grid of the rows of gene_order.parquet, early genes first. At least one has an order."""
    lead: Counter[str] = Counter()
    for pair in pairs:
        if pair["before"]:
            lead[pair["gene"]] += pair["before"]
            lead[pair["other_gene"]] -= pair["before"]
    genes = [gene for gene, _ in lead.most_common()]
    place = {gene: number for number, gene in enumerate(genes)}
    most = max(pair["before"] for pair in pairs)
    cell = max(_PITCH, text_width(str(most), 9) + 3)

    canvas = Canvas()
    left, top = _margin(genes), 56.0
    bottom = top + _PITCH * len(genes)
    canvas.heading(8, 16, "Which genes come before which")
    meaning = "patients in whom the row's gene is on an ancestor of the column's"
    canvas.note(8, 38, meaning)
    canvas.rect(left, top, cell * len(genes), bottom - top, STRIPE)
    for number, gene in enumerate(genes):
        x, y = left + number * cell, top + number * _PITCH
        canvas.rect(x, y, cell, _PITCH, RULE)
        _draw_gene(canvas, left, y + _PITCH / 2, gene, highlight)
        with canvas.group(transform=f"rotate(-90 {x + cell / 2:.1f} {bottom:.1f})"):
            _draw_gene(canvas, x + cell / 2, bottom, gene, highlight)
    for pair in pairs:
        if count := pair["before"]:
            x, y = left + place[pair["other_gene"]] * cell, top + place[pair["gene"]] * _PITCH
            tip = (
                f"{pair['gene']} is before {pair['other_gene']} in {count:,}, after it in "
                f"{pair['after']:,} and on the same branch in {pair['same_branch']:,} "
                f"of {counted(pair['patients'], 'patient')} with both"
            )
            shade = 0.1 + 0.9 * count / max(most, 2)
            with canvas.group(tip):
                canvas.rect(x, y, cell, _PITCH, BLUE, fill_opacity=shade)
                ink = "#fff" if shade > 0.7 else INK
                canvas.text(
                    x + cell / 2, y + _PITCH / 2, str(count), "middle", font_size=9, fill=ink
                )
    right = left + cell * len(genes)
    for number in range(1, len(genes)):
        canvas.line(left + number * cell, top, left + number * cell, bottom, "#fff")
        canvas.line(left, top + number * _PITCH, right, top + number * _PITCH, "#fff")
    width = max(right, text_width(meaning) + 8) + 12
    return canvas.svg(width, bottom + left, "Which genes come before which")


def _margin(genes: Sequence[str]) -> float:
    return max(text_width(shortened(gene, 18)) for gene in genes) * 1.05 + 18


def _draw_gene(
    canvas: Canvas, right: float, y: float, gene: str, highlight: Collection[str]
) -> None:
    name, marked = shortened(gene, 18), gene.casefold() in highlight
    if marked:
        width = text_width(name) * 1.03 + 4
        canvas.rect(right - 4 - width, y - 6.5, width, 13, MARKER, rx=2)
    weight = "bold" if marked else None
    canvas.text(right - 6, y, name, "end", font_style="italic", font_weight=weight)
