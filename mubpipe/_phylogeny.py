"""One solved patient: what the analysis produces, the tables store and the exports draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe._branching import uncovered_pairs

EdgeSupport = Literal["certain", "ambiguous", "undecided"]

# Why the analysis leaves a mutation out of the tree. These texts are part of the stored format.
IN_NO_SAMPLE = "absent from every sample"
UNKNOWN_SOMEWHERE = "unknown in a sample"
SMALL_GROUP = "group below min_support"


class FilledCell(NamedTuple):
    """An unknown cell, by position in `samples` and `mutations`, and the state it was given."""

    sample: int
    mutation: int
    present: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Phylogeny:
    """Groups are numbered from the largest, so a parent's number is below its children's."""

    patient_id: str
    samples: Sequence[str]
    mutations: Sequence[str]
    genes: Sequence[str | None] | None = None
    #: Samples x mutations, NaN where unknown. None for binary input.
    vaf: Floats | None = None
    #: Each mutation's group, or -1 if it is in `dropped_mutations`.
    group_of: Ints
    #: Groups x samples.
    supports: Bools
    #: Each group's parent, or -1 under the germline, where only maximal groups are unless the
    #: method is `linear`.
    parent: Ints

    value: int
    lower_bound: int
    objective: str
    method: str
    threshold: float | None = None
    #: The width, and W and β_ℓ, which bound the number of clones. None if time ran out first.
    width: int | None
    row_width_bound: int | None = None
    linear_bound: int | None = None
    seconds: float

    unknown_cells: int = 0
    missing_cells: int = 0
    filled: Sequence[FilledCell] = ()
    #: Id -> reason, for all that is not in the tree. What the reader left out is only here;
    #: what the analysis dropped is in `mutations` too.
    dropped_samples: Mapping[str, str] = field(default_factory=dict)
    dropped_mutations: Mapping[str, str] = field(default_factory=dict)

    #: For the edge above each group, whether every optimum has it. None if not asked for.
    edge_support: Sequence[EdgeSupport] | None = None
    #: Distinct optimal `parent` arrays, best first, and whether there are no others.
    optima: Sequence[Ints] = ()
    optima_complete: bool | None = None

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        return "optimal" if self.value == self.lower_bound else "feasible"

    def clones(self) -> Bools:
        """The uncovered pairs, as groups x samples."""
        return uncovered_pairs(self.supports, self.parent)
