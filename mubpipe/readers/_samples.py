"""Decide which of a patient's samples are left out: the normals, and those not selected."""

import logging
import re
from collections.abc import Callable, Container, Sequence
from enum import Enum, auto
from functools import lru_cache

import numpy as np

from mubpipe._arrays import Floats
from mubpipe._wording import quoted
from mubpipe.readers._options import ReadOptions

NORMAL = "normal sample"
NOT_SELECTED = "not selected"

_CERTAIN = re.compile(r"(matched|paired)?(normal|germline)(sample|dna|vaf)?\d*")
_HINTS = {"n", "gl", "nl", "norm", "blood", "bc", "pbmc", "ctrl", "control", "healthy"}
_DOUBTS = {"tumor", "tumour", "vs", "like", "non", "not"}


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
        return _Name.POSSIBLE if _DOUBTS.intersection(words) else _Name.LIKELY
    return _Name.POSSIBLE if _HINTS.intersection(words) else None


def keeps_normals(options: ReadOptions) -> bool:
    return tuple(options.normal or ()) == ("none",)


def is_unwanted(sample: str, options: ReadOptions) -> bool:
    """Whether the sample is a normal or not selected, going by its name alone."""
    named = _by_name(sample) in (_Name.NORMAL, _Name.LIKELY) and not keeps_normals(options)
    selected = options.samples is None or sample in options.samples
    return named or not selected or sample in (options.normal or ())


def _is_quiet(values: Floats) -> bool:
    return bool(np.count_nonzero(values >= 0.05) <= 0.05 * len(values))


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
            quiet = _is_quiet(values_of(position))
            if quiet and name is _Name.LIKELY:
                left_out[sample] = NORMAL
            elif (quiet or name is _Name.LIKELY) and sample not in warned:
                warned.add(sample)
                logging.getLogger("mubpipe").warning(
                    "sample %s is read as a tumour. If it is a normal, leave it out with --normal",
                    quoted(sample),
                )
    return left_out
