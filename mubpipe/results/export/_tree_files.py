"""The tree in the formats of other programs: Newick, DOT, networkx and GraphML."""

import json
from collections.abc import Collection, Iterator, Sequence
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from mubpipe._arrays import Bools
from mubpipe._phylogeny import Phylogeny
from mubpipe._wording import counted
from mubpipe.results.draw import GERMLINE, group_name, percent, printable
from mubpipe.results.export._clone_tree import CloneTree
from mubpipe.results.export._escaping import dot_label, newick_label
from mubpipe.results.tables import summary_row

if TYPE_CHECKING:
    import networkx as nx

_LINE_STYLES = {"certain": "bold", "ambiguous": "dashed", "undecided": "dotted"}
_CLONES_ON_A_LINE = 4
_GRAPHML_SUMMARY = ("patient_id", "objective", "status", "value", "lower_bound", "model")


def newick(phylogeny: Phylogeny) -> Iterator[str]:
    """Groups are the inner nodes, as long as their mutations are many. Clones are tips of length 0.

    A sample with no mutations is a tip on the germline.
    """
    tree = CloneTree(phylogeny)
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
    """A node for each group, which lists the samples in which it is a clone, with its share."""
    tree, fit = CloneTree(phylogeny), phylogeny.frequencies
    yield f'digraph {{\n  label={dot_label(phylogeny.patient_id)}; labelloc="t";\n'
    yield '  node [shape=box, style=rounded, fontname="Helvetica"];\n'
    yield '  edge [fontname="Helvetica", fontsize=11];\n'
    for group in (GERMLINE, *tree.preorder()):
        ends_here = _unmutated(phylogeny) if group == GERMLINE else tree.clones[group]
        names, step = _samples(phylogeny, ends_here), _CLONES_ON_A_LINE
        if fit and group != GERMLINE:
            shares = fit.proportion[group, ends_here]
            names = [f"{name} {percent(share)}" for name, share in zip(names, shares, strict=True)]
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


def tree_graph(
    phylogeny: Phylogeny, samples: Sequence[str | int], mutations: Sequence[str | int]
) -> "nx.DiGraph":
    """The graph that `Result.to_networkx` describes, with these ids for the phylogeny's own."""
    import networkx as nx

    tree, graph = CloneTree(phylogeny), nx.DiGraph()
    graph.add_node("germline", mutations=[], samples=list(samples), clones=[])
    for group, parent in enumerate(tree.parent):
        graph.add_node(
            group,
            mutations=[mutations[each] for each in tree.members[group]],
            samples=list(compress(samples, phylogeny.supports[group])),
            clones=list(compress(samples, tree.clones[group])),
        )
        edge: dict[str, str | int] = {}
        if phylogeny.edge_support is not None:
            edge["support"] = phylogeny.edge_support[group]
        if fit := phylogeny.frequencies:
            for name, matrix in (("ccf", fit.ccf), ("proportions", fit.proportion)):
                graph.nodes[group][name] = dict(zip(samples, matrix[group].tolist(), strict=True))
            if fit.margin is not None and fit.margin[group] >= 0:
                edge["margin"] = int(fit.margin[group])
        graph.add_edge("germline" if parent == GERMLINE else parent, group, **edge)
    return graph


def graphml(phylogeny: Phylogeny) -> Iterator[str]:
    """A node for each group. GraphML has no lists or mappings, so those are JSON."""
    import networkx as nx

    tree = CloneTree(phylogeny)
    graph, genes = tree_graph(phylogeny, phylogeny.samples, phylogeny.mutations), tree.genes()
    summary = summary_row(phylogeny) | {"patient_id": printable(phylogeny.patient_id)}
    graph.graph = {key: summary[key] for key in _GRAPHML_SUMMARY}
    graph.nodes["germline"].clear()
    graph.nodes["germline"]["samples"] = _json(list(phylogeny.samples))
    for _, group, edge in graph.edges(data=True):
        lists = graph.nodes[group] | {"genes": genes[group]}
        graph.add_node(group, group_id=group, **{key: _json(ids) for key, ids in lists.items()})
        edge["mutation_count"] = tree.sizes[group]
        if vaf := tree.vaf(group):
            edge["vaf_mean"], edge["vaf_sd"] = vaf
    graph = nx.relabel_nodes(graph, {group: group_name(group) for group in tree.preorder()})
    yield '<?xml version="1.0" encoding="utf-8"?>\n'
    for line in nx.generate_graphml(graph, named_key_ids=True):
        yield line + "\n"


def _samples(phylogeny: Phylogeny, chosen: Bools) -> list[str]:
    return list(compress(phylogeny.samples, chosen))


def _unmutated(phylogeny: Phylogeny) -> Bools:
    return np.asarray(~phylogeny.supports.any(axis=0))


def _json(ids: Collection[str]) -> str:
    return json.dumps(ids, ensure_ascii=not all(map(str.isprintable, ids)))
