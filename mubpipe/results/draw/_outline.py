"""What every drawing of a tree needs: its shape, the kind of each branch, and safe labels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from mubpipe._arrays import Floats, Ints
from mubpipe._branching import subtree_totals
from mubpipe._phylogeny import Phylogeny

GERMLINE = -1
TRUNK, SHARED, PRIVATE = range(3)
KINDS = ("trunk", "shared", "private")

#: A group is clonal in a sample if at least this share of the sample's clones carry it.
_CLONAL = 0.9
#: A smaller share of a sample's cells is a trace, which stray reads can give. It does not make a
#: group shared between samples or sites.
FOUND_SHARE = 0.05
_INVISIBLE = {"Cc", "Cf", "Cs", "Cn", "Zl", "Zp"}


def carrier_shares(phylogeny: Phylogeny) -> Floats:
    """Groups x samples: the share of cancer cells that carry the group, as the tree has it.

    The presence model knows only whether any do, so there it is 0 or 1.
    """
    if phylogeny.frequencies is None:
        return phylogeny.supports.astype(float)
    return subtree_totals(phylogeny.frequencies.proportion, phylogeny.parent)


def branch_kinds(phylogeny: Phylogeny) -> Ints:
    """Each group's kind. The trunk is clonal in every sample that has a mutation in the tree."""
    shares = carrier_shares(phylogeny)
    fit = phylogeny.frequencies
    whole = shares.max(axis=0, initial=0) if fit is None else fit.proportion.sum(axis=0)
    kinds = np.where((shares >= FOUND_SHARE).sum(axis=1) > 1, SHARED, PRIVATE)
    kinds[(shares >= _CLONAL * whole).all(axis=1)] = TRUNK
    return kinds


def group_sizes(phylogeny: Phylogeny) -> Ints:
    group_of = phylogeny.group_of
    return np.bincount(group_of[group_of >= 0], minlength=len(phylogeny.parent))


class Outline:
    """A tree's groups in drawing order. Nothing recurses, as a chain can be very long."""

    def __init__(self, phylogeny: Phylogeny) -> None:
        self.phylogeny = phylogeny
        self.parent: list[int] = phylogeny.parent.tolist()
        self.sizes: list[int] = group_sizes(phylogeny).tolist()
        self.kinds: list[int] = branch_kinds(phylogeny).tolist()
        self.clones = phylogeny.clones()
        self.shares = carrier_shares(phylogeny)

        groups = range(len(self.parent))
        #: How many groups each subtree holds. The last entry, which GERMLINE indexes, is the whole.
        self.extent = [1] * (len(groups) + 1)
        for group in reversed(groups):
            self.extent[self.parent[group]] += self.extent[group]
        #: Largest subtree first. The last entry is the germline's.
        self.children: list[list[int]] = [[] for _ in self.extent]
        for group in sorted(groups, key=lambda g: (-self.extent[g], -self.sizes[g])):
            self.children[self.parent[group]].append(group)

    def preorder(self) -> Iterator[int]:
        """Every group, each before its descendants."""
        stack = self.children[GERMLINE][::-1]
        while stack:
            group = stack.pop()
            yield group
            stack.extend(reversed(self.children[group]))

    def rows(self) -> list[int]:
        """Every group from top to bottom, each amid its children's subtrees."""
        split, offset = [0] * len(self.parent), [0] * len(self.parent)
        for group in reversed(range(len(self.parent))):
            children = self.children[group]
            above = list(accumulate((self.extent[child] for child in children), initial=0))
            lopsided = [abs(2 * rows_above - above[-1]) for rows_above in above]
            split[group] = lopsided.index(min(lopsided))
            if len(children) == 1 and 2 * offset[children[0]] >= above[-1]:
                # An only child is in the lower half of its own rows, so below is nearer.
                split[group] = 1
            offset[group] = above[split[group]]
        rows = []
        stack = [(root, False) for root in reversed(self.children[GERMLINE])]
        while stack:
            group, opened = stack.pop()
            if opened:
                rows.append(group)
                continue
            below = [(child, False) for child in self.children[group]]
            below.insert(split[group], (group, True))
            stack.extend(reversed(below))
        return rows

    def sample_order(self) -> list[int]:
        """Samples as their clones come in the tree; by name if they are mixed or have sites."""
        samples = self.phylogeny.samples
        by_name = sorted(range(len(samples)), key=lambda s: natural_key(samples[s]))
        if self.phylogeny.sites or self.clones.sum() > 1.5 * len(samples):
            return by_name
        row = np.argsort(self.rows())
        count = self.clones.sum(axis=0)
        centre = np.where(count > 0, row @ self.clones / np.maximum(count, 1), np.inf).tolist()
        return sorted(by_name, key=centre.__getitem__)

    def genes(self) -> list[list[str]]:
        """Each group's genes, those with the most mutations in it first."""
        counts: list[Counter[str]] = [Counter() for _ in self.parent]
        if self.phylogeny.genes is not None:
            groups = self.phylogeny.group_of.tolist()
            for gene, group in zip(self.phylogeny.genes, groups, strict=True):
                if gene and group >= 0:
                    counts[group][gene] += 1
        return [sorted(sorted(hits), key=hits.__getitem__, reverse=True) for hits in counts]


def group_name(group: int) -> str:
    """The number is the `group_id` of the tables."""
    return "germline" if group == GERMLINE else f"G{group}"


def group_word(phylogeny: Phylogeny) -> str:
    """What the patient's model calls a group."""
    return "group" if phylogeny.frequencies is None else "cluster"


def value_text(phylogeny: Phylogeny, value: int) -> str:
    """A value, bound or margin. The frequency model stores its costs in thousandths."""
    return f"{value:,}" if phylogeny.frequencies is None else f"{value / 1000:,.3f}"


def percent(share: float) -> str:
    """What is there at all is never shown as 0%."""
    return "<1%" if 0 < share < 0.01 else f"{share:.0%}"


def natural_key(text: str) -> list[str]:
    """Sorts R2 before R10."""
    parts = re.split(r"([0-9]+)", text.casefold())
    return [part.zfill(20) if place % 2 else part for place, part in enumerate(parts)]


def printable(text: str) -> str:
    """Spell out control characters, which would break XML, drive a terminal or reorder a line."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in _INVISIBLE else char for char in text
    )


def shortened(text: str, limit: int) -> str:
    """Cut from the middle, since long ids tend to differ at their ends."""
    text = printable(text)
    if len(text) <= limit:
        return text
    return f"{text[: limit // 2]}…{text[-((limit - 1) // 2) :]}"
