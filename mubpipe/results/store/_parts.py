"""Parts: the rows of some patients in every table, as workers write them and reruns reuse them.

A part exists once its manifest does, which is written last and holds a checksum of each file.
The tables in the result folder are made from the parts only when every patient is done.
"""

import gzip
import json
import zlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from mubpipe.results.store._store import PRIVATE, SCRATCH, Store, StoreError, unique_name
from mubpipe.results.tables import FORMAT_VERSION, SCHEMAS

PARTS = f"{PRIVATE}/parts"
_MANIFEST = ".json.gz"
_VERSION = 1
#: Made from the tables by other commands, and wrong once the tables change.
_DERIVED = ("genes.parquet",)


class PartEntry(NamedTuple):
    """One patient's stored result."""

    patient_id: str
    #: A hash of the patient's data and of the settings that bear on it.
    key: str
    status: str
    #: The time limit that cut the work short. None if more time would add nothing.
    cut_at: float | None


class ResultPart(NamedTuple):
    name: str
    entries: Sequence[PartEntry]
    #: The CRC-32 of each table's file. A table with no rows has no file.
    checksums: Mapping[str, int]

    def file(self, table: str) -> str:
        return f"{PARTS}/{table}-{self.name}.parquet"

    def files(self) -> list[str]:
        return [f"{PARTS}/{self.name}{_MANIFEST}", *map(self.file, self.checksums)]


def pack(values: Mapping[str, Any]) -> bytes:
    """Versioned JSON in gzip, whose checksum shows any damage."""
    versions = {"version": [_VERSION, FORMAT_VERSION]}
    return gzip.compress(json.dumps({**values, **versions}).encode(), compresslevel=1)


def unpack(content: bytes | None) -> dict[str, Any] | None:
    """What `pack` was given, or None if it is missing, damaged or of another version."""
    try:
        values: dict[str, Any] = json.loads(gzip.decompress(content or b""))
        return values if values["version"] == [_VERSION, FORMAT_VERSION] else None
    except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError):
        return None


def write_part(
    store: Store, tables: Mapping[str, pa.Table], entries: Sequence[PartEntry]
) -> ResultPart:
    checksums: dict[str, int] = {}
    part = ResultPart(unique_name(), entries, checksums)
    for name, table in tables.items():
        if table.num_rows:
            content = _encode(table)
            checksums[name] = zlib.crc32(content)
            store.write(part.file(name), content)
    store.write(part.files()[0], pack({"entries": entries, "checksums": checksums}))
    return part


def load_parts(store: Store) -> tuple[list[ResultPart], int]:
    """The parts that are intact, and how many are damaged."""
    names = [name.removesuffix(_MANIFEST) for name in store.names(PARTS) if _MANIFEST in name]

    def load(name: str) -> ResultPart | None:
        manifest = unpack(store.read(f"{PARTS}/{name}{_MANIFEST}"))
        if manifest is None:
            return None
        part = ResultPart(
            name, [PartEntry(*each) for each in manifest["entries"]], manifest["checksums"]
        )
        return part if all(_checked(store, part, table) for table in part.checksums) else None

    with ThreadPoolExecutor(4) as threads:
        parts = [part for part in threads.map(load, names) if part]
    return parts, len(names) - len(parts)


def narrow_part(store: Store, part: ResultPart, patient_ids: Collection[str]) -> ResultPart:
    """A new part with only these patients of an old one."""
    wanted = set(patient_ids)
    tables = {}
    for name in part.checksums:
        table = _read(store, part, name)
        ids = table["patient_id"].combine_chunks().dictionary_encode()
        kept = pa.array([each in wanted for each in ids.dictionary.to_pylist()], pa.bool_())
        tables[name] = table.filter(kept.take(ids.indices))
    return write_part(store, tables, [each for each in part.entries if each.patient_id in wanted])


def publish_parts(store: Store, parts: Sequence[ResultPart], failed: pa.Table) -> pa.Table:
    """Make the tables of these parts and the summary rows `failed`, and return the summary."""
    with ThreadPoolExecutor(4) as threads:
        rows = threads.map(lambda part: _read(store, part, "summary"), parts)
        summary = pa.concat_tables([failed, *rows]).sort_by("patient_id").combine_chunks()
    # The summary goes first and comes back last: while it is there, the tables agree.
    for name in ("summary.parquet", "sweep.parquet", *_DERIVED):
        store.remove(name)
    for name in SCHEMAS.keys() - {"summary"}:
        files = [part.file(name) for part in parts if name in part.checksums]
        if not files:
            files = [f"{SCRATCH}/{name}-empty.parquet"]
            store.write(files[0], _encode(SCHEMAS[name].empty_table()))
        store.publish(f"{name}.parquet", files)
    store.write("summary.parquet", _encode(summary))
    return summary


def publish_sweep(store: Store, summary: pa.Table) -> None:
    """Store the table that compares a sweep's thresholds, in place of any earlier tables."""
    for name in (*(f"{table}.parquet" for table in SCHEMAS), *_DERIVED):
        store.remove(name)
    store.write("sweep.parquet", _encode(summary))


def keep_only(store: Store, folder: str, files: Iterable[str]) -> None:
    """Empty a folder but for `files`. Manifests go first, so that no part is left damaged."""
    unwanted = {f"{folder}/{name}" for name in store.names(folder)}.difference(files)
    for file in sorted(unwanted, key=lambda name: _MANIFEST not in name):
        store.remove(file)


def _encode(table: pa.Table) -> memoryview:
    sink = pa.BufferOutputStream()
    repetitive = [f.name for f in table.schema if f.name != "mutation_id" and not f.type.num_fields]
    pq.write_table(table, sink, use_dictionary=repetitive, write_statistics=["patient_id"])
    return memoryview(sink.getvalue())


def _checked(store: Store, part: ResultPart, table: str) -> bytes | None:
    content = store.read(part.file(table))
    return content if content and zlib.crc32(content) == part.checksums[table] else None


def _read(store: Store, part: ResultPart, table: str) -> pa.Table:
    content = _checked(store, part, table)
    if content is None:
        raise StoreError(
            f"{store.url}/{part.file(table)} was damaged during the run; "
            "the same command recomputes it"
        )
    return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
