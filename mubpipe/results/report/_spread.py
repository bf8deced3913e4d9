"""Which clones are shared between a patient's sites, and which expand or vanish over time.

A clone is followed together with its descendants: one that gave way to its own offspring has not
vanished.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from mubpipe._arrays import Floats
from mubpipe.results.draw import FOUND_SHARE, Outline, SampleSet, by_site, timeline
from mubpipe.results.report.plots import fish_svg

#: A clone expands or shrinks if its share of the cancer cells moves by at least this much, and by
#: this many standard errors.
_LEAST_CHANGE, _LEAST_ERRORS = 0.1, 2.0
#: A clone is gone if it has less than this share of every sample.
_GONE_SHARE = 0.01

Content = dict[str, Any]


def site_content(outline: Outline) -> Content | None:
    """A row for each set of sites, with the groups found in just those. None without two sites."""
    sites = [site for site in by_site(outline) if site.name]
    if len(sites) < 2 or not outline.parent:
        return None
    shares = _means(outline.shares, sites)
    where = [tuple(np.flatnonzero(row).tolist()) for row in _peaks(outline, sites) >= FOUND_SHARE]
    groups_in = defaultdict(list)
    for group in outline.preorder():
        groups_in[where[group]].append(group)
    rows = []
    for found, groups in sorted(groups_in.items(), key=lambda each: (-len(each[0]), each[0])):
        latest = [g for g in groups if all(where[c] != found for c in outline.children[g])]
        latest.sort(key=lambda group: -shares[group, list(found)].min(initial=1))
        rows.append(
            {
                "sites": [sites[site].name for site in found],
                "mutations": sum(outline.sizes[group] for group in groups),
                "groups": groups,
                "latest": {g: shares[g, found].tolist() for g in latest if len(found) > 1},
            }
        )
    return {"rows": rows, "left_out": _left_out(outline, sites)}


def time_content(outline: Outline) -> Content | None:
    """A row for each step from one time to the next. None without two times."""
    times, ordered_as = timeline(outline.phylogeny)
    if len(times) < 2 or not outline.parent:
        return None
    fit, shares = outline.phylogeny.frequencies, _means(outline.shares, times)
    variances = np.full(shares.shape, np.inf)
    if fit is not None:
        variances = _means(fit.ccf_error**2, times) / [len(time.samples) for time in times]
    peaks = _peaks(outline, times)
    found, gone = peaks >= FOUND_SHARE, peaks < _GONE_SHARE
    order, rows = list(outline.preorder()), []
    for earlier, later in pairwise(range(len(times))):
        was, now = shares[:, earlier], shares[:, later]
        error = np.sqrt(variances[:, earlier] + variances[:, later])
        appear, vanish = gone[:, earlier] & found[:, later], found[:, earlier] & gone[:, later]
        least = np.where(appear | vanish, np.inf, np.maximum(_LEAST_CHANGE, _LEAST_ERRORS * error))
        changes = {
            "appear": appear,
            "expand": now - was >= least,
            "shrink": was - now >= least,
            "vanish": vanish,
        }
        row = {
            name: {g: (was[g], now[g]) for g in order if held[g]} for name, held in changes.items()
        }
        rows.append({"from": times[earlier].name, "to": times[later].name, **row})
    sites = outline.phylogeny.sites
    return {
        "rows": rows,
        "ordered_as": ordered_as,
        "left_out": _left_out(outline, times),
        "pooled": any(len(time.samples) > 1 for time in times),
        "sites_differ": bool(
            sites and len({frozenset(sites[s] for s in t.samples) for t in times}) > 1
        ),
        "fish": None if fit is None else fish_svg(outline, times, shares),
    }


def _means(values: Floats, sets: Sequence[SampleSet]) -> Floats:
    return np.column_stack([values[:, each.samples].mean(axis=1) for each in sets])


def _peaks(outline: Outline, sets: Sequence[SampleSet]) -> Floats:
    return np.column_stack([outline.shares[:, each.samples].max(axis=1) for each in sets])


def _left_out(outline: Outline, sets: Sequence[SampleSet]) -> int:
    return len(outline.phylogeny.samples) - sum(len(each.samples) for each in sets)
