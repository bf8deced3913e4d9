"""One patient's measurements, as the readers hand them to the analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from mubpipe._arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class Patient:
    """Matrices are samples x mutations, over the samples and mutations that the reader kept."""

    patient_id: str
    samples: Sequence[str]
    mutations: Sequence[str]
    #: The VAF, or 0 and 1 if `binary`. NaN is unknown, and a cell with no input row is 0.
    values: Floats
    binary: bool = False
    #: Both or neither. A cell with no input row has depth -1; an unknown one has depth 0.
    alt_count: Ints | None = None
    depth: Ints | None = None
    genes: Sequence[str | None] | None = None
    #: Cells with no input row, which are taken as absent.
    missing_cells: int = 0
    #: What the reader left out, as id -> reason. These ids are not in `samples` or `mutations`.
    dropped_samples: Mapping[str, str] = field(default_factory=dict)
    dropped_mutations: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Failure:
    """A patient with no answer. `error` names the file, the place and the cause."""

    patient_id: str
    error: str
