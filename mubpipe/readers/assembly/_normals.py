"""Tell normal samples from tumours, by their names, their reads, and what files say of them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto
from functools import lru_cache

import numpy as np

from mubpipe._arrays import Floats
from mubpipe._wording import counted, listed, quoted
from mubpipe.readers.records import Evidence, Kind, Piece, ReadOptions, Records, Weight
from mubpipe.readers.tabular import plain

_CERTAIN = re.compile(r"(matched|paired)?(normal|germline)(sample|dna|vaf)?\d*")
_HINTS = {"n", "gl", "nl", "norm", "blood", "bc", "pbmc", "ctrl", "control", "healthy"}
_TCGA_NORMAL = re.compile(r"tcga-\w\w-\w{4}-1[0-4]")
_CONTRARY = {"tumor", "tumour", "vs", "like", "non", "not"}
#: `bcftools merge --force-samples` puts its file's number before a name that it has already.
_COPY = re.compile(r"^(\d+:)+")

#: The VAF from which a mutation is plainly in a sample, and from which it is too much for noise.
_SEEN, _HIGH = 0.05, 0.2
#: The VAF from which stray reads could change a tree.
_MATTERS = 0.01
_REMEDY = "Name the normal with --normal, or give --normal none if every sample is a tumour"


class Name(Enum):
    NORMAL = auto()
    #: Such as P1_normal. The data must agree.
    LIKELY = auto()
    #: Such as P1_N, which may as well be a lymph node. Only the user can tell.
    POSSIBLE = auto()


@lru_cache(maxsize=4096)
def by_name(sample: str) -> Name | None:
    sample = _COPY.sub("", sample).casefold()
    words = re.findall(r"[^\W\d_]+", sample)
    if _CERTAIN.fullmatch(plain(sample)):
        return Name.NORMAL
    if {"normal", "germline"}.intersection(words) or _TCGA_NORMAL.match(sample):
        return Name.POSSIBLE if _CONTRARY.intersection(words) else Name.LIKELY
    return Name.POSSIBLE if _HINTS.intersection(words) else None


def keeps_normals(options: ReadOptions) -> bool:
    return tuple(options.normal or ()) == ("none",)


def is_quiet(own: Floats, others: Floats, *, faint: bool = False) -> bool | None:
    """Whether a sample has almost no variant reads. None if the others have none either.

    A tumour of any purity has reads of nearly all of its trunk, and a normal has reads of few. With
    `faint`, a sample is also quiet if it has the trunk at a tenth of the others' VAFs or less.
    """
    own, others = np.nan_to_num(own), np.nan_to_num(others)
    if not others.any():
        return None
    holders = np.count_nonzero(others >= min(_SEEN, others.max() / 4), axis=0)
    trunk = holders == holders.max()
    level = others[:, trunk].max(axis=0).mean()
    if np.count_nonzero(own >= min(_HIGH, 0.6 * level)) > 0.02 * len(own):
        return False
    with_reads = np.count_nonzero(own[trunk] > 0.02 * level)
    allowed = max(np.count_nonzero(trunk) / 2, len(own) > 1)
    return bool(with_reads <= allowed or (faint and own[trunk].mean() <= 0.1 * level))


def _from_sheet(samples: Sequence[str], piece: Piece) -> tuple[dict[str, Evidence], set[str]]:
    """What the sample sheet says of a file's columns: the normals, and the sure tumours."""
    signs: dict[str, Evidence] = {}
    tumours, known = set(), set()
    if (sheet := piece.sample_sheet) is None:
        return signs, set()
    for row in sheet.rows_for(piece.name):
        names = {row.sample, f"{row.patient}_{row.sample}"}.intersection(samples)
        known |= names
        if row.kind is Kind.USUALLY_NORMAL:
            signs |= dict.fromkeys(names, Evidence(Weight.HINT, "the sample sheet has its tissue"))
        elif not row.normal and (row.kind is Kind.TUMOUR or (row.file and len(sheet.entries) == 1)):
            tumours |= names
        marked = names if row.normal else {row.paired, f"{row.patient}_{row.paired}"}
        signs |= dict.fromkeys(marked, Evidence(Weight.CERTAIN, "the sample sheet marks it"))
    if sheet.sample_of_file and len(samples) == 2:
        extra = Evidence(Weight.STRONG, "the sample sheet gives the file only one tumour")
    else:
        extra = Evidence(Weight.HINT, "the sample sheet does not list it")
    if known or extra.weight == Weight.STRONG:
        signs = {name: extra for name in samples if name not in known} | signs
    # In a sheet of many patients, one's normal may have the name of another's tumour.
    signs = {name: sign for name, sign in signs.items() if name not in tumours}
    return signs, tumours


