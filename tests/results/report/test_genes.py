from collections import Counter
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from mubpipe.results.report.genes._tally import GeneTally, leading_genes
from tests.results.drawing import phylogeny
from tests.results.helpers import random_phylogeny

GENES = "ABCD"


def tally(trees):
    tally = GeneTally()
    for tree in trees:
        tally.add(tree)
    return tally


def cohort(seed):
    rng = np.random.default_rng(seed)
    trees = [random_phylogeny(20 * seed + n) for n in range(20)]
    return [replace(t, genes=list(rng.choice([*GENES, None], len(t.mutations)))) for t in trees]


def groups_with(tree, gene):
    return [g for g, name in zip(tree.group_of, tree.genes, strict=True) if name == gene and g >= 0]


def ancestors(tree, group):
    parent = tree.parent[group]
    return set() if parent < 0 else {parent} | ancestors(tree, parent)


def first_hits(tree, gene):
    groups = set(groups_with(tree, gene))
    return {group for group in groups if not ancestors(tree, group) & groups}


def precedes(tree, one, other):
    return any(first_hits(tree, one) & ancestors(tree, hit) for hit in first_hits(tree, other))


@pytest.mark.parametrize("seed", range(8))
def test_the_counts_agree_with_a_plain_loop(seed):
    expected = Counter()
    for tree in cohort(seed):
        for gene in GENES:
            if groups := groups_with(tree, gene):
                widest = max(tree.supports[group].sum() for group in groups)
                everywhere = widest == tree.supports.any(axis=0).sum()
                kind = "trunk" if everywhere else "private" if widest == 1 else "shared"
                expected.update([(gene, kind), (gene, "patients")])
                expected[gene, "mutations"] += len(groups)
    rows = tally(cohort(seed)).table().to_pylist()
    found = {(row["gene"], key): row[key] for row in rows for key in list(row)[1:6]}
    assert Counter(found) == expected
    assert [row["patients"] for row in rows] == sorted((r["patients"] for r in rows), reverse=True)


@pytest.mark.parametrize("seed", range(8))
def test_the_order_agrees_with_a_walk_up_each_tree(seed):
    expected = Counter()
    for tree in cohort(seed):
        for pair in permutations(GENES, 2):
            hits = [first_hits(tree, gene) for gene in pair]
            if all(hits):
                before, after = precedes(tree, *pair), precedes(tree, *pair[::-1])
                expected[*pair, "patients"] += 1
                expected[*pair, "before"] += before and not after
                expected[*pair, "after"] += after and not before
                expected[*pair, "same_branch"] += bool(hits[0] & hits[1]) and not (before or after)
    rows = tally(cohort(seed)).order(list(GENES)).to_pylist()
    found = {(r["gene"], r["other_gene"], key): r[key] for r in rows for key in list(r)[2:6]}
    assert Counter(found) == expected


def test_a_second_hit_lower_down_does_not_hide_an_early_gene():
    tree = phylogeny([("111", -1, "APC"), ("110", 0, "KRAS"), ("100", 1, "APC")])
    assert tally([tree]).order(["KRAS", "APC"]).select(range(6)).to_pylist()[0] == {
        "gene": "APC",
        "other_gene": "KRAS",
        "patients": 1,
        "before": 1,
        "after": 0,
        "same_branch": 0,
    }


def test_a_rare_highlighted_gene_is_plotted():
    assert leading_genes(list("ABCDEF"), {"f"}, 3) == ["A", "B", "F"]
