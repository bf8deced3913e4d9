"""Which arc to guess next: try both answers briefly on several, and take the most telling.

The relaxation of a real tumour has a wide face of equally good solutions. Most of its doubtful
arcs are doubtful only for that reason, and a guess about one of them doubles the work for nothing.
"""

from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Ints
from mubpipe.solver._parts import Part
from mubpipe.solver.stars._pool import Stars
from mubpipe.solver.stars._prefix import Guesses, Prefix, restriction_of, split
from mubpipe.solver.stars._relaxation import Relaxation, Restriction
from mubpipe.solver.stars._rounding import favourites

_STEPS, _EVERY = 48, 48
#: A trial scores the product of its two rises in the bound, each taken as at least the noise.
_NOISE = 0.03
#: The first trial to score this is taken, and the bar sinks with each one that fails.
_GOOD = 0.006
_SINK = 0.95
_MOST_TRIALS = 64
_MOST_WORK = 50_000_000
#: The share at which an arc is best to guess. Above a half, the first guess is more often right.
_PIVOT = 0.6


class _Probe(NamedTuple):
    prefix: Prefix
    height: float
    work: int


def split_prefix(part: Part, prefix: Prefix, within: Restriction, deadline: float) -> list[Prefix]:
    """The two prefixes that one more guess gives, in depth-first order."""

    def probe(guesses: Guesses) -> _Probe:
        relaxation = Relaxation(part, restriction_of(part, guesses), prefix.prices, deadline)
        relaxation.round(_STEPS, _EVERY)
        bound = max(prefix.bound, relaxation.lower_bound)
        child = Prefix(guesses, bound, relaxation.prices(), scores)
        return _Probe(child, relaxation.bound, relaxation.work)

    scores = dict(prefix.scores)
    arcs = _doubtful_arcs(part, within, prefix.prices.stars).tolist()
    arcs.sort(key=lambda arc: -scores.get(arc, _GOOD / 4))
    _, level, work = probe(prefix.guesses)
    best_score, best, bar = -1.0, [], _GOOD
    for arc in arcs[:_MOST_TRIALS]:
        probes = [probe(guesses) for guesses in split(prefix.guesses, arc)]
        inside, outside = (min(max(each.height - level, _NOISE), 2.0) for each in probes)
        scores[arc] = inside * outside
        if scores[arc] > best_score:
            best_score, best = scores[arc], [each.prefix for each in probes]
        bar, work = bar * _SINK, work + sum(each.work for each in probes)
        if best_score >= bar or work > _MOST_WORK:
            break
    return best


def _doubtful_arcs(part: Part, within: Restriction, stars: Stars) -> Ints:
    """The undecided arcs that the relaxation is unsure are in a star, and always at least one."""
    groups, length = len(part.bits), np.diff(stars.start)
    weight = np.zeros(len(length))
    listed = favourites(part, stars, within.parent, 0.0)
    weight[listed] = stars.share[listed]
    keys = np.repeat(stars.centre, length) * groups + stars.member
    arcs = np.searchsorted(part.centre * groups + part.child, keys)
    share = np.bincount(arcs, np.repeat(weight, length), minlength=len(part.child))
    doubt = np.minimum(share / _PIVOT, (1 - share) / (1 - _PIVOT)) + 1e-3 * share
    doubt[~within.open | within.alone] = -np.inf
    chosen = np.flatnonzero(doubt >= min(0.2, doubt.max()))
    return chosen[np.argsort(-doubt[chosen], kind="stable")]
