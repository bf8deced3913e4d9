"""Recognise columns by their names, whatever the letter case, spacing or punctuation."""

from collections.abc import Mapping, Sequence

from mubpipe._errors import InputError
from mubpipe._wording import listed, quoted
from mubpipe.readers.records._details import DETAILS
from mubpipe.readers.tabular import plain

#: Our name, then the names that other tools use, the most trusted first.
ALIASES = {
    "patient_id": (
        "patient case_id case subject_id subject individual donor_id donor individual_id "
        "participant_id participant patient_name patient_barcode patient_no patient_number"
    ),
    "sample_id": "tumor_sample_barcode tumour_sample_barcode sample sample_name region_id region",
    "mutation_id": "mutation mut_id variant_id variant",
    "present": "",
    "vaf": "t_vaf tumor_vaf tumour_vaf tumor_f i_tumorvaf_wu variant_allele_frequency",
    "alt_count": "t_alt_count alt_counts var_count var_counts alt_allele_depth alt_reads var_reads",
    "ref_count": "t_ref_count ref_counts ref_allele_depth ref_reads",
    "depth": "t_depth total_depth total_reads total_count total_counts read_depth coverage",
    "gene": "hugo_symbol gene_symbol gene_name symbol",
    "chromosome": "chrom chr",
    "position": "start_position pos start",
    "ref": "reference_allele ref_allele",
    "alt": "tumor_seq_allele2 alt_allele variant_allele",
    "change": "",
}
VALUE_COLUMNS = ("present", "vaf", "alt_count", "ref_count", "depth")


_NAMES = {ours: [*map(plain, [ours, *others.split()])] for ours, others in ALIASES.items()}
# In a MAF, Gene is an Ensembl id, and Depth or Sample may be anything.
for _ours in ("gene", "depth"):
    _NAMES[_ours][:2] = _NAMES[_ours][1::-1]
KNOWN_NAMES = frozenset(name for names in _NAMES.values() for name in names)


def header_names(mapping: Mapping[str, str]) -> set[str]:
    """The plain names that mark a row as the header."""
    return {*KNOWN_NAMES, *map(plain, mapping.values())}


def check_mapping(mapping: Mapping[str, str]) -> None:
    if unknown := [ours for ours in mapping if ours not in ALIASES | DETAILS]:
        raise InputError(
            f"the column mapping has {listed(unknown)} where one of our names belongs: "
            f"{', '.join(ALIASES | DETAILS)}"
        )


def find_columns(header: Sequence[str], mapping: Mapping[str, str], path: str) -> dict[str, int]:
    """Our name -> position, for the columns that are there. The user's mapping comes first."""
    positions: dict[str, list[int]] = {}
    for position, name in enumerate(header):
        positions.setdefault(plain(name), []).append(position)
    found = {}
    for ours, theirs in mapping.items():
        if ours in DETAILS:
            continue
        if theirs in header:
            found[ours] = header.index(theirs)
        elif plain(theirs) in positions:
            found[ours] = positions[plain(theirs)][0]
        else:
            raise InputError(
                f"{path}: there is no column {quoted(theirs)} to read as {ours}; "
                f"the columns are {listed(header, 20)}"
            )
    taken = {plain(theirs) for theirs in mapping.values()}
    for ours, names in _NAMES.items():
        match = next((name for name in names if name in positions and name not in taken), None)
        if ours in found or match is None:
            continue
        if len(positions[match]) > 1:
            raise InputError(
                f"{path}: {listed(header[position] for position in positions[match])} "
                f"could each be the {ours} column; remove or rename all but one"
            )
        found[ours] = positions[match][0]
    return found


def value_columns(
    found: Mapping[str, int], mapping: Mapping[str, str], path: str
) -> dict[str, int]:
    """The columns that measure a cell. Empty if there are none."""
    values = {name: found[name] for name in VALUE_COLUMNS if name in found}
    counted = "alt_count" in values and ("depth" in values or "ref_count" in values)
    if "present" in values and ("present" in mapping or not (counted or "vaf" in values)):
        return {"present": values["present"]}
    values.pop("present", None)
    if counted and "alt_count" in mapping and "vaf" not in mapping:
        values.pop("vaf", None)
    if counted:
        return values
    if "vaf" in values:
        return {name: values[name] for name in ("vaf", "depth") if name in values}
    if "alt_count" in values:
        raise InputError(
            f"{path}: the column depth is missing, and alt_count needs it (or ref_count). "
            "Name a column of yours with --column depth=NAME"
        )
    return {}
