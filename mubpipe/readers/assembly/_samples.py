"""Decide whose each sample is, and which are left out: the normals, and those not selected."""

import logging
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mubpipe._arrays import Floats
from mubpipe._wording import listed, quoted
from mubpipe.readers.assembly._normals import Name, by_name, is_quiet, keeps_normals
from mubpipe.readers.records import Kind, Piece, ReadOptions, Records, Remark, Role, SampleSheet
from mubpipe.readers.tabular import codes_of, labels, plain, used_texts

NORMAL = "normal sample"
NOT_SELECTED = "not selected"


def _is_unwanted(sample: str, options: ReadOptions) -> bool:
    """Whether the sample is a normal or not selected, going by its name alone."""
    named = by_name(sample) in (Name.NORMAL, Name.LIKELY) and not keeps_normals(options)
    selected = options.samples is None or sample in options.samples
    return named or not selected or sample in (options.normal or ())


def find_normals(
    samples: Sequence[str],
    options: ReadOptions,
    values_of: Callable[[int], tuple[Floats, Floats, Floats]],
    likely: Mapping[str, str],
    settled: Container[str],
    warned: set[str],
) -> dict[str, str]:
    """Normal -> how it was found. A name that merely hints at a normal never drops a sample.

    `values_of` gives a sample's own cells, its row of the matrix, and the other rows.
    """
    normals: dict[str, str] = {}
    for position, sample in enumerate(() if keeps_normals(options) else samples):
        name = by_name(sample)
        if sample in settled:
            continue
        if sample in (options.normal or ()):
            normals[sample] = "--normal names it"
        elif name is Name.NORMAL:
            normals[sample] = "its name says so"
        elif options.samples is None and (name is not None or sample in likely):
            cells, own, others = values_of(position)
            is_likely = name is Name.LIKELY or sample in likely
            # A sheet's `blood` may be plasma, which has the trunk at low VAFs.
            is_low = name is not None and np.count_nonzero(cells >= 0.05) <= 0.05 * len(cells)
            quiet = is_low or is_quiet(own, others)
            if quiet and is_likely:
                why = likely.get(sample, "its name says so")
                normals[sample] = f"{why}, and it has almost no variant reads"
            elif (quiet or is_likely) and sample not in warned:
                warned.add(sample)
                logging.getLogger("mubpipe").warning(
                    "sample %s is read as a tumour. If it is a normal, leave it out with --normal",
                    quoted(sample),
                )
    return normals


def name_samples(records: Records, sheet: SampleSheet, piece: Piece) -> Records:
    """A VCF's columns under the sheet's names. A lone tumour takes the name of its file's row."""
    options = replace(piece.options, samples=None)
    rows = sheet.rows_for(piece.name)
    typed = {*(row.sample for row in rows), *(piece.options.samples or ()), *(options.normal or ())}
    # nf-core/sarek names its columns PATIENT_SAMPLE.
    joined = {f"{row.patient}_{row.sample}": row.sample for row in rows if row.sample}
    renamed = {
        name: joined[name] for name in records.samples if name in joined and name not in typed
    }
    tumours = [
        name
        for name in records.samples
        if not (name in records.normals or _is_unwanted(name, options))
    ]
    if len(records.samples) == 1 and sheet.of_file:
        tumours = tumours or [*records.samples] * all(row.normal for row in sheet.entries)
    if len(tumours) != 1:
        tumours = [name for name in tumours if plain(name) in ("tumor", "tumour")]
    if len(tumours) == 1:
        renamed[tumours[0]] = sheet.name_for(renamed.get(tumours[0], tumours[0]), piece.path)
    names = [renamed.get(name, name) for name in records.samples]
    if len(set(names)) < len(names):
        raise piece.refusal(
            f"by the sample sheet {sheet.path}, the columns {listed(records.samples)} would be "
            f"{listed(names)}. Correct the sheet, so that each has a name of its own"
        )
    return replace(
        records,
        samples=names,
        sample=labels(codes_of(records.sample), names),
        normals={renamed.get(name, name): sign for name, sign in records.normals.items()},
    )


def sample_owners(
    sheet: SampleSheet, samples: Iterable[str], dropped: Collection[str], piece: Piece
) -> dict[str, str]:
    """Sample -> patient. A sample that is left out anyway need not be in the sheet."""
    names = list(dict.fromkeys(samples))
    if sheet.of_file and len(patients := sheet.patients_of(piece.path)) == 1:
        return dict.fromkeys(names, patients[0])
    known: dict[str, set[str]] = {}
    for entry in sheet.entries:
        known.setdefault(entry.sample, set()).add(entry.patient)
    unwanted = {name for name in names if name in dropped or _is_unwanted(name, piece.options)}
    if missing := [name for name in names if name not in known and name not in unwanted]:
        raise piece.refusal(
            f"the sample sheet {sheet.path} has no row for {listed(missing)}. Add them, "
            "name a normal with --normal, or choose the samples to read with --samples"
        )
    owners = {name: min(known[name]) for name in names if len(known.get(name, ())) == 1}
    owners |= {name: piece.name for name in names if piece.name in known.get(name, ())}
    for name in names:
        if name not in owners and name not in unwanted:
            raise piece.refusal(
                f"the sample sheet {sheet.path} gives sample {quoted(name)} to "
                f"{listed(sorted(known[name]))}. Add a file column that tells them apart"
            )
    if len(whose := set(owners.values())) == 1:
        return dict.fromkeys(names, whose.pop())
    return owners


def sheet_remarks(
    sheet: SampleSheet, patients: Collection[str], records: Records, piece: Piece
) -> Iterator[Remark]:
    """What the sheet says of the samples, and those that a MAF may have no row for."""
    present = {*records.samples, *used_texts(records.sample)}
    tumours = present - records.normals.keys()
    lone = tumours.pop() if sheet.of_file and len(tumours) == 1 else ""
    for row in sheet.rows_of(patients):
        if row.paired in present:
            yield Remark(Role.NORMAL, row.patient, row.paired, note="the sample sheet marks it")
        if not (name := row.sample or (lone if row in sheet.entries else "")):
            continue
        if row.normal and (name in present or row not in sheet.related):
            yield Remark(Role.NORMAL, row.patient, name, note="the sample sheet marks it")
        elif row.kind is Kind.USUALLY_NORMAL:
            yield Remark(
                Role.LIKELY_NORMAL, row.patient, name, note="the sample sheet has its tissue"
            )
        if piece.format == "maf" and not row.normal and row not in sheet.related:
            yield Remark(Role.SAMPLE, row.patient, name)
        if row.details:
            yield Remark(Role.ABOUT, row.patient, name, note=sheet.path, details=row.details)
        if row.fault:
            yield Remark(Role.FAULT, row.patient, name, note=row.fault)
