"""SVG shapes, for the figures that are diagrams. All their text is escaped here.

Figures use no style sheet, id or script, so they look the same in a page, a notebook and an editor.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from html import escape

from mubpipe.results.draw._fonts import FONT_FAMILY, FONT_SIZE, text_width
from mubpipe.results.draw._outline import printable
from mubpipe.results.draw._palette import INK, MUTED, RULE

#: The widest that a figure is drawn, if its content allows.
PAGE_WIDTH = 1100.0

Value = str | float | None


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
        #: How far the text reaches. The figure is widened to hold it.
        self.right = 0.0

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
        size = float(more.get("font_size") or FONT_SIZE)
        y += 0.35 * size
        if "transform" not in more and anchor != "end":
            width = text_width(text, size, bold="font_weight" in more)
            self.right = max(self.right, x + width / (2 if anchor else 1))
        attributes = _attributes({"x": x, "y": y, "text_anchor": anchor, **more})
        self._parts.append(f"<text{attributes}>{_safe(text)}</text>")

    def words(self, x: float, y: float, words: Sequence[tuple[str, dict[str, Value]]]) -> None:
        """A line of words, each in its own style. The reader's font spaces them."""
        spans = (f"<tspan{_attributes(style)}>{_safe(word)}</tspan>" for word, style in words)
        place = _attributes({"x": x, "y": y + 0.35 * FONT_SIZE, "word_spacing": 2})
        self._parts.append(f"<text{place}>{' '.join(spans)}</text>")

    def note(self, x: float, y: float, text: str, anchor: Value = None, /, **more: Value) -> None:
        self.text(x, y, text, anchor, fill=MUTED, **more)

    def heading(self, x: float, y: float, text: str) -> None:
        self.text(x, y, text, font_size=13, font_weight="bold")

    def turned_text(
        self, x: float, y: float, text: str, anchor: Value = None, /, **more: Value
    ) -> None:
        """Text that reads upwards."""
        self.text(x, y, text, anchor, transform=f"rotate(-90 {x:.1f} {y:.1f})", **more)

    def key(self, x: float, y: float, entries: Sequence[tuple[str, str]]) -> float:
        """A row of (colour, meaning) swatches. Returns where it ends."""
        for colour, meaning in entries:
            self.rect(x, y - 5, 10, 10, colour, stroke=RULE, stroke_width=0.5)
            self.note(x + 15, y, meaning)
            x += text_width(meaning) + 26
        return x

    def svg(self, width: float, height: float, description: str) -> str:
        width, height = math.ceil(max(width, self.right + 8)), math.ceil(height)
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" role="img" aria-label="{_safe(description)}" '
            f'font-family="{FONT_FAMILY}" font-size="{FONT_SIZE:g}" fill="{INK}">'
            f'<rect width="{width}" height="{height}" fill="#fff"/>\n'
            + "\n".join(self._parts)
            + "\n</svg>\n"
        )
