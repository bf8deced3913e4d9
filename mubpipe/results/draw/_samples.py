"""A patient's samples by site and by time, in the order that every figure shows them."""

import math
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Any, Literal, NamedTuple

from mubpipe._phylogeny import Phylogeny
from mubpipe.results.draw._outline import Outline, natural_key

TimeOrder = Literal["numbers", "dates", "names"]


class SampleSet(NamedTuple):
    """The samples of one site, or of one time. Those with no site have the name None."""

    name: str | None
    samples: list[int]


class Timeline(NamedTuple):
    """Earliest first. Samples with no time are left out."""

    times: list[SampleSet]
    ordered_as: TimeOrder


def timeline(phylogeny: Phylogeny) -> Timeline:
    """Times are numbers or ISO dates if all of them are, and otherwise names: T2 before T10."""
    given = {sample: time for sample, time in enumerate(phylogeny.times or ()) if time}
    readings: dict[TimeOrder, Callable[[str], Any]] = {
        "numbers": _number,
        "dates": lambda text: datetime.fromisoformat(text).replace(tzinfo=None),
    }
    for ordered_as, read in readings.items():
        with suppress(ValueError):
            return Timeline(_by_time(given, read), ordered_as)
    return Timeline(_by_time(given, lambda text: tuple(natural_key(text))), "names")


def _number(text: str) -> float:
    if "_" in text or not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def _by_time(given: dict[int, str], read: Callable[[str], Any]) -> list[SampleSet]:
    times: dict[Any, SampleSet] = {}
    for sample, text in given.items():
        times.setdefault(read(text), SampleSet(text, [])).samples.append(sample)
    return [times[key] for key in sorted(times)]


def by_site(outline: Outline) -> list[SampleSet]:
    """Every sample. Sites, and the samples of each, come earliest first."""
    phylogeny = outline.phylogeny
    times = timeline(phylogeny).times
    rank = {sample: place for place, time in enumerate(times) for sample in time.samples}
    sites: dict[str | None, list[int]] = {}
    for sample in sorted(outline.sample_order(), key=lambda s: rank.get(s, len(times))):
        site = phylogeny.sites[sample] if phylogeny.sites else None
        sites.setdefault(site or None, []).append(sample)
    return [SampleSet(site, sites[site]) for site in sorted(sites, key=lambda site: site is None)]
