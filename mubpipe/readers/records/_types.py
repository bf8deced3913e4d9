"""What a format's reader finds in a file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mubpipe._arrays import Floats
from mubpipe.readers.records._details import Details
from mubpipe.readers.tabular import BadRows, Labels


class Role(IntEnum):
    """What a row of the cohort table is. A cell's `note` is its file, and any other's a reason."""

    VAF = 0
    PRESENCE = 1
    ERROR = 2
    DROPPED_MUTATION = 3
    DROPPED_SAMPLE = 4
    SAMPLE = 5
    #: Why the optional columns cannot be used.
    FAULT = 6


class Remark(NamedTuple):
    """A row that is not a cell."""

    role: Role
    patient: str
    sample: str | None = None
    mutation: str | None = None
    note: str | None = None


@dataclass(frozen=True)
class Measures:
    """NaN is an unknown value. Counts are -1 in rows that have none."""

    values: Floats
    binary: bool = False
    alt_count: NDArray[np.int32] | None = None
    depth: NDArray[np.int32] | None = None
    problems: list[BadRows] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Records:
    """Parallel columns, with one entry for each sample and mutation that the file measures."""

    sample: pa.DictionaryArray
    mutation: pa.DictionaryArray
    measures: Measures
    #: Where a row is in the file, such as "line 7".
    place: Callable[[int], str]
    patient: pa.DictionaryArray | None = None
    gene: pa.DictionaryArray | None = None
    details: Details = field(default_factory=Details)
    #: For each row, the reason to leave it out, if there is one.
    filtered: Labels | None = None
    #: Id -> reason, for what is left out of every patient in the file.
    dropped_mutations: Mapping[str, str] = field(default_factory=dict)
    #: All of the file's samples, if its header lists them.
    samples: Sequence[str] = ()
    #: The samples that its header calls normal.
    normals: Sequence[str] = ()
    remarks: Sequence[Remark] = ()
