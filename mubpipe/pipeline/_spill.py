"""Cohort rows set aside in the result folder, for another task to pick up."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mubpipe._arrays import Ints
from mubpipe.readers._arrow import codes_of
from mubpipe.readers._cohort import take_rows
from mubpipe.results._store import SCRATCH, Store, StoreError, unique_name


class Segment(NamedTuple):
    """A range of bytes in a scratch file, which is an Arrow stream by itself."""

    file: str
    start: int
    end: int
    rows: int


def patient_ids(table: pa.Table) -> list[str]:
    """The patients of a combined table, perhaps with some that have no rows in it."""
    ids: list[str] = table["patient_id"].chunk(0).dictionary.to_pylist()
    return ids


def bins_by_patient(table: pa.Table, bin_of: Callable[[str], int]) -> Ints:
    """Each row's bin, for a table that has been through `combine_chunks`."""
    bins = np.array([bin_of(each) for each in patient_ids(table)], dtype=np.int64)
    found: Ints = bins[codes_of(table["patient_id"].chunk(0))]
    return found


def spill(store: Store, table: pa.Table, bins: Ints) -> dict[int, Segment]:
    """Write one segment for each bin that has rows. Rows in bin -1 are left out."""
    chosen = np.flatnonzero(bins >= 0)
    if not chosen.size:
        return {}
    bins = bins[chosen]
    counts = np.bincount(bins)
    # NumPy sorts narrow integers by radix.
    order = chosen[np.argsort(bins.astype(np.min_scalar_type(len(counts))), kind="stable")]

    file, sink = f"{SCRATCH}/{unique_name()}.arrows", pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression=None if store.is_local else "lz4")
    segments, offset = {}, 0
    for index in np.flatnonzero(counts).tolist():
        count, start = int(counts[index]), sink.tell()
        with pa.ipc.new_stream(sink, table.schema, options=options) as stream:
            stream.write_table(take_rows(table, order[offset : offset + count]))
        segments[index] = Segment(file, start, sink.tell(), count)
        offset += count
    store.write(file, memoryview(sink.getvalue()))
    return segments


def read_segments(store: Store, segments: Iterable[Segment]) -> Iterator[pa.Table]:
    for segment in segments:
        content = store.read(segment.file, segment.start, segment.end)
        if content is None or len(content) != segment.end - segment.start:
            raise StoreError(
                f"{store.url}/{segment.file} went missing during the run; "
                "the same command resumes it"
            )
        yield pa.ipc.open_stream(content).read_all()
