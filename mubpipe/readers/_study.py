"""A cBioPortal study folder, of which only the mutations and the list of samples are input."""

import os
import re
from collections.abc import Sequence

from mubpipe._errors import InputError
from mubpipe.readers.tabular import base_name, beside, is_file, read_lines

_MUTATIONS = r"data_mutations(_extended|_uncalled)?\.txt(\.gz)?"


def _described(files: Sequence[str], mark: str, usual: str) -> list[str]:
    """The data files whose meta files have this mark, or failing that, with the usual name."""
    found: list[str] = []
    for path in (path for path in files if base_name(path).startswith("meta")):
        text = "".join(read_lines(path, None))
        name = re.search(r"^data_filename:\s*(.*\S)", text, re.MULTILINE)
        if name and re.search(rf":\s*({mark})\s*$", text, re.MULTILINE):
            found += filter(is_file, [beside(path, name[1])])
    return found or [path for path in files if re.fullmatch(usual, base_name(path))]


def study_files(found: Sequence[tuple[str, bool]]) -> tuple[list[tuple[str, bool]], dict[str, str]]:
    """`found` without the other files of any study, and the sample sheet of each that is left."""
    files = list(found)
    sheets: dict[str, str] = {}
    # A study's own file, or its mutations beside a file that describes them.
    folders = [
        {os.path.dirname(path) for path, _ in found if re.fullmatch(name, base_name(path))}
        for name in (r"meta_study\.txt", _MUTATIONS, r"(meta_.*|data_clinical_sample)\.txt")
    ]
    for folder in sorted(folders[0] | (folders[1] & folders[2]), reverse=True):
        inside = {path for path, _ in files if not folder or path.startswith(f"{folder}/")}
        own = sorted(path for path in inside if os.path.dirname(path) == folder)
        mutations = _described(own, "MUTATION_(EXTENDED|UNCALLED)", _MUTATIONS)
        if not mutations:
            raise InputError(f"{folder or '.'}: this cBioPortal study has no data_mutations.txt")
        files = [file for file in files if file[0] not in inside] + [
            (path, True) for path in mutations
        ]
        for sheet in _described(own, "SAMPLE_ATTRIBUTES", r"data_clinical_sample\.txt")[:1]:
            sheets |= dict.fromkeys(mutations, sheet)
    return files, sheets
