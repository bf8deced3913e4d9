"""The tree in the formats of other programs: Newick, DOT and GraphML."""

import json
from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from mubpipe._arrays import Bools
from mubpipe._phylogeny import Phylogeny
from mubpipe.results.draw import GERMLINE, counted, group_name, printable
from mubpipe.results.export._clone_tree import Tree
from mubpipe.results.export._escaping import dot_label, newick_label

_LINE_STYLES = {"certain": "bold", "ambiguous": "dashed", "undecided": "dotted"}
_CLONES_ON_A_LINE = 4


def newick(phylogeny: Phylogeny) -> Iterator[str]:
    """Groups are the inner nodes, as long as their mutations are many. Clones are tips of length 0.

    A sample with no mutations is a tip on the germline.
    """
    tree = Tree(phylogeny)
    tips = [[clone.name for clone in clones] for clones in tree.clones_of]
    tips.append(_samples(phylogeny, _unmutated(phylogeny)))
    # Groups still to be opened, and text still to be written. A chain is too long for recursion.
    stack: list[int | str] = [";\n", GERMLINE]
    while stack:
        group = stack.pop()
        if isinstance(group, str):
            yield group
            continue
        below: list[int | str] = [f"{newick_label(name)}:0" for name in tips[group]]
        below += tree.children[group]
        stack.append(group_name(group) + ("" if group == GERMLINE else f":{tree.sizes[group]}"))
        if below:
            stack.append(")")
            for item in reversed(below):
                stack += [item, ","]
            stack[-1] = "("


def dot(phylogeny: Phylogeny) -> Iterator[str]:
    """A node for each group, which lists the samples in which it is a clone."""
    tree = Tree(phylogeny)
    yield f'digraph {{\n  label={dot_label(phylogeny.patient_id)}; labelloc="t";\n'
    yield '  node [shape=box, style=rounded, fontname="Helvetica"];\n'
    yield '  edge [fontname="Helvetica", fontsize=11];\n'
    for group in (GERMLINE, *tree.preorder()):
        ends_here = _unmutated(phylogeny) if group == GERMLINE else tree.clones[group]
        names, step = _samples(phylogeny, ends_here), _CLONES_ON_A_LINE
        lines = [", ".join(names[at : at + step]) for at in range(0, len(names), step)]
        yield f"  {group_name(group)} [label={dot_label(group_name(group), *lines)}];\n"
    for group in tree.preorder():
        lines = [counted(tree.sizes[group], "mutation")]
        if vaf := tree.vaf(group):
            lines.append("VAF {:.2f}±{:.2f}".format(*vaf))
        support = phylogeny.edge_support
        style = "solid" if support is None else _LINE_STYLES.get(support[group], "solid")
        edge = f"{group_name(tree.parent[group])} -> {group_name(group)}"
        yield f"  {edge} [label={dot_label(*lines)}, style={style}];\n"
    yield "}\n"


def graphml(phylogeny: Phylogeny) -> Iterator[str]:
    """A node for each group. GraphML has no lists, so lists of ids are JSON."""
    import networkx as nx

    tree = Tree(phylogeny)
    graph = nx.DiGraph(
        patient_id=printable(phylogeny.patient_id),
        objective=phylogeny.objective,
        status=phylogeny.status,
        value=int(phylogeny.value),
        lower_bound=int(phylogeny.lower_bound),
    )
    graph.add_node(group_name(GERMLINE), samples=_json(phylogeny.samples))
    for group, genes in enumerate(tree.genes()):
        graph.add_node(
            group_name(group),
            group_id=group,
            mutations=_json(phylogeny.mutations[each] for each in tree.members[group]),
            genes=_json(genes),
            samples=_json(_samples(phylogeny, phylogeny.supports[group])),
            clones=_json(_samples(phylogeny, tree.clones[group])),
        )
        edge: dict[str, float | str] = {"mutation_count": tree.sizes[group]}
        if vaf := tree.vaf(group):
            edge["vaf_mean"], edge["vaf_sd"] = vaf
        if phylogeny.edge_support is not None:
            edge["support"] = phylogeny.edge_support[group]
        graph.add_edge(group_name(tree.parent[group]), group_name(group), **edge)
    yield '<?xml version="1.0" encoding="utf-8"?>\n'
    for line in nx.generate_graphml(graph, named_key_ids=True):
        yield line + "\n"


def _samples(phylogeny: Phylogeny, chosen: Bools) -> list[str]:
    return list(compress(phylogeny.samples, chosen))


def _unmutated(phylogeny: Phylogeny) -> Bools:
    return np.asarray(~phylogeny.supports.any(axis=0))


def _json(ids: Iterable[str]) -> str:
    listed = list(ids)
    return json.dumps(listed, ensure_ascii=not all(map(str.isprintable, listed)))
