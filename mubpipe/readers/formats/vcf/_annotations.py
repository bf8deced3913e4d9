"""A VCF record's gene and effect, from the annotators' keys in INFO."""

import re
from collections.abc import Mapping

from mubpipe.readers.records import gene_name

#: ANNOVAR ends its keys with the name of the gene model.
_ANNOVAR = ("refGene", "refGeneWithVer")
_GENE_KEYS = ("GENE", "Gene", "GN", "SYMBOL", *(f"Gene.{db}" for db in _ANNOVAR), "GENEINFO")
_EFFECT_KEYS = (*(f"{key}.{db}" for key in ("ExonicFunc", "Func") for db in _ANNOVAR), "VC")


def annotation(
    info: Mapping[str, str], allele: str, layouts: Mapping[str, tuple[int, int | None]]
) -> tuple[str | None, str | None]:
    """From keys of their own, or from SnpEff's, VEP's, Funcotator's or VAGrENT's annotation."""
    gene = effect = None
    for key, (gene_at, effect_at) in layouts.items():
        if key not in info or gene is not None:
            continue
        entries = [entry.strip("[]").split("|") for entry in info[key].split(",")]
        entries.sort(key=lambda entry: entry[0] != allele)
        named = (entry for entry in entries if len(entry) > gene_at and gene_name(entry[gene_at]))
        best = next(named, entries[0])
        gene = gene_name(best[gene_at]) if len(best) > gene_at else None
        effect = gene_name(best[effect_at]) if effect_at and len(best) > effect_at else effect
    if own := next((key for key in _GENE_KEYS if key in info), None):
        gene = gene_name(re.split(r"[,:|]|\\x3b", info[own])[0])
    elif gene is None and "|" in info.get("VD", ""):
        gene = gene_name(info["VD"].partition("|")[0])
    keys = _EFFECT_KEYS if "VD" in info else _EFFECT_KEYS[:-1]
    return gene, effect or next(filter(None, (gene_name(info.get(key, "")) for key in keys)), None)
