"""A finished result folder, opened for `verify`, the exports and the report."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa

from mubpipe._errors import InputError
from mubpipe._files import file_system
from mubpipe._phylogeny import Phylogeny
from mubpipe.results.store._store import Store
from mubpipe.results.store._stored_table import StoredTable
from mubpipe.results.tables import FORMAT_VERSION, PHYLOGENY_TABLES, SCHEMAS, MalformedRows, decode


class StoredResults:
    """Nothing is read until it is asked for, and a cohort is never held whole unless it is."""

    def __init__(self, url: str, run: dict[str, Any]) -> None:
        self.url = url
        #: The content of run.json.
        self.run = run
        system, path = file_system(url)
        self._tables = {
            name: StoredTable(system, f"{path}/{name}.parquet", schema)
            for name, schema in (SCHEMAS | {"sweep": SCHEMAS["summary"]}).items()
        }

    @property
    def is_sweep(self) -> bool:
        """A sweep has the table `sweep` alone. Its trees are in `sweep_folders()`."""
        return bool(self.run.get("sweep"))

    def sweep_folders(self) -> dict[str, "StoredResults"]:
        """The result folder of each threshold, by its name, lowest first. Empty if no sweep."""
        try:
            entries = sorted(self.run.get("sweep") or [], key=lambda each: float(each["threshold"]))
            names = [entry["folder"] for entry in entries]
            if not all(re.fullmatch(r"\w[\w.+-]*", name) for name in names):
                raise ValueError
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{self.url}/run.json is damaged: its sweep is not valid") from None
        return {name: open_results(f"{self.url}/{name}") for name in names}

    def cohorts(self) -> dict[str, "StoredResults"]:
        """The folders that hold trees: those of a sweep, or else this one, under the name ""."""
        return self.sweep_folders() or {"": self}

    def table(self, name: str, columns: list[str] | None = None) -> pa.Table:
        """A whole table, or some of its columns."""
        return self.stored(name).read(columns)

    def stored(self, name: str) -> StoredTable:
        """A table, unread."""
        if self.is_sweep and name != "sweep":
            example = next(iter(self.sweep_folders().values())).url
            raise InputError(f"{self.url} is a sweep: name one threshold's folder, as in {example}")
        return self._tables[name]

    def summary_rows(self, patient_ids: Iterable[str] | None = None) -> Iterator[dict[str, Any]]:
        """The summary of every patient, or of those named, in the quickest order to read."""
        summary = self.table("summary")
        stored = summary["patient_id"].to_pylist()
        wanted = set(stored if patient_ids is None else patient_ids)
        if absent := sorted(wanted.difference(stored)):
            raise InputError(f"{self.url} has no patient {absent[0]!r}")
        place = {each: n for n, each in enumerate(self.stored("samples").patient_ids())}
        rows = [row for row, each in enumerate(stored) if each in wanted]
        rows.sort(key=lambda row: place.get(stored[row], -1))
        for start in range(0, len(rows), 1024):
            yield from summary.take(rows[start : start + 1024]).to_pylist()

    def rows(self, patient_id: str) -> dict[str, pa.Table]:
        """One patient's rows of each table that, with the summary, holds its phylogeny."""
        return {name: self.stored(name).rows(patient_id) for name in PHYLOGENY_TABLES[1:]}

    def phylogenies(self, patient_ids: Iterable[str] | None = None) -> Iterator[Phylogeny]:
        """The patients that have a tree, or those of them that are named, in stored order."""
        for row in self.summary_rows(patient_ids):
            if row["status"] == "failed":
                continue
            try:
                yield decode(row, self.rows(row["patient_id"]))
            except MalformedRows as error:
                raise InputError(
                    f"{self.url}: the result of patient {row['patient_id']!r} is damaged: {error}"
                ) from None


def open_results(url: str | os.PathLike[str]) -> StoredResults:
    """Open a path or fsspec URL. InputError unless it holds a finished run that we can read."""
    url = os.fspath(url).rstrip("/") or "/"
    system, path = file_system(url)
    system.invalidate_cache()
    content = None if system.isfile(path) else Store(url).read("run.json")
    if content is None:
        cause = "it has no run.json" if system.exists(path) else "it does not exist"
        raise InputError(f"{url} is not a result folder: {cause}")
    try:
        run = json.loads(content)
    except ValueError as error:
        raise InputError(f"{url}/run.json is damaged: {error}") from None
    version = run.get("format_version") if isinstance(run, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{url}/run.json is damaged: it has no valid format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{url} is in result format {version}, and this mubpipe reads up to format "
            f"{FORMAT_VERSION}: upgrade mubpipe"
        )
    if run.get("state") != "complete":
        raise InputError(
            f"{url} holds an unfinished run: see `mubpipe status`, and if it has stopped, "
            "run the same command again to finish it"
        )
    return StoredResults(url, run)
