"""Dividing the input among tasks, so that each piece is read once whatever the row order.

A task reads a few neighbouring pieces. A patient whose id lies in no other task's range is whole,
and is solved there. The rows of the others are set aside by bucket, and each bucket is solved
once all pieces have been read. In a sorted file that is one patient at each boundary.
"""

import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import pyarrow as pa

from mubpipe._errors import InputError
from mubpipe._limits import MAX_ROWS
from mubpipe.pipeline.config import Config
from mubpipe.readers import Bins, Piece, open_cohort, pack_bins, unpack_rows
from mubpipe.results import SCRATCH, Store, StoreError, unique_name

#: The rows that one task holds. It bounds a worker's memory, whatever the size of the cohort.
BATCH_ROWS = 2**20
_MAX_BUCKETS = 256
_BUCKETS_IF_UNSIZED = 32

T = TypeVar("T")
#: The first and last patient id, both included.
Range = tuple[str, str]


@dataclass(frozen=True)
class Scan:
    pieces: Sequence[Piece]
    buckets: int
    #: Sorted, disjoint ranges of the ids that other scans may also hold. None is all ids.
    contested: Sequence[Range] | None = None

    @property
    def rows(self) -> int | None:
        return _rows(self.pieces)

    def bucket(self, patient_id: str) -> int:
        """Where this patient's rows are set aside, or -1 if they are all in this scan."""
        if self.contested is not None:
            at = bisect_right(self.contested, patient_id, key=lambda each: each[0])
            if at == 0 or patient_id > self.contested[at - 1][1]:
                return -1
        return zlib.crc32(patient_id.encode()) % self.buckets


def check_input(config: Config) -> tuple[list[str], list[Piece]]:
    """The input's files and pieces, if nothing in its headers rules out a run."""
    cohort = open_cohort(config.input, config.read_options())
    pieces = cohort.pieces()
    check_size(pieces)
    return cohort.files, pieces


def check_size(pieces: Sequence[Piece]) -> None:
    counted = sum(piece.rows or 0 for piece in pieces)
    if counted > MAX_ROWS:
        raise InputError(
            f"the input has {counted:,} rows, and the limit for one run is {MAX_ROWS:,}: "
            "divide the patients among several runs"
        )


def plan_scans(pieces: Sequence[Piece], workers: int) -> list[Scan]:
    buckets = sum(piece.rows or 0 for piece in pieces) * 5 // (BATCH_ROWS * 4) + 1
    if _rows(pieces) is None:
        buckets = max(buckets, _BUCKETS_IF_UNSIZED)
    buckets = min(buckets, _MAX_BUCKETS)

    # Files of unknown length are text, and slow to read: every worker should get some.
    unsized = max(BATCH_ROWS // 256, BATCH_ROWS * 2 * max(workers, 1) // max(len(pieces), 1))
    ordered = sorted(pieces, key=lambda piece: piece.min_patient or "")
    sizes = ((each, unsized if each.rows is None else max(each.rows, 1)) for each in ordered)
    groups = list(fill_batches(sizes))
    ranges = [each for group in groups if (each := _range(group))]
    if len(ranges) < len(groups) > 1:
        return [Scan(group, buckets) for group in groups]

    contested, scans = _overlaps(ranges), []
    for group in groups:
        rows, own = _rows(group), _range(group)
        if rows is None or rows > 2 * BATCH_ROWS:
            scans.append(Scan(group, buckets))
        else:
            scans.append(Scan(group, buckets, _within(contested, own) if own else []))
    return scans


def fill_batches(sized: Iterable[tuple[T, int]]) -> Iterator[list[T]]:
    """Runs of consecutive items of at most `BATCH_ROWS` rows, but for single larger items."""
    batch: list[T] = []
    total = 0
    for item, rows in sized:
        if batch and total + rows > BATCH_ROWS:
            yield batch
            batch, total = [], 0
        batch.append(item)
        total += rows
    if batch:
        yield batch


def _rows(pieces: Sequence[Piece]) -> int | None:
    counts = [piece.rows for piece in pieces if piece.rows is not None]
    return sum(counts) if len(counts) == len(pieces) else None


def _range(pieces: Sequence[Piece]) -> Range | None:
    firsts = [piece.min_patient for piece in pieces if piece.min_patient is not None]
    lasts = [piece.max_patient for piece in pieces if piece.max_patient is not None]
    return (min(firsts), max(lasts)) if len(firsts) == len(lasts) == len(pieces) else None


def _overlaps(ranges: Iterable[Range]) -> list[Range]:
    """The ids that lie in two or more of the ranges."""
    overlaps: list[Range] = []
    reach = None
    for first, last in sorted(ranges):
        if reach is not None and first <= reach:
            start, end = first, min(last, reach)
            if overlaps and first <= overlaps[-1][1]:
                start, earlier_end = overlaps.pop()
                end = max(end, earlier_end)
            overlaps.append((start, end))
        reach = last if reach is None else max(reach, last)
    return overlaps


def _within(ranges: list[Range], bounds: Range) -> list[Range]:
    start = bisect_left(ranges, bounds[0], key=lambda each: each[1])
    return ranges[start : bisect_right(ranges, bounds[1], key=lambda each: each[0])]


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
