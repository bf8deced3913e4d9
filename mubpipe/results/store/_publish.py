"""Replacing a folder's tables with those of a finished run."""

import logging
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa

from mubpipe.results.store._parts import ResultPart, encode_table, read_part
from mubpipe.results.store._store import PRIVATE, SCRATCH, Store
from mubpipe.results.tables import SCHEMAS

logger = logging.getLogger("mubpipe")

#: The last complete run, as a result folder of its own, while its tables are being replaced.
SNAPSHOT = f"{PRIVATE}/snapshot"
_TABLES = [f"{name}.parquet" for name in (*SCHEMAS, "sweep")]
#: Made from the tables by other commands, and wrong once the tables change.
_DERIVED_TABLES, _DERIVED_FOLDERS = ("genes.parquet",), ("report", "export")
_OUTDATED = "outdated"


def take_snapshot(store: Store) -> None:
    """Its run.json comes last, and so shows that the rest is there."""
    drop_snapshot(store)
    tables = [file for table in _TABLES for file in store.files(table)]
    for files in (tables, ["run.json"]):
        store.link({file: f"{SNAPSHOT}/{file}" for file in files})


def drop_snapshot(store: Store) -> None:
    store.remove(f"{SNAPSHOT}/run.json")
    store.remove(SNAPSHOT)


def published_parts(store: Store) -> set[str]:
    """The names of the parts that the tables were made from."""
    files = store.names("samples.parquet")
    return {file.removeprefix("samples-").removesuffix(".parquet") for file in files}


def publish_parts(store: Store, parts: Sequence[ResultPart], failed: pa.Table) -> pa.Table:
    """Make the tables of these parts and the summary rows `failed`, and return the summary."""
    with ThreadPoolExecutor(4) as threads:
        rows = threads.map(lambda part: read_part(store, part, "summary"), parts)
        summary = pa.concat_tables([failed, *rows]).sort_by("patient_id").combine_chunks()
    content = encode_table(summary)
    _set_derived_aside(store, "summary.parquet", content)
    # The summary goes first and comes back last: while it is there, the tables agree.
    for name in ("summary.parquet", "sweep.parquet"):
        store.remove(name)
    for name in SCHEMAS.keys() - {"summary"}:
        files = [part.file(name) for part in parts if name in part.checksums]
        if not files:
            files = [f"{SCRATCH}/{name}-empty.parquet"]
            store.write(files[0], encode_table(SCHEMAS[name].empty_table()))
        store.publish(f"{name}.parquet", files)
    store.write("summary.parquet", content)
    return summary


def publish_sweep(store: Store, summary: pa.Table) -> None:
    """Store the table that compares a sweep's thresholds, in place of any earlier tables."""
    content = encode_table(summary)
    _set_derived_aside(store, "sweep.parquet", content)
    for table in SCHEMAS:
        store.remove(f"{table}.parquet")
    store.write("sweep.parquet", content)


def _set_derived_aside(store: Store, summary: str, content: memoryview) -> None:
    """The summary has each patient's time, so it changes whenever a result does."""
    for name in _DERIVED_TABLES:
        store.remove(name)
    if store.read(summary) == bytes(content):
        return
    for folder in _DERIVED_FOLDERS:
        if files := store.files(folder):
            store.link({file: f"{_OUTDATED}/{file}" for file in files})
            store.remove(folder)
            logger.info(
                "%s/%s showed the earlier results, and is now in %s/.", store.url, folder, _OUTDATED
            )
