"""What a format's reader finds in a file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mubpipe._arrays import Bools, Floats
from mubpipe.readers.records._details import Details
from mubpipe.readers.tabular import BadRows, Labels


class Role(IntEnum):
    """What a row of the cohort table is. A cell's `note` is its file, and any other's a reason."""

    VAF = 0
    #: A MAF's row without counts. It is one variant read of one, if the patient has counts.
    CALL = 1
    #: The last of the roles that are cells.
    PRESENCE = 2
    #: A cell that counts only if its mutation passes in some sample.
    FILTERED = 3
    ERROR = 4
    DROPPED_MUTATION = 5
    DROPPED_SAMPLE = 6
    SAMPLE = 7
    NORMAL = 8
    #: The roles from here on do not say that their sample exists.
    LIKELY_NORMAL = 9
    #: Why the optional columns cannot be used.
    FAULT = 10
    #: Optional columns for a sample, or for a cell that has no row.
    ABOUT = 11
    #: The format of one of the patient's files, unless that is a Parquet cohort.
    FORMAT = 12


class Remark(NamedTuple):
    """A row that is not a cell."""

    role: Role
    patient: str
    sample: str | None = None
    mutation: str | None = None
    note: str | None = None
    details: tuple[tuple[str, float | str], ...] = ()


class Weight(IntEnum):
    """How far a sign that a sample is a normal can be trusted."""

    #: It is one if it has almost no variant reads.
    HINT = 0
    #: The same; and if it has more, only the user can tell.
    STRONG = 1
    CERTAIN = 2


class Evidence(NamedTuple):
    weight: Weight
    why: str
    #: Whether users know this mark, so that it needs no warning.
    is_plain: bool = True


@dataclass(frozen=True)
class Measures:
    """NaN is an unknown value. Counts are -1 in rows that have none."""

    values: Floats
    binary: bool = False
    alt_count: NDArray[np.int32] | None = None
    depth: NDArray[np.int32] | None = None
    problems: list[BadRows] = field(default_factory=list)
    #: The rows that are calls with no measure.
    calls: Bools | None = None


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
    #: For each row, the reason to leave it out unless its mutation passes in another row.
    filtered: Labels | None = None
    #: Id -> reason, for what is left out of every patient in the file.
    dropped_mutations: Mapping[str, str] = field(default_factory=dict)
    #: All of the file's samples, if its header lists them.
    samples: Sequence[str] = ()
    #: What the file says of which samples are normals.
    normals: Mapping[str, Evidence] = field(default_factory=dict)
    #: For each row, whether it is only the optional columns of a cell that had no row.
    unlisted: Bools | None = None
    remarks: Sequence[Remark] = ()
