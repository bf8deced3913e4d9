"""Parts: the rows of some patients in every table, as workers write them and reruns reuse them.

A part exists once its manifest does, which is written last and holds a checksum of each file.
The tables in the result folder are made from the parts only when every patient is done.
"""

import functools
import gzip
import json
import zlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from mubpipe.results.store._store import PRIVATE, Store, StoreError, unique_name
from mubpipe.results.tables import FORMAT_VERSION

PARTS = f"{PRIVATE}/parts"
_MANIFEST = ".json.gz"
_VERSION = 1


class PartEntry(NamedTuple):
    """One patient's stored result."""

    patient_id: str
    #: A hash of the patient's data and of the settings that bear on it.
    key: str
    status: str
    #: The time limit that cut the work short. None if more time would add nothing.
    cut_at: float | None
    #: What solving warned of, which a run that reuses the result says again.
    warnings: Sequence[str] = ()


class ResultPart(NamedTuple):
    name: str
    entries: Sequence[PartEntry]
    #: The CRC-32 of each table's file. A table with no rows has no file.
    checksums: Mapping[str, int]
    #: Of the mubpipe that computed it.
    version: str

    def file(self, table: str) -> str:
        return f"{PARTS}/{table}-{self.name}.parquet"

    def files(self) -> list[str]:
        return [f"{PARTS}/{self.name}{_MANIFEST}", *map(self.file, self.checksums)]


@functools.cache
def own_version() -> str:
    """A wrong result must not outlive its fix, so each version reuses only its own work."""
    return metadata.version("mubpipe")


def pack(values: Mapping[str, Any]) -> bytes:
    """Versioned JSON in gzip, whose checksum shows any damage."""
    versions = {"version": [_VERSION, FORMAT_VERSION], "mubpipe": own_version()}
    return gzip.compress(json.dumps({**values, **versions}).encode(), compresslevel=1)


def unpack(content: bytes | None) -> dict[str, Any] | None:
    """What `pack` was given, or None if it is missing or damaged. `mubpipe` says who packed it."""
    try:
        values = json.loads(gzip.decompress(content or b""))
        # The first release did not name itself.
        return {"mubpipe": "0.1.0", **values} if values["version"][0] == _VERSION else None
    except (OSError, EOFError, zlib.error, ValueError, LookupError, TypeError):
        return None


def write_part(
    store: Store, tables: Mapping[str, pa.Table], entries: Sequence[PartEntry]
) -> ResultPart:
    checksums: dict[str, int] = {}
    part = ResultPart(unique_name(), entries, checksums, own_version())
    for name, table in tables.items():
        if table.num_rows:
            content = encode_table(table)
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
        entries = [PartEntry(*each) for each in manifest["entries"]]
        part = ResultPart(name, entries, manifest["checksums"], manifest["mubpipe"])
        return part if all(_checked(store, part, table) for table in part.checksums) else None

    with ThreadPoolExecutor(4) as threads:
        parts = [part for part in threads.map(load, names) if part]
    return parts, len(names) - len(parts)


def narrow_part(store: Store, part: ResultPart, patient_ids: Collection[str]) -> ResultPart:
    """A new part with only these patients of an old one."""
    wanted = set(patient_ids)
    tables = {}
    for name in part.checksums:
        table = read_part(store, part, name)
        ids = table["patient_id"].combine_chunks().dictionary_encode()
        kept = pa.array([each in wanted for each in ids.dictionary.to_pylist()], pa.bool_())
        tables[name] = table.filter(kept.take(ids.indices))
    return write_part(store, tables, [each for each in part.entries if each.patient_id in wanted])


def keep_only(store: Store, folder: str, files: Iterable[str]) -> None:
    """Empty a folder but for `files`. Manifests go first, so that no part is left damaged."""
    unwanted = {f"{folder}/{name}" for name in store.names(folder)}.difference(files)
    for file in sorted(unwanted, key=lambda name: _MANIFEST not in name):
        store.remove(file)


def encode_table(table: pa.Table) -> memoryview:
    sink = pa.BufferOutputStream()
    repetitive = [f.name for f in table.schema if f.name != "mutation_id" and not f.type.num_fields]
    pq.write_table(table, sink, use_dictionary=repetitive, write_statistics=["patient_id"])
    return memoryview(sink.getvalue())


def _checked(store: Store, part: ResultPart, table: str) -> bytes | None:
    content = store.read(part.file(table))
    return content if content and zlib.crc32(content) == part.checksums[table] else None


def read_part(store: Store, part: ResultPart, table: str) -> pa.Table:
    content = _checked(store, part, table)
    if content is None:
        raise StoreError(
            f"{store.url}/{part.file(table)} was damaged during the run; "
            "the same command recomputes it"
        )
    return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
