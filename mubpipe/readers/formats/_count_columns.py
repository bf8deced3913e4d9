"""Find each sample's columns of read counts in a wide table, by their names."""

import re
from collections.abc import Mapping

from mubpipe.readers.formats._sample_columns import is_annotation, is_sample_name, named_by_user
from mubpipe.readers.records import Piece
from mubpipe.readers.tabular import Sheet, proportion

_READS = r"([\W_]?allele)?([\W_]?read)?([\W_]?(counts?|reads|depth|dp|cov))?"
_MEASURES = (
    rf"(t_|n_?|num_?)?((?P<ref_count>rd|(ref(erence)?|wt|wild[\W_]?type){_READS})|(?P<both>ad)"
    rf"|(?P<alt_count>(alt(ernat(iv)?e)?|var(iant)?|mut(ant|ated)?|supporting){_READS}|nv)"
    rf"|(?P<depth>tot(al)?{_READS}|(total[\W_]?|read[\W_]?)?(depth|dp|cov(erage)?)|nr)"
    r"|(?P<vaf>v?af|maf|freq(uency)?))"
)
_NAMINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<sample>.+?)([\W_]+|(?<=\d)|(?-i:(?<=[a-z])(?=[A-Z]))){_MEASURES}\W*",
        rf"{_MEASURES}[\W_]+(?P<sample>.+?)[)\]]?",
    )
]
_RNA = re.compile(r"(^|[\W_])rna(seq)?($|[\W_])", re.IGNORECASE)

#: Sample -> our name for a measure -> its column.
Columns = dict[str, dict[str, int]]


def has_counts(own: Mapping[str, int]) -> bool:
    return "alt_count" in own and ("ref_count" in own or "depth" in own)


def count_columns(sheet: Sheet, piece: Piece) -> Columns:
    """Empty unless some sample has columns that give both its variant reads and its depth."""
    header, head = sheet.header, sheet.head()
    if len(header) > 2 and header[1::2] == header[2::2] and all(header[1:]):
        # AncesTree names each sample twice: for the reference's reads, then the variant's.
        pairs = {
            header[at]: {"ref_count": at, "alt_count": at + 1} for at in range(1, len(header), 2)
        }
        values = [proportion(cell) for cells in head for cell in cells[1:]]
        if 2 * len(pairs) + 1 == len(header) and any((value or 0) > 1 for value in values):
            return pairs
    told, choices = named_by_user(piece), []
    for naming in _NAMINGS:
        found: Columns = {}
        for at, name in enumerate(header):
            match = None if re.fullmatch(_MEASURES, name, re.I) else naming.fullmatch(name)
            if match is None or (is_annotation(match["sample"]) and match["sample"] not in told):
                continue
            cells = [row[at] for row in head if at < len(row)]
            if cells and all(proportion(cell.partition(",")[0]) is None for cell in cells):
                continue
            measure = next(
                key for key, text in match.groupdict().items() if text and key != "sample"
            )
            # R1_ref and r1_alt are one sample's, but D_alt and d_alt are two samples'.
            alike = (n for n in found if n.casefold() == match["sample"].casefold())
            sample = next((n for n in alike if measure not in found[n]), match["sample"])
            sample = match["sample"] if match["sample"] in found else sample
            own = found.setdefault(sample, {})
            # GATK's AD has the reference's reads and then the variant's, and VarScan's the latter.
            if measure == "both" and any("," in cell for cell in cells):
                own["ref_count"] = own["alt_count"] = at
            own.setdefault("alt_count" if measure == "both" else measure, at)
        # Reads of RNA measure expression, and not a share of the cells.
        dna = {n: own for n, own in found.items() if n in told or not _RNA.search(n)}
        found = dna or found
        whole = {
            name for name, own in found.items() if has_counts(own) or {"vaf", "depth"} <= own.keys()
        }
        others = {name for name in found if name in told or is_sample_name(name)}
        choices.append(
            (len(whole), {name: own for name, own in found.items() if name in whole | others})
        )
    samples, best = max(choices, key=lambda choice: choice[0])
    return best if samples else {}
