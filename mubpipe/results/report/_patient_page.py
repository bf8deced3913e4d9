"""The content of one patient's page."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from mubpipe._phylogeny import Phylogeny
from mubpipe.results.draw import (
    KINDS,
    MAX_TREE_ROWS,
    Outline,
    group_name,
    heat_map_svg,
    natural_key,
    tree_order,
    tree_svg,
)

#: A tree with more groups does not fit a screen, so it is shown condensed first.
_TALL_TREE = 60
_MAX_MUTATIONS = 5000
_MAX_LISTED = 500
_MAX_CLONES_OF_SAMPLE = 200

Content = dict[str, Any]
#: Mutation id -> gene.
Genes = Mapping[str, str | None]


def patient_content(
    phylogeny: Phylogeny, highlight: Collection[str], recurrence: Mapping[str, int]
) -> Content:
    """`highlight` is in folded case, and `recurrence` counts each gene's patients."""
    outline = Outline(phylogeny)
    groups = len(outline.parent)
    genes = dict(zip(phylogeny.mutations, phylogeny.genes or (), strict=False))
    rows = _groups(outline, genes, highlight)

    def tree(condensed: bool) -> str:
        return tree_svg(phylogeny, highlight, recurrence=recurrence, condensed=condensed)

    return {
        "phylogeny": phylogeny,
        "placed": sum(outline.sizes),
        "overview": tree(condensed=True) if groups > _TALL_TREE else None,
        "tree": tree(condensed=False) if groups <= MAX_TREE_ROWS else None,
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
    phylogeny = outline.phylogeny
    mutations = (np.asarray(outline.sizes, np.int64) @ phylogeny.supports).tolist()
    rows: list[Content] = []
    for sample, name in enumerate(phylogeny.samples):
        clones = np.flatnonzero(outline.clones[:, sample]).tolist()
        clones.sort(key=lambda group: -outline.sizes[group])
        shown = [(group, KINDS[outline.kinds[group]]) for group in clones[:_MAX_CLONES_OF_SAMPLE]]
        rows.append(
            {"name": name, "mutations": mutations[sample], "count": len(clones), "clones": shown}
        )
    return sorted(rows, key=lambda row: natural_key(row["name"]))


def _groups(outline: Outline, genes: Genes, highlight: Collection[str]) -> list[Content]:
    """In tree order. A huge patient lists its largest groups, and some mutations of each."""
    phylogeny = outline.phylogeny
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
                "samples": int(phylogeny.supports[group].sum()),
                "mean_vaf": mean_vaf,
                "support": phylogeny.edge_support and phylogeny.edge_support[group],
                "mutations": named[:limit],
            }
        )
    return rows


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
