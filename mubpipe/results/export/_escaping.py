"""Users' text as it must be written to stay text in each kind of file."""

import csv
import io
from collections.abc import Iterable

from mubpipe.results.draw import printable

_FORMULA_STARTS = ("=", "+", "-", "@")
#: Graphviz 2 cannot scan a quoted string of 16,384 bytes, but joins shorter ones.
_DOT_PIECE = 1000


def cell(text: str) -> str:
    """An apostrophe in front keeps a spreadsheet from running the text as a formula."""
    risky = text.startswith(("\t", "\r")) or text.lstrip().startswith(_FORMULA_STARTS)
    return "'" + text if risky else text


def delimited(rows: Iterable[Iterable[object]], delimiter: str) -> str:
    """Lines of a CSV file, in which a cell with a delimiter, a quote or a line end is quoted."""
    lines = []
    for row in rows:
        line = io.StringIO()
        # Written with CRLF, because only the characters of the line end get a cell quoted.
        csv.writer(line, delimiter=delimiter).writerow(
            cell(value) if isinstance(value, str) else value for value in row
        )
        lines.append(line.getvalue()[:-2] + "\n")
    return "".join(lines)


def dot_label(*lines: str) -> str:
    """A quoted label that Graphviz shows as given, with no escapes or entities of the user's."""
    text = "\n".join(map(printable, lines))
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n"})
    pieces = [text[at : at + _DOT_PIECE] for at in range(0, len(text), _DOT_PIECE)] or [""]
    return " + ".join(f'"{piece.translate(escapes)}"' for piece in pieces)


def newick_label(text: str) -> str:
    """Quoted unless it is plain. An underscore is not plain: unquoted, it stands for a space."""
    if text.isascii() and text.isalnum():
        return text
    # Some parsers take a backslash as escaping a quote. To the others the space is just a space.
    quoted = printable(text).replace("'", "''") + "'"
    return "'" + quoted.replace("\\'", "\\ '")
