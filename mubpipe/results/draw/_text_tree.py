"""The compact tree that is printed in a terminal."""

import heapq
from collections.abc import Sequence

import numpy as np

from mubpipe._phylogeny import Phylogeny
from mubpipe._wording import counted
from mubpipe.results.draw._outline import (
    GERMLINE,
    Outline,
    group_name,
    group_word,
    natural_key,
    percent,
    shortened,
)

_MAX_GROUPS = 30
_MAX_DEPTH = 12
_ASCII = str.maketrans({"├": "|", "└": "`", "│": "|", "─": "-", "…": "~"})
_SUPPORT_MARKS = {"certain": "", "ambiguous": "~", "undecided": "?"}
_SUPPORT_NOTES = {
    "presence": {
        "~": "~ another optimal tree gives this group another parent",
        "?": "? undecided at the time limit whether every optimal tree has this edge",
    },
    "frequency": {
        "~": "~ another parent fits this cluster nearly as well",
        "?": "? undecided at the time limit whether another parent fits nearly as well",
    },
}


def tree_text(phylogeny: Phylogeny, encoding: str = "utf-8") -> str:
    """A line for each group, or for the heaviest of a large tree, in text that `encoding` has."""
    outline = Outline(phylogeny)
    if not outline.parent:
        return "germline (no mutation is present in any sample)"
    shown = _heaviest_groups(outline)
    genes = outline.genes()
    marks = [_SUPPORT_MARKS[edge] for edge in phylogeny.edge_support or ()] or [""] * len(genes)

    where = "clone in" if phylogeny.frequencies is None else "clone in (share of cancer cells)"
    table = [("germline", "mutations", where, "genes" if any(genes) else "")]
    indent = {GERMLINE: ""}
    for group in filter(shown.__contains__, outline.preorder()):
        parent = outline.parent[group]
        last = group == [child for child in outline.children[parent] if child in shown][-1]
        indent[group] = indent[parent] + ("   " if last else "│  ")
        name = f"{indent[parent]}{'└─' if last else '├─'} {group_name(group)}{marks[group]}"
        if hidden := sum(outline.extent[c] for c in outline.children[group] if c not in shown):
            name += f" (+{hidden:,})"
        size = f"{outline.sizes[group]:,}"
        table.append((name, size, _where(outline, group), _fitting(genes[group], 24)))

    wide = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [f"{a:{wide[0]}}  {b:>{wide[1]}}  {c:{wide[2]}}  {d}".rstrip() for a, b, c, d in table]
    if left_out := len(outline.parent) - len(shown):
        word = group_word(phylogeny)
        more = counted(left_out, f"more {word}")
        lines.append(f"{more} not shown; (+N) counts those below a {word}")
    notes = _SUPPORT_NOTES[phylogeny.model]
    lines += [note for mark, note in notes.items() if any(marks[g] == mark for g in shown)]
    return _encodable("\n".join(lines), encoding)


def _where(outline: Outline, group: int) -> str:
    """The samples that have this clone; with proportions, those that have most of it first."""
    names, fit = outline.phylogeny.samples, outline.phylogeny.frequencies
    samples = np.flatnonzero(outline.clones[group]).tolist()
    samples.sort(key=lambda sample: natural_key(names[sample]))
    if fit is None:
        return _fitting([names[sample] for sample in samples], 36)
    shares = fit.proportion[group]
    samples.sort(key=lambda sample: -round(shares[sample], 2))
    return _fitting([f"{shortened(names[s], 32)} {percent(shares[s])}" for s in samples], 44)


def _heaviest_groups(outline: Outline) -> set[int]:
    """Grow from the germline, always into the subtree with the most mutations."""
    weight = [*outline.sizes, 0]
    for group in reversed(range(len(outline.parent))):
        weight[outline.parent[group]] += weight[group]
    shown: set[int] = set()
    frontier = sorted((-weight[root], root, 1) for root in outline.children[GERMLINE])
    while frontier and len(shown) < _MAX_GROUPS:
        _, group, depth = heapq.heappop(frontier)
        shown.add(group)
        if depth < _MAX_DEPTH or len(outline.parent) <= _MAX_GROUPS:
            for child in outline.children[group]:
                heapq.heappush(frontier, (-weight[child], child, depth + 1))
    return shown


def _fitting(names: Sequence[str], room: int) -> str:
    """As many names as fit, and how many do not."""
    kept: list[str] = []
    for name in names:
        name = shortened(name, room - 4)
        if kept and len(", ".join([*kept, name])) > room:
            return f"{', '.join(kept)} +{len(names) - len(kept):,}"
        kept.append(name)
    return ", ".join(kept)


def _encodable(text: str, encoding: str) -> str:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return text.translate(_ASCII).encode(encoding, "backslashreplace").decode(encoding)
    return text
