"""A seeded model of a tumour, of its biopsies and of their sequencing."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe._errors import InputError
from mubpipe._limits import MAX_CELLS, MAX_SAMPLES
from mubpipe._patient import Patient

#: For each made-up driver gene, the share of patients in which it is mutated, and how often that
#: mutation is on the trunk. Other mutations fall in passenger genes at random.
_DRIVER_SHARE = np.array([0.8, 0.6, 0.5, 0.45, 0.4, 0.3, 0.25, 0.2, 0.15, 0.1])
_DRIVER_ON_TRUNK = np.array([0.95, 0.85, 0.2, 0.6, 0.1, 0.75, 0.3, 0.05, 0.5, 0.15])
_PASSENGERS = 18_000
_READ_ERROR = 0.001
_MAX_CLONES = 1_000
#: The (major, minor) copies of a locus that is not diploid, and the share of its trunk mutations
#: that came before the change.
_ANEUPLOID = np.array([(2, 1), (2, 1), (2, 2), (2, 2), (2, 0), (1, 0), (3, 1), (3, 2)])
_EARLY = 0.5
#: The clones of a patient in which mutations are lost.
_LOSING_CLONES = 3


@dataclass(frozen=True, kw_only=True)
class Design:
    """What to simulate. Each field is a flag of `mubpipe simulate`."""

    patients: int = 20
    samples: int = 8
    mutations: int = 500
    clones: int = 12
    mixture: int = 3
    depth: float = 150.0
    purity: float = 0.7
    dropout: float = 0.0
    unknown_share: float = 0.0
    copy_number: float = 0.0
    losses: float = 0.0
    seed: int = 0

    @property
    def has_copies(self) -> bool:
        return bool(self.copy_number or self.losses)

    def __post_init__(self) -> None:
        ranges = {
            "patients": (1, 10**9),
            "samples": (1, MAX_SAMPLES),
            "mutations": (1, MAX_CELLS // max(self.samples, 1)),
            "clones": (1, _MAX_CLONES),
            "mixture": (1, _MAX_CLONES),
            "depth": (1, 10**6),
            "purity": (0.01, 1),
            "dropout": (0, 1),
            "unknown_share": (0, 1),
            "copy_number": (0, 1),
            "losses": (0, 1),
            "seed": (0, 2**63 - 1),
        }
        for name, (least, most) in ranges.items():
            if not least <= getattr(self, name) <= most:
                flag = "--" + name.replace("_", "-")
                raise InputError(
                    f"{flag} must be between {least:,} and {most:,}, not {getattr(self, name)}"
                )


@dataclass(frozen=True, eq=False)
class Tumour:
    """One simulated patient: the truth, and the reads that were seen of it."""

    patient_id: str
    #: Each clone's parent. Clone 0 is the trunk, with parent -1, and parents come first.
    parent: Ints
    #: For each mutation, the clone in which it arose and its position in `gene_names()`.
    clone_of: Ints
    gene_of: Ints
    #: Samples x mutations.
    true_vaf: Floats
    alt_count: Ints
    depth: Ints
    #: For each sample. Samples x clones: the share of tumour cells with each clone's mutations.
    purity: Floats
    ccf: Floats
    #: Samples x mutations, as averages over the tumour cells. None in a diploid design.
    major_cn: Floats | None
    minor_cn: Floats | None
    #: The mutations that some clone has lost.
    lost: Bools

    def patient(self) -> Patient:
        """The reads, as a reader would hand them over."""
        samples, mutations = self.depth.shape
        genes = gene_names()
        return Patient(
            patient_id=self.patient_id,
            samples=numbered("S", samples),
            mutations=numbered("m", mutations),
            values=self.alt_count / np.where(self.depth > 0, self.depth, np.nan),
            alt_count=self.alt_count,
            depth=self.depth,
            genes=[genes[gene] for gene in self.gene_of],
            purity=None if self.major_cn is None else self.purity,
            major_cn=self.major_cn,
            minor_cn=self.minor_cn,
        )


def numbered(prefix: str, count: int) -> list[str]:
    """Ids that sort as their numbers do."""
    digits = len(str(count))
    return [f"{prefix}{number:0{digits}}" for number in range(1, count + 1)]


@cache
def gene_names() -> list[str]:
    drivers = [f"DRIVER{number + 1}" for number in range(len(_DRIVER_SHARE))]
    return drivers + [f"GENE{number + 1}" for number in range(_PASSENGERS)]


def patient_name(index: int) -> str:
    return f"P{index + 1:05}"


def simulate_patient(design: Design, index: int) -> Tumour:
    """The patient at `index`, which is the same in a cohort of any size.

    Draws go from the tumour to the reads, so depth, dropout and unknown cells change what is seen
    of a tumour and never the tumour itself.
    """
    rng = np.random.default_rng([design.seed, index])
    clones = min(design.clones, design.mutations)
    parent = (rng.random(clones) * np.arange(clones)).astype(np.int64)
    parent[0] = -1
    clone_of = _place_mutations(rng, clones, design.mutations)
    gene_of = _place_genes(rng, clone_of)

    cell_fraction = _biopsy(rng, parent, design.samples, design.mixture)
    purity = np.clip(design.purity * rng.normal(1, 0.15, (design.samples, 1)), 0.01, 1)
    true_vaf = (purity * cell_fraction / 2)[:, clone_of]  # Heterozygous, in a diploid genome.
    major = minor = None
    lost = np.zeros(design.mutations, bool)
    if design.has_copies:  # From a stream of its own, so that the tree and biopsies stay the same.
        purity, genome = purity.round(3), np.random.default_rng([design.seed, index, 2])
        mutated, major, minor, lost = _copies(genome, design, parent, clone_of, cell_fraction)
        true_vaf = purity * mutated / (purity * (major + minor) + 2 * (1 - purity))

    coverage = rng.gamma(8, 1 / 8, design.mutations) * rng.gamma(30, 1 / 30, (design.samples, 1))
    depth = np.maximum(rng.poisson(design.depth * coverage), 1)
    alt_count = rng.binomial(depth, np.minimum(true_vaf + _READ_ERROR, 1))
    if design.dropout or design.unknown_share:
        alt_count[rng.random(depth.shape) < design.dropout] = 0
        unread = rng.random(depth.shape) < design.unknown_share
        alt_count[unread] = depth[unread] = 0
    return Tumour(
        patient_name(index),
        parent,
        clone_of,
        gene_of,
        true_vaf,
        alt_count,
        depth,
        purity[:, 0],
        cell_fraction,
        major,
        minor,
        lost,
    )


def _copies(
    rng: np.random.Generator, design: Design, parent: Ints, clone_of: Ints, ccf: Floats
) -> tuple[Floats, Floats, Floats, Bools]:
    """The mean mutated, major and minor copies in each sample's tumour cells, and what is lost.

    The trunk sets each locus's copies. A clone that loses a mutation loses the one copy it is on.
    """
    count = len(clone_of)
    changed, early, losing = rng.random((3, count))
    state = _ANEUPLOID[rng.integers(len(_ANEUPLOID), size=count)]
    major, minor = np.where((changed < design.copy_number)[:, None], state, 1).T
    mutated = np.where((clone_of == 0) & (early < _EARLY), major, 1)

    loser = rng.choice(rng.integers(len(parent), size=_LOSING_CLONES), count)
    ancestor, inherits = parent[loser], np.zeros(count, bool)
    while (ancestor >= 0).any():
        inherits |= ancestor == clone_of
        ancestor = np.where(ancestor >= 0, parent[ancestor], -1)
    able = inherits & (minor > 0)
    lost = able & (losing < design.losses * count / max(able.sum(), 1))
    gone = lost * ccf[:, loser]
    copies = np.where(lost, 1, mutated) * ccf[:, clone_of] - gone
    return np.maximum(copies, 0), major + 0 * gone, (minor - gone).round(3), lost


def _place_mutations(rng: np.random.Generator, clones: int, mutations: int) -> Ints:
    """At least one mutation for each clone, and about a third of them on the trunk."""
    length = rng.gamma(2, size=clones)
    length[0] = length[1:].sum() * rng.uniform(0.15, 1) or 1
    counts = 1 + rng.multinomial(mutations - clones, length / length.sum())
    return rng.permutation(np.repeat(np.arange(clones), counts))


def _place_genes(rng: np.random.Generator, clone_of: Ints) -> Ints:
    drivers = len(_DRIVER_SHARE)
    gene_of = rng.integers(drivers, drivers + _PASSENGERS, len(clone_of))
    mutated, timing, place = rng.random((3, drivers))
    trunk, branches = np.flatnonzero(clone_of == 0), np.flatnonzero(clone_of)
    for driver in np.flatnonzero(mutated < _DRIVER_SHARE):
        early = timing[driver] < _DRIVER_ON_TRUNK[driver] or not branches.size
        sites = trunk if early else branches
        gene_of[sites[int(place[driver] * len(sites))]] = driver
    return gene_of


def _biopsy(rng: np.random.Generator, parent: Ints, samples: int, mixture: int) -> Floats:
    """Samples x clones: the share of tumour cells that carry each clone's mutations.

    A sample mixes up to `mixture` clones. The leaves are dealt out first, so that every mutation
    is in some sample, even if that takes more.
    """
    clones = len(parent)
    leaves = rng.permutation(np.flatnonzero(np.bincount(parent[1:], minlength=clones) == 0))
    priority = rng.random((samples, clones))
    priority[rng.permutation(samples)[np.arange(len(leaves)) % samples], leaves] = -1
    rank = priority.argsort(axis=1).argsort(axis=1)
    mixed = (priority < 0) | (rank < rng.integers(1, mixture + 1, (samples, 1)))
    share = mixed * rng.gamma(3, size=(samples, clones))
    share /= share.sum(axis=1, keepdims=True)
    for clone in range(clones - 1, 0, -1):
        share[:, parent[clone]] += share[:, clone]
    return np.minimum(share, 1)
