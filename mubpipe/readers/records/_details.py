"""The optional columns: purity, copy number, and what is known of a sample or a mutation.

No tree at a threshold depends on them. So a fault in them is no error here: it goes with the
patient, and only the frequency model fails on it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mubpipe._arrays import Floats
from mubpipe.readers.tabular import UNKNOWN, BadRows, Labels, parse_proportions, plain

#: Our name, then the names that other tools use, the most trusted first.
DETAILS = {
    "purity": "tumour_content tumor_content tumour_purity tumor_purity acf cellularity",
    "major_cn": "copy_number_a nmajor cn_major major_copy_number",
    "minor_cn": "copy_number_b nminor cn_minor minor_copy_number",
    "normal_cn": "",
    "var_read_prob": "",
    "effect": "variant_classification consequence exonicfunc_refgene exonic_func variant_effect",
    "site": "",
    "time": "timepoint",
    # Not `cluster`: many tables have one, and only --clusters says to trust it.
    "user_cluster": "",
}
#: A column of the cohort table alone: where a mutation is, if its id does not say.
LOCUS = "locus"
_MAX_COPIES = 10_000
_COPIES = "a number of copies, 0 or more"
#: For those that are numbers: the least and the greatest value, and how to word that.
_RANGES = {
    "purity": (1e-9, 1, "the share of tumour cells, above 0 and at most 1"),
    "major_cn": (0, _MAX_COPIES, _COPIES),
    "minor_cn": (0, _MAX_COPIES, _COPIES),
    "normal_cn": (0, _MAX_COPIES, _COPIES),
    "var_read_prob": (0, 1, "a probability, from 0 to 1"),
}
NUMERIC_DETAILS = tuple(_RANGES)


@dataclass(frozen=True)
class Details:
    """Columns by our names, with NaN or no text where nothing is given, or the value is bad."""

    columns: Mapping[str, Floats | Labels] = field(default_factory=dict)
    faults: Sequence[BadRows] = ()


def find_details(header: Sequence[str], mapping: Mapping[str, str]) -> dict[str, int]:
    """Our name -> position, for the optional columns that are there."""
    names = [plain(name) for name in header]
    taken = {plain(theirs) for theirs in mapping.values()}
    found = {}
    for ours, others in DETAILS.items():
        choices = [name for name in map(plain, [ours, *others.split()]) if name not in taken]
        choices = [plain(mapping[ours])] if ours in mapping else choices
        if match := next((name for name in choices if name in names), None):
            found[ours] = names.index(match)
    return found


def _out_of_range(name: str, values: Floats) -> BadRows:
    least, most, meaning = _RANGES[name]

    def describe(row: int) -> str:
        value, remedy = values[row], "Correct it, or leave it empty"
        if name == "purity" and 1 < value <= 100:
            remedy = f"If it is a percentage, write {value / 100:g}"
        elif name == "purity" and value == 0:
            remedy = "Leave out a sample with no tumour cells with --normal, or leave it empty"
        return f"{name} is {value:g}, but it must be {meaning}. {remedy}"

    return BadRows((values < least) | (values > most), describe)


def read_details(columns: Mapping[str, Floats | Labels]) -> Details:
    """Parse and check the columns. Those that are numbers may come as text."""
    read: dict[str, Floats | Labels] = {}
    faults = []
    for name, column in columns.items():
        if name not in _RANGES:
            assert isinstance(column, Labels)
            read[name] = column.map(lambda text: None if text.casefold() in UNKNOWN else text)
            continue
        values = column
        if isinstance(values, Labels):
            values, signed, words = parse_proportions(values, name)
            values = np.where(signed, (values / 100).round(14), values)
            faults.append(words)
        faults.append(outside := _out_of_range(name, values))
        read[name] = np.where(outside.rows, np.nan, values) if outside.rows.any() else values
    has, lacks = ("major_cn", "minor_cn") if "major_cn" in read else ("minor_cn", "major_cn")
    if isinstance(alone := read.get(has), np.ndarray) and lacks not in read:
        message = f"there is {has} but no column {lacks}. Name it with --column {lacks}=NAME"
        faults.append(BadRows(~np.isnan(alone), lambda _: message))
    return Details(read, faults)