def _signs(records: Records, piece: Piece) -> tuple[dict[str, Evidence], set[str]]:
    """The best evidence for each of a VCF's columns, and the columns that are sure tumours."""
    samples, options = records.samples, piece.options
    from_sheet, tumours = _from_sheet(samples, piece)
    originals = [_COPY.sub("", name) for name in samples]
    generic = {
        name
        for name, text in zip(samples, originals, strict=True)
        if plain(text) in ("tumor", "tumour")
    }
    signs = [*records.normals.items()]
    for name, original in zip(samples, originals, strict=True):
        if name in (options.normal or ()):
            signs.insert(0, (name, Evidence(Weight.CERTAIN, "--normal names it")))
        elif by_name(name) is Name.NORMAL:
            signs.insert(0, (name, Evidence(Weight.CERTAIN, "its name says so")))
        elif by_name(name) is Name.LIKELY:
            signs.append((name, Evidence(Weight.HINT, "its name says so")))
        elif name == piece.recurring:
            weight = Weight.HINT if piece.sample_sheet is None else Weight.STRONG
            signs.append((name, Evidence(weight, "it is in every pair")))
        elif originals.count(original) > 1:
            signs.append((name, Evidence(Weight.HINT, "it was in each of the merged files")))
        elif generic and len(samples) == 2:
            signs.append((name, Evidence(Weight.HINT, "the other column is the tumour")))
    best: dict[str, Evidence] = {}
    for name, sign in sorted([*signs, *from_sheet.items()], key=lambda pair: -pair[1].weight):
        best.setdefault(_COPY.sub("", name), sign)
    found = {
        name: best[text] for name, text in zip(samples, originals, strict=True) if text in best
    }
    return found, tumours | generic | set(options.samples or ())


def _announce(normals: Mapping[str, Evidence], piece: Piece) -> None:
    """For the normals that were inferred, which the user may not expect."""
    for why in dict.fromkeys(sign.why for sign in normals.values()):
        names = listed(name for name in normals if normals[name].why == why)
        piece.warn(f"left out {names} as the normal: {why}. --normal none keeps it")


def _warn_of_germline(normals: Sequence[str], vafs: Mapping[str, Floats], piece: Piece) -> None:
    name = normals[0]
    count = int(np.count_nonzero(vafs[name] >= _HIGH))
    if count > 0.02 * len(vafs[name]) and len(normals) < len(vafs):
        piece.warn(
            f"the normal {quoted(name)} has a VAF of {_HIGH} or more for "
            f"{counted(count, 'passing mutation')}. They are kept; if they are germline, "
            "filter them out first"
        )


def settle_normals(records: Records, piece: Piece) -> Records:
    """A VCF's records, with the normals that are certain or that its reads bear out."""
    samples = records.samples
    signs, tumours = _signs(records, piece)
    normals = {name: sign for name, sign in signs.items() if sign.weight == Weight.CERTAIN}
    if keeps_normals(piece.options) or len(samples) < 2:
        return replace(records, normals=normals)
    passing = slice(None) if records.filtered is None else records.filtered.codes < 0
    matrix = records.measures.values[passing].reshape(-1, len(samples)).T
    vafs = dict(zip(samples, matrix, strict=True))
    if normals:
        _announce({n: s for n, s in normals.items() if _COPY.match(n) or not s.is_plain}, piece)
        _warn_of_germline(list(normals), vafs, piece)

    def quiet(name: str, faint: bool) -> bool | None:
        others = [_COPY.sub("", each) != _COPY.sub("", name) for each in samples]
        return is_quiet(vafs[name], matrix[others], faint=faint)

    signs = {name: sign for name, sign in signs.items() if name not in tumours}
    if not normals:
        for name, (weight, why, _) in signs.items():
            alone = sum(sign.why == why for sign in signs.values()) == 1 and not np.any(matrix > 0)
            if quiet(name, faint=weight == Weight.STRONG) or alone:
                normals[name] = Evidence(
                    Weight.CERTAIN, f"{why}, and it has almost no variant reads"
                )
        _announce(normals, piece)

    wanted = {*(piece.options.samples or samples)} - tumours - normals.keys()
    for name in filter(wanted.__contains__, samples):
        matters = np.any(vafs[name] >= _MATTERS)
        if normals:
            # Merged files may hold a second normal, of which the header says nothing.
            if matters and by_name(name) is None and quiet(name, faint=False):
                piece.warn(
                    f"{quoted(name)} has almost no variant reads, but is read as a tumour. "
                    "If it is a second normal, name it with --normal"
                )
        elif name in signs and signs[name].weight == Weight.STRONG:
            raise piece.refusal(
                f"{quoted(name)} may be the matched normal, since {signs[name].why}, but its "
                f"reads do not show that. {_REMEDY}"
            )
        elif quiet(name, faint=False):
            doubt = f"{quoted(name)} has almost no variant reads, so it may be the matched normal"
            if matters:
                raise piece.refusal(f"{doubt}, but nothing says so. {_REMEDY}")
            piece.warn(f"{doubt}. It is read as a tumour; if it is not, name it with --normal")
    return replace(records, normals=normals)
