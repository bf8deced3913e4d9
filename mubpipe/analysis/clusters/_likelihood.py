"""The kernels of the mixture model: how well a cluster explains each mutation's reads.

A cell's expected VAF is the cluster's CCF times the mutation's VAF at a CCF of 1, plus the error
rate. Both factors are rounded to levels that are 1% apart, so that the product is a sum of two
levels and its logarithm is looked up. A cell's misfit is its binomial log-likelihood, below the
best that any VAF could have.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mubpipe._arrays import Floats, Ints
from mubpipe._jit import inner, kernel

Levels = NDArray[np.int16]

_STEP = 0.01
#: The level of 0, and how far above 1 a factor can be.
_FLOOR, _CEILING = -800, 100
#: No cell counts for more than this, so that one gross error does not decide a mutation's place.
WORST_CELL = 25.0
#: A state whose misfit exceeds the mutation's best by this has no say.
_HOPELESS = 12.0


def level_of(factor: Floats) -> Levels:
    """Counted from the level of 0."""
    levels = np.rint(np.log(np.maximum(factor, 1e-9)) / _STEP)
    return np.asarray(np.clip(levels, _FLOOR, _CEILING) - _FLOOR, np.int16)


class Cells(NamedTuple):
    """Mutations x samples: the reads, discounted for overdispersion, and their best fit."""

    alt: Floats
    ref: Floats
    saturated: Floats
    #: Mutations (or one row for all) x copy states x samples: the level of the VAF at a CCF of 1.
    level: Levels
    #: The same rows x copy states: 0 for a state that the mutation can have, and otherwise -inf.
    possible: Floats
    #: For each sum of two levels, the logarithms of the expected VAF and of the rest.
    log_alt: Floats
    log_ref: Floats


def cells_of(alt: Floats, ref: Floats, level: Levels, possible: Floats, error_rate: float) -> Cells:
    vaf = alt / np.maximum(alt + ref, 1e-300)
    saturated = alt * np.log(np.maximum(vaf, 1e-300)) + ref * np.log(np.maximum(1 - vaf, 1e-300))
    product = np.exp(_STEP * np.arange(2 * _FLOOR, 2 * _CEILING + 1))
    expected = np.minimum(product * (1 - error_rate) + error_rate, 0.99)
    return Cells(alt, ref, saturated, level, possible, np.log(expected), np.log1p(-expected))


@inner
def _misfit(cells: Cells, m: int, r: int, level: int) -> float:
    at = np.uint64(level)  # Unsigned, so that no index is checked for being negative.
    fit = cells.alt[m, r] * cells.log_alt[at] + cells.ref[m, r] * cells.log_ref[at]
    return float(min(cells.saturated[m, r] - fit, WORST_CELL))


@inner
def _fit_states(cells: Cells, m: int, ccf: Levels, log_prior: Floats, k: int, fit: Floats) -> float:
    """Fill in the log-likelihood of mutation m in cluster k and each copy state, and return the
    best. A state is given up once it is hopeless."""
    row, best = m if len(cells.level) > 1 else 0, -np.inf
    for h in range(len(fit)):
        own, r = log_prior[k, h] + cells.possible[row, h], 0
        while r < ccf.shape[1] and own > best - _HOPELESS:
            own -= _misfit(cells, m, r, cells.level[row, h, r] + ccf[k, r])
            r += 1
        fit[h], best = own, max(best, own)
    return best


@inner
def _odds(fit: float, best: float) -> float:
    return 1.0 if fit == best else math.exp(fit - best) if fit > best - _HOPELESS else 0.0


@inner
def _total_odds(fit: Floats, best: float) -> float:
    total = 0.0
    for h in range(len(fit)):
        total += _odds(fit[h], best)
    return total


@kernel
def log_likelihoods(cells: Cells, ccf: Levels, log_prior: Floats) -> Floats:
    """Clusters x mutations, from each cluster's CCFs and its prior over the copy states."""
    fits, fit = np.empty((len(ccf), len(cells.alt))), np.empty(log_prior.shape[1])
    _fill_fits(cells, ccf, log_prior, fit, fits)
    return fits


@inner
def _fill_fits(cells: Cells, ccf: Levels, log_prior: Floats, fit: Floats, fits: Floats) -> None:
    """Apart from its kernel, since counting references would take most of the time."""
    for m in range(len(cells.alt)):
        for k in range(len(ccf)):
            best = _fit_states(cells, m, ccf, log_prior, k, fit)
            total = _total_odds(fit, best)
            fits[k, m] = best + math.log(total) if total > 1 else best


@kernel
def profiles(
    cells: Cells, ccf: Levels, log_prior: Floats, share: Floats, grid: Levels, states: Floats
) -> Floats:
    """Clusters x samples x grid: the misfit of a cluster's members, were its CCF that of the grid.

    `share` is clusters x mutations, and `grid` is samples x points. How many members have each
    copy state is added to `states`.
    """
    misfit, fit = np.zeros((len(ccf), *grid.shape)), np.empty(log_prior.shape[1])
    for k in range(len(ccf)):
        for m in range(len(cells.alt)):
            if share[k, m] < 0.01:
                continue
            best = _fit_states(cells, m, ccf, log_prior, k, fit)
            row, total = m if len(cells.level) > 1 else 0, _total_odds(fit, best)
            for h in range(len(fit)):
                part = share[k, m] * (_odds(fit[h], best) / total)
                states[k, h] += part
                for r in range(len(grid) if part > 0.01 else 0):
                    for g in range(grid.shape[1]):
                        level = cells.level[row, h, r] + grid[r, g]
                        misfit[k, r, g] += part * _misfit(cells, m, r, level)
    return misfit


@kernel
def best_states(cells: Cells, ccf: Levels, log_prior: Floats, cluster_of: Ints) -> Ints:
    """Each mutation's likeliest copy state in its cluster."""
    state, fit = np.zeros(len(cluster_of), np.int64), np.empty(log_prior.shape[1])
    for m in range(len(cluster_of)):
        best = _fit_states(cells, m, ccf, log_prior, cluster_of[m], fit)
        while fit[state[m]] < best:
            state[m] += 1
    return state
