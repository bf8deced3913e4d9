"""What `convert` keeps in a Parquet cohort's footer, since it has no rows."""

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from mubpipe._arrays import Bools
from mubpipe._errors import InputError
from mubpipe._patient import Patient
from mubpipe.readers.records import Piece, Remark, Role
from mubpipe.readers.tabular import open_parquet

#: The footer's key for what `convert` left out, so that results still account for it.
_LEFT_OUT_KEY = b"mubpipe.left_out"
_LEFT_OUT_VERSION = 1


def _details(patient: Patient, sample: int) -> list[tuple[str, Any]]:
    columns = {"purity": patient.purity, "site": patient.sites, "time": patient.times}
    given = ((name, column[sample]) for name, column in columns.items() if column is not None)
    return [(name, value) for name, value in given if value and value == value]


def left_out_footer(patients: Sequence[tuple[Patient, Bools]]) -> dict[bytes, str]:
    entries: dict[str, Any] = {}
    for patient, has_row in patients:
        entry: dict[str, Any] = {
            "samples": dict(patient.dropped_samples),
            "mutations": dict(patient.dropped_mutations),
            "empty_samples": list(compress(patient.samples, np.all(~has_row, axis=1))),
        }
        about = {
            name: dict(details)
            for name in entry["empty_samples"]
            if (details := _details(patient, patient.samples.index(name)))
        }
        entry |= {"about": about} if about else {}
        entry |= {"fault": patient.frequency_fault} if patient.frequency_fault else {}
        if any(entry.values()):
            entries[patient.patient_id] = entry
    stored = {"version": _LEFT_OUT_VERSION, "patients": entries}
    return {_LEFT_OUT_KEY: json.dumps(stored, separators=(",", ":"))}


def is_converted(path: str) -> bool:
    try:
        with open_parquet(path) as file:
            return _LEFT_OUT_KEY in (file.metadata.metadata or {})
    except InputError:
        return False


def _remarks(patient: str, entry: Mapping[str, Any]) -> Iterator[Remark]:
    for name in entry["empty_samples"]:
        yield Remark(Role.SAMPLE, patient, name)
    for name, details in entry.get("about", {}).items():
        yield Remark(Role.ABOUT, patient, name, details=tuple(details.items()))
    if "fault" in entry:
        yield Remark(Role.FAULT, patient, note=entry["fault"])
    for name, reason in entry["samples"].items():
        yield Remark(Role.DROPPED_SAMPLE, patient, name, note=reason)
    for name, reason in entry["mutations"].items():
        yield Remark(Role.DROPPED_MUTATION, patient, mutation=name, note=reason)


def left_out(metadata: Mapping[bytes, bytes] | None, piece: Piece) -> dict[str, list[Remark]]:
    if not metadata or _LEFT_OUT_KEY not in metadata:
        return {}
    try:
        stored = json.loads(metadata[_LEFT_OUT_KEY])
        if (version := stored["version"]) == _LEFT_OUT_VERSION:
            return {name: [*_remarks(name, entry)] for name, entry in stored["patients"].items()}
    except (ValueError, LookupError, TypeError, AttributeError):
        raise piece.refusal("the footer's record of what was left out is damaged") from None
    raise piece.refusal(f"this cohort is in format {version}; upgrade mubpipe to read it")
