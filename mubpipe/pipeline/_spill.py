"""Cohort rows set aside in the result folder, for another task to pick up."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mubpipe.readers import codes_of, take_rows
from mubpipe.results import SCRATCH, Store, StoreError, unique_name

Bins = NDArray[np.signedinteger[Any]]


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


def bins_by_patient(table: pa.Table, bin_of: Callable[[str], int]) -> Bins:
    """Each row's bin, for a table that has been through `combine_chunks`."""
    bins = np.array([bin_of(each) for each in patient_ids(table)], dtype=np.int64)
    narrow: Bins = bins.astype(np.int16) if bins.max() < 2**14 else bins
    return narrow[codes_of(table["patient_id"].chunk(0))]


def spill(store: Store, table: pa.Table, bins: Bins) -> dict[int, Segment]:
    """Write one segment for each bin that has rows. Rows in bin -1 are left out."""
    if bins.max(initial=-1) < 0:
        return {}
    # NumPy sorts narrow integers by radix.
    order = np.argsort(bins, kind="stable")
    ends = np.cumsum(np.bincount(bins + 1)).tolist()
    file, segments = f"{SCRATCH}/{unique_name()}.arrows", {}
    options = pa.ipc.IpcWriteOptions(compression=None if store.is_local else "lz4")

    def chunks() -> Iterator[memoryview]:
        offset = 0
        for index, (start, end) in enumerate(pairwise(ends)):
            if start < end:
                sink = pa.BufferOutputStream()
                with pa.ipc.new_stream(sink, table.schema, options=options) as stream:
                    stream.write_table(take_rows(table, order[start:end]))
                segments[index] = Segment(file, offset, offset + sink.tell(), end - start)
                offset += sink.tell()
                yield memoryview(sink.getvalue())

    store.write_chunks(file, chunks())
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
