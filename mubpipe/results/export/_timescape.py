"""The tables that the R packages timescape and mapscape take."""

from collections.abc import Mapping

from mubpipe._arrays import Floats
from mubpipe._phylogeny import Phylogeny
from mubpipe.results.draw import group_name, timeline
from mubpipe.results.export._escaping import delimited
from mubpipe.results.export._handover import (
    Files,
    Unsuited,
    plain_names,
    rooted_edges,
    samples_by_site,
)


def timescape_files(phylogeny: Phylogeny) -> Files:
    """TimeScape's tables for the samples with a time, and MapScape's for those with a site."""
    if phylogeny.frequencies is None:
        raise Unsuited(
            "TimeScape and MapScape need clone proportions, which the presence model does not "
            "give: run on read counts with no threshold"
        )
    times = {str(name): samples for name, samples in timeline(phylogeny).times}
    sites = samples_by_site(phylogeny)
    if not times and not sites:
        raise Unsuited(
            "TimeScape needs times and MapScape sites: run with a sample sheet that has `time` "
            "or `site`"
        )
    proportion = phylogeny.frequencies.proportion
    edges = [map(group_name, edge) for edge in rooted_edges(phylogeny, range(len(proportion)))]
    files: Files = {".tree_edges.csv": [delimited([("source", "target"), *edges], ",")]}
    if times:
        # TimeScape draws the times in the order of the rows, after a T0 of its own.
        names = plain_names(times, "T0|NA")
        means = {name: proportion[:, times[time]].mean(axis=1) for time, name in names.items()}
        files[".timescape_prev.csv"] = [_prevalences("timepoint", means)]
    if sites:
        ids = list(plain_names(phylogeny.samples, "NA").values())
        places = plain_names(sites, "NA")
        located = [(sample, site) for site, samples in sites.items() for sample in samples]
        shares = {ids[sample]: proportion[:, sample] for sample, _ in located}
        rows = [("sample_id", "location_id"), *((ids[s], places[site]) for s, site in located)]
        files[".mapscape_prev.csv"] = [_prevalences("sample_id", shares)]
        files[".sample_locations.csv"] = [delimited(rows, ",")]
    return files


def _prevalences(key: str, proportions: Mapping[str, Floats]) -> str:
    rows = [
        (name, group_name(group), round(share, 6))
        for name, shares in proportions.items()
        for group, share in enumerate(shares.tolist())
    ]
    return delimited([(key, "clone_id", "clonal_prev"), *rows], ",")
