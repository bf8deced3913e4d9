"""What the frequency model adds to a tree: the clones' proportions, and each edge's margin."""

import numpy as np

from mubpipe._arrays import Floats, Ints
from mubpipe._branching import subtree_totals
from mubpipe._deadline import fair_turns, seconds_until
from mubpipe._phylogeny import EdgeSupport
from mubpipe.solver import FrequencyJob, Solution

#: An edge is certain if every tree without it costs more than this much more, in thousandths.
CERTAIN = 3000
#: The least proportion that is kept.
_LEAST = 1e-6


def proportions(ccf: Floats, error: Floats, parent: Ints) -> Floats:
    """Groups x samples: each clone's share of the cancer cells, by weighted least squares.

    None is negative, and a sample's add up to at most 1. A group may have a clone only where its
    CCF is a standard error above its children's, or where none of them is present.
    """
    from scipy.optimize import nnls

    groups, samples = ccf.shape
    gap, variance = np.vstack([ccf, ccf[:1]]), np.vstack([error, error[:1]]) ** 2
    np.subtract.at(gap, parent, ccf)
    np.add.at(variance, parent, (ccf > 0) * error**2)
    allowed = (ccf > 0) & ((gap > np.sqrt(variance))[:groups] | (gap[:groups] == ccf))
    # The last column is the cancer cells with none of the mutations, and the last row their sum.
    carries = subtree_totals(np.eye(groups + 1), parent)
    carries[-1] = 1
    fitted = np.zeros((groups + 1, samples))
    for sample in range(samples if groups else 0):
        weight, free = np.append(1 / error[:, sample], 1e5), np.append(allowed[:, sample], True)
        system = carries[:, free] * weight[:, None], np.append(ccf[:, sample], 1) * weight
        fitted[free, sample] = nnls(*system, maxiter=50 * (groups + 1))[0]
    clones = np.where(fitted[:groups] > _LEAST, fitted[:groups], 0)
    for group in np.flatnonzero(~(carries[:groups, :groups] @ clones).any(axis=1))[::-1]:
        clones[group, ccf[group].argmax()] = _LEAST  # Every group is in some sample.
    return np.asarray(clones / np.maximum(clones.sum(axis=0) * (1 + 1e-12), 1))


def edge_margins(
    ccf: Floats, error: Floats, best: Solution, deadline: float
) -> tuple[Ints, list[EdgeSupport]]:
    """Solve again without each edge. Group 0 has no other parent, and so has no margin."""
    groups = len(ccf)
    jobs = {
        group: FrequencyJob(ccf, error, without=(group, int(best.parent[group])), start=best.parent)
        for group in range(1, groups)
    }
    for job, until in fair_turns(jobs.values(), lambda job: job.finished, deadline):
        job.advance(seconds_until(until))
    margin, verdicts = np.full(groups, -1), list[EdgeSupport](["certain"] * groups)
    for group, job in jobs.items():
        margin[group] = max(job.lower_bound - best.value, 0)
        if margin[group] <= CERTAIN:
            verdicts[group] = (
                "ambiguous" if job.value - best.lower_bound <= CERTAIN else "undecided"
            )
    return margin, verdicts
