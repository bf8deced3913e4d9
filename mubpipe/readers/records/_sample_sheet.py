"""Sample sheets, which say whose each sample or file is, and what is known of it."""

import logging
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from mubpipe._errors import InputError
from mubpipe._files import is_url
from mubpipe._wording import counted, listed, quoted
from mubpipe.readers.records._columns import find_columns, header_names
from mubpipe.readers.records._details import find_details, read_details
from mubpipe.readers.records._read_options import ReadOptions
from mubpipe.readers.records._sheet_roles import Kind, read_roles
from mubpipe.readers.tabular import (
    Body,
    Labels,
    Sheet,
    base_name,
    beside,
    canonical,
    open_sheet,
    plain,
    stem,
)

_FILE = (
    "file", "filename", "path", "filepath", "vcf", "vcffile", "vcfpath", "maf",
    "somaticvcf", "tumorvcf", "tumourvcf", "maffile", "mafpath",
)  # fmt: skip
#: What a sheet of tumour-normal pairs calls its samples.
_TUMOUR = tuple(
    f"{a}{b}" for a in ("tumor", "tumour") for b in ("", "sample", "sampleid", "name", "id")
)
# MesKit's Tumor_ID, and cBioPortal's.
_SITE = ("tumorid", "tumourid", "tumorsite", "tumoursite", "samplesite")


class SampleRow(NamedTuple):
    patient: str
    sample: str
    file: str
    kind: Kind = Kind.OTHER
    #: The matched normal that the row names.
    paired: str = ""
    #: Purity, site and time, as far as they are given, and what is wrong with them.
    details: tuple[tuple[str, float | str], ...] = ()
    fault: str | None = None

    @property
    def normal(self) -> bool:
        return self.kind is Kind.NORMAL


@dataclass(frozen=True)
class SampleSheet:
    path: str
    entries: tuple[SampleRow, ...]
    #: The optional columns that it has.
    details: frozenset[str] = frozenset()
    #: Set in the part of a sheet that `for_file` gives, if the sheet lists that file.
    of_file: bool = False
    #: Then, its patients' other rows that may describe a sample in the file.
    related: tuple[SampleRow, ...] = ()

    @cached_property
    def _by_stem(self) -> dict[str, list[SampleRow]]:
        entries: dict[str, list[SampleRow]] = {}
        for entry in self.entries:
            if entry.file:
                entries.setdefault(stem(entry.file), []).append(entry)
        return entries

    @cached_property
    def _by_patient(self) -> dict[str, list[SampleRow]]:
        entries: dict[str, list[SampleRow]] = {}
        for entry in self.entries:
            entries.setdefault(entry.patient, []).append(entry)
        return entries

    def _closeness(self, file: str, path: str) -> int:
        """3 for the path from the sheet's folder, 2 for its ending, 1 for the name, 0 the stem."""
        full = canonical(path)
        if canonical(file if is_url(file) else beside(self.path, file)) == full:
            return 3
        return (
            2 if full.endswith(f"/{os.path.normpath(file)}") else base_name(file) == base_name(path)
        )

    def choose(self, paths: Sequence[str]) -> dict[str, "SampleSheet"]:
        """The files to read, each with its part of the sheet."""
        claims: dict[str, dict[str, int]] = {}
        for path in paths:
            files = {entry.file for entry in self._by_stem.get(stem(path), ())}
            closeness = {file: self._closeness(file, path) for file in files}
            best = sorted(file for file in files if closeness[file] == max(closeness.values()))
            if len(best) > 1 and closeness[best[0]] < 3:
                raise InputError(
                    f"{self.path}: {listed(best)} could each be {path}; give their full paths"
                )
            for file in best:
                claims.setdefault(file, {})[path] = closeness[file]
        rows: dict[str, list[SampleRow]] = {}
        for file, closeness in claims.items():
            path, *rivals = (
                each for each in closeness if closeness[each] == max(closeness.values())
            )
            if rivals:
                raise InputError(
                    f"{self.path}: {quoted(file)} could be {path} or {rivals[0]}; "
                    "give each file a row, with its path from the sheet's folder"
                )
            own = (entry for entry in self._by_stem[stem(file)] if entry.file == file)
            rows.setdefault(path, []).extend(own)
        unread = {entry.file for entry in self.entries} - claims.keys() - {""}
        self._warn("lists {} that the input does not have", sorted(unread))
        if rows and all(entry.file or entry.normal for entry in self.entries):
            skipped = [path for path in paths if path not in rows]
            self._warn("chooses the files to read, so it skips {} that it does not list", skipped)
            paths = [path for path in paths if path in rows]
        # Mutect2's raw calls lie beside its filtered ones, and would let every record pass.
        stems = {beside(path, stem(path)) for path in paths}
        raw = [p for p in paths if p not in rows and beside(p, f"{stem(p)}.filtered") in stems]
        self._warn(
            "does not choose between raw and filtered calls, so it skips {} of raw ones", raw
        )
        paths = [path for path in paths if path not in raw]
        return {path: self._part(rows[path]) if path in rows else self for path in paths}

    def _warn(self, message: str, files: Sequence[str]) -> None:
        if files:
            what = message.format(counted(len(files), "file"))
            names = ", ".join(files[:6]) + ", ..." * (len(files) > 6)
            logging.getLogger("mubpipe").warning("%s %s: %s", self.path, what, names)

    def _part(self, entries: Sequence[SampleRow]) -> "SampleSheet":
        related = self.rows_of({entry.patient for entry in entries})
        related = [row for row in related if (row.normal or not row.file) and row not in entries]
        return replace(self, entries=tuple(entries), of_file=True, related=tuple(related))

    def rows_for(self, name: str) -> Sequence[SampleRow]:
        """The rows that may describe the samples of a file, which may bear its patient's name."""
        if self.of_file:
            return (*self.entries, *self.related)
        return self._by_patient.get(name, self.entries)

    def rows_of(self, patients: Iterable[str]) -> list[SampleRow]:
        own = (entry for name in sorted(patients) for entry in self._by_patient.get(name, ()))
        return [*own, *self.related]

    @property
    def sample_of_file(self) -> str | None:
        """The one tumour sample that the sheet says this file holds."""
        entries = [entry for entry in self.entries if not entry.normal] or self.entries
        names = {entry.sample or stem(entry.file) for entry in entries} if self.of_file else set()
        return names.pop() if len(names) == 1 else None

    def name_for(self, column: str, path: str) -> str:
        """The id of a file's only tumour sample, which callers often name just TUMOR."""
        generic = plain(column) in ("tumor", "tumour", "sample", "sample1", "unknown")
        if self.of_file:
            given = any(entry.sample for entry in self.entries)
            return (self.sample_of_file if given or generic else None) or column
        listed_names = {entry.sample for entry in self.entries}
        if generic or (column not in listed_names and stem(path) in listed_names):
            # R1.somatic.snvs.vcf and sarek's R1_vs_BL.strelka.vcf are both R1's.
            text = f"{stem(path)}."
            prefixes = [n for n in listed_names if text.startswith((f"{n}.", f"{n}_vs_"))]
            return max(prefixes, key=len, default=stem(path))
        return column

    def patients_of(self, path: str) -> list[str]:
        mine = [entry for entry in self.entries if self.of_file or entry.sample == stem(path)]
        return sorted({entry.patient for entry in mine})


