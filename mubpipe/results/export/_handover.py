"""What the exports for downstream tools share: names they can take, and a tree with one root."""

import re
from collections.abc import Iterable

from mubpipe._phylogeny import Phylogeny
from mubpipe.results.draw import GERMLINE

#: A patient's files: the end of each name, and its text.
Files = dict[str, Iterable[str]]


class Unsuited(Exception):
    """A patient's result lacks what a format needs. The message says what, and how to get it."""


def plain_names(texts: Iterable[str], reserved: str) -> dict[str, str]:
    """Text -> a distinct name that another tool can put in a path, a web page or a list.

    Only letters, digits, spaces and `._-` stay. A name that matches `reserved` gains an underscore.
    """
    names = {text: re.sub(r"[^\w .-]|^[ .-]", "_", text) for text in texts}
    taken: set[str] = set()
    for text in sorted(names, key=lambda each: names[each] != each):
        # TimeScape and MapScape do not tell a space from an underscore.
        while re.fullmatch(reserved, names[text]) or re.sub(" +", "_", names[text]) in taken:
            names[text] += "_"
        taken.add(re.sub(" +", "_", names[text]))
    return names


def samples_by_site(phylogeny: Phylogeny) -> dict[str, list[int]]:
    """The positions of the samples of each site."""
    samples: dict[str, list[int]] = {}
    for sample, site in enumerate(phylogeny.sites or ()):
        if site:
            samples.setdefault(site, []).append(sample)
    return samples


def rooted_edges(phylogeny: Phylogeny, groups: Iterable[int]) -> list[tuple[int, int]]:
    """(parent, child) for these groups. The germline stays only to give an edge, or one root."""
    edges = [(int(phylogeny.parent[group]), group) for group in groups]
    below = [edge for edge in edges if edge[0] != GERMLINE]
    return below if 0 < len(below) == len(edges) - 1 else edges
