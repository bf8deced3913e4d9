"""Which clusters are not clones: artefacts, and mutations whose copies a subclone has changed.

Mutations that one subclone has lost have the same CCFs as each other, so they cluster. So do
artefacts. Such clusters give themselves away by fitting no tree beside the true ones.
"""

import numpy as np

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe.solver import overfull_cost

#: Errors are widened by this share of a CCF, and by this much, before a cluster is condemned.
_RELATIVE_ROOM, _ROOM = 0.03, 0.01
#: Standard errors by which one cluster must exceed another not to fit under it, and by which two
#: must break every possible relation to be in conflict.
_EXCEEDS, _CONFLICT = 3.0, 4.0
#: The weight of a cluster that is in every sample, as artefacts and changed trunk copies are.
_EVERYWHERE = 0.4
#: A cluster that is so many times the size of its copy with a hole takes it back.
_DWARFS = 15
#: The most that evidence on its loci adds to, or takes from, the logarithm of a cluster's weight.
_SCATTERED = 0.7
#: A loss leaves at least this share of its host's CCF in some sample. An artefact need not.
_INTACT = 0.5
#: The overfull cost, in units of λ, that a cluster may cause for each unit of its weight. Noise
#: alone adds to it with every sample, so it grows past this many samples.
_TOLERATED, _SAMPLES = 8.0, 8


def clones_among(ccf: Floats, error: Floats, size: Ints, eligible: Bools, scatter: Floats) -> Bools:
    """The eligible clusters that fit a tree together. Clusters come in descending order of CCF.

    `scatter` is that of `scatter_of`.
    """
    error = _widened(ccf, error)
    deviation = np.hypot(error[:, None], error)
    exceeds = ((ccf[:, None] - ccf) / deviation).max(axis=2) > _CONFLICT
    overlap = ((ccf[:, None] + ccf - 1) / deviation).max(axis=2) > _CONFLICT
    conflict = exceeds & exceeds.T & overlap
    weight = (
        np.exp(_SCATTERED * scatter)
        * np.log1p(np.maximum(size, 1))
        * np.where((ccf > 0).all(axis=1), _EVERYWHERE, 1)
    )
    weight[eligible.argmax()] = 1e9

    # A caller that misses a mutation in one sample leaves a small copy of its cluster, with a hole.
    differs = np.abs(ccf[:, None] - ccf) > _EXCEEDS * deviation
    hole = (differs.sum(axis=2) == 1) & ~(differs & (ccf[:, None] > 0)).any(axis=2)
    eligible = eligible & ~(hole & eligible & (_DWARFS * size[:, None] <= size)).any(axis=1)

    # Of two that can be neither nested nor apart, drop the one that conflicts with more.
    kept: Bools = eligible.copy()
    while (pressure := kept * ((conflict & kept) @ weight) / weight).any():
        kept[pressure.argmax()] = False
    for k in np.argsort(-weight, kind="stable"):
        kept[k] |= eligible[k] and not (conflict[k] & kept).any()

    tolerated = 1000 * _TOLERATED * max(1, ccf.shape[1] / _SAMPLES) * weight
    while len(members := np.flatnonzero(kept)) > 2:
        cost, parent = overfull_cost(ccf[members], error[members], np.full(len(members), -1))
        relief = np.zeros(len(members))
        for i in np.flatnonzero(tolerated[members] < cost):
            rest, start = np.delete(members, i), np.where(parent == i, parent[i], parent)
            after, _ = overfull_cost(ccf[rest], error[rest], np.delete(start - (start > i), i))
            relief[i] = (cost - after) / tolerated[members[i]]
        if relief.max() < 1:
            break
        kept[members[relief.argmax()]] = False
    return kept


def hosts_of(ccf: Floats, error: Floats, size: Ints, kept: Bools) -> Ints:
    """For each cluster, the kept one that could have given it by a loss, or -1 if none could.

    A larger host is likelier, and so is one that the cluster is missing from in fewer samples.
    """
    error = _widened(ccf, error)
    fits = ((ccf[:, None] - ccf) / np.hypot(error[:, None], error)).max(axis=2) < _EXCEEDS
    fits &= ((ccf[:, None] > _INTACT * ccf) & (ccf > 0)).any(axis=2)
    missing = ((ccf[:, None] == 0) & (ccf > 0.2)).sum(axis=2)
    odds = np.where(fits & kept, np.log(np.maximum(size, 1)) - 2 * missing, -np.inf)
    return np.where((fits & kept).any(axis=1), odds.argmax(axis=1), -1)


def scatter_of(copies: Floats, cluster_of: Ints, clusters: int) -> Floats:
    """From -1 to 1: whether each cluster's members lie all over the genome, as a clone's do.

    A copy change hits whole segments, so nearly all the mutations that it moves have the same row
    of `copies`, which is mutations x the given copy numbers.
    """
    profile = np.unique(copies.round(1), axis=0, return_inverse=True)[1].ravel()
    count = np.zeros((clusters, profile.max() + 1))
    np.add.at(count, (cluster_of, profile), 1)
    alike, usual = count.max(axis=1), (count.sum(axis=0) / count.sum())[count.argmax(axis=1)]
    others = (count.sum(axis=1) - alike) * np.log(np.maximum(1 - usual, 0.01) / 0.1)
    log_odds = alike * np.log(usual / 0.9) + others - np.log(usual)
    return np.asarray(np.clip(log_odds / 4, -1, 1))


def _widened(ccf: Floats, error: Floats) -> Floats:
    return np.asarray(np.sqrt(error**2 + (_RELATIVE_ROOM * ccf) ** 2 + _ROOM**2))
