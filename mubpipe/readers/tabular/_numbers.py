"""Numbers as people type them: decimal commas, thousands marks, percent signs and blanks."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bools, Floats
from mubpipe._wording import quoted
from mubpipe.readers.tabular._arrow import Labels

UNKNOWN = frozenset(
    ["", ".", "-", "?", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nd"]
) | {"__unknown__"}  # Funcotator's blank.
_WORDS = {"true": 1.0, "yes": 1.0, "present": 1.0, "false": 0.0, "no": 0.0, "absent": 0.0}
_LETTERS = {"t": 1.0, "y": 1.0, "f": 0.0, "n": 0.0}
_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([., '\u2019])\d{3}(\1\d{3})*((?!\1)[.,]0+)?", re.ASCII)

Parser = Callable[[str], float | None]


class BadRows(NamedTuple):
    """The rows that are unusable for one cause, and the words for it at a given row."""

    rows: Bools
    describe: Callable[[int], str]


def _ascii(text: str) -> str:
    """Full-width digits and no-break spaces as their plain forms."""
    if text.isascii() or any(unicodedata.category(letter) == "No" for letter in text):
        return text
    return unicodedata.normalize("NFKC", text)


def decimal(text: str) -> float | None:
    """A number that is too small for thousands marks. NaN if unknown, None if it is no number."""
    text = _ascii(text)
    if _DECIMAL.fullmatch(text):
        return float(text.replace(",", "."))
    return math.nan if text.casefold() in UNKNOWN else None


def ungrouped(text: str) -> int | None:
    """The value of a whole number that has thousands marks."""
    match = _GROUPED.fullmatch(_ascii(text))
    return int(re.sub(r"\D", "", match[0].removesuffix(match[3] or ""))) if match else None


def proportion(text: str) -> float | None:
    """A proportion as typed, with or without a percent sign, or a word for present or absent."""
    value = decimal(text)
    if value is None and (text := _ascii(text)).endswith("%"):
        return decimal(text[:-1].rstrip())
    return _WORDS.get(text.casefold()) if value is None else value


def _presence(text: str) -> float | None:
    return _LETTERS.get(text.casefold(), None if "%" in text else proportion(text))


def _parse(cells: Labels, parser: Parser, complaint: str) -> tuple[Floats, BadRows]:
    parsed = [*map(parser, cells.texts), math.nan]
    bad = np.array([value is None for value in parsed], np.bool_)
    codes = cells.codes.ravel()
    problem = BadRows(bad[codes], lambda cell: complaint.format(quoted(cells.at(cell))))
    return np.array(parsed, np.float64)[codes], problem


def parse_presence(cells: Labels) -> tuple[Floats, BadRows]:
    return _parse(cells, _presence, "present is {}, not true, false, 1 or 0")


def _count_parser(texts: Sequence[str]) -> Parser:
    """1.234 reads can only be 1234, but 46.000 may be 46: the rest of the column must settle it."""
    grouped = {text: value for text in texts if (value := ungrouped(text)) is not None}
    unclear = {text for text in grouped if re.fullmatch(r"\d+[.,]000", text)}
    if any(re.fullmatch(r"0[.,]\d{3}|\d{4,}[.,]\d+", text) for text in texts):
        return decimal
    if len(unclear) == len(grouped):
        if not any(text.isdigit() for text in texts):
            return decimal
        return lambda text: None if text in unclear else decimal(text)
    return lambda text: grouped[text] if text in grouped else decimal(text)


def parse_counts(cells: Labels, name: str) -> tuple[Floats, BadRows]:
    complaint = name + " is {}, which is not a plain number of reads"
    return _parse(cells, _count_parser(cells.texts), complaint)


def parse_proportions(cells: Labels, noun: str) -> tuple[Floats, Bools, BadRows]:
    """The values as typed, and which of them have a percent sign."""
    values, problem = _parse(cells, proportion, noun + " {} is not a number")
    return values, cells.where(lambda text: _ascii(text).endswith("%")).ravel(), problem
