"""A matplotlib figure that is laid out in pixels, and whose SVG can stand inside a page."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from numpy.typing import ArrayLike

from mubpipe.results.draw import FONT_FAMILY, FONT_SIZE, INK, MUTED, RULE, printable, text_width

_STYLE = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "text.color": INK,
    "font.family": "DejaVu Sans",
    "font.size": FONT_SIZE,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 12,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 9),
    "grid.color": RULE,
    "grid.linewidth": 0.5,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0,
    "legend.handlelength": 1.0,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.0,
    "path.simplify": False,
}
#: For labels that read upwards and end at their axis.
TURNED: dict[str, Any] = {"rotation": 90, "rotation_mode": "anchor", "ha": "right", "va": "center"}


@contextmanager
def plot_style() -> Iterator[None]:
    """Our style, whatever the user's matplotlibrc says. It also serves as a decorator."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The reader's browser draws the text, from fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class Plot:
    """Places are pixels from the top left. Margins come from `text_width`, so any font fits."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = round(width), round(height)
        self.figure = Figure((self.width / 72, self.height / 72), dpi=72)
        self._tips: dict[str, str] = {}

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        corner = self._place(left, top + height)
        return self.figure.add_axes((*corner, width / self.width, height / self.height))

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        self.figure.text(*self._place(x, y), text, **{"va": "center", **style})

    def key(self, x: float, y: float, entries: Sequence[tuple[str | Artist, str]]) -> None:
        """A row of (colour or mark, meaning)."""
        marks = [Patch(color=mark) if isinstance(mark, str) else mark for mark, _ in entries]
        meanings = [meaning for _, meaning in entries]
        place = self._place(x, y)
        self.figure.legend(
            marks, meanings, loc="center left", bbox_to_anchor=place, ncols=len(marks)
        )

    def tip(self, artist: Artist, text: str) -> None:
        """Show `text` when the pointer is over `artist`."""
        artist.set_gid(name := f"tip{len(self._tips)}")
        self._tips[name] = printable(text)

    def _place(self, x: float, y: float) -> tuple[float, float]:
        return x / self.width, 1 - y / self.height

    def svg(self, description: str) -> str:
        """Without a style sheet, and without ids that another figure of the page could have."""
        file = io.StringIO()
        with matplotlib.rc_context({"svg.hashsalt": description}):
            self.figure.savefig(file, format="svg", metadata={"Date": None})
        root = ElementTree.fromstring(file.getvalue())
        for element in list(root.iter()):
            self._simplify(element)
        root.attrib = {
            "xmlns": "http://www.w3.org/2000/svg",
            "xmlns:xlink": "http://www.w3.org/1999/xlink",
            "width": str(self.width),
            "height": str(self.height),
            "viewBox": f"0 0 {self.width} {self.height}",
            "role": "img",
            "aria-label": description,
            "stroke-linejoin": "round",
        }
        return ElementTree.tostring(root, "unicode")

    def _simplify(self, element: ElementTree.Element) -> None:
        element[:] = [child for child in element if not child.tag.endswith(("style", "metadata"))]
        element.tag, element.tail = element.tag.rpartition("}")[2], None
        attributes = {re.sub("{.*xlink}", "xlink:", k): v for k, v in element.attrib.items()}
        if "d" in attributes:
            path = re.sub(r"(?<=\.\d\d)\d+", "", attributes["d"])
            attributes["d"] = re.sub(r" ?([A-Za-z]) ?", r"\1", " ".join(path.split()))
        if element.tag == "text":
            attributes["style"] = attributes["style"].replace("'DejaVu Sans'", FONT_FAMILY)
        else:
            element.text = None
        if element.tag == "g" and (tip := self._tips.get(attributes.pop("id", ""))):
            element.insert(0, title := ElementTree.Element("title"))
            title.text = tip
        element.attrib = attributes


def boxes(axes: Axes, x: ArrayLike, y: ArrayLike, size: tuple[float, float], colour: str) -> Artist:
    """Rectangles around these centres, as one shape, which keeps a large figure small."""
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * size / 2
    path = Path.make_compound_path_from_polys(np.column_stack([x, y])[:, None] + corners)
    return axes.add_artist(PathPatch(path, facecolor=colour, linewidth=0))


def strokes(axes: Axes, x: Sequence[ArrayLike], y: Sequence[ArrayLike], **style: Any) -> None:
    """Separate lines from (x[0], y[0]) to (x[1], y[1]), as one shape."""
    ends = np.reshape(np.broadcast_arrays(*x, np.nan, *y, np.nan), (2, 3, -1))
    axes.plot(ends[0].T.ravel(), ends[1].T.ravel(), **{"solid_capstyle": "butt", **style})


def longest(labels: Sequence[str], size: float = FONT_SIZE, *, bold: bool = False) -> float:
    return max((text_width(label, size, bold=bold) for label in labels), default=0)
