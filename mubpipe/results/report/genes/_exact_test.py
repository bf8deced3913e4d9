"""An exact test of whether something happens in more patients than chance would have it.

Each patient is one trial with a chance of its own, so the count is Poisson binomial. The effect is
the one odds ratio that, applied to every chance, best explains the count. As in Fisher's exact
test, its interval holds the odds ratios that neither one-sided test rejects.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.stats import false_discovery_control

from mubpipe._arrays import Bools, Floats, Ints

#: The level of the intervals. A test that could not reach it, whatever its trials gave, is left
#: out of the false discovery rate: it can find nothing, and would weaken the others.
_ALPHA = 0.05
#: So is a test of fewer patients than this, which says nothing of what recurs.
_LEAST_TRIALS = 3
#: Log odds ratios are sought up to this far from 0, by this many halvings.
_REACH, _HALVINGS = 32.0, 30


class Trials(NamedTuple):
    """For each trial, the number of its test, its chance under the null, and how it went."""

    test: Ints
    chance: Floats
    success: Bools


class Findings(NamedTuple):
    """For each test. All but `expected` are NaN if no trial could have gone either way."""

    expected: Floats
    odds_ratio: Floats
    ci_low: Floats
    ci_high: Floats
    p_value: Floats
    fdr: Floats


def excess_test(trials: Trials, tests: int) -> Findings:
    """One-sided p-values, and Benjamini and Hochberg's false discovery rate among them."""
    expected = np.bincount(trials.test, trials.chance, tests).astype(float)
    uncertain = np.flatnonzero((trials.chance > 0) & (trials.chance < 1))
    test, chance = trials.test[uncertain], trials.chance[uncertain]
    sizes = np.bincount(test, minlength=tests)
    observed = np.bincount(test[trials.success[uncertain]], minlength=tests)
    least_log_p = np.bincount(test, np.log(chance), tests)
    chance, starts = chance[np.lexsort((chance, test))], np.cumsum(sizes) - sizes

    found = np.full((4, tests), np.nan)
    batches = np.frexp(sizes)[1]
    for batch in np.unique(batches[sizes > 0]):
        rows = np.flatnonzero(batches == batch)
        places = np.arange(sizes[rows].max())
        padded = chance.take(starts[rows, None] + places, mode="clip")
        null = _log_poisson_binomial(np.where(places < sizes[rows, None], padded, 0))
        found[:, rows] = _infer(null, observed[rows], sizes[rows])

    fdr = np.full(tests, np.nan)
    if (testable := (sizes >= _LEAST_TRIALS) & (least_log_p <= np.log(_ALPHA))).any():
        fdr[testable] = false_discovery_control(found[3, testable])
    return Findings(expected, found[0], found[1], found[2], found[3], fdr)


def _log_poisson_binomial(chances: Floats) -> Floats:
    """For each row of chances, the log probability of each number of successes."""
    with np.errstate(divide="ignore"):
        hit, miss = np.log(chances), np.log1p(-chances)
    log_pmf = np.full((len(chances), chances.shape[1] + 1), -np.inf)
    log_pmf[:, 0] = 0
    for trial in range(chances.shape[1]):
        raised = log_pmf[:, : trial + 1] + hit[:, trial, None]
        log_pmf[:, : trial + 1] += miss[:, trial, None]
        log_pmf[:, 1 : trial + 2] = np.logaddexp(log_pmf[:, 1 : trial + 2], raised)
    return log_pmf


def _infer(null: Floats, observed: Ints, sizes: Ints) -> list[Floats]:
    """The odds ratio, the ends of its interval, and the p-value."""
    excess = np.arange(null.shape[1]) - observed[:, None]

    def mean(values: Ints | Bools, log_odds: Floats) -> Floats:
        weights = null + log_odds[:, None] * excess
        weights = np.exp(weights - weights.max(axis=1, keepdims=True))
        return np.asarray((weights * values).sum(axis=1) / weights.sum(axis=1))

    def root(rising: Callable[[Floats], Floats]) -> Floats:
        log_odds = np.zeros(len(null))
        for halving in range(1, _HALVINGS):
            log_odds -= np.sign(rising(log_odds)) * _REACH / 2**halving
        return np.exp(log_odds)

    none, every = observed == 0, observed == sizes
    return [
        np.select([none, every], [0, np.inf], root(lambda odds: mean(excess, odds))),
        np.where(none, 0, root(lambda odds: mean(excess >= 0, odds) - _ALPHA / 2)),
        np.where(every, np.inf, root(lambda odds: _ALPHA / 2 - mean(excess <= 0, odds))),
        mean(excess >= 0, np.zeros(len(null))).clip(0, 1),
    ]
