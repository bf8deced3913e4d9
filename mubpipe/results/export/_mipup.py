"""MIPUP's three output files: the row split, the groups of mutations, and the tree."""

import re
from collections.abc import Iterator
from itertools import compress, count

import numpy as np

from mubpipe._phylogeny import IN_NO_SAMPLE, Phylogeny
from mubpipe.results.draw import GERMLINE
from mubpipe.results.export._clone_tree import CloneTree
from mubpipe.results.export._escaping import delimited, dot_label

_ALGORITHMS = {"rows": "ip", "distinct": "ipd"}

#: Scripts may look for these two lines, so they keep MIPUP's wording and spelling.
_COLUMNS_TITLE = "Folowing mutations-columns are equal."
_LEGEND_TITLE = "Equalities among split rows:"

_DOT_KEYWORDS = {"node", "edge", "graph", "digraph", "subgraph", "strict"}
#: Paul Tol's light scheme, which black text and colour-blind readers can both use.
_COLOURS = ("#77aadd", "#ee8866", "#eedd88", "#ffaabb", "#99ddff", "#44bb99", "#bbcc33", "#aaaa00")


def algorithm_of(phylogeny: Phylogeny) -> str:
    """The word in the files' names. A frequency tree is not one that MIPUP's algorithms give."""
    return "frequency" if phylogeny.frequencies else _ALGORITHMS[phylogeny.objective]


def mipup_files(phylogeny: Phylogeny) -> dict[str, Iterator[str]]:
    """The end of each file's name, and its text."""
    files = _MipupFiles(phylogeny)
    return {"_RS.csv": files.split(), "_columns.csv": files.columns(), "_tree.dot": files.dot()}


class _MipupFiles:
    def __init__(self, phylogeny: Phylogeny) -> None:
        self._tree, self._phylogeny = CloneTree(phylogeny), phylogeny
        # A mutation in no sample is a column of zeros, and has a letter. For one that was dropped
        # for another reason, zeros would be false.
        reasons = phylogeny.dropped_mutations
        kept = [reasons.get(each, IN_NO_SAMPLE) == IN_NO_SAMPLE for each in phylogeny.mutations]
        self._mutations = list(compress(phylogeny.mutations, kept))
        self._group_of = phylogeny.group_of[np.flatnonzero(kept)]
        groups = dict.fromkeys(self._group_of.tolist())
        self._letters = {group: _letters(number) for number, group in enumerate(groups)}

    def split(self) -> Iterator[str]:
        yield delimited([["", *self._mutations]], ";")
        for clone in self._tree.split:
            carried = np.full(len(self._tree.parent) + 1, b";0")
            group = clone.group
            while group != GERMLINE:
                carried[group], group = b";1", self._tree.parent[group]
            name = delimited([[clone.name]], ";").removesuffix("\n")
            yield f"{name}{carried[self._group_of].tobytes().decode()}\n"

    def columns(self) -> Iterator[str]:
        rows = {group: [letters] for group, letters in self._letters.items()}
        for mutation, group in zip(self._mutations, self._group_of.tolist(), strict=True):
            rows[group].append(mutation)
        yield f"{_COLUMNS_TITLE}\n{delimited(rows.values(), ';')}"

    def dot(self) -> Iterator[str]:
        """The leaves are the distinct clones, each with an arrow to the samples that have it."""
        tree, samples = self._tree, self._phylogeny.samples
        ids = _NodeIds("GL", "legend")
        boxes = [ids.take(f"row{sample}") for sample in samples]
        distinct = [clone for clone in tree.split if clone is tree.clones_of[clone.group][0]]
        leaves = {clone.group: ids.take(clone.name) for clone in distinct}
        inner = [group for group in tree.preorder() if tree.children[group] or group not in leaves]
        forks = {group: ids.take(f"Int{number}") for number, group in enumerate(inner, 1)}
        nodes = leaves | forks | {GERMLINE: "GL"}

        yield "digraph {\n"
        for box, sample in zip(boxes, samples, strict=True):
            yield f"{box}[label={dot_label(sample)},shape=box,style=filled,fontsize=40];\n"
        for name, sample_number, group in distinct:
            fill = _COLOURS[sample_number % len(_COLOURS)]
            style = f'style=filled,fontsize=28,fillcolor="{fill}"'
            yield f"{leaves[group]}[label={dot_label(name)},shape=oval,{style}];\n"
        for clone in tree.split:
            yield f'{leaves[clone.group]} -> {boxes[clone.sample]}[arrowhead="normal"];\n'
        yield f"{{rank = same;{''.join(f'{leaf};' for leaf in leaves.values())}}}\n"
        equal = [[clone.name for clone in tree.clones_of[group]] for group in leaves]
        if lines := ["=".join(names) for names in equal if len(names) > 1]:
            yield f"legend[label={dot_label(_LEGEND_TITLE, *lines)},shape=box,fontsize=18];\n"
        yield 'GL[label="GL",shape=box,style=filled,fillcolor=white];\n'
        for group in tree.preorder():
            if group in forks:
                yield f'{forks[group]}[shape=point,style=filled,fillcolor=black,label=""];\n'
            edge = f"{nodes[tree.parent[group]]} -> {nodes[group]}"
            yield f'{edge}[arrowhead=none, label="{self._edge_label(group)}"];\n'
            if group in forks and group in leaves:
                yield f'{forks[group]} -> {leaves[group]}[arrowhead=none, label=""];\n'
        yield "}\n"

    def _edge_label(self, group: int) -> str:
        parts = [self._letters[group], str(self._tree.sizes[group])]
        if vaf := self._tree.vaf(group):
            parts.append("±".join(map(_decimal, vaf)))
        return ("|" if self._phylogeny.vaf is None else " | ").join(parts)


class _NodeIds:
    """A node's id is its name, as in MIPUP, unless that is taken or is not a plain DOT id."""

    def __init__(self, *taken: str) -> None:
        self._taken, self._spare = set(taken), (f"node{number}" for number in count(1))

    def take(self, name: str) -> str:
        plain = re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,200}", name)
        if not plain or name.lower() in _DOT_KEYWORDS or name in self._taken:
            name = next(each for each in self._spare if each not in self._taken)
        self._taken.add(name)
        return name


def _letters(number: int) -> str:
    """A to Z, then AA, AB and so on."""
    more, last = divmod(number, 26)
    return (_letters(more - 1) if more else "") + chr(ord("A") + last)


def _decimal(number: float) -> str:
    """One or two decimals and no leading zero: .17, .2, .0 and 1.0."""
    return f"{number:.2f}".removesuffix("0").removeprefix("0")