def _columns(sheet: Sheet, options: ReadOptions) -> dict[str, int]:
    names = [plain(name) for name in sheet.header]
    mapping = {ours: name for ours, name in options.columns.items() if plain(name) in names}
    found = find_columns(sheet.header, mapping, sheet.path)
    columns = {name: at for name, at in found.items() if name in ("patient_id", "sample_id")}
    details = find_details(sheet.header, mapping)
    columns |= {name: details[name] for name in ("purity", "site", "time") if name in details}
    for ours, choices in (("file", _FILE), ("sample_id", _TUMOUR), ("site", _SITE)):
        free = (n for n in choices if n in names and names.index(n) not in columns.values())
        if ours not in columns and (choice := next(free, None)):
            columns[ours] = names.index(choice)
    return columns


def _details(
    columns: dict[str, Labels], body: Body
) -> tuple[list[dict[str, float | str]], dict[int, str]]:
    read = read_details(
        {name: columns[name] for name in ("purity", "site", "time") if name in columns}
    )
    rows: list[dict[str, float | str]] = [{} for _ in body.numbers]
    for name, column in read.columns.items():
        values = column.to_list() if isinstance(column, Labels) else column.tolist()
        for row, value in zip(rows, values, strict=True):
            if value and not (isinstance(value, float) and math.isnan(value)):
                row[name] = value
    faults = {
        row: str(body.refusal(row, describe(row)))
        for bad, describe in read.faults
        for row in bad.nonzero()[0].tolist()
    }
    return rows, faults


def read_sample_sheet(path: str, options: ReadOptions) -> SampleSheet:
    known = {*header_names(options.columns), *_FILE, *_TUMOUR}
    sheet = open_sheet(path, known, options.encoding)
    found = _columns(sheet, options)
    if "patient_id" not in found or found.keys().isdisjoint(["sample_id", "file"]):
        raise InputError(
            f"{path}: a sample sheet needs the column patient_id, and sample_id or file or both; "
            f"the columns are {listed(sheet.header, 20)}"
        )
    ids = {found.get(name) for name in ("patient_id", "sample_id", "file")}
    ours = {at: name for name, at in found.items()}
    others = {ours.get(at, plain(n)): at for at, n in enumerate(sheet.header) if at not in ids}
    wanted = [*found.values(), *others.values()]
    body = sheet.read(wanted, short_rows=True, optional=set(wanted) - ids)
    body.refuse_ragged()
    columns = {name: body.cells[:, at] for at, name in enumerate(found)}
    texts = {name: body.cells[:, at].to_list() for at, name in enumerate(others, len(found))}
    kinds, named = read_roles(texts, body)
    details, faults = _details(columns, body)
    patients, samples, files = (
        columns[name].to_list() if name in columns else [""] * len(kinds)
        for name in ("patient_id", "sample_id", "file")
    )
    # nf-core/sarek calls a pair TUMOUR_vs_NORMAL.
    paired = {row: name.partition("_vs_")[2] for row, name in enumerate(samples)} | dict(named)
    normals = {(patients[row], name) for row, name in paired.items() if name}
    entries = []
    for row, (patient, sample, file) in enumerate(zip(patients, samples, files, strict=True)):
        if not patient or not (sample or file):
            raise body.refusal(row, "the patient or the sample is empty")
        kind = kinds[row]
        if kind is not Kind.TUMOUR and ((patient, sample) in normals or paired[row]):
            kind = Kind.NORMAL if (patient, sample) in normals else Kind.TUMOUR
        about = tuple(details[row].items())
        file = file.replace("\\", "/")
        entries.append(SampleRow(patient, sample, file, kind, paired[row], about, faults.get(row)))
    return SampleSheet(path, tuple(entries), frozenset(name for row in details for name in row))
