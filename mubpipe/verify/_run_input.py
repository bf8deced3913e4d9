"""The input of a stored run, read again, with the settings that run.json records for it."""

import dataclasses
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from mubpipe._errors import InputError
from mubpipe._files import is_url
from mubpipe._patient import Failure, Patient
from mubpipe._settings import Settings
from mubpipe.readers import (
    ReadOptions,
    bins_by_patient,
    open_cohort,
    pack_bins,
    read_piece,
    to_patients,
    unpack_rows,
)
from mubpipe.results import FORMAT_VERSION, StoredResults, changed_inputs

#: About how many cells of the input are in memory at once.
BUCKET_CELLS = 2_000_000

Summary = dict[str, Any]
Paths = str | Sequence[str] | None


class RunInput:
    """`moved` says where files are now, by their key in the config, if they have moved."""

    def __init__(self, results: StoredResults, moved: Mapping[str, Paths]) -> None:
        self._results = results
        self.version: int = results.run["format_version"]
        try:
            config = results.run["config"]
            common = _fields_of(Settings, config)
            if self.version == 1:  # Then there was no other model.
                common["model"] = "presence"
            self._common = Settings(**common)
            self._overrides = {
                patient_id: Settings(**common | own)
                for patient_id, own in config.get("overrides", {}).items()
            }
            paths = {
                key: moved.get(key) or self._located(config[key])
                for key in ("input", "sample_sheet", "segments", "clusters")
                if moved.get(key) or config.get(key)
            }
            self._options = ReadOptions(**_fields_of(ReadOptions, config | paths))
            inputs = paths["input"]
        except (AttributeError, KeyError, TypeError, InputError) as error:
            raise InputError(f"{results.url}/run.json has no usable config: {error}") from None
        try:
            self._cohort = open_cohort(inputs, self._options)
        except InputError as error:
            hint = f"{error} (if the run's input has moved, give --input)"
            raise InputError("\n".join(filter(None, [hint, self.older_release()]))) from None
        #: Patients of the input that the summary lacks. Whole once `pairs` has ended.
        self.unlisted: set[str] = set()

    def settings_for(self, patient_id: str) -> Settings:
        return self._overrides.get(patient_id, self._common)

    def older_release(self) -> str | None:
        """What to tell the user if an earlier release's results do not match their input."""
        if self.version == FORMAT_VERSION:
            return None
        return (
            f"These results are in format {self.version}, from an earlier release. If neither they "
            "nor the input were changed, this release reads that input differently, as it does "
            "where a misreading was corrected. The results can still be exported and reported. "
            "To get results that verify, run the cohort again."
        )

    def changed_files(self) -> list[str]:
        return changed_inputs(self._results.run.get("inputs"), self._cohort.files)

    def pairs(self) -> Iterator[tuple[Summary, Patient | Failure | None]]:
        """Each row of the summary, with its patient if the input has one.

        Neither side need be sorted or fit in memory: a large input is read once, and set aside
        in temporary files that follow the order of the results.
        """
        buckets = list(_buckets(self._results.summary_rows()))
        bucket_of = {row["patient_id"]: n for n, rows in enumerate(buckets) for row in rows}
        with tempfile.TemporaryDirectory(prefix="mubpipe-verify-") as scratch:
            files = [Path(scratch, str(bucket)) for bucket in range(len(buckets))]
            tables: list[pa.Table] = []
            for bucket, _, packed in self._packed(bucket_of):
                if bucket == 0:  # A small input never goes to disk.
                    tables += unpack_rows(bytes(packed))
                else:
                    with files[bucket].open("ab") as stream:
                        stream.write(packed)
            for file, rows in zip(files, buckets, strict=True):
                tables += unpack_rows(file.read_bytes()) if file.exists() else ()
                outcomes = to_patients(pa.concat_tables(tables), self._options) if tables else ()
                patients = {each.patient_id: each for each in outcomes}
                tables.clear()
                for row in rows:
                    yield row, patients.get(row["patient_id"])

    def _packed(self, bucket_of: Mapping[str, int]) -> Iterator[tuple[int, int, memoryview]]:
        for piece in self._cohort.pieces():
            for table in read_piece(dataclasses.replace(piece, quiet=True)):
                table = table.combine_chunks()
                buckets = bins_by_patient(table, lambda each: bucket_of.get(each, -1))
                self.unlisted.update(table["patient_id"].filter(buckets < 0).unique().to_pylist())
                yield from pack_bins(table, buckets, None)

    def _located(self, path: Any) -> Any:
        """As in any config, a relative path starts from the folder of the file."""
        if isinstance(path, list):
            return list(map(self._located, path))
        return path if is_url(path) or os.path.isabs(path) else f"{self._results.url}/{path}"


def _fields_of(cls: type, config: Mapping[str, Any]) -> dict[str, Any]:
    names = [field.name for field in dataclasses.fields(cls) if field.name in config]
    return {n: tuple(config[n]) if isinstance(config[n], list) else config[n] for n in names}


def _buckets(summary: Iterator[Summary]) -> Iterator[list[Summary]]:
    bucket: list[Summary] = []
    cells = 0
    for row in summary:
        bucket.append(row)
        # A failed patient has no recorded size, so is taken to be of a usual one.
        cells += (row["samples"] or 10) * (row["mutations"] or 1000)
        if cells >= BUCKET_CELLS:
            yield bucket
            bucket, cells = [], 0
    yield bucket
