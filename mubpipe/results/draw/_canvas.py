"""SVG shapes. All text is escaped here, and nowhere else.

Figures use no style sheet, id or script, so they look the same in a page, a notebook and an editor.
"""

import math
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from html import escape

from mubpipe.results.draw._outline import printable
from mubpipe.results.draw._palette import INK, MUTED, RULE

FONT_SIZE = 11.0
#: The widest that a figure is drawn, if its content allows.
PAGE_WIDTH = 1100.0

_ADVANCES = {
    char: advance
    for chars, advance in {
        "'ijl|": 0.23,
        " !,./:;I[\\]ft": 0.28,
        "()-r": 0.34,
        "Jcksvxyz": 0.5,
        "+<=>FTZ": 0.61,
        "&ABEKPSVXY": 0.67,
        "CDHNRUw": 0.73,
        "GOQ": 0.78,
        "%Mm": 0.85,
        "@W…": 1.0,
    }.items()
    for char in chars
}

Value = str | float | None


def text_width(text: str, size: float = FONT_SIZE) -> float:
    """An estimate for Helvetica and its look-alikes."""
    return size * sum(_ADVANCES.get(char) or _other_advance(char) for char in text)


def _other_advance(char: str) -> float:
    return 1.0 if unicodedata.east_asian_width(char) in "WF" else 0.72 if char.isupper() else 0.56


def round_step(span: float, steps: int = 5) -> float:
    """1, 2 or 5 times a power of ten, so that at most `steps` of it cover the span."""
    power = 10.0 ** math.floor(math.log10(span / steps))
    return next(m * power for m in (1, 2, 5, 10) if m * power * steps >= span * (1 - 1e-9))


def _attributes(attributes: dict[str, Value]) -> str:
    written = ""
    for name, value in attributes.items():
        if value is not None:
            text = _safe(value) if isinstance(value, str) else f"{round(value, 2):.10g}"
            written += f' {name.rstrip("_").replace("_", "-")}="{text}"'
    return written


def _safe(text: str) -> str:
    return escape(printable(text))


class Canvas:
    """Keywords become attributes: `stroke_width=2` is `stroke-width="2"`. None leaves one out."""

    def __init__(self) -> None:
        self._parts: list[str] = []

    def add(self, tag: str, /, **attributes: Value) -> None:
        self._parts.append(f"<{tag}{_attributes(attributes)}/>")

    @contextmanager
    def group(self, tip: Value = None, /, tag: Value = "g", **attributes: Value) -> Iterator[None]:
        """Enclose what is drawn meanwhile. `tip` is shown under the pointer."""
        self._parts.append(f"<{tag}{_attributes(attributes)}>")
        if tip:
            self._parts.append(f"<title>{_safe(str(tip))}</title>")
        yield
        self._parts.append(f"</{tag}>")

    def rect(
        self, x: float, y: float, width: float, height: float, fill: str, **more: Value
    ) -> None:
        self.add("rect", x=x, y=y, width=width, height=height, fill=fill, **more)

    def line(self, x1: float, y1: float, x2: float, y2: float, stroke: str, **more: Value) -> None:
        self.add("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke=stroke, **more)

    def dot(self, x: float, y: float, radius: float, fill: str, **more: Value) -> None:
        self.add("circle", cx=x, cy=y, r=radius, fill=fill, **more)

    def dots(self, xs: Sequence[float], y: float, radius: float, fill: str) -> None:
        """A row of dots as one element, which keeps a large figure quick to open."""
        if xs:
            path = "".join(f"M{x:.1f} {y:.1f}h.01" for x in xs)
            self.add("path", d=path, stroke=fill, stroke_width=2 * radius, stroke_linecap="round")

    def text(self, x: float, y: float, text: str, anchor: Value = None, /, **more: Value) -> None:
        """`y` is the middle of the line, as editors disagree about `dominant-baseline`."""
        y += 0.35 * float(more.get("font_size") or FONT_SIZE)
        attributes = _attributes({"x": x, "y": y, "text_anchor": anchor, **more})
        self._parts.append(f"<text{attributes}>{_safe(text)}</text>")

    def note(self, x: float, y: float, text: str, anchor: Value = None, /, **more: Value) -> None:
        self.text(x, y, text, anchor, fill=MUTED, **more)

    def heading(self, x: float, y: float, text: str) -> None:
        self.text(x, y, text, font_size=13, font_weight="bold")

    def turned_text(
        self, x: float, y: float, text: str, anchor: Value = None, /, **more: Value
    ) -> None:
        """Text that reads upwards."""
        self.text(x, y, text, anchor, transform=f"rotate(-90 {x:.1f} {y:.1f})", **more)

    def bar(self, tip: str, x: float, y: float, width: float, fill: str, **more: Value) -> None:
        with self.group(tip):
            self.rect(x, y - 6, width, 12, fill, **more)

    def key(self, x: float, y: float, entries: Sequence[tuple[str, str]]) -> float:
        """A row of (colour, meaning) swatches. Returns where it ends."""
        for colour, meaning in entries:
            self.rect(x, y - 5, 10, 10, colour, stroke=RULE, stroke_width=0.5)
            self.note(x + 15, y, meaning)
            x += text_width(meaning) + 30
        return x

    def svg(self, width: float, height: float, description: str) -> str:
        width, height = math.ceil(width), math.ceil(height)
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" role="img" aria-label="{_safe(description)}" '
            f'font-family="Helvetica, Arial, sans-serif" font-size="{FONT_SIZE:g}" fill="{INK}">'
            f'<rect width="{width}" height="{height}" fill="#fff"/>\n'
            + "\n".join(self._parts)
            + "\n</svg>\n"
        )
