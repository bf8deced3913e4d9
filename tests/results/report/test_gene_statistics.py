from collections import Counter
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from scipy.stats import binomtest, false_discovery_control

from benchmarks.genes import outcomes
from mubpipe._effects import non_silent
from mubpipe.results.report.genes._exact_test import Trials, excess_test
from mubpipe.results.report.genes._tally import GeneTally
from tests.results.drawing import phylogeny

CHAIN = [("1111", -1, "A"), ("1110", 0, "B"), ("1100", 1, "C"), ("1000", 2, "D")]


def orders(*trees):
    tally = GeneTally()
    for number, tree in enumerate(trees):
        tally.add(replace(tree, patient_id=str(number)))
    rows = tally.order(tally.table()["gene"].to_pylist()).to_pylist()
    return {row["gene"] + row["other_gene"]: row for row in rows}


def test_equal_chances_give_the_binomial_test_and_its_interval():
    cases = [(0, 5), (3, 7), (9, 9), (2, 3), (700, 1200)]
    test = np.repeat(range(len(cases)), [n for _, n in cases])
    success = np.concatenate([np.arange(n) < k for k, n in cases])
    found = excess_test(Trials(test, np.full(len(test), 0.2), success), len(cases))
    for place, (k, n) in enumerate(cases):
        odds = np.array([found.ci_low[place], found.odds_ratio[place], found.ci_high[place]]) / 4
        low, high = binomtest(k, n).proportion_ci()
        assert 1 - 1 / (1 + odds) == pytest.approx([low, k / n, high], abs=1e-6)
        assert found.p_value[place] == pytest.approx(
            binomtest(k, n, 0.2, "greater").pvalue, 1e-9, 0
        )
    assert found.fdr == pytest.approx(false_discovery_control(found.p_value))


def test_unequal_chances_agree_with_a_sum_over_all_outcomes():
    chance = np.array([0.1, 0.5, 1, 0.8, 0, 0.3, 0.05])
    success = np.array([1, 0, 1, 1, 0, 1, 0], bool)
    found = excess_test(Trials(np.zeros(7, int), chance, success), 2)
    ways = [way for way in product([0, 1], repeat=7) if sum(way) >= 4]
    assert found.p_value[0] == pytest.approx(np.where(ways, chance, 1 - chance).prod(axis=1).sum())
    tilted = chance * found.odds_ratio[0]
    assert (tilted / (tilted + 1 - chance)).sum() == pytest.approx(4)
    assert found.expected.tolist() == [pytest.approx(2.75), 0] and np.isnan(found.p_value[1])


def test_a_gene_with_more_mutations_is_expected_on_the_trunk_more_often():
    tree = phylogeny([("11", -1, "ONE TWO"), ("10", 0, "TWO"), ("01", 0, 7)])
    tally = GeneTally()
    tally.add(tree)
    expected = {row["gene"]: row["expected"] for row in tally.table().to_pylist()}
    assert expected == pytest.approx({"ONE": 0.2, "TWO": 1 - 8 / 10 * 7 / 9})


@pytest.mark.parametrize("seed", range(12))
def test_the_chance_of_an_order_is_its_share_of_all_ways_to_deal_the_mutations(seed):
    rng = np.random.default_rng(seed)
    support = rng.choice(["certain", "ambiguous"], 5, p=[0.7, 0.3]).tolist()
    tree = phylogeny([*CHAIN, ("0010", 1, 1)], edge_support=support)
    tree = replace(tree, group_of=np.append([0, 3], rng.integers(5, size=3)))
    dealt = [["AB"[n not in deal] for n in range(5)] for deal in combinations(range(5), 2)]
    rows = [orders(replace(tree, genes=genes))["AB"] for genes in dealt]
    counts = Counter((row["tested_before"], row["tested_after"]) for row in rows)
    ordered = [row["expected"] for row in rows if row["tested_before"] or row["tested_after"]]
    assert ordered and ordered == pytest.approx([counts[1, 0] / len(ordered)] * len(ordered))


@pytest.mark.parametrize("doubt", ["ambiguous", "undecided"])
def test_an_order_that_rests_on_a_doubtful_edge_is_left_out(doubt):
    rows = orders(phylogeny(CHAIN, edge_support=["certain", "certain", doubt, "certain"]))
    assert {pair for pair, row in rows.items() if row["tested_before"]} == {"AB", "AC", "AD", "CD"}
    assert {pair for pair, row in rows.items() if row["ambiguous"]} == {"BC", "CB", "BD", "DB"}
    assert rows["BC"]["before"] == 1


def test_without_support_every_order_is_tested_and_none_is_called_certain():
    row = orders(*[phylogeny(CHAIN)] * 6)["BD"]
    assert (row["tested_before"], row["ambiguous"]) == (6, None)
    assert (row["p_value"], row["fdr"]) == pytest.approx((1 / 64, 2 / 64))


def test_null_cohorts_hold_the_rate_where_a_sign_test_does_not():
    found = list(outcomes(6, 100, planted=False, ordered=20))
    assert sum(each.false_trunk + each.false_orders > 0 for each in found) <= 1
    assert sum(each.sign_test_orders > 0 for each in found) >= 4


def test_planted_effects_are_found():
    found = list(outcomes(3, 100, planted=True, ordered=20))
    assert all(each.found_trunk and each.found_order for each in found)


def test_which_effects_are_non_silent():
    changing = [
        "Missense_Mutation", "Frame_Shift_Del", "In_Frame_Ins", "Splice_Site", "Nonsense_Mutation",
        "Nonstop_Mutation", "Translation_Start_Site", "splice_region_variant&stop_gained",
        "splice_donor_variant", "disruptive_inframe_deletion", "start_lost", "nonsynonymous SNV",
        "stopgain", "stoploss", "splicing",
    ]  # fmt: skip
    silent = [
        "Silent", "Intron", "3'UTR", "Splice_Region", "De_novo_Start_InFrame", "synonymous SNV",
        "synonymous_variant", "splice_donor_region_variant", "stop_retained_variant",
        "ncRNA_splicing", "", None,
    ]  # fmt: skip
    tree = phylogeny([("1", -1, len(changing + silent))], effects=changing + silent)
    assert non_silent(tree).tolist() == [True] * len(changing) + [False] * len(silent)
