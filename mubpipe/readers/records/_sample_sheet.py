"""Sample sheets, which say whose each sample or file is."""

import logging
import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mubpipe._errors import InputError
from mubpipe._files import is_url
from mubpipe._wording import counted, listed, quoted
from mubpipe.readers.records._columns import find_columns, header_names
from mubpipe.readers.records._read_options import ReadOptions
from mubpipe.readers.tabular import Sheet, base_name, beside, canonical, open_sheet, plain, stem

_FILE = ("file", "filename", "path", "filepath", "vcf", "vcffile", "vcfpath", "maf")
_KIND = ("normal", "isnormal", "type", "sampletype", "status", "tissuetype", "role")
_NORMAL_WORDS = ("normal", "germline", "matchednormal", "bloodderivednormal", "solidtissuenormal")
_YES = ("1", "true", "yes", "y", "x")


class SampleRow(NamedTuple):
    patient: str
    sample: str
    file: str
    normal: bool


@dataclass(frozen=True)
class SampleSheet:
    path: str
    entries: tuple[SampleRow, ...]
    #: Set in the part of a sheet that `for_file` gives, if the sheet lists that file.
    of_file: bool = False

    @cached_property
    def _by_stem(self) -> dict[str, list[SampleRow]]:
        entries: dict[str, list[SampleRow]] = {}
        for entry in self.entries:
            if entry.file:
                entries.setdefault(stem(entry.file), []).append(entry)
        return entries

    def _entries_of(self, path: str) -> list[SampleRow]:
        """By the path from the sheet's folder; failing that by its ending, or by the name."""
        entries = self._by_stem.get(stem(path), [])
        full = canonical(path)
        exact = [
            entry
            for entry in entries
            if canonical(entry.file if is_url(entry.file) else beside(self.path, entry.file))
            == full
        ]
        ending = [entry for entry in entries if full.endswith(f"/{os.path.normpath(entry.file)}")]
        named = [entry for entry in entries if base_name(entry.file) == base_name(path)]
        matches = exact or ending or named or entries
        if len({entry.file for entry in matches}) > 1 and not exact:
            files = listed(sorted({entry.file for entry in matches}))
            raise InputError(f"{self.path}: {files} could each be {path}; give their full paths")
        return matches

    def for_file(self, path: str) -> "SampleSheet":
        entries = self._entries_of(path)
        return SampleSheet(self.path, tuple(entries), of_file=True) if entries else self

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
            # R1.somatic.snvs.vcf and R1.somatic.indels.vcf are both R1's.
            prefixes = [name for name in listed_names if f"{stem(path)}.".startswith(f"{name}.")]
            return max(prefixes, key=len, default=stem(path))
        return column

    def is_normal(self, sample: str) -> bool:
        return any(entry.normal and entry.sample == sample for entry in self.entries)

    def patients_of(self, path: str) -> list[str]:
        mine = [entry for entry in self.entries if self.of_file or entry.sample == stem(path)]
        return sorted({entry.patient for entry in mine})

    def check_files(self, paths: Iterable[str]) -> None:
        """Each file that is listed should be one of the input's, and must not be two."""
        read: dict[str, str] = {}
        for path in dict.fromkeys(paths):
            for entry in self._entries_of(path):
                if read.setdefault(entry.file, path) != path:
                    raise InputError(
                        f"{self.path}: {quoted(entry.file)} could be {read[entry.file]} or {path}; "
                        "give each file a row, with its path from the sheet's folder"
                    )
        if unread := sorted({entry.file for entry in self.entries} - read.keys() - {""}):
            logging.getLogger("mubpipe").warning(
                "%s lists %s that the input does not have: %s",
                self.path,
                counted(len(unread), "file"),
                listed(unread),
            )


def _columns(sheet: Sheet, options: ReadOptions) -> dict[str, int]:
    names = [plain(name) for name in sheet.header]
    mapping = {ours: name for ours, name in options.columns.items() if plain(name) in names}
    found = find_columns(sheet.header, mapping, sheet.path)
    columns = {name: at for name, at in found.items() if name in ("patient_id", "sample_id")}
    for ours, choices in (("file", _FILE), ("kind", _KIND)):
        if choice := next((name for name in choices if name in names), None):
            columns[ours] = names.index(choice)
    return columns


def read_sample_sheet(path: str, options: ReadOptions) -> SampleSheet:
    sheet = open_sheet(path, {*header_names(options.columns), *_FILE}, options.encoding)
    columns = _columns(sheet, options)
    if "patient_id" not in columns or columns.keys().isdisjoint(["sample_id", "file"]):
        raise InputError(
            f"{path}: a sample sheet needs the column patient_id, and sample_id or file or both; "
            f"the columns are {listed(sheet.header, 20)}"
        )
    body = sheet.read(list(columns.values()), short_rows=True)
    body.refuse_ragged()
    is_flag = "kind" in columns and "normal" in plain(sheet.header[columns["kind"]])
    normal_words = _NORMAL_WORDS + (_YES if is_flag else ())
    texts = [body.cells[:, at].to_list() for at in range(len(columns))]
    entries = []
    for row, cells in enumerate(zip(*texts, strict=True)):
        cell = dict(zip(columns, cells, strict=True))
        normal = plain(cell.get("kind", "")) in normal_words
        file = cell.get("file", "").replace("\\", "/")
        entry = SampleRow(cell["patient_id"], cell.get("sample_id", ""), file, normal)
        if not entry.patient or not (entry.sample or entry.file):
            raise body.refusal(row, "the patient or the sample is empty")
        entries.append(entry)
    return SampleSheet(path, tuple(entries))
