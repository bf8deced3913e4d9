"""Find a patient's copy number and clusters in the files of `--segments` and `--clusters`."""

import os
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mubpipe._arrays import Floats
from mubpipe._errors import InputError
from mubpipe._files import is_url
from mubpipe._wording import abridged, counted, listed, quoted
from mubpipe.readers.records import ReadOptions, warn_of_patient
from mubpipe.readers.side_tables._clusters import read_clusters
from mubpipe.readers.side_tables._segments import Profile, places, read_segments
from mubpipe.readers.tabular import expand

_BREAK = re.compile(r"[\W_]|$")


class SideTables:
    """The methods raise InputError for a fault that belongs to one patient."""

    def __init__(self, segments: Sequence[str], clusters: str | None, encoding: str | None) -> None:
        self.files = [*segments, *filter(None, [clusters])]
        self._segments, self._clusters = segments, clusters
        self._clusterings = read_clusters(clusters, encoding) if clusters else {}
        #: Each way in which a profile's label begins, such as R1 for R1_subclones.txt.
        self._by_start: dict[str, list[Profile]] = {}
        for profile in (each for path in segments for each in read_segments(path, encoding)):
            for found in _BREAK.finditer(profile.label):
                self._by_start.setdefault(profile.label[: found.start()], []).append(profile)

    def _profile(self, patient: str, sample: str, samples: Sequence[str]) -> Profile:
        def rank(profile: Profile, start: str) -> tuple[bool, bool]:
            named = profile.patient or start != sample or re.search(whose, profile.path)
            return bool(named), profile.label == start

        whose = rf"(^|[\W_]){re.escape(patient)}[\W_]"
        ranked = {}
        for prefix in ("", f"{patient}_", f"{patient}-", f"{patient}."):
            # R1_2_subclones.txt is not R1's, if the patient also has R1_2.
            longer = [name for name in samples if name != sample and name.startswith(sample)]
            others = {each for name in longer for each in self._by_start.get(prefix + name, ())}
            for profile in self._by_start.get(prefix + sample, ()):
                if profile.patient in ("", patient) and profile not in others:
                    ranked[profile] = rank(profile, prefix + sample)
        best = [profile for profile in ranked if ranked[profile] == max(ranked.values())]
        if len(best) == 1:
            return best[0]
        if best:
            raise InputError(
                f"{abridged([profile.path for profile in best])}: the segments of "
                f"{listed(profile.label for profile in best)} could each be sample "
                f"{quoted(sample)}'s. Give only one, or add the columns patient_id and sample_id"
            )
        labels = {each.label for group in self._by_start.values() for each in group}
        raise InputError(
            f"{abridged(self._segments)}: there are no segments for sample {quoted(sample)}, only "
            f"for {listed(sorted(labels))}. Give its table with --segments, with its id in a "
            "sample column or at the start of the file's name; or choose the others with --samples"
        )

    def copies(
        self, patient: str, samples: Sequence[str], loci: Sequence[str], left_out: Sequence[str]
    ) -> tuple[Floats, Floats]:
        """Major and minor copies, as samples x mutations, with NaN outside the segments."""
        profiles = [self._profile(patient, name, [*samples, *left_out]) for name in samples]
        wanted = places(loci)
        if wanted.max() < 0:
            raise InputError(
                f"--segments needs the mutations' positions, and ids such as {quoted(loci[0])} "
                "have none. Add the columns chromosome and position, or use ids such as chr1:100"
            )
        major, minor = np.empty((2, len(samples), len(loci)))
        for at, profile in enumerate(profiles):
            major[at], minor[at] = profile.copies_at(wanted)
        if outside := int(np.count_nonzero(np.isnan(major).any(axis=0))):
            warn_of_patient(
                patient,
                f"in some sample, no segment gives the copy number of {outside:,} of "
                f"{counted(len(loci), 'mutation')}"
                + ". Check that both use one genome build"
                * (2 * outside > len(loci)),
            )
        return major, minor

    def clusters(self, patient: str, mutations: Sequence[str]) -> list[str | None]:
        own = self._clusterings.get(patient) or self._clusterings.get("")
        if own is None:
            raise InputError(
                f"{self._clusters}: there are no clusters for this patient, only for "
                f"{listed(self._clusterings)}. Add them, or choose those patients with --patients"
            )
        if own.fault:
            raise InputError(own.fault)
        clusters = [own.of_mutation.get(name) for name in mutations]
        if (unlisted := clusters.count(None)) == len(clusters):
            raise InputError(
                f"{self._clusters}: none of its mutations ({listed(own.of_mutation, 2)}) is one of "
                f"this patient's ({listed(mutations, 2)}). Use the same ids in both"
            )
        if unlisted:
            warn_of_patient(
                patient, f"{self._clusters} has no cluster for {counted(unlisted, 'mutation')}"
            )
        return clusters


@lru_cache(maxsize=1)
def _load(
    segments: tuple[str, ...], clusters: str | None, encoding: str | None, _stamps: object
) -> SideTables:
    return SideTables(segments, clusters, encoding)


def _stamp(path: str) -> object:
    """Changes when the file does. A remote or missing file is always read again."""
    if is_url(path) or not os.path.isfile(path):
        return object()
    status = os.stat(path)
    return status.st_ino, status.st_size, status.st_mtime_ns


def side_tables(options: ReadOptions) -> SideTables:
    """The tables that the options name. A worker reads them once for all of its patients."""
    found = (path for given in options.segments or () for path, _ in expand(given))
    segments = tuple(dict.fromkeys(found))
    stamps = tuple(map(_stamp, filter(None, [*segments, options.clusters])))
    return _load(segments, options.clusters, options.encoding, stamps)
