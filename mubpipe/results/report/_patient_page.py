"""The content of one patient's page."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe._phylogeny import Frequencies, Phylogeny
from mubpipe.results.draw import (
    FOUND_SHARE,
    KINDS,
    MAX_TREE_ROWS,
    Outline,
    by_site,
    group_colours,
    group_name,
    group_word,
    heat_map_svg,
    tree_order,
    tree_svg,
    value_text,
)
from mubpipe.results.report._spread import site_content, time_content
from mubpipe.results.report.plots import PatientStats, fit_svg, misfits

#: A presence tree with more groups does not fit a screen, so it is shown condensed first.
_TALL_TREE = 60
#: More clusters than this get no figure of their fit.
_MAX_FIT_PANELS = 200
_MAX_MUTATIONS = 5000
_MAX_LISTED = 500

Content = dict[str, Any]
#: Mutation id -> gene.
Genes = Mapping[str, str | None]


def patient_content(
    phylogeny: Phylogeny,
    highlight: Collection[str],
    recurrence: Mapping[str, int],
    counted: Bools | None,
) -> Content:
    """`highlight` is in folded case, and `recurrence` counts each gene's patients.

    If `counted` is given, the figures name the genes of only those mutations.
    """
    genes = dict(zip(phylogeny.mutations, phylogeny.genes or (), strict=False))
    if counted is not None and phylogeny.genes:
        named = [gene if on else None for gene, on in zip(phylogeny.genes, counted, strict=True)]
        phylogeny = replace(phylogeny, genes=named)
    outline, fit = Outline(phylogeny), phylogeny.frequencies
    groups = len(outline.parent)
    rows = _groups(outline, genes, highlight)
    tree = partial(tree_svg, phylogeny, highlight, recurrence=recurrence)
    fit_plot = None
    if fit and phylogeny.vaf is not None and 0 < groups <= _MAX_FIT_PANELS:
        fit_plot = fit_svg(outline, fit, phylogeny.vaf)
    return {
        "phylogeny": phylogeny,
        "fit": fit,
        "word": group_word(phylogeny),
        "value_text": partial(value_text, phylogeny),
        "stats": PatientStats.of(phylogeny),
        "colours": group_colours(outline),
        "highlighted": bool(highlight),
        "non_silent": counted is not None,
        "unassigned": bool(fit and (fit.proportion.sum(axis=0) < 0.99).any()),
        "placed": sum(outline.sizes),
        "overview": tree(condensed=True)
        if groups > (MAX_TREE_ROWS if fit else _TALL_TREE)
        else None,
        "tree": tree(condensed=False) if groups <= MAX_TREE_ROWS else None,
        "sites": site_content(outline),
        "times": time_content(outline),
        "fit_plot": fit_plot,
        "misfit": np.flatnonzero(misfits(outline, fit).any(axis=1)).tolist() if fit else [],
        "flagged": _flagged(phylogeny, fit, genes, highlight) if fit else [],
        "heat_map": heat_map_svg(outline, highlight) if groups else None,
        "support": None if phylogeny.edge_support is None else Counter(phylogeny.edge_support),
        "samples": _samples(outline),
        "groups": rows,
        "listed": {row["id"] for row in rows},
        "optima": _optima(outline),
        "dropped": [
            *_by_reason("sample", phylogeny.dropped_samples, {}, highlight),
            *_by_reason("mutation", phylogeny.dropped_mutations, genes, highlight),
        ],
        "filled": _filled(phylogeny),
    }


def _samples(outline: Outline) -> list[Content]:
    phylogeny, fit = outline.phylogeny, outline.phylogeny.frequencies
    mutations = (np.asarray(outline.sizes, np.int64) @ (outline.shares >= FOUND_SHARE)).tolist()
    rows = []
    for sample in (sample for site in by_site(outline) for sample in site.samples):
        clones = np.flatnonzero(outline.clones[:, sample]).tolist()
        weights = outline.sizes if fit is None else fit.proportion[:, sample].tolist()
        clones.sort(key=weights.__getitem__, reverse=True)
        rows.append(
            {
                "name": phylogeny.samples[sample],
                "site": phylogeny.sites and phylogeny.sites[sample],
                "time": phylogeny.times and phylogeny.times[sample],
                "purity": fit and float(fit.purity[sample]),
                "mutations": mutations[sample],
                "clones": {group: weights[group] for group in clones},
            }
        )
    return rows


def _groups(outline: Outline, genes: Genes, highlight: Collection[str]) -> list[Content]:
    """In tree order. A huge patient lists its largest groups, and some mutations of each."""
    phylogeny, fit = outline.phylogeny, outline.phylogeny.frequencies
    order = list(outline.preorder())
    members = np.split(tree_order(outline), np.cumsum([outline.sizes[g] for g in order])[:-1])
    largest = set(sorted(order, key=lambda group: -outline.sizes[group])[:MAX_TREE_ROWS])
    limit = _MAX_MUTATIONS // (1 if sum(outline.sizes) <= _MAX_MUTATIONS else len(largest))
    rows = []
    for group, mutations in zip(order, members, strict=False):
        if group not in largest:
            continue
        named = _named([phylogeny.mutations[m] for m in mutations.tolist()], genes, highlight)
        mean_vaf = None
        if phylogeny.vaf is not None:
            cells = phylogeny.vaf[np.ix_(phylogeny.supports[group], mutations)]
            mean_vaf = None if np.isnan(cells).all() else float(np.nanmean(cells))
        rows.append(
            {
                "id": group,
                "parent": outline.parent[group],
                "kind": KINDS[outline.kinds[group]],
                "size": len(named),
                "samples": int((outline.shares[group] >= FOUND_SHARE).sum()),
                "mean_vaf": mean_vaf,
                "support": phylogeny.edge_support and phylogeny.edge_support[group],
                "mutations": named[:limit],
            }
            | (_cluster(phylogeny, fit, group, mutations) if fit else {})
        )
    return rows


def _cluster(phylogeny: Phylogeny, fit: Frequencies, group: int, mutations: Ints) -> Content:
    """Its margin, and how far its mutations scatter, in units of what read sampling explains."""
    scatter = None
    if phylogeny.vaf is not None and phylogeny.depth is not None and len(mutations) > 1:
        present = phylogeny.supports[group]
        cells = np.ix_(present, mutations)
        expected: Floats = (fit.ccf[group, present, None] * fit.var_read_prob[cells]).clip(
            0.01, 0.99
        )
        squares = (phylogeny.vaf[cells] - expected) ** 2 / (expected * (1 - expected))
        squares = (squares * phylogeny.depth[cells])[phylogeny.depth[cells] > 0]
        scatter = None if np.isnan(squares).all() else float(np.sqrt(np.nanmean(squares)))
    margin = None if fit.margin is None or fit.margin[group] < 0 else int(fit.margin[group])
    return {"scatter": scatter, "margin": margin}


def _flagged(
    phylogeny: Phylogeny, fit: Frequencies, genes: Genes, highlight: Collection[str]
) -> list[Content]:
    """A row for each flag and cluster."""
    ids = defaultdict(list)
    for mutation, flag in enumerate(fit.flags):
        if flag:
            ids[flag, int(phylogeny.group_of[mutation])].append(phylogeny.mutations[mutation])
    limit = min(_MAX_LISTED, _MAX_MUTATIONS // max(len(ids), 1))
    return [
        {
            "flag": flag,
            "group": group,
            "count": len(names),
            "named": _named(names, genes, highlight)[:limit],
        }
        for (flag, group), names in sorted(ids.items())
    ]


def _optima(outline: Outline) -> Content | None:
    """Where the listed trees disagree, which says more than a picture of each."""
    phylogeny = outline.phylogeny
    if phylogeny.optima_complete is None or not outline.parent or not len(phylogeny.optima):
        return None
    trees = np.stack(phylogeny.optima)
    disputed = np.flatnonzero((trees != phylogeny.parent).any(axis=0)).tolist()
    disputed.sort(key=lambda group: -outline.sizes[group])
    return {
        "count": len(trees),
        "complete": phylogeny.optima_complete,
        "disputed": len(disputed),
        "rows": [
            {
                "id": group,
                "size": outline.sizes[group],
                "drawn": outline.parent[group],
                "parents": Counter(trees[:, group].tolist()).most_common(),
            }
            for group in disputed[:_MAX_LISTED]
        ],
    }


def _named(
    ids: list[str], genes: Genes, highlight: Collection[str]
) -> list[tuple[str, str | None, bool]]:
    """Each id, its gene and whether that is highlighted; those that are come first."""
    named = [(i, genes.get(i), (genes.get(i) or "").casefold() in highlight) for i in ids]
    return sorted(named, key=lambda each: not each[2])


def _by_reason(
    noun: str, dropped: Mapping[str, str], genes: Genes, highlight: Collection[str]
) -> list[Content]:
    ids = defaultdict(list)
    for name, reason in dropped.items():
        ids[reason].append(name)
    return [
        {
            "noun": noun,
            "reason": reason,
            "count": len(names),
            "named": _named(names, genes, highlight)[:_MAX_LISTED],
        }
        for reason, names in sorted(ids.items(), key=lambda entry: -len(entry[1]))
    ]


def _filled(phylogeny: Phylogeny) -> Content:
    cells = sorted(phylogeny.filled, key=lambda cell: not cell.present)
    rows = []
    for sample, mutation, present in cells[:_MAX_LISTED]:
        group = phylogeny.group_of[mutation]
        place = group_name(group) if group >= 0 else "dropped"
        rows.append((phylogeny.samples[sample], phylogeny.mutations[mutation], place, present))
    return {"count": len(cells), "present": sum(cell.present for cell in cells), "rows": rows}
