"""Pairtree's input: the read counts, and parameters that hold the clusters and the tree."""

import json
from collections.abc import Iterator

import numpy as np

from mubpipe._phylogeny import Phylogeny
from mubpipe.results.draw import printable
from mubpipe.results.export._clone_tree import CloneTree
from mubpipe.results.export._escaping import delimited
from mubpipe.results.export._handover import Files, Unsuited

#: What the presence model, which knows no copy number, implies: one copy of two, in a pure sample.
_DIPLOID = 0.5


def pairtree_files(phylogeny: Phylogeny) -> Files:
    """Pairtree's root, node 0, is the germline, so its node 1 is group 0."""
    if phylogeny.depth is None:
        raise Unsuited(
            "Pairtree needs read counts, and these results hold none: the input had only VAFs or "
            "calls, or the results are in format 1 and must be run again"
        )
    flags = phylogeny.frequencies and phylogeny.frequencies.flags
    # A flagged mutation is what Pairtree calls garbage, but a cluster may not be left empty.
    clusters = [
        [each for each in members if not (flags and flags[each])] or members
        for members in map(np.ndarray.tolist, CloneTree(phylogeny).members)
    ]
    garbage = sorted(set(range(len(phylogeny.mutations))).difference(*clusters))
    params = {
        "samples": list(phylogeny.samples),
        "clusters": [[f"s{each}" for each in members] for members in clusters],
        "garbage": [f"s{each}" for each in garbage],
        "structures": [(phylogeny.parent + 1).tolist()],
    }
    return {".ssm": _ssm(phylogeny), ".params.json": [json.dumps(params) + "\n"]}


def _ssm(phylogeny: Phylogeny) -> Iterator[str]:
    depth, fit = phylogeny.depth, phylogeny.frequencies
    assert depth is not None and phylogeny.vaf is not None
    variant = np.rint(np.nan_to_num(phylogeny.vaf) * depth).astype(np.int64)
    # As Pairtree advises, a cell with no row gets the mutation's mean depth in the other samples.
    usual = depth.clip(0).sum(axis=0) // (depth > 0).sum(axis=0).clip(1)
    total = np.where(depth < 0, usual, depth)
    expected = fit.var_read_prob.round(6) if fit else np.full(depth.shape, _DIPLOID)
    yield "id\tname\tvar_reads\ttotal_reads\tvar_read_prob\n"
    for number, name in enumerate(phylogeny.mutations):
        lists = (
            ",".join(map(str, each[:, number].tolist())) for each in (variant, total, expected)
        )
        yield delimited([(f"s{number}", printable(name), *lists)], "\t")
