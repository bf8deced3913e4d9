"""Decide whose each sample is, and which are left out: the normals, and those not selected."""

import logging
import re
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto
from functools import lru_cache

import numpy as np

from mubpipe._arrays import Floats
from mubpipe._wording import listed, quoted
from mubpipe.readers.records import Piece, ReadOptions, Records, Remark, Role, SampleSheet
from mubpipe.readers.tabular import codes_of, labels, plain

NORMAL = "normal sample"
NOT_SELECTED = "not selected"

_CERTAIN = re.compile(r"(matched|paired)?(normal|germline)(sample|dna|vaf)?\d*")
_HINTS = {"n", "gl", "nl", "norm", "blood", "bc", "pbmc", "ctrl", "control", "healthy"}
_CONTRARY = {"tumor", "tumour", "vs", "like", "non", "not"}


class _Name(Enum):
    NORMAL = auto()
    #: Such as P1_normal. The data must agree.
    LIKELY = auto()
    #: Such as P1_N, which may as well be a lymph node. Only the user can tell.
    POSSIBLE = auto()


@lru_cache(maxsize=4096)
def _by_name(sample: str) -> _Name | None:
    words = re.findall(r"[^\W\d_]+", sample.casefold())
    if _CERTAIN.fullmatch(re.sub(r"[\W_]+", "", sample.casefold())):
        return _Name.NORMAL
    if {"normal", "germline"}.intersection(words):
        return _Name.POSSIBLE if _CONTRARY.intersection(words) else _Name.LIKELY
    return _Name.POSSIBLE if _HINTS.intersection(words) else None


def keeps_normals(options: ReadOptions) -> bool:
    return tuple(options.normal or ()) == ("none",)


def _is_unwanted(sample: str, options: ReadOptions) -> bool:
    """Whether the sample is a normal or not selected, going by its name alone."""
    named = _by_name(sample) in (_Name.NORMAL, _Name.LIKELY) and not keeps_normals(options)
    selected = options.samples is None or sample in options.samples
    return named or not selected or sample in (options.normal or ())


def samples_left_out(
    samples: Sequence[str],
    options: ReadOptions,
    values_of: Callable[[int], Floats],
    settled: Container[str],
    warned: set[str],
) -> dict[str, str]:
    """Sample -> reason. A name that merely hints at a normal never drops a sample."""
    left_out = {}
    by_name = not keeps_normals(options)
    for position, sample in enumerate(samples):
        if sample in settled:
            continue
        name = _by_name(sample) if by_name else None
        if name is _Name.NORMAL or (by_name and sample in (options.normal or ())):
            left_out[sample] = NORMAL
        elif options.samples is not None:
            if sample not in options.samples:
                left_out[sample] = NOT_SELECTED
        elif name is not None:
            values = values_of(position)
            quiet = np.count_nonzero(values >= 0.05) <= 0.05 * len(values)
            if quiet and name is _Name.LIKELY:
                left_out[sample] = NORMAL
            elif (quiet or name is _Name.LIKELY) and sample not in warned:
                warned.add(sample)
                logging.getLogger("mubpipe").warning(
                    "sample %s is read as a tumour. If it is a normal, leave it out with --normal",
                    quoted(sample),
                )
    return left_out


def name_tumour(records: Records, sheet: SampleSheet, piece: Piece) -> Records:
    """Of the samples in a header, a lone tumour takes the name that the sheet gives its file."""
    options = replace(piece.options, samples=None)
    tumours = [
        name
        for name in records.samples
        if not (name in records.normals or _is_unwanted(name, options) or sheet.is_normal(name))
    ]
    if len(tumours) != 1:
        tumours = [name for name in tumours if plain(name) in ("tumor", "tumour")]
    if len(tumours) != 1:
        return records
    renamed = sheet.name_for(tumours[0], piece.path)
    names = [renamed if name == tumours[0] else name for name in records.samples]
    return replace(records, samples=names, sample=labels(codes_of(records.sample), names))


def sample_owners(
    sheet: SampleSheet, samples: Iterable[str], dropped: Collection[str], piece: Piece
) -> dict[str, str]:
    """Sample -> patient. A sample that is left out anyway need not be in the sheet."""
    names = list(dict.fromkeys(samples))
    if sheet.of_file and len(patients := sheet.patients_of(piece.path)) == 1:
        return dict.fromkeys(names, patients[0])
    known: dict[str, set[str]] = {}
    for entry in sheet.entries:
        known.setdefault(entry.sample, set()).add(entry.patient)
    unwanted = {name for name in names if name in dropped or _is_unwanted(name, piece.options)}
    if missing := [name for name in names if name not in known and name not in unwanted]:
        raise piece.refusal(
            f"the sample sheet {sheet.path} has no row for {listed(missing)}. Add them, "
            "or choose the samples to read with --samples"
        )
    owners = {name: min(known[name]) for name in names if len(known.get(name, ())) == 1}
    owners |= {name: piece.name for name in names if piece.name in known.get(name, ())}
    for name in names:
        if name not in owners and name not in unwanted:
            raise piece.refusal(
                f"the sample sheet {sheet.path} gives sample {quoted(name)} to "
                f"{listed(sorted(known[name]))}. Add a file column that tells them apart"
            )
    if len(whose := set(owners.values())) == 1:
        return dict.fromkeys(names, whose.pop())
    return owners


def sheet_remarks(
    sheet: SampleSheet, patients: Collection[str], with_empty_samples: bool
) -> Iterator[Remark]:
    """The sheet's normals, and the samples that a list of mutations may have no row for."""
    wanted = set(patients)
    for entry in sheet.entries:
        if entry.sample and entry.patient in wanted:
            if entry.normal:
                yield Remark(Role.DROPPED_SAMPLE, entry.patient, entry.sample, note=NORMAL)
            elif with_empty_samples:
                yield Remark(Role.SAMPLE, entry.patient, entry.sample)
