"""How much room a text needs, in whichever font the reader's machine draws it."""

import unicodedata
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.ft2font import FT2Font

FONT_FAMILY = "Helvetica, Arial, 'Liberation Sans', 'DejaVu Sans', sans-serif"
FONT_SIZE = 11.0

#: Most capitals are up to this wide in Helvetica, and some of them are narrower in DejaVu Sans.
_CAPITAL = 0.67


def text_width(text: str, size: float = FONT_SIZE, *, bold: bool = False) -> float:
    """The width in DejaVu Sans, which matplotlib carries. The other usual fonts are narrower."""
    return size * sum(_advance(char, bold) for char in text)


@cache
def _advance(char: str, bold: bool) -> float:
    font = _font(bold)
    if not font.get_char_index(ord(char)):
        return 1.25 if unicodedata.east_asian_width(char) in "WF" else 1.0
    advance = font.load_char(ord(char)).linearHoriAdvance / 65536 / 100
    return max(advance, _CAPITAL) if char.isupper() and char != "I" else advance


@cache
def _font(bold: bool) -> FT2Font:
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    font = FT2Font(str(Path(matplotlib.get_data_path(), "fonts", "ttf", name)))
    font.set_size(100, 72)
    return font
