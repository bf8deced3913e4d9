import math
from functools import reduce
from itertools import combinations
from operator import or_

import numpy as np
import pytest

from benchmarks.instances import tiles
from mubpipe.results.store._stored_results import open_results
from mubpipe.solver.digraph._containment import containment_digraph
from mubpipe.verify._certificate import UNIT, best_worth, proved_bound
from mubpipe.verify._containment_order import ContainmentOrder
from mubpipe.verify._findings import Undecided
from tests.results.helpers import edit_run, edit_table, mubpipe
from tests.solver.helpers import solved
from tests.solver.reference import brute_force
from tests.verify.test_verify import run, write_matrix


def worth_by_brute_force(offers):
    stars = (star for size in range(len(offers) + 1) for star in combinations(offers, size))
    return max(
        reduce(or_, (s for s, _ in star), 0).bit_count() * UNIT - sum(p for _, p in star)
        for star in stars
    )


def bound_of(supports, prices):
    return proved_bound(supports, ContainmentOrder(supports, False).within, prices, math.inf)


def test_the_best_star_agrees_with_brute_force():
    rng = np.random.default_rng(0)
    for _ in range(300):
        sets = rng.integers(1 << 12, size=(2, rng.integers(10)))
        grain = int(rng.choice([1, UNIT // 2]))  # Coarse prices make ties.
        offers = [
            (s, int(rng.random() * s.bit_count() * UNIT) // grain * grain)
            for s in (sets[0] & sets[1]).tolist()
        ]
        assert best_worth(offers, math.inf) == worth_by_brute_force(offers)


def test_any_prices_prove_at_least_the_formula_and_at_most_the_optimum():
    rng = np.random.default_rng(1)
    rounded_apart = 0
    for _ in range(200):
        matrix = rng.random((5, 8)) < rng.uniform(0.2, 0.8, 8)
        supports = containment_digraph(matrix).supports
        size, bits = supports.sum(axis=1), (supports @ (1 << np.arange(5))).tolist()
        prices = rng.integers(4 * size + 1) / 4 * (rng.random(len(size)) < 0.7)
        offers = list(zip(bits, (prices * UNIT).astype(int).tolist(), strict=True))
        worths = [worth_by_brute_force([o for o in offers if o[0] | v == v != o[0]]) for v in bits]
        formula = math.ceil(size.sum() - prices.sum() - sum(worths) / UNIT)
        bound = bound_of(supports, prices)
        assert formula <= bound <= brute_force(matrix)
        rounded_apart += formula < bound
    assert rounded_apart


def test_the_solvers_prices_prove_what_it_says():
    rng = np.random.default_rng(2)
    certified = 0
    for _ in range(40):
        blocks = rng.random((2, 7, 30)) < rng.uniform(0.15, 0.8, 30)
        apart = np.block([[blocks[0], 0 * blocks[0]], [0 * blocks[1], blocks[1]]]) > 0
        digraph, solution = solved(apart)
        if solution.certificate:
            prices, bound = solution.certificate
            assert solution.row_width_bound < bound <= bound_of(digraph.supports, prices)
            assert bound_of(digraph.supports, prices) <= solution.value
            certified += 1
    assert certified >= 10


def stored(matrix, folder):
    groups = ([f"s{sample}" for sample in np.flatnonzero(column)] for column in matrix.T)
    results = run(write_matrix(folder / "cohort.parquet", *groups), folder / "results")
    return results, next(iter(open_results(results).summary_rows()))


@pytest.fixture
def results(tmp_path):
    rng = np.random.default_rng(0)
    results, summary = stored(rng.random((8, 80)) < rng.uniform(0.15, 0.8, 80), tmp_path)
    assert summary["row_width_bound"] < summary["price_bound"] == summary["value"]
    return results


@pytest.fixture
def no_programme(monkeypatch):
    monkeypatch.setattr("mubpipe.verify._containment_order._MAX_ENTRIES", 0)


def test_the_prices_alone_prove_an_optimum(results, no_programme):
    said = mubpipe("verify", results, "--time-limit", 60).stdout
    assert "Proved optimal again: 1" in said and "Not checked" not in said
    said = mubpipe("verify", results, "--time-limit", 0).stdout
    assert "Not checked: the lower bound, for lack of time" in said


@pytest.mark.parametrize(
    ("table", "column", "change", "message"),
    [
        ("tree", "price", lambda price: price + 1, "the prices prove"),
        ("tree", "price", lambda price: -1.0, "a price is not"),
        ("tree", "price", lambda price: math.nan, "a price is not"),
        ("tree", "price", lambda price: 0.1, "a price is not"),
        ("tree", "price", lambda price: None, "price must be null just where"),
        ("summary", "price_bound", lambda bound: bound + 1, "the prices prove"),
        ("summary", "price_bound", lambda bound: None, "price must be null just where"),
    ],
)
def test_a_changed_certificate_is_rejected(results, table, column, change, message):
    edit_table(results, table, lambda rows: rows[0].update({column: change(rows[0][column])}))
    assert message in mubpipe("verify", results, "--time-limit", 60, status=1).stdout


def test_prices_prove_nothing_about_distinct_clones(results):
    edit_run(results, config=open_results(results).run["config"] | {"objective": "distinct"})
    assert "tree: price has a value" in mubpipe("verify", results, status=1).stdout


def test_a_search_with_guesses_is_said_to_be_uncertified(tmp_path, no_programme):
    results, summary = stored(tiles(20, 10, 13, 50, 4, 7), tmp_path)
    assert summary["row_width_bound"] < summary["price_bound"] < summary["lower_bound"]
    said = mubpipe("verify", results, "--time-limit", 60).stdout
    assert "Proved optimal again: 0" in said and "too large to certify" in said
    edit_table(results, "summary", lambda rows: rows[0].update(price_bound=summary["value"]))
    assert "the prices prove" in mubpipe("verify", results, "--time-limit", 60, status=1).stdout


def test_the_programme_stands_in_for_prices_that_take_too_long(results, monkeypatch):
    def undecided(*_):
        raise Undecided

    monkeypatch.setattr("mubpipe.verify._claims.proved_bound", undecided)
    said = mubpipe("verify", results, "--time-limit", 60).stdout
    assert "Proved optimal again: 1." in said
    assert "Not checked: the prices" in said
