"""Which mutations change a protein, by the effect that the input gives them."""

import re
from functools import lru_cache

import numpy as np

from mubpipe._arrays import Bools
from mubpipe._phylogeny import Phylogeny

#: Words of MAF's Variant_Classification, of the Sequence Ontology (VEP, SnpEff) and of ANNOVAR,
#: in lower case and without separators.
_NON_SILENT = re.compile(
    "missense|nonsense(?!mediated)|nonstop|nonsynonymous|frameshift|(?<!start)inframe"
    "|stopgain|stoplos[st]|startlos[st]|translationstartsite|initiatorcodon|proteinaltering"
    "|splicesite|splice(acceptor|donor)(variant|$)|(?<!ncrna)splicing|transcriptablation|exonloss"
)


def non_silent(phylogeny: Phylogeny) -> Bools:
    """For each mutation, whether it is known to change a protein."""
    effects = phylogeny.effects or [None] * len(phylogeny.mutations)
    return np.array([_changes_protein(effect or "") for effect in effects], bool)


@lru_cache(4096)
def _changes_protein(effect: str) -> bool:
    return bool(_NON_SILENT.search(re.sub(r"[\s_-]", "", effect.casefold())))
