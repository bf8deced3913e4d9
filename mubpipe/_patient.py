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
    #: Each mutation's effect on the protein, in the input's words, such as Missense_Mutation.
    effects: Sequence[str | None] | None = None
    #: For each sample, as the sample sheet has them.
    sites: Sequence[str | None] | None = None
    times: Sequence[str | None] | None = None

    #: The rest of this block is for the frequency model, and NaN where it is not given. The share
    #: of tumour cells in each sample, above 0 and at most 1.
    purity: Floats | None = None
    #: Both or neither: the copies of each allele in tumour cells, which may be fractions.
    major_cn: Floats | None = None
    minor_cn: Floats | None = None
    normal_cn: Floats | None = None
    #: The VAF of a mutation that is in every cancer cell. It stands in for all of the above.
    var_read_prob: Floats | None = None
    #: The user's own cluster for each mutation.
    clusters: Sequence[str | None] | None = None
    #: Why these cannot be used, with the file and place. Only the frequency model fails on it.
    frequency_fault: str | None = None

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
