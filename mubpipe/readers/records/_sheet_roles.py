"""The ways in which a sample sheet says which samples are normals."""

import re
from collections.abc import Mapping, Sequence
from enum import Enum, auto

from mubpipe._wording import quoted
from mubpipe.readers.tabular import UNKNOWN, Body, plain

#: Columns of words, columns of yes and no, and columns that name a tumour's matched normal.
_KINDS = re.compile(
    r"(sample|tissue|specimen)?(type|status|role|class)|tumou?r(or)?normal|normal(or)?tumou?r|tn"
)
#: These often hold something else, so a word that is not understood is no error.
_LOOSE_KINDS = re.compile(r"(sample)?(tissue|group|condition|category|source|phenotype|kind|site)")
_NORMALS = re.compile(
    r"(is|matched|paired)?(normal|norm|germline|control)(sample)?(id|name|barcode)?"
)
_TUMOURS = re.compile(r"(is)?tumou?r")
#: TCGA's codes of sample types, in digits and in letters.
_TCGA_NORMAL, _TCGA_TUMOUR = r"1[0-4]|n(b[cm]?|t|ebv)", r"0[1-9]|t([prbm]|a[pm]|r?bm|rb)"
_YES, _NO = ("1", "true", "yes", "y", "x", "t"), ("0", "false", "no", "n", "f")


class Kind(Enum):
    NORMAL = auto()
    TUMOUR = auto()
    #: Such as blood, which is the normal of a solid tumour and the tumour of a leukaemia.
    USUALLY_NORMAL = auto()
    #: Such as FFPE, which says nothing of it.
    OTHER = auto()


_WORDS = {
    Kind.NORMAL: r"n|gl|norm|normals?|germline|control|ctrl|ctl|healthy|reference|constitutional",
    Kind.TUMOUR: r"[tpmr]|tum|(tumou?r|cancer|prim|metasta|relap|recur|xeno|organoid|diagnos"
    r"|malignan|neoplas|lesion|region|biops|resect|progress|invasive|dysplas|polyp|ascites|effusion)"
    r".*|.*(omas?|emia)|mets?|pdx|pdo|dx|case|somatic|line|cellline|ctdna|cfdna|plasma|ctc|dcis",
    Kind.USUALLY_NORMAL: r"blood|pbmcs?|pbl|wbc|buffy(coat)?|saliva|buccal|leu[ck]ocytes?",
    Kind.OTHER: r"ffpe|ff|fresh|frozen|wes|wxs|wgs|exome|genome|panel|targeted|[dr]na|tissue|solid"
    r"|alive|living|dead|deceased|ok|pass(ed)?|done|completed?|other|unknown|unspecified|applicable"
    r"|(pre|post|on|un)?treat(ed|ment)|pre|post|baseline|remission|autopsy|local|distant|lymph|node"
    r"|ln|marrow|bm|bone|liver|lung|brain|skin|breast|colon|ovary|kidney|pancreas|prostate"
    r"|omentum|peritoneum|pleura|adrenal|core|needle|excision|surgical|fna|cytology",
}


def _kind(text: str, column: str) -> Kind | None:
    if text.casefold() in UNKNOWN:
        return Kind.OTHER
    if column == "status" and text in ("0", "1", "0.0", "1.0"):  # As in nf-core/sarek.
        return Kind.NORMAL if text[0] == "0" else Kind.TUMOUR
    if column.startswith("sampletype") and re.fullmatch(_TCGA_NORMAL, text, re.IGNORECASE):
        return Kind.NORMAL
    if column.startswith("sampletype") and re.fullmatch(_TCGA_TUMOUR, text, re.IGNORECASE):
        return Kind.TUMOUR
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    words = [*re.findall(r"[^\W\d_]+", spaced), plain(text)]
    if re.search(r"non[\W_]?(tumou?r|malignan|cancer|neoplas)|^\w*(?<!ab)normal\d*$", spaced):
        return Kind.NORMAL
    kinds = [k for k, pattern in _WORDS.items() if any(re.fullmatch(pattern, w) for w in words)]
    if kinds[:2] == [Kind.NORMAL, Kind.TUMOUR] and not {"adjacent", "matched"}.intersection(words):
        return None
    return kinds[0] if kinds else None


