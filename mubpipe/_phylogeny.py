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

# Why the frequency model flags a mutation. These are part of the stored format too.
POOR_FIT = "poor fit"
LIKELY_LOSS = "likely loss"


class FilledCell(NamedTuple):
    """An unknown cell, by position in `samples` and `mutations`, and the state it was given."""

    sample: int
    mutation: int
    present: bool


class Certificate(NamedTuple):
    """A price for each group, and the lower bound on the clones that these prices prove."""

    prices: Floats
    bound: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Frequencies:
    """What the frequency model adds to a tree, in which a group is a cluster of mutations."""

    #: Groups x samples: the share of cancer cells that carry the group, as measured, and its
    #: standard error.
    ccf: Floats
    ccf_error: Floats
    #: Groups x samples: the share of cancer cells whose last group this is, as fitted to the tree.
    #: It is above 0 exactly where the group has a clone.
    proportion: Floats
    #: Samples x mutations: the VAF at a CCF of 1, by the purity and copies that the model took.
    var_read_prob: Floats
    #: For each sample, as given or estimated.
    purity: Floats
    #: For each mutation: POOR_FIT, LIKELY_LOSS or None.
    flags: Sequence[str | None]
    #: What was assumed about purity and copy number, in words.
    assumed: str
    error_rate: float
    overdispersion: float
    #: With `support`, how much the best tree without the edge above each group costs more, at
    #: least, in thousandths. -1 if the group has no other possible parent.
    margin: Ints | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Phylogeny:
    """Groups are numbered from the largest, so a parent's number is below its children's."""

    patient_id: str
    samples: Sequence[str]
    mutations: Sequence[str]
    genes: Sequence[str | None] | None = None
    #: Samples x mutations, NaN where unknown. None for binary input.
    vaf: Floats | None = None
    #: Samples x mutations, as in `Patient`. None unless the input has read counts.
    depth: Ints | None = None
    effects: Sequence[str | None] | None = None
    sites: Sequence[str | None] | None = None
    times: Sequence[str | None] | None = None
    #: None under the presence model.
    frequencies: Frequencies | None = None
    #: Each mutation's group, or -1 if it is in `dropped_mutations`.
    group_of: Ints
    #: Groups x samples: where the group, or one below it, has a clone.
    supports: Bools
    #: Each group's parent, or -1 under the germline, where only maximal groups are unless the
    #: method is `linear`.
    parent: Ints

    #: The number of clones, or under the frequency model the cost in thousandths.
    value: int
    lower_bound: int
    objective: str
    method: str
    threshold: float | None = None
    #: The width, and W and β_ℓ, which bound the number of clones. None if time ran out first.
    width: int | None
    row_width_bound: int | None = None
    linear_bound: int | None = None
    #: None where W proves as much, and under any other objective or model.
    certificate: Certificate | None = None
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

    @property
    def model(self) -> Literal["presence", "frequency"]:
        return "presence" if self.frequencies is None else "frequency"

    def clones(self) -> Bools:
        """The uncovered pairs, as groups x samples."""
        if self.frequencies is not None:
            return self.frequencies.proportion > 0
        return uncovered_pairs(self.supports, self.parent)
