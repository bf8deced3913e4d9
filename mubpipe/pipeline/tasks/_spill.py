"""Cohort rows set aside in the result folder, for another task to pick up."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pyarrow as pa

from mubpipe.readers import Bins, pack_bins, unpack_rows
from mubpipe.results import SCRATCH, Store, StoreError, unique_name


class Segment(NamedTuple):
    """A range of bytes in a scratch file, which is an Arrow stream by itself."""

    file: str
    start: int
    end: int
    rows: int


def spill(store: Store, table: pa.Table, bins: Bins) -> dict[int, Segment]:
    """Write one segment for each bin that has rows. Rows in bin -1 are left out."""
    if bins.max(initial=-1) < 0:
        return {}
    file, segments = f"{SCRATCH}/{unique_name()}.arrows", {}

    def chunks() -> Iterator[memoryview]:
        offset = 0
        for index, rows, packed in pack_bins(table, bins, None if store.is_local else "lz4"):
            segments[index] = Segment(file, offset, offset + len(packed), rows)
            offset += len(packed)
            yield packed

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
        yield from unpack_rows(content)
