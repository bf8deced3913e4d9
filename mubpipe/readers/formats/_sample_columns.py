"""Tell the columns of a wide table that are samples from those that describe its mutations."""

import re
from collections.abc import Collection, Sequence

from mubpipe._wording import listed
from mubpipe.readers.records import Piece
from mubpipe.readers.tabular import plain

#: A word that marks an annotation, wherever it stands in a name.
_ANNOTATION_WORD = re.compile(
    r"(gnomad|exac|1000g|1kg|esp\d{4}|topmed|dbsnp|avsnp|cosmic|clinvar|kaviar|polyphen|phylop"
    r"|phastcons|gerp|fathmm|mutationtaster|mutationassessor|metasvm|metalr|spliceai|alphamissense"
    r"|provean|siphy|popmax|popfreq|oncokb|oncogen|conserv|pathogen|deleteri|probab|confiden|mappab|express"
    r"|multiplicit|signatur|annot|entrez).*|.*(score|pvalue|qvalue)s?"
    r"|sift|cadd|revel|dann|phred|drivers?|hotspot|cluster|clonality|purity|ploidy|cellularity"
    r"|pval|qval|padj|fdr|tlod|nlod|prob|quality|mapq|bias|population|copynumber|logr|fpkm|tpm"
    r"|gme|abraom|uk10k|hrcr1|cg46|cg69|nci60|pli|rvis|log2?fc|log2foldchange|basemean|vqslod"
)
#: A whole name, without its punctuation, that is an annotation's.
_ANNOTATION = re.compile(
    r"mu[rv]|(max|min|mean|median|avg|pop|global|allele)?(v?af|maf|freq(uency)?)|gmaf"
    r"|(af)?(afr|amr|asj|eas|eur|fin|nfe|sas|oth)(af)?|(major|minor|total|normal)(cn|copies)"
    r"|gc(content|percent)?|weight|rank|tier|error(rate)?|varreadprob|entropy|impact|clonal"
    r"|somatic|validated|coding|pass|flag|mpc|qd|mq|sor"
)
_FLAG = re.compile(r"(is|has)([\W_]|[A-Z][a-z])")
_VAF = re.compile(r"(^|[\W_])(v?af|maf|freq(uency)?)($|[\W_])", re.IGNORECASE)
COUNTS = re.compile(r"(^|[\W_])(ref|alt|depth|dp|cov|coverage|reads|counts?)($|[\W_])", re.I)
_CCF = re.compile(r"(^|[\W_])ccf($|[\W_])", re.IGNORECASE)
#: Words for a sample, a site in the body, or a time.
_SAMPLE_WORD = re.compile(
    r"(sample|region|sector|tumou?r|prim|metasta|biops|relap|recur|diagnos|xeno|organoid|normal"
    r"|germline|patient|lesion|resect|autops|baseline|remission|progress|timepoint|passage|pancrea"
    r"|ovar|periton|oment|pleur|abdom|pelvi|lymph|gastr|hepat|cereb|[eo]+sophag|mesenter|diaphragm"
    r"|treat|pretreat|posttreat|surg|cancer|cell|sigmoid|ca?ec[ua]|ile[ua]|duoden|jejun|append|tonsil"
    r"|cervi|fallop|axill|mediastin|thora|subcut|effusion).*|.*omas?|rt|lt|ov|bulk|initial"
    r"|mets?|left|right|upper|lower|middle|cent(re|er)|core|edge|margin|front(al)?|back|top|bottom"
    r"|pre|post|before|after|early|late|first|second|third|day|week|month|year|site|case|clone"
    r"|liver|lung|brain|bone|marrow|skin|breast|colon|rectum|kidney|renal|adrenal|spleen|node|blood"
    r"|plasma|ascites|prostate|bladder|stomach|bowel|uterus|thyroid|chest|neck|spine|rib|heart"
    r"|muscle|thrombus|polyp|tissue|control|pdx|ffpe|frozen|cfdna|ctdna|csf|pbmc"
)
#: R1, met2, Pam01_N3, LB0011, LN or b.
_SAMPLE_ID = re.compile(r"(^|[\W_])([a-z]{0,4}|[A-Z][A-Za-z]*)[\W_]?\d|^[A-Z]{1,3}($|[\W_])|^\w$")


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).casefold()
    return [*re.findall(r"[^\W_]+", name.casefold()), *re.findall(r"[^\W\d_]+", spaced)]


def is_annotation(name: str) -> bool:
    if _ANNOTATION.fullmatch(plain(name)) or _FLAG.match(name):
        return True
    return any(map(_ANNOTATION_WORD.fullmatch, [*_words(name), plain(name)]))


def is_sample_name(name: str) -> bool:
    if not name.isascii() or _SAMPLE_ID.search(name) or "vaf" in _words(name):
        return True
    return any(map(_SAMPLE_WORD.fullmatch, _words(name)))


def named_by_user(piece: Piece) -> set[str]:
    rows = piece.sample_sheet.entries if piece.sample_sheet else ()
    given = piece.options
    return {*(given.samples or ()), *(given.normal or ()), *(row.sample for row in rows)}


def sample_columns(
    names: Sequence[str], flags: Collection[str], is_bare: bool, piece: Piece
) -> list[int]:
    """The positions of the samples among a matrix's columns of numbers.

    `flags` hold only yes and no, where others hold VAFs. `is_bare` if the table has nothing but
    its rows' labels beside these columns, as a matrix has.
    """
    told, guessed = named_by_user(piece), piece.options.format == "auto"
    stems = {plain(_VAF.sub("", name)) for name in names if _VAF.search(name)}
    ignored = {name for name in names if is_annotation(name)}
    if guessed:
        ignored |= {name for name in flags if not is_sample_name(name)}
        # ClonEvol has each sample's VAFs twice, as P.vaf and P.
        ignored |= {name for name in names if plain(name) in stems}
        if not all(_CCF.search(name) for name in names if name not in ignored):
            ignored |= set(filter(_CCF.search, names))
    elif len(ignored) == len(names):
        ignored.clear()
    elif stems:
        ignored |= {name for name in names if COUNTS.search(name) and not _VAF.search(name)}
    ignored -= told
    samples = [name for name in names if name not in ignored]
    unclear = [name for name in samples if name not in told and not is_sample_name(name)]
    numbered = sum(re.search(r"\d", name) is not None for name in samples if name not in unclear)
    words = [name for name in unclear if re.fullmatch(r"[a-z][a-z_.]+", name)]
    odd_one_out = bool(words) and numbered >= max(2, len(unclear))
    doubtful = guessed and not piece.options.samples and (ignored or odd_one_out or not is_bare)
    if not samples or (unclear and doubtful):
        raise piece.refusal(
            f"nothing shows that {listed(unclear or names)} hold a sample's VAFs; the columns of "
            f"numbers are {listed(names, 20)}. Name the samples with --samples, or give --format "
            "mutations-by-samples if they all are. For a long table, name its columns with --column"
        )
    if ignored:
        piece.warn(f"ignored the annotation columns {listed(n for n in names if n in ignored)}")
    if ignored or (guessed and not piece.options.samples and (unclear or not is_bare)):
        piece.warn(f"read these columns as samples: {listed(samples, 20)}")
    return [at for at, name in enumerate(names) if name not in ignored]
