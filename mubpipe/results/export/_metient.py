"""The input of Metient's `evaluate_label_clone_tree`: a tree, and the sites of its clones."""

import re
from collections.abc import Collection

import numpy as np

from mubpipe._phylogeny import Phylogeny
from mubpipe.results.draw import Outline, group_name
from mubpipe.results.export._escaping import delimited
from mubpipe.results.export._handover import (
    Files,
    Unsuited,
    plain_names,
    rooted_edges,
    samples_by_site,
)

_COLUMNS = (
    "anatomical_site_index", "anatomical_site_label", "cluster_index", "cluster_label", "present",
    "site_category", "num_mutations",
)  # fmt: skip
#: A smaller proportion may be noise, and Metient would explain it by a migration.
_LEAST_SHARE = 0.05
#: Metient reads with pandas, which takes these for numbers, truth values or missing cells.
_NOT_TEXT = r"(?i) *([\d.]+(e-?\d+)?|inf|infinity|na|nan|null|none|true|false) *"


def _primary_sites(phylogeny: Phylogeny, named: Collection[str]) -> list[str]:
    """The sites that the user named, or else those that are called P or Primary."""
    sites = samples_by_site(phylogeny)
    if named:
        return [site for site in sites if site.casefold() in map(str.casefold, named)]
    return [site for site in sites if re.fullmatch(r"(?i)p|primary.*", site)]


def metient_files(phylogeny: Phylogeny, primary: Collection[str]) -> Files:
    if not phylogeny.sites or not all(phylogeny.sites):
        raise Unsuited("Metient needs each sample's site: run with a sample sheet that has `site`")
    primaries = _primary_sites(phylogeny, primary)
    if not primaries:
        raise Unsuited("no site is known to be the primary tumour: name it with --primary SITE")
    tree, sites = Outline(phylogeny), samples_by_site(phylogeny)
    clones = tree.clones
    if fit := phylogeny.frequencies:
        clones = clones & (fit.proportion >= fit.proportion.max(axis=0).clip(max=_LEAST_SHARE))
    # Metient fails on a tip that is at no site.
    seen = [*np.any(clones, axis=1).tolist(), True]
    for group in reversed(range(len(clones))):
        seen[tree.parent[group]] |= seen[group]
    edges = rooted_edges(phylogeny, np.flatnonzero(seen[:-1]).tolist())
    index = {group: number for number, group in enumerate(np.unique(edges).tolist())}
    names, sizes = plain_names(sites, _NOT_TEXT), [*tree.sizes, 0]
    rows: list[tuple[object, ...]] = [_COLUMNS]
    for number, (site, samples) in enumerate(sites.items()):
        present = [*clones[:, samples].any(axis=1).astype(int).tolist(), 0]
        category = "primary" if site in primaries else "metastasis"
        rows += [
            (number, names[site], cluster, group_name(g), present[g], category, sizes[g])
            for g, cluster in index.items()
        ]
    return {
        ".metient.tsv": [delimited(rows, "\t")],
        ".metient_tree.txt": [f"{index[parent]} {index[child]}\n" for parent, child in edges],
    }