def _flags(name: str, texts: Sequence[str], body: Body) -> list[Kind] | None:
    """None if the column holds names, and not yes or no."""
    is_normal = _NORMALS.fullmatch(name) is not None
    yes, no = (Kind.NORMAL, Kind.TUMOUR) if is_normal else (Kind.TUMOUR, Kind.NORMAL)
    meaning = dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, no) | dict.fromkeys(UNKNOWN, Kind.OTHER)
    given = {text.casefold() for text in texts} - UNKNOWN
    if given & {"tumor", "tumour"} or (given == {"normal"} and not all(texts)):
        meaning |= {"normal": Kind.NORMAL, "tumor": Kind.TUMOUR, "tumour": Kind.TUMOUR}
    elif (not name.startswith("is") and (given <= {"n"} or given.isdisjoint(meaning))) or (
        not name.startswith("is") and all(text.isdigit() for text in given) and given - {"0", "1"}
    ):
        return None
    for row, text in enumerate(texts):
        if text.casefold() not in meaning:
            raise body.refusal(row, f"{name} is {quoted(text)}, which is neither yes nor no")
    return [meaning[text.casefold()] for text in texts]


def _loose_words(name: str, texts: Sequence[str]) -> list[Kind]:
    """Any column may mark normals, but a karyotype is `normal` too, and a site N may be a node."""
    words = {plain(text) for text in set(texts)}
    is_loose = _LOOSE_KINDS.fullmatch(name) is not None
    opposed = bool(words & {"tumor", "tumour"}) or (words == {"t", "n"} and "site" not in name)
    meaning = dict.fromkeys(texts, Kind.OTHER)
    for text in meaning if is_loose or opposed else ():
        if (kind := _kind(text, name)) in (Kind.NORMAL, Kind.USUALLY_NORMAL):
            plainly = is_loose and re.search("(?<!ab)normal|germline", text, re.IGNORECASE)
            is_sure = kind is Kind.NORMAL and (plainly or (opposed and len(words - {""}) == 2))
            meaning[text] = Kind.NORMAL if is_sure else Kind.USUALLY_NORMAL
    return [meaning[text] for text in texts]


def _words(name: str, texts: Sequence[str]) -> Sequence[Kind | None]:
    """None for a word that is not understood."""
    if not _KINDS.fullmatch(name):
        return _loose_words(name, texts)
    meaning = {text: _kind(text, name) for text in set(texts)}
    return [meaning[text] for text in texts]


def read_roles(
    columns: Mapping[str, Sequence[str]], body: Body
) -> tuple[list[Kind], list[tuple[int, str]]]:
    """What each row's sample is, and the matched normals that rows name."""
    votes: dict[str, Sequence[Kind | None]] = {}
    named: list[tuple[int, str]] = []
    for name, texts in columns.items():
        if not (_NORMALS.fullmatch(name) or _TUMOURS.fullmatch(name)):
            votes[name] = _words(name, texts)
        elif (flags := _flags(name, texts, body)) is not None:
            votes[name] = flags
        elif _NORMALS.fullmatch(name):
            named += ((row, t) for row, t in enumerate(texts) if t.casefold() not in UNKNOWN)
    roles = [Kind.OTHER] * len(body.numbers)
    for row, said in enumerate(zip(*votes.values(), strict=True)):
        # Beside SAMPLE_TYPE Primary, cBioPortal's SPECIMEN_TYPE may be any kind of surgery.
        if None in said and Kind.NORMAL not in said and Kind.TUMOUR not in said:
            name = list(votes)[said.index(None)]
            raise body.refusal(
                row,
                f"{name} is {quoted(columns[name][row])}, which does not say whether the sample is "
                "a tumour. Write tumour or normal, or rename the column if it means something else",
            )
        if Kind.NORMAL in said and Kind.TUMOUR in said:
            raise body.refusal(
                row, "one column calls this sample a normal, and another a tumour. Correct one"
            )
        roles[row] = next(kind for kind in Kind if kind in said)
    return roles, named
