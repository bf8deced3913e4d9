"""Sort the cohort table's rows into bins of patients, as bytes that can be set aside."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mubpipe.readers.assembly import take_rows
from mubpipe.readers.tabular import codes_of

Bins = NDArray[np.signedinteger[Any]]


def patient_ids(table: pa.Table) -> list[str]:
    """The patients of a combined table, perhaps with some that have no rows in it."""
    ids: list[str] = table["patient_id"].chunk(0).dictionary.to_pylist()
    return ids


def bins_by_patient(table: pa.Table, bin_of: Callable[[str], int]) -> Bins:
    """Each row's bin, for a table that has been through `combine_chunks`."""
    bins = np.array([bin_of(each) for each in patient_ids(table)], dtype=np.int64)
    narrow: Bins = bins.astype(np.int16) if bins.max() < 2**14 else bins
    return narrow[codes_of(table["patient_id"].chunk(0))]


def pack_bins(
    table: pa.Table, bins: Bins, codec: str | None
) -> Iterator[tuple[int, int, memoryview]]:
    """Each bin that has rows, their number, and the rows as an Arrow stream. Bin -1 is left out."""
    # NumPy sorts narrow integers by radix.
    order = np.argsort(bins, kind="stable")
    options = pa.ipc.IpcWriteOptions(compression=codec)
    for index, (start, end) in enumerate(pairwise(np.cumsum(np.bincount(bins + 1)).tolist())):
        if start < end:
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, table.schema, options=options) as stream:
                stream.write_table(take_rows(table, order[start:end]))
            yield index, end - start, memoryview(sink.getvalue())


def unpack_rows(content: bytes) -> Iterator[pa.Table]:
    """The tables in any number of streams from `pack_bins`, laid end to end."""
    source = pa.BufferReader(content)
    while source.tell() < source.size():
        yield pa.ipc.open_stream(source).read_all()
