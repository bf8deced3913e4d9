"""Copy-number segments, as ASCAT, FACETS, Battenberg and PURPLE write them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mubpipe._arrays import Floats, Ints
from mubpipe._errors import InputError
from mubpipe._wording import listed, quoted
from mubpipe.readers.records import ALIASES, position
from mubpipe.readers.tabular import Body, base_name, decimal, open_sheet, plain

#: Our name, then the tools' own, the most trusted first.
_NAMES = {
    "patient": f"patient_id {ALIASES['patient_id']}",
    "sample": "sample_id sample sample_name tumor_sample_barcode id",
    "chromosome": "chromosome chrom chr",
    "start": "startpos loc.start start start_position",
    "end": "endpos loc.end end end_position",
    "major": "nMajor nMaj1_A majorAlleleCopyNumber major_cn",
    "minor": "nMinor nMin1_A minorAlleleCopyNumber lcn.em lcn minor_cn",
    "total": "tcn.em tcn total_cn",
    # Battenberg's second state, and the share of cancer cells that is in the first.
    "major2": "nMaj2_A",
    "minor2": "nMin2_A",
    "share": "frac1_A",
}
_PLAIN = {ours: [*map(plain, names.split())] for ours, names in _NAMES.items()}
_LOCUS = re.compile(
    r"(?:^|[\W_])(?:chr)?(\d\d?|[XY]|MT?)(?::(?:g\.)?|[_.-])(\d+)(?!\d)", re.IGNORECASE
)
#: A place in the genome is one number, with the chromosome above these bits.
_BITS = 40
# FACETS numbers X as 23.
_CHROMOSOMES = {"X": 23, "Y": 24, "M": 99, "MT": 99}


def _chromosome(text: str) -> int:
    name = position(text.upper().removeprefix("CHR"))
    is_number = name.isascii() and name.isdigit() and len(name) < 3
    return int(name) if is_number else _CHROMOSOMES.get(name, 0)


def places(ids: Sequence[str]) -> Ints:
    """The places of ids such as chr1:100:C:T, P1:1:100:C or 1_100. -1 where an id has none."""

    def place(text: str) -> int:
        # With colons, a patient's number or a gene's could pass for the chromosome otherwise.
        found = re.search(r"(?:^|:)(?:chr)?(\d\d?|[XY]|MT?):(\d+)(?=:\D|[#_ ]|$)", text, re.I)
        found = found or _LOCUS.search(text)
        if found is None or len(found[2]) > 11:
            return -1
        return (_chromosome(found[1]) << _BITS) + int(found[2])

    return np.fromiter(map(place, ids), np.int64, len(ids))


@dataclass(frozen=True, eq=False)
class Profile:
    """One sample's segments, sorted by their starts. Both ends belong to a segment."""

    path: str
    #: Empty if the table does not say.
    patient: str
    sample: str
    starts: Ints
    ends: Ints
    major: Floats
    minor: Floats

    @property
    def label(self) -> str:
        return self.sample or base_name(self.path)

    def copies_at(self, wanted: Ints) -> tuple[Floats, Floats]:
        """Major and minor copies, with NaN outside the segments."""
        at = np.searchsorted(self.starts, wanted, side="right") - 1
        inside = (at >= 0) & (wanted <= self.ends[at])
        return np.where(inside, self.major[at], np.nan), np.where(inside, self.minor[at], np.nan)


def _numbers(body: Body, at: int, name: str, is_position: bool) -> Floats:
    cells = body.cells[:, at]
    parsed = [decimal(position(text) if is_position else text) for text in cells.texts]
    # PURPLE's estimates can fall a little below 0.
    fine = [v is not None and not v < -1 and not v >= 2**_BITS for v in parsed]
    values: Floats = np.array([*parsed, np.nan], np.float64)[cells.codes]
    bad = ~np.array([*fine, True])[cells.codes] | (np.isnan(values) & is_position)
    if bad.any():
        row, kind = int(bad.argmax()), "a position" if is_position else "a number of copies"
        raise body.refusal(row, f"{name} is {quoted(cells.at(row))}, not {kind}. Correct the row")
    return values.clip(0)


def _copies(numbers: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    minor = numbers["minor"]
    if "major" in numbers:
        major = numbers["major"]
    else:
        # FACETS gives no minor copies where it has too few SNPs. Most often both alleles remain.
        minor = np.where(np.isnan(minor), numbers["total"] >= 2, minor)
        major = (numbers["total"] - minor).clip(0)
    if numbers.keys() >= {"major2", "minor2", "share"}:
        share = numbers["share"]
        mixed = ~np.isnan(numbers["major2"] + numbers["minor2"] + share)
        major = np.where(mixed, share * major + (1 - share) * numbers["major2"], major)
        minor = np.where(mixed, share * minor + (1 - share) * numbers["minor2"], minor)
    return np.maximum(major, minor), np.minimum(major, minor)


def read_segments(path: str, encoding: str | None) -> Iterator[Profile]:
    sheet = open_sheet(path, {name for names in _PLAIN.values() for name in names}, encoding)
    header = [plain(name) for name in sheet.header]
    found = {
        ours: header.index(name)
        for ours, names in _PLAIN.items()
        if (name := next((name for name in names if name in header), None))
    }
    located = found.keys() >= {"chromosome", "start", "end", "minor"}
    if not located or found.keys().isdisjoint(["major", "total"]):
        raise InputError(
            f"{path}: this is not a table of allele-specific segments; its columns are "
            f"{listed(sheet.header, 20)}. Give --segments the table of ASCAT, FACETS, Battenberg "
            "or PURPLE, or one with sample_id, chromosome, start, end, major_cn and minor_cn"
        )
    body = sheet.read(list(found.values()), short_rows=True)
    body.refuse_ragged()
    texts, numbers = {}, {}
    for at, (name, column) in enumerate(found.items()):
        if name in ("patient", "sample", "chromosome"):
            texts[name] = body.cells[:, at].to_list()
        else:
            numbers[name] = _numbers(body, at, sheet.header[column], name in ("start", "end"))
    offsets = np.array([_chromosome(text) << _BITS for text in texts["chromosome"]], np.int64)
    starts, ends = (offsets + numbers[name].astype(np.int64) for name in ("start", "end"))
    major, minor = _copies(numbers)
    blank = [""] * len(starts)
    owners = zip(texts.get("patient", blank), texts.get("sample", blank), strict=True)
    groups: dict[tuple[str, str], list[int]] = {}
    for row, owner in enumerate(owners):
        if offsets[row]:
            groups.setdefault(owner, []).append(row)
    for (patient, sample), group in groups.items():
        rows = np.array(group)[np.lexsort((ends[group], starts[group]))]
        for row in rows[1:][starts[rows[1:]] < ends[rows[:-1]]][:1]:
            raise body.refusal(
                row,
                "this segment overlaps another of the same sample. If the table holds several "
                "samples or patients, name them in the columns sample_id and patient_id",
            )
        yield Profile(path, patient, sample, starts[rows], ends[rows], major[rows], minor[rows])
